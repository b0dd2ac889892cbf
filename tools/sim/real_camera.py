"""`ideal` perception with `real` sensors: flawed depth, glare, and boxes from the truth."""

import math

import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import Box, CameraFrame
from companion.base.rotations import matrix
from tools.sim.camera import Shot, d435_lens, detected_boxes, outline, walkers_in_view
from tools.sim.d435 import Miscalibration, depth_lens
from tools.sim.daylight import Daylight
from tools.sim.foliage import cast_leaves
from tools.sim.raycast import NOBODY
from tools.sim.rendering.visibility import cast_in_strips
from tools.sim.solids import Solids
from tools.sim.stereo import FARTHEST_M, Stereo

REAL_SHAPE = (120, 212)  # a quarter of 848 × 480
_GREY = 110


class RealDepthCamera:
    """As `IdealCamera`, with the flaws of real stereo.

    Its infrared image is plain grey, and shows only the sun's glare.
    """

    def __init__(
        self,
        truth: Miscalibration,
        daylight: Daylight,
        rng: np.random.Generator,
        shape: tuple[int, int] = REAL_SHAPE,
    ) -> None:
        self._mount, self._daylight, self._rng = truth.mount, daylight, rng
        self._shape, self._lens = shape, depth_lens(shape)
        self._stereo = Stereo(shape, self._lens, daylight.reach_m, truth.depth_scale, rng)
        # A detector sees only what the narrower colour camera does.
        colour = d435_lens(shape)
        self._unseen_px = (
            math.ceil(self._lens.cy * (1 - self._lens.fy / colour.fy)),
            math.ceil(self._lens.cx * (1 - self._lens.fx / colour.fx)),
        )

    def shoot(
        self, host_s: float, position: Floats, attitude: Floats, still: Solids, moving: Solids
    ) -> Shot:
        """One frame from the body's true pose.

        The blocks of `moving` are vehicles, the target first; its posts are people.
        """
        body, solids, lens = matrix(attitude), moving + still, self._lens
        origin, rotation = position + body @ self._mount.position, body @ self._mount.rotation
        view = (lens.as_tuple(), origin, rotation)
        true_m, owners = cast_in_strips(self._shape, *view, solids.posts, solids.blocks, FARTHEST_M)
        cast_leaves(true_m, owners, *view, solids.leaves, FARTHEST_M)
        glare = self._daylight.glare(lens, rotation, owners)
        depth_m = self._stereo.measure(true_m, owners, solids, origin, rotation, glare)
        infrared = np.full(self._shape, _GREY, np.uint8)
        if glare is not None:
            infrared += ((255 - _GREY) * glare).astype(np.uint8)
        seen: list[Box | None] = []
        if len(moving.blocks):
            (rows, columns), in_colour = self._unseen_px, np.full_like(owners, NOBODY)
            in_colour[rows:-rows, columns:-columns] = owners[rows:-rows, columns:-columns]
            in_colour[infrared == 255] = NOBODY
            vehicles = range(len(solids.posts), len(solids.posts) + len(moving.blocks))
            seen = [outline(true_m, in_colour, owner, lens) for owner in vehicles]
        boxes = detected_boxes(seen, self._shape, self._rng)
        return Shot(
            CameraFrame(host_s, depth_m, lens, boxes, infrared=infrared),
            bool(seen) and seen[0] is not None,
            walkers_in_view(true_m, owners, 0, len(moving.posts)),
        )
