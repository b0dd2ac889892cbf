"""The image that features are tracked on, and the way from its pixels to the depth imager's rays.

A pixel with the ray d, in a row exposed τ after the depth, shows the point

    p = t + v τ + s exp(θ(τ)) R d

where R and t place its imager, v and θ are the camera's velocity and turn, and s puts the point at
its depth. For the infrared image all of these vanish.
"""

from dataclasses import dataclass, field

import cv2
import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import CameraFrame, ColourImager, Mount
from companion.odometry.surface import fit_planes

_WIDEST = 480  # a wider image is halved
_RATE_SPAN_S = 0.02
_LEAST_AHEAD = 0.1


@dataclass(frozen=True)
class CameraMotion:
    """How the camera moved about a frame's time, in its own axes. The default is at rest.

    `turns_rad` has a row for each of `after_s`: the rotation since the frame, by the gyro.
    """

    after_s: Floats = field(default_factory=lambda: np.zeros(1))
    turns_rad: Floats = field(default_factory=lambda: np.zeros((1, 3)))
    velocity_mps: Floats = field(default_factory=lambda: np.zeros(3))

    @classmethod
    def steady(cls, rate_rad_s: Floats) -> "CameraMotion":
        """A turn on the spot, at one rate."""
        after_s = np.array([-1.0, 1.0])
        return cls(after_s, np.outer(after_s, rate_rad_s))

    def turned(self, after_s: Floats) -> Floats:
        """The rotation θ since the frame, in radians, at each of these times."""
        return np.column_stack([np.interp(after_s, self.after_s, one) for one in self.turns_rad.T])

    @property
    def rate_rad_s(self) -> Floats:
        """The mean rate of turn just before the frame, which smooths out vibration."""
        return np.asarray(-self.turned(np.array([-_RATE_SPAN_S]))[0] / _RATE_SPAN_S)


def last_row_after_s(frame: CameraFrame) -> float:
    """How long after the depth the tracked image was complete; 0 if it was by then."""
    if frame.infrared is not None:
        return 0.0
    middle_s = 0.0 if frame.colour_imager is None else frame.colour_imager.after_s
    return max(middle_s + frame.readout_s / 2, 0.0)


class TrackedImage:
    """A frame's infrared image, or else its colour in grey, halved until it is small enough.

    Pixels are (column, row) of `grey`. Rays are (left, up) of the depth imager at the frame's time,
    and `inverse` is the inverse depth of each, or 0. Tracks last while the `kind` does.
    """

    def __init__(self, frame: CameraFrame, motion: CameraMotion) -> None:
        self._frame, self._motion = frame, motion
        self._imager: ColourImager | None = None
        if frame.infrared is not None:
            grey = frame.infrared
        else:
            assert frame.colour is not None
            grey, self._imager = cv2.cvtColor(frame.colour, cv2.COLOR_RGB2GRAY), frame.colour_imager
            if self._imager is None and frame.readout_s:
                self._imager = ColourImager(frame.intrinsics, Mount(np.eye(3), np.zeros(3)))
        scale = 1
        while grey.shape[1] > _WIDEST:
            grey, scale = cv2.pyrDown(grey), 2 * scale
        self.grey, self.kind = np.ascontiguousarray(grey), (frame.infrared is None, grey.shape)
        lens = frame.intrinsics if self._imager is None else self._imager.intrinsics
        self.focal, self._centre = np.reshape(lens.as_tuple(), (2, 2)) / scale
        self._depth_focal, self._depth_centre = np.reshape(frame.intrinsics.as_tuple(), (2, 2))

    def rays(self, pixels: Floats, inverse: Floats) -> Floats:
        """The depth imager's rays to the points that these pixels show."""
        own = (self._centre - pixels) / self.focal
        if self._imager is None:
            return np.asarray(own)
        turns, origins = self._row_poses(pixels[:, 1], self._imager)
        along = _rotated(_ahead(own) @ self._imager.mount.rotation.T, turns)
        origins = inverse[:, None] * origins
        return np.asarray(origins[:, 1:] + (1 - origins[:, :1]) * _projected(along))

    def pixels(self, rays: Floats, inverse: Floats) -> Floats:
        """The pixels that show the points on these rays: the inverse of `rays`."""
        pixels = self._centre - self.focal * rays
        if self._imager is not None:
            for _ in range(2):  # the row gives the moment, and the moment the row
                turns, origins = self._row_poses(pixels[:, 1], self._imager)
                along = _rotated(_ahead(rays) - inverse[:, None] * origins, -turns)
                pixels = self._centre - self.focal * _projected(along @ self._imager.mount.rotation)
        return np.asarray(pixels)

    def from_depth_pixels(self, depth_pixels: Floats) -> Floats:
        """Where this image shows these pixels of the depth image, if they are far away."""
        rays = (self._depth_centre - depth_pixels) / self._depth_focal
        return self.pixels(rays, np.zeros(len(rays)))

    def planes(self, pixels: Floats, inverse: Floats, step: int = 1) -> Floats:
        """As `fit_planes`, with step and slopes in this image's pixels. `inverse` is rough."""
        ratio = self._depth_focal / self.focal
        depth_step = max(round(step * ratio[0]), 1)
        for _ in range(1 if self._imager is None else 2):  # the parallax depends on the depth
            at = self._depth_centre - self._depth_focal * self.rays(pixels, inverse)
            fits = fit_planes(self._frame.depth_m, at, depth_step)
            inverse = np.where(fits[:, 0] > 0, fits[:, 0], inverse)
        fits[:, 3:] *= ratio
        return fits

    def _row_poses(self, rows: Floats, imager: ColourImager) -> tuple[Floats, Floats]:
        """θ(τ) and t + v τ, for each row."""
        share = np.clip((rows + 0.5) / len(self.grey), 0, 1)
        after_s = imager.after_s + self._frame.readout_s * (share - 0.5)
        origins = imager.mount.position + np.outer(after_s, self._motion.velocity_mps)
        return self._motion.turned(after_s), origins


def carried(rays: Floats, inverse: Floats, turn: Floats, shift: Floats) -> Floats:
    """The rays of the same points once the camera has turned, and then shifted."""
    return _projected(_ahead(rays) @ turn.T - inverse[:, None] * shift)


def _ahead(rays: Floats) -> Floats:
    return np.column_stack([np.ones(len(rays)), rays])


def _projected(along: Floats) -> Floats:
    return np.asarray(along[:, 1:] / np.maximum(along[:, :1], _LEAST_AHEAD))


def _rotated(vectors: Floats, turns: Floats) -> Floats:
    """Each vector by its own small turn, to second order."""
    first = np.cross(turns, vectors)
    return np.asarray(vectors + first + np.cross(turns, first) / 2)
