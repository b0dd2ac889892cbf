"""What the camera saw, small and twice a second, for the report and for Foxglove."""

import math
from collections.abc import Sequence
from functools import partial

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from companion.base.frames import Box, CameraFrame, Image, Intrinsics, View
from companion.log import foxglove
from companion.log.frames import frame_bytes
from companion.log.journal import Recorder
from companion.log.log_thread import LogThread, Rank
from companion.perception.pooling import pool
from companion.planning.paper.cloud import voxel_cloud

_PERIOD_S = 0.5
_COLOUR_WAIT_S = 0.1
_WIDTH = 320
_JPEG = (cv2.IMWRITE_JPEG_QUALITY, 60)
_FARTHEST_M = 10.0
_CLOUD_M = 6.0
_OPTICAL_AXES = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])


class Previews:
    """Logs small images and point clouds. Offer it every frame; it takes those that are due."""

    def __init__(self, log: LogThread | None) -> None:
        self._log = log
        self._image_s = self._cloud_s = -math.inf

    def image(self, time_s: float, frame: CameraFrame, boxes: Sequence[Box] | None) -> None:
        """Log the frame if one is due. `boxes` are the frame's own, or else the colour image's.

        A frame that no detector has looked at waits for a better one; longer if it has no colour.
        """
        period_s = _PERIOD_S
        if boxes is None:
            period_s = 2 * _PERIOD_S + (_COLOUR_WAIT_S if frame.colour is None else 0)
        if self._log is not None and abs(time_s - self._image_s) >= period_s:
            self._image_s = time_s
            job = partial(_write_image, time_s, frame, boxes or ())
            self._log.defer(job, frame_bytes(frame), Rank.IMAGES)

    def wants_cloud(self, time_s: float) -> bool:
        return self._log is not None and abs(time_s - self._cloud_s) >= _PERIOD_S

    def cloud(self, view: View) -> None:
        """Log the view's points. Call it when `wants_cloud` says that they are due."""
        if self._log is not None:
            self._cloud_s = view.time_s
            self._log.defer(partial(_write_cloud, view), view.depth_m.nbytes, Rank.IMAGES)


def _write_image(time_s: float, frame: CameraFrame, boxes: Sequence[Box], log: Recorder) -> None:
    picture, whole_lens = _picture(frame)
    rows, columns = picture.shape[:2]
    scale = min(_WIDTH / columns, 1.0)
    size = (round(scale * columns), round(scale * rows))
    small = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
    jpeg = cv2.imencode(".jpg", small, _JPEG)[1].tobytes()
    fx, fy, cx, cy = whole_lens.as_tuple()
    lens = Intrinsics(scale * fx, scale * fy, scale * (cx + 0.5) - 0.5, scale * (cy + 0.5) - 0.5)
    log.record(foxglove.CALIBRATION, time_s, foxglove.calibration(time_s, *size, lens))
    log.record(foxglove.BOXES, time_s, foxglove.boxes(time_s, boxes, scale))
    log.record(foxglove.IMAGE, time_s, foxglove.image(time_s, jpeg))


def _picture(frame: CameraFrame) -> tuple[Image, Intrinsics]:
    """The image that the boxes belong to, in OpenCV's order of colours, and its lens.

    That is the colour; else the infrared; else the depth, where bright is near and black a hole.
    Boxes that come with a frame are in the depth's pixels, and are shown on it.
    """
    imager = frame.colour_imager
    if frame.colour is not None and (imager is None or frame.boxes is None):
        colour = np.asarray(cv2.cvtColor(frame.colour, cv2.COLOR_RGB2BGR))
        return colour, frame.intrinsics if imager is None else imager.intrinsics
    if frame.infrared is not None and frame.boxes is None:
        return frame.infrared, frame.intrinsics
    nearness = np.where(frame.depth_m > 0, np.clip(1 - frame.depth_m / _FARTHEST_M, 0.1, 1), 0)
    shaded = cv2.applyColorMap((255 * nearness).astype(np.uint8), cv2.COLORMAP_BONE)
    return np.asarray(shaded), frame.intrinsics


def _write_cloud(view: View, log: Recorder) -> None:
    time_s, xyzw = view.time_s, Rotation.from_matrix(view.rotation @ _OPTICAL_AXES).as_quat()
    points = voxel_cloud(pool(view).points(_CLOUD_M)).T
    log.record(foxglove.TRANSFORM, time_s, foxglove.camera_transform(time_s, view.origin, xyzw))
    log.record(foxglove.CLOUD, time_s, foxglove.cloud(time_s, points))
