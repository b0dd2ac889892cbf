"""One picture of a world, with a camera's blur and noise."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from companion.base.arrays import Floats, Singles
from companion.base.frames import Image, Intrinsics
from tools.sim.foliage import cast_leaves
from tools.sim.raycast import LEAVES, Owners
from tools.sim.rendering.scenery import Scenery
from tools.sim.rendering.shading import shade
from tools.sim.rendering.visibility import RANGE_M, cast_in_strips
from tools.sim.solids import Solids

_EXPOSURE_S = 0.006
_LENS_BLUR_PX = 0.7
_NOISE_LEVELS = 3.0  # σ, of 255
_LEAF_TINT = (0.5, 1.0, 0.4)


@dataclass(frozen=True)
class Picture:
    """A rendered image.

    `depth_m` and `owners` are the truth. Vehicles are the owners from `first_vehicle` on.
    """

    colour: Image
    depth_m: Singles
    owners: Owners
    first_vehicle: int


class Renderer:
    """Renders one world, whose colours and textures it draws at random."""

    def __init__(
        self,
        shape: tuple[int, int],
        lens: Intrinsics,
        still: Solids,
        rng: np.random.Generator,
        sun: Floats | None = None,
    ) -> None:
        self._shape, self._lens, self._still, self._rng = shape, lens, still, rng
        self._scenery = scenery = Scenery(rng)
        self._sun = scenery.sun() if sun is None else sun
        self._post_colours = scenery.post_colours(still)
        self._block_colours = scenery.block_colours(still)
        # Each picture takes its noise from a random place in one long draw.
        draws = rng.standard_normal(2 * 3 * math.prod(shape), np.float32)
        # Its two signs are kept apart, as OpenCV is ten times as quick on bytes alone.
        self._noise = np.round(_NOISE_LEVELS * np.maximum([draws, -draws], 0)).astype(np.uint8)

    def render(
        self, time_s: float, origin: Floats, rotation: Floats, body_rate: Floats, moving: Solids
    ) -> Picture:
        """The picture from a camera's pose, with blur and noise.

        The blocks of `moving` are vehicles, and its posts people.
        """
        picture = self.sharp(time_s, self._lens, origin, rotation, moving)
        return replace(picture, colour=self.exposed(picture.colour, self._lens, body_rate))

    def sharp(
        self, time_s: float, lens: Intrinsics, origin: Floats, rotation: Floats, moving: Solids
    ) -> Picture:
        """The picture through any lens, before blur and noise."""
        scenery, solids = self._scenery, self._still + moving
        view = (lens.as_tuple(), origin, rotation, solids.posts, solids.blocks)
        depth_m, owners = cast_in_strips(self._shape, *view, RANGE_M)
        if len(solids.leaves):
            cast_leaves(depth_m, owners, *view[:3], solids.leaves, RANGE_M)
        first_vehicle = len(solids.posts) + len(self._still.blocks)
        people, vehicles = scenery.post_colours(moving), np.zeros((len(moving.blocks), 3))
        colours = np.vstack([self._post_colours, people, self._block_colours, vehicles])
        ambience = np.vstack([scenery.ground, scenery.sky, self._sun, scenery.light(time_s)])
        sharp = shade(depth_m, owners, *view, first_vehicle, colours, scenery.textures, ambience)
        if len(solids.leaves):
            sharp[owners == LEAVES] = sharp[owners == LEAVES] * _LEAF_TINT
        return Picture(sharp, depth_m, owners, first_vehicle)

    def exposed(self, sharp: Image, lens: Intrinsics, body_rate: Floats) -> Image:
        """Add the lens's blur, the smear of turning, and the sensor's noise."""
        down, across = np.abs(body_rate[1:]) * lens.fx * _EXPOSURE_S / math.sqrt(12)
        sigmas = [math.hypot(_LENS_BLUR_PX, smear) for smear in (across, down)]
        size = [2 * round(1.7 * sigma) + 1 for sigma in sigmas]
        blurred = cv2.GaussianBlur(sharp, size, sigmaX=sigmas[0], sigmaY=sigmas[1])
        start = self._rng.integers(sharp.size)
        more, less = (part[start : start + sharp.size].reshape(sharp.shape) for part in self._noise)
        return np.asarray(cv2.subtract(cv2.add(blurred, more, blurred), less, blurred))
