"""What the odometry has learnt about the camera."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from companion.arrays import Floats
from companion.perception.camera import Mount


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


def degrees_apart(one: Mount, other: Mount) -> float:
    """The angle of the turn between two mounts."""
    chord = np.linalg.norm(one.rotation - other.rotation) / 8**0.5
    return float(np.degrees(2 * np.arcsin(min(chord, 1.0))))
