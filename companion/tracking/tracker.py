"""Keeps a track for each vehicle in view, and keeps to one of them as the target."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from companion.base.frames import Sighting
from companion.tracking.identity import Claims, could_become, misfit
from companion.tracking.track import Track

_GATE = 16.3  # χ² with three degrees of freedom, at 99.9%
_CONFIRMING_HITS = 4
_TENTATIVE_S = 0.25
_SAME_VEHICLE_M = 0.5
_MATCHABLE_S = 0.5  # later, the gate is so wide that a false box would pass
_IN_THE_WAY_S = 1.5
_BYSTANDER_S = 8.0
_JUDGED_HITS = 15
_CLAIMS_S = 15.0
# A box where the target was expected, this soon, needs only one more.
_EXPECTED_S = 1.5
_EXPECTED_M = 0.7


class Tracker:
    """Joins sightings into tracks, of which one is the `target`.

    A box counts only once it has been seen on several frames, so a false one moves nothing.
    """

    def __init__(self) -> None:
        self.target: Track | None = None
        self._others: list[Track] = []
        self._claims: Claims | None = None
        self._ids = itertools.count(1)

    def bystanders(self, time_s: float) -> list[Track]:
        """The other vehicles that were seen lately."""
        confirmed = (track for track in self._others if track.hits >= _CONFIRMING_HITS)
        return [track for track in confirmed if time_s - track.seen_s < _IN_THE_WAY_S]

    def may_be_the_target(self, bystander: Track) -> bool:
        """Whether the target was lost lately, and this one has some claim to be it."""
        return self._claims is not None and self._claims.has_claim(bystander)

    def update(self, time_s: float, sightings: Sequence[Sighting]) -> None:
        """Take in one frame's sightings."""
        tracks = self._others if self.target is None else [self.target, *self._others]
        updated, unmatched = _match(tracks, time_s, _distinct(sightings))
        if self.target is not None:
            self.target = updated.pop(0)
            if self._claims is not None and self._claims.is_void(self.target):
                self._claims = None
        self._others = [track for track in updated if _lives(track, time_s)]
        self._others += [self._begin(time_s, one) for one in unmatched]
        for track in [*([] if self.target is None else [self.target]), *self._others]:
            if track.seen_s == time_s and _CONFIRMING_HITS <= track.hits <= _JUDGED_HITS:
                self._judge(track)
        self._choose(time_s)

    def _begin(self, time_s: float, sighting: Sighting) -> Track:
        track, target = Track.begin(next(self._ids), time_s, sighting), self.target
        if target is not None and 0 < time_s - target.seen_s < _EXPECTED_S:
            position, velocity = target.predict(time_s)
            if math.dist(position, sighting.position) < _EXPECTED_M:
                state = np.array([sighting.position, velocity, np.zeros(3)])
                return replace(track, hits=_CONFIRMING_HITS - 1, state=state, steady=velocity)
        return track

    def _judge(self, new: Track) -> None:
        """Decide what a newly confirmed track is.

        The first vehicle ever seen is the target. A later one may continue a lost track.
        """
        if self.target is None:
            self.target = new
            self._others = [track for track in self._others if track is not new]
            return
        if could_become(self.target, new) and not (
            self._claims and self._claims.lost is self.target
        ):
            self._claims = Claims(self.target)
        lost = [
            old for old in self._others if old.hits >= _CONFIRMING_HITS and could_become(old, new)
        ]
        if self._claims is not None:
            self._claims.weigh(new, lost)
        # While claims are open, each must be weighed against the same rivals.
        if new.hits == _JUDGED_HITS and new is not self.target and self._claims is None:
            former = min(lost, key=lambda old: misfit(old, new), default=None)
            self._others = [track for track in self._others if track is not former]

    def _choose(self, time_s: float) -> None:
        claims, current = self._claims, self.target
        if claims is None or current is None:
            return
        self.target = claims.best(time_s, current, [current, *self._others])
        others = [current, *self._others] if current is not claims.lost else self._others
        self._others = [track for track in others if track is not self.target]
        if self.target is not claims.lost and time_s - self.target.born_s > _CLAIMS_S:
            self._claims = None


def _distinct(sightings: Sequence[Sighting]) -> list[Sighting]:
    """One sighting for each place, the surest.

    The box of a half-hidden vehicle can take its depth from the one in front of it.
    """
    kept: list[Sighting] = []
    for one in sorted(sightings, key=lambda sighting: sighting.sigma_m):
        if all(math.dist(one.position, other.position) > _SAME_VEHICLE_M for other in kept):
            kept.append(one)
    return kept


def _match(
    tracks: Sequence[Track], time_s: float, sightings: Sequence[Sighting]
) -> tuple[list[Track], list[Sighting]]:
    """Update tracks with sightings; returns the tracks, and the sightings left over.

    The likeliest pair within the gate first, with confirmed tracks before tentative ones.
    """
    pairs = []
    for (t, track), (s, sighting) in itertools.product(enumerate(tracks), enumerate(sightings)):
        if _within_reach(track, time_s, sighting):
            distance, variance = track.surprise(time_s, sighting)
            if distance <= _GATE and not _taken_by_one_in_front(tracks, track, time_s, sighting):
                tentative = track.hits < _CONFIRMING_HITS
                pairs.append((tentative, distance + 3 * math.log(variance), t, s))
    updated, unmatched = list(tracks), dict(enumerate(sightings))
    for _, _, t, s in sorted(pairs):
        if s in unmatched and updated[t] is tracks[t]:
            updated[t] = tracks[t].updated(time_s, unmatched.pop(s))
    return updated, list(unmatched.values())


def _within_reach(track: Track, time_s: float, sighting: Sighting) -> bool:
    """Whether a sighting is near a fresh track's prediction.

    After a few missed frames the gate is metres wide: one false box would steer the track.
    """
    miss_m = math.dist(track.predict(time_s)[0], sighting.position)
    return time_s - track.seen_s <= _MATCHABLE_S and miss_m < _EXPECTED_M + 2 * sighting.sigma_m


def _taken_by_one_in_front(
    tracks: Sequence[Track], track: Track, time_s: float, sighting: Sighting
) -> bool:
    """Whether a track that was seen more lately lies nearer to the sighting.

    The gate of a hidden track grows until it holds the box of the vehicle that hides it.
    """

    def miss_m(one: Track) -> float:
        return math.dist(one.predict(time_s)[0], sighting.position)

    fresher = (one for one in tracks if one.seen_s > track.seen_s and one.hits >= _CONFIRMING_HITS)
    return any(miss_m(one) < min(miss_m(track), _SAME_VEHICLE_M) for one in fresher)


def _lives(track: Track, time_s: float) -> bool:
    return time_s - track.seen_s <= (
        _TENTATIVE_S if track.hits < _CONFIRMING_HITS else _BYSTANDER_S
    )
