"""The simulated D435's lenses, and how the aircraft's own camera differs from its settings."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from companion.base.frames import Intrinsics, Mount

# From the D400 datasheet. The depth imager's 87° is that of its 848 × 480 mode.
_DEPTH_FIELD_DEG = 87.0
BASELINE_M = 0.05
COLOUR_LEFT_M = 0.015
COLOUR_READOUT_S = 0.03

_WORST_MOUNT_DEG = 2.0
_WORST_SCALE = 0.02  # the datasheet's accuracy at 2 m


@dataclass(frozen=True)
class Miscalibration:
    """The truth that the settings miss: where the camera is, and what its depths must be times."""

    mount: Mount
    depth_scale: float


def depth_lens(shape: tuple[int, int]) -> Intrinsics:
    """The lens of the depth and infrared images, which have square pixels."""
    rows, columns = shape
    focal_px = columns / 2 / math.tan(math.radians(_DEPTH_FIELD_DEG / 2))
    return Intrinsics(focal_px, focal_px, (columns - 1) / 2, (rows - 1) / 2)


def draw_miscalibration(given: Mount, rng: np.random.Generator) -> Miscalibration:
    """Turn the given mount by up to 2° about any axis, and scale the depth by up to 2%."""
    axis = rng.standard_normal(3)
    angle = math.radians(_WORST_MOUNT_DEG) * rng.random() ** (1 / 3)  # even within a ball
    turn = Rotation.from_rotvec(angle * axis / np.linalg.norm(axis)).as_matrix()
    scale = 1 + rng.uniform(-_WORST_SCALE, _WORST_SCALE)
    return Miscalibration(Mount(given.rotation @ turn, given.position), scale)
