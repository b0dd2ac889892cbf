"""What the camera and the odometry hand to the service. Camera axes are the body's: x forward."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats, Singles

Image = NDArray[np.uint8]  # rows, columns, and red, green and blue unless it is grey


@dataclass(frozen=True)
class Intrinsics:
    """A pinhole lens, in pixels.

    Pixel (column, row) looks along (1, (cx − column)/fx, (cy − row)/fy).
    """

    fx: float
    fy: float
    cx: float
    cy: float

    def as_tuple(self) -> tuple[float, float, float, float]:
        return self.fx, self.fy, self.cx, self.cy


@dataclass(frozen=True)
class Mount:
    """A camera's rotation matrix, and its position in metres, in the body's axes."""

    rotation: Floats
    position: Floats


@dataclass(frozen=True)
class Box:
    """A detection of a vehicle, by its edges in pixels."""

    left: float
    top: float
    right: float
    bottom: float
    score: float = 1.0


@dataclass(frozen=True)
class ColourImager:
    """A colour camera beside the depth imager, with a lens and a moment of its own.

    `mount` places it in the depth imager's axes. Its middle row was exposed `after_s` later than
    the depth.
    """

    intrinsics: Intrinsics
    mount: Mount
    after_s: float = 0.0


@dataclass(frozen=True)
class CameraFrame:
    """One moment's images. `host_s` is the time of exposure.

    Depth is along the optical axis, with 0 for a hole. `intrinsics` and `boxes` go with the depth;
    `boxes` is None unless a detector has already looked. `infrared` is a grey, global-shutter image
    on the depth's own pixels, free of the projector's dots; a frame that has one may lack `colour`.
    `colour` is aligned with the depth unless there is a `colour_imager`. Its rows were exposed from
    the top down over `readout_s`.
    """

    host_s: float
    depth_m: Singles
    intrinsics: Intrinsics
    boxes: tuple[Box, ...] | None = None
    colour: Image | None = None
    infrared: Image | None = None
    colour_imager: ColourImager | None = None
    readout_s: float = 0.0


@dataclass(frozen=True)
class Pose:
    """The body's position (m) and attitude (quaternion w, x, y, z) in the odometry frame."""

    host_s: float
    position: Floats
    attitude: Floats


@dataclass(frozen=True)
class View:
    """A frame placed in the odometry frame and in board time. `origin` is the camera's."""

    time_s: float
    depth_m: Singles
    intrinsics: Intrinsics
    origin: Floats
    rotation: Floats
    infrared: Image | None = None

    def point(self, column: float, row: float, depth_m: float) -> Floats:
        """Where a pixel with this depth lies in the odometry frame."""
        lens = self.intrinsics
        ray = np.array([1.0, (lens.cx - column) / lens.fx, (lens.cy - row) / lens.fy])
        return np.asarray(self.origin + self.rotation @ ray * depth_m)


@dataclass(frozen=True)
class Sighting:
    """A vehicle's centre in the odometry frame, as one frame shows it, and its error."""

    position: Floats
    sigma_m: float
