"""What the odometry has learnt about the camera."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from companion.base.arrays import Floats
from companion.base.frames import CameraFrame, Mount


@dataclass(frozen=True)
class Calibration:
    """The depth imager's mount, and the factor that makes its depths true.

    `mount_sigmas_rad` are about the body's axes, and `depth_scale_sigma` is a share.
    """

    mount: Mount
    depth_scale: float
    mount_sigmas_rad: Floats
    depth_scale_sigma: float

    @property
    def mount_deg(self) -> Floats:
        """The rotation as `camera.mount_deg` gives it."""
        return np.asarray(Rotation.from_matrix(self.mount.rotation).as_euler("xyz", degrees=True))

    @property
    def mount_sigma_deg(self) -> Floats:
        return np.asarray(np.degrees(self.mount_sigmas_rad))


def degrees_apart(one: Mount, other: Mount) -> float:
    """The angle of the turn between two mounts."""
    chord = np.linalg.norm(one.rotation - other.rotation) / 8**0.5
    return float(np.degrees(2 * np.arcsin(min(chord, 1.0))))


def rescaled(frame: CameraFrame, depth_scale: float) -> CameraFrame:
    """The frame with each depth multiplied by `depth_scale`."""
    if depth_scale == 1:
        return frame
    return replace(frame, depth_m=frame.depth_m * np.float32(depth_scale))
