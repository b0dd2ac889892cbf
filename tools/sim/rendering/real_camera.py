"""`camera` perception with `real` sensors: a D435 in the modes that `run` opens."""

import cv2
import numpy as np

from companion.base.arrays import Floats, Singles, compiled
from companion.base.frames import CameraFrame, ColourImager, Image, Intrinsics, Mount
from companion.base.rotations import matrix
from companion.perception.pooling import Lens
from companion.settings import Settings
from tools.sim.camera import Shot, d435_lens, outline, walkers_in_view
from tools.sim.d435 import COLOUR_LEFT_M, COLOUR_READOUT_S, Miscalibration, depth_lens
from tools.sim.daylight import Daylight
from tools.sim.rendering.renderer import Picture, Renderer
from tools.sim.rendering.shadows import Shadows
from tools.sim.solids import Solids
from tools.sim.stereo import Stereo

_DARK_LEVELS = 6
_UNSYNCHRONISED_S = 0.017  # the most by which the colour image is early or late
_STALE_S = 0.2


class RealRenderedCamera:
    """The camera of `camera` perception with `real` sensors.

    It gives depth and infrared in every frame, and unaligned, rolling-shutter colour in every
    second. With the projector on there is no clean infrared image, and every frame has colour.
    """

    def __init__(
        self,
        settings: Settings,
        shape: tuple[int, int],
        still: Solids,
        truth: Miscalibration,
        daylight: Daylight,
        rng: np.random.Generator,
    ) -> None:
        self.covered = False
        self._mount, self._daylight, self._still, self._rng = truth.mount, daylight, still, rng
        self._dotted, self._lens = settings.camera.emitter == "on", depth_lens(shape)
        beside = Mount(np.eye(3), np.array([0, COLOUR_LEFT_M, 0]))
        late_s = rng.uniform(-_UNSYNCHRONISED_S, _UNSYNCHRONISED_S)
        self._imager = ColourImager(d435_lens(shape), beside, late_s)
        self._renderer = Renderer(shape, self._lens, still, rng, daylight.sun)
        self._shadows = Shadows(still, daylight.sun, rng) if daylight.outdoors else None
        self._stereo = Stereo(shape, self._lens, daylight.reach_m, truth.depth_scale, rng)
        self._shots, self._vehicle_in_view = 0, False
        self._before = (-np.inf, np.zeros(3))

    def shoot(
        self, host_s: float, position: Floats, attitude: Floats, rate: Floats, moving: Solids
    ) -> Shot:
        """One frame from the body's true pose; `rate` is its rate of turn, in rad/s."""
        body, rate = matrix(attitude), rate @ self._mount.rotation
        origin, rotation = position + body @ self._mount.position, body @ self._mount.rotation
        (before_s, before), self._before = self._before, (host_s, origin)
        recent = 0 < host_s - before_s < _STALE_S
        velocity = (origin - before) @ rotation / (host_s - before_s) if recent else np.zeros(3)
        picture, glare = self._lit(host_s, self._lens, origin, rotation, moving)
        true_m, owners, solids = picture.depth_m, picture.owners, self._still + moving
        depth_m = self._stereo.measure(true_m, owners, solids, origin, rotation, glare)
        infrared = colour = None
        if not self._dotted:
            grey = np.asarray(cv2.cvtColor(picture.colour, cv2.COLOR_RGB2GRAY))
            infrared = self._exposed(grey, self._lens, rate, glare)
        if self._dotted or self._shots % 2 == 0:
            colour = self._colour(host_s, origin, rotation, rate, velocity, moving)
        self._shots += 1
        depth_m *= not self.covered
        frame = CameraFrame(
            host_s, depth_m, self._lens, None, colour, infrared, self._imager, COLOUR_READOUT_S
        )
        if self.covered:
            return Shot(frame, False, frozenset())
        walkers = walkers_in_view(true_m, owners, len(self._still.posts), len(moving.posts))
        return Shot(frame, self._vehicle_in_view, walkers)

    def _colour(
        self,
        host_s: float,
        origin: Floats,
        rotation: Floats,
        rate: Floats,
        velocity: Floats,
        moving: Solids,
    ) -> Image:
        """The colour image. The rate and velocity are in the camera's axes."""
        imager = self._imager
        lens, origin = imager.intrinsics, origin + rotation @ imager.mount.position
        picture, glare = self._lit(host_s, lens, origin, rotation, moving)
        box = outline(picture.depth_m, picture.owners, picture.first_vehicle, lens)
        self._vehicle_in_view = box is not None
        sources = _rolling_shutter(picture.depth_m, lens.as_tuple(), rate, velocity, imager.after_s)
        skewed = cv2.remap(picture.colour, *sources, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        return self._exposed(np.asarray(skewed), lens, rate, glare)

    def _lit(
        self, host_s: float, lens: Intrinsics, origin: Floats, rotation: Floats, moving: Solids
    ) -> tuple[Picture, Singles | None]:
        """A sharp picture with its shadows, and the glare over it."""
        picture = self._renderer.sharp(host_s, lens, origin, rotation, moving)
        if self._shadows is not None:
            truth = (picture.depth_m, picture.owners)
            self._shadows.darken(picture.colour, *truth, lens, origin, rotation, moving)
        return picture, self._daylight.glare(lens, rotation, picture.owners)

    def _exposed(
        self, sharp: Image, lens: Intrinsics, rate: Floats, glare: Singles | None
    ) -> Image:
        if self.covered:
            return self._rng.integers(0, _DARK_LEVELS, sharp.shape, np.uint8)
        image = self._renderer.exposed(sharp, lens, rate)
        if glare is None:
            return image
        veil = (255 * glare * glare).astype(np.uint8)
        return np.asarray(cv2.add(image, veil if image.ndim == 2 else cv2.merge([veil] * 3)))


@compiled
def _rolling_shutter(
    depth_m: Singles, lens: Lens, rate: Floats, velocity: Floats, late_s: float
) -> tuple[Singles, Singles]:
    """The column and row, in an image taken at one instant, of what each later row sees."""
    (rows, columns), (fx, fy, cx, cy) = depth_m.shape, lens
    across, down = np.empty_like(depth_m), np.empty_like(depth_m)
    for row in range(rows):
        dt, z = late_s + (row / (rows - 1) - 0.5) * COLOUR_READOUT_S, (cy - row) / fy
        for column in range(columns):
            y, near = (cx - column) / fx, 1 / depth_m[row, column]
            ahead = 1 + dt * (rate[1] * z - rate[2] * y + velocity[0] * near)
            left = y + dt * (rate[2] - rate[0] * z + velocity[1] * near)
            up = z + dt * (rate[0] * y - rate[1] + velocity[2] * near)
            across[row, column], down[row, column] = cx - fx * left / ahead, cy - fy * up / ahead
    return across, down
