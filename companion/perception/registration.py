"""Carries pixels and boxes from a frame's colour image into its depth image."""

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from companion.base.arrays import Floats
from companion.base.frames import Box, CameraFrame, ColourImager, Mount, View

_FAR_M = 1000.0  # stands in where a box holds no depth: there is no parallax that far away
_PASSES = 2  # the first finds the box's depth roughly, and the second under the moved box
_SAMPLES = 16  # of depth, along a box's side
_LEAST_AHEAD = 0.05  # keeps a ray that a wild turn swings sideways in front of the camera


def turn_rate(before: View, after: View) -> Floats:
    """The camera's mean rate of turn between two views, in rad/s about its own axes."""
    turn = cv2.Rodrigues(before.rotation.T @ after.rotation)[0].ravel()
    return np.asarray(turn / (after.time_s - before.time_s))


class Registration:
    """Maps one frame's colour pixels to its depth pixels.

    The camera was turning at `rate_rad_s`, in its own axes. A colour pixel with the ray d, in a row
    exposed τ after the depth, shows the point

        p = exp(ω τ) (t + s R d)

    where R and t are the colour imager's mount, and s puts the point at its depth. Travel during τ
    is left out: the vehicle moves about as far as the aircraft, by an amount that is not known.
    """

    def __init__(self, frame: CameraFrame, rate_rad_s: Floats | None = None) -> None:
        assert frame.colour is not None
        self._frame, self._rows = frame, frame.colour.shape[0]
        self._rate_rad_s = np.zeros(3) if rate_rad_s is None else rate_rad_s
        self._aligned = frame.colour_imager is None and not frame.readout_s
        self._imager = frame.colour_imager or ColourImager(
            frame.intrinsics, Mount(np.eye(3), np.zeros(3))
        )

    def pixels(self, colour_pixels: Floats, depth_m: float) -> Floats:
        """Where the depth image shows these colour pixels (column, row), if they are that deep."""
        if self._aligned or not len(colour_pixels):
            return colour_pixels
        imager, (columns, rows) = self._imager, colour_pixels.T
        fx, fy, cx, cy = imager.intrinsics.as_tuple()
        rays = np.column_stack([np.ones(len(rows)), (cx - columns) / fx, (cy - rows) / fy])
        later_s = imager.after_s + self._frame.readout_s * ((rows + 0.5) / self._rows - 0.5)
        turns = Rotation.from_rotvec(np.outer(later_s, self._rate_rad_s))
        rays, origin = turns.apply(rays @ imager.mount.rotation.T), imager.mount.position
        reach = (depth_m - origin[0]) / np.maximum(rays[:, :1], _LEAST_AHEAD)
        left, up = (origin[1:] + reach * rays[:, 1:]).T / depth_m
        fx, fy, cx, cy = self._frame.intrinsics.as_tuple()
        return np.column_stack([cx - fx * left, cy - fy * up])

    def box(self, colour_box: Box) -> Box:
        """The box in the depth image, with the parallax of the median depth inside it."""
        if self._aligned:
            return colour_box
        box = self._box_at(colour_box, _FAR_M)
        for _ in range(_PASSES):
            box = self._box_at(colour_box, self._median_depth_m(box))
        return box

    def _box_at(self, box: Box, depth_m: float) -> Box:
        """Move a box by the middles of its sides: by its corners, a sheared box would grow."""
        x, y = (box.left + box.right) / 2, (box.top + box.bottom) / 2
        sides = np.array([(box.left, y), (x, box.top), (box.right, y), (x, box.bottom)])
        (left, _), (_, top), (right, _), (_, bottom) = self.pixels(sides, depth_m).tolist()
        return Box(left, top, right, bottom, box.score)

    def _median_depth_m(self, box: Box) -> float:
        left, top, right, bottom = (
            max(round(edge), 0) for edge in (box.left, box.top, box.right + 1, box.bottom + 1)
        )
        step = max(min(right - left, bottom - top) // _SAMPLES, 1)
        inside = self._frame.depth_m[top:bottom:step, left:right:step]
        returns = inside[inside > 0]
        return float(np.median(returns)) if len(returns) else _FAR_M
