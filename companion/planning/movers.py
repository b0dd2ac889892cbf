"""The room that a plan leaves for people and other moving obstacles."""

import numpy as np

from companion.base.arrays import Floats
from companion.planning.keep_out import HORIZON_S, disc, no_discs
from companion.tracking.movers import ANY_WAY_S, RADIUS_M, MoverTracker

OVER_HEADS_M = 2.3  # for the aircraft's centre
_GROWTH_MPS = 0.15
_UNSEEN_GROWTH_MPS = 0.45
_ANY_WAY_MPS = 1.2  # until its direction is known
# A walker may also stop or turn about at any moment, and is then often beside the camera's view.
_TURN_WEIGHT = 0.3
_TURN_S = 0.8


class Movers(MoverTracker):
    """A `MoverTracker` that also turns its tracks into discs for an aircraft of this radius."""

    def __init__(self, body_radius_m: float) -> None:
        super().__init__()
        self._keep_m = body_radius_m + RADIUS_M

    def keep_out(self, time_s: float, ground_z: float) -> Floats:
        """The discs to stay out of from `time_s` on, a row each."""
        discs, top_z, keep_m, still = [], ground_z + OVER_HEADS_M, self._keep_m, np.zeros(2)
        for track in self.tracks:
            seen_s, *last_seen = track.history[-1]
            if track.velocity is not None:
                doubt_m = _UNSEEN_GROWTH_MPS * (time_s - seen_s)
                motion = (track.velocity, keep_m + doubt_m, HORIZON_S, _GROWTH_MPS)
                if_it_turns = (still, keep_m, _TURN_S, _ANY_WAY_MPS, _TURN_WEIGHT, top_z)
                discs.append(disc(np.array(last_seen), *if_it_turns))
            elif track.tentative_velocity is not None:
                motion = (track.tentative_velocity, keep_m, HORIZON_S, _GROWTH_MPS)
            elif track.may_move:
                motion = (still, keep_m, ANY_WAY_S, _ANY_WAY_MPS)
            else:
                continue
            discs.append(disc(track.at(time_s), *motion, top_z=top_z))
        return np.array(discs) if discs else no_discs()
