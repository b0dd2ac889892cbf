"""Which of the vehicles that come into view is the one that was lost."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from companion.base.arrays import Floats
from companion.tracking.track import Track

_FASTEST_MPS = 3.0
_REACH_M = 1.5
_SPEEDS_UP_MPS2 = 0.7
_BRISK_MPS = 2.0
_BACKS_MPS = 1.0
# The misfit at which a vehicle is as likely to be a stranger. With nothing better, any will do.
_STRANGER = 6.0
_STRANGER_PER_S = 4.0
# The aircraft watches where the target should be, so the later one appears, the less likely it is.
_LATE_PER_S = 2.0
_CLEARLY = 1.0
_RIVAL_HITS = 6  # a shorter track is often the box of two vehicles that overlap
_SPLIT_S = 0.15
_SPLIT_M = 0.9


class Claims:
    """The tracks that might continue `lost`. The first to appear does not win for that alone."""

    def __init__(self, lost: Track) -> None:
        self.lost = lost
        self._misfits: dict[int, float] = {}
        self._as_rivals: dict[int, dict[int, float]] = {}

    def weigh(self, new: Track, others: Sequence[Track]) -> None:
        """Against its being one of `others`. Call again as its velocity becomes known."""
        if could_become(self.lost, new):
            late = _LATE_PER_S * (new.born_s - self.lost.seen_s)
            self._misfits[new.id] = misfit(self.lost, new) + late
            known = (old for old in others if old.hits >= _RIVAL_HITS and not self.has_claim(old))
            rivals = (old for old in known if could_become(old, new))
            self._as_rivals[new.id] = {old.id: misfit(old, new) for old in rivals}

    def is_void(self, held: Track) -> bool:
        """The lost track has itself been seen again."""
        return held.id == self.lost.id and held.seen_s > self.lost.seen_s

    def has_claim(self, track: Track) -> bool:
        return track.id in self._misfits

    def best(self, time_s: float, held: Track, tracks: Sequence[Track]) -> Track:
        """`lost` itself, if all are likelier to be other vehicles."""
        stranger = _STRANGER + _STRANGER_PER_S * (time_s - self.lost.seen_s)
        claimants = [one for one in tracks if self.has_claim(one)]

        def doubt(track: Track) -> float:
            if track is self.lost:
                return 0.0
            beside = [one for one in claimants if one is not track and _coexist(one, track)]
            if_it_is = self._misfits[track.id] + self._otherwise(beside, stranger)
            if_not = self._otherwise([track, *beside], stranger)
            return if_it_is - if_not - _CLEARLY * (track is held)

        return min([self.lost, *claimants], key=doubt)

    def _otherwise(self, tracks: Sequence[Track], stranger: float) -> float:
        """Their least misfit as strangers or as other lost vehicles, each continued only once."""
        fits = [self._as_rivals[track.id] for track in tracks]
        rivals = sorted({rival for fit in fits for rival in fit})
        costs = np.full((len(fits), len(rivals)), stranger)
        for row, fit in enumerate(fits):
            costs[row] = [min(fit.get(rival, stranger), stranger) for rival in rivals]
        paired = costs[linear_sum_assignment(costs)]
        return float(paired.sum()) + stranger * (len(fits) - len(paired))


def _coexist(one: Track, other: Track) -> bool:
    return one.born_s <= other.seen_s and other.born_s <= one.seen_s


def could_become(old: Track, new: Track) -> bool:
    """Two vehicles that were seen at the same time are not one, unless a trunk split its box."""
    unseen_s = new.seen_s - old.seen_s
    if old.seen_s < new.born_s:
        return math.dist(new.state[0], old.state[0]) < _REACH_M + _FASTEST_MPS * unseen_s
    together_s = old.seen_s - new.born_s
    apart_m = math.dist(new.born_at, old.state[0])
    return together_s < min(unseen_s, _SPLIT_S) and apart_m < _SPLIT_M


def misfit(old: Track, new: Track) -> float:
    """−2 ln of the likelihood, for a vehicle that changes speed more readily than direction."""
    unseen_s, speed = new.seen_s - old.seen_s, math.hypot(*old.steady[:2])
    way = old.steady[:2] / max(speed, 0.3)
    change = _SPEEDS_UP_MPS2 * unseen_s
    slowest = max(speed - 2.5 * change, -_BACKS_MPS)
    fastest = max(min(speed + change, _BRISK_MPS), speed)
    moved = (new.state[0] - old.state[0])[:2]
    miss_m = _outside(moved, way, unseen_s * (speed + 2 * slowest) / 3, unseen_s * fastest)
    miss_mps = _outside(new.state[1, :2], way, slowest, fastest)
    sigma_m = 0.25 + 0.4 * unseen_s
    sigma_mps = math.hypot(min(0.2 + 0.25 * unseen_s, 0.8), new.speed_sigma)
    squares = (miss_m / sigma_m) ** 2 + (miss_mps / sigma_mps) ** 2
    return squares + 4 * math.log(sigma_m * sigma_mps)


def _outside(vector: Floats, way: Floats, low: float, high: float) -> float:
    """The distance from the multiples of `way` between `low` and `high`."""
    return float(np.linalg.norm(vector - way * min(max(float(vector @ way), low), high)))
