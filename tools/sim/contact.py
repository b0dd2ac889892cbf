"""Whether the aircraft has hit anything, and how near it came."""

import math

import numpy as np

from companion.base.arrays import Floats
from companion.settings.airframe import Airframe
from tools.sim.camera import Shot
from tools.sim.solids import Solids

_HARDEST_LANDING_MPS = 1.5
_SEEN_WITHIN_S = 2.0
_SEEN_FOR_FRAMES = 3


class Contact:
    """Watches for collisions. `hit` names what was hit, and is None until then."""

    def __init__(self, airframe: Airframe, still: Solids) -> None:
        self.hit: str | None = None
        self.min_clearance_m = math.inf
        self._size = (airframe.radius_m, airframe.half_height_m)
        self._still = still
        self._walkers_seen_s: dict[int, list[float]] = {}

    def check(self, time_s: float, position: Floats, impact_mps: float, moving: Solids) -> None:
        """Update `hit` and `min_clearance_m` for the aircraft's true position."""
        fixed_m = self._still.clearance_m(position, *self._size)
        moving_m = moving.clearance_m(position, *self._size)
        self.min_clearance_m = min(self.min_clearance_m, fixed_m, moving_m)
        if fixed_m <= 0:
            self.hit = "a tree or wall"
        elif moving_m <= 0:
            self.hit = self._mover(time_s, position, moving)
        elif impact_mps > _HARDEST_LANDING_MPS:
            self.hit = "the ground"

    def note(self, shot: Shot) -> None:
        """Note which walkers a frame showed, to say whether one that is hit was in view."""
        for walker in shot.walkers_in_view:
            self._walkers_seen_s.setdefault(walker, []).append(shot.frame.host_s)

    def _mover(self, time_s: float, position: Floats, moving: Solids) -> str:
        if Solids(moving.posts).clearance_m(position, *self._size) > 0:
            return "a vehicle"
        walker = int(np.hypot(*(moving.posts[:, :2] - position[:2]).T).argmin())
        frames = sum(t > time_s - _SEEN_WITHIN_S for t in self._walkers_seen_s.get(walker, ()))
        return "a walker in view" if frames >= _SEEN_FOR_FRAMES else "a walker out of view"
