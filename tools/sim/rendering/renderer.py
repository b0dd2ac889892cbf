"""One picture of a world, with a camera's blur and noise."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from companion.arrays import Floats, Singles
from companion.perception.camera import Image, Intrinsics
from tools.sim.raycast import Owners
from tools.sim.rendering.scenery import Scenery
from tools.sim.rendering.shading import shade
from tools.sim.rendering.visibility import cast_in_strips
from tools.sim.solids import Solids

_EXPOSURE_S = 0.006
_LENS_BLUR_PX = 0.7
_NOISE_LEVELS = 3.0  # σ, of 255


@dataclass(frozen=True)
class Picture:
    """`depth_m` and `owners` are the truth. Vehicles are the owners from `first_vehicle` on."""

    colour: Image
    depth_m: Singles
    owners: Owners
    first_vehicle: int


class Renderer:
    def __init__(
        self, shape: tuple[int, int], lens: Intrinsics, still: Solids, rng: np.random.Generator
    ) -> None:
        self._shape, self._lens, self._still, self._rng = shape, lens, still, rng
        self._scenery = scenery = Scenery(rng)
        self._post_colours = scenery.post_colours(still)
        self._block_colours = scenery.block_colours(still)
        # Each picture takes its noise from a random place in one long draw.
        draws = rng.standard_normal(2 * 3 * math.prod(shape), np.float32)
        # Its two signs are kept apart, as OpenCV is ten times as quick on bytes alone.
        self._noise = np.round(_NOISE_LEVELS * np.maximum([draws, -draws], 0)).astype(np.uint8)

    def render(
        self, time_s: float, origin: Floats, rotation: Floats, body_rate: Floats, moving: Solids
    ) -> Picture:
        """The blocks of `moving` are vehicles, and its posts people."""
        scenery, solids = self._scenery, self._still + moving
        view = (self._lens.as_tuple(), origin, rotation, solids.posts, solids.blocks)
        depth_m, owners = cast_in_strips(self._shape, *view)
        first_vehicle = len(solids.posts) + len(self._still.blocks)
        people, vehicles = scenery.post_colours(moving), np.zeros((len(moving.blocks), 3))
        colours = np.vstack([self._post_colours, people, self._block_colours, vehicles])
        ambience = np.vstack([scenery.ground, scenery.sky, scenery.sun(), scenery.light(time_s)])
        sharp = shade(depth_m, owners, *view, first_vehicle, colours, scenery.textures, ambience)
        return Picture(self._exposed(sharp, body_rate), depth_m, owners, first_vehicle)

    def _exposed(self, sharp: Image, body_rate: Floats) -> Image:
        """The lens blurs, turning smears, and the sensor adds noise."""
        down, across = np.abs(body_rate[1:]) * self._lens.fx * _EXPOSURE_S / math.sqrt(12)
        sigmas = [math.hypot(_LENS_BLUR_PX, smear) for smear in (across, down)]
        size = [2 * round(1.7 * sigma) + 1 for sigma in sigmas]
        blurred = cv2.GaussianBlur(sharp, size, sigmaX=sigmas[0], sigmaY=sigmas[1])
        start = self._rng.integers(sharp.size)
        more, less = (part[start : start + sharp.size].reshape(sharp.shape) for part in self._noise)
        return np.asarray(cv2.subtract(cv2.add(blurred, more, blurred), less, blurred))
