"""The simulated RealSense: colour and aligned depth, with the faults that a camera can have."""

import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import CameraFrame
from companion.base.rotations import matrix
from companion.settings import Settings
from tools.sim.camera import Shot, d435_lens, measured_depth, outline, walkers_in_view
from tools.sim.rendering.renderer import Renderer
from tools.sim.solids import Solids

_DARK_LEVELS = 6


class RenderedCamera:
    """The camera of `camera` perception with `clean` sensors. Set `covered` to blind it."""

    def __init__(
        self, settings: Settings, shape: tuple[int, int], still: Solids, rng: np.random.Generator
    ) -> None:
        self.covered = False
        self._mount, self._rng, self._lens = settings.mount, rng, d435_lens(shape)
        self._renderer = Renderer(shape, self._lens, still, rng)
        self._first_walker = len(still.posts)
        self._normals = rng.standard_normal(2 * shape[0] * shape[1], np.float32)

    def shoot(
        self, host_s: float, position: Floats, attitude: Floats, rate: Floats, moving: Solids
    ) -> Shot:
        """One frame from the body's true pose; `rate` is its rate of turn, in rad/s."""
        body, lens, rng = matrix(attitude), self._lens, self._rng
        origin, rotation = position + body @ self._mount.position, body @ self._mount.rotation
        picture = self._renderer.render(host_s, origin, rotation, rate, moving)
        true_m, owners = picture.depth_m, picture.owners
        if self.covered:
            dark = rng.integers(0, _DARK_LEVELS, picture.colour.shape, np.uint8)
            blind = CameraFrame(host_s, np.zeros_like(true_m), lens, colour=dark)
            return Shot(blind, False, frozenset())
        normals = self._normals[rng.integers(true_m.size) :][: true_m.size].reshape(true_m.shape)
        depth_m = measured_depth(true_m, normals, lens, rng)
        return Shot(
            CameraFrame(host_s, depth_m, lens, colour=picture.colour),
            outline(true_m, owners, picture.first_vehicle, lens) is not None,
            walkers_in_view(true_m, owners, self._first_walker, len(moving.posts)),
        )
