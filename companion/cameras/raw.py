"""A frame as the camera sends it, and its conversion into the one that the stages take."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from companion.base.errors import InputError
from companion.base.frames import CameraFrame, ColourImager, Image, Intrinsics
from companion.cameras.dots import has_dots

DOTS_SEEN = "a projector's dots are in the infrared image, so the odometry cannot use it"
_CLEAN_FOR_S = 1.0  # the odometry loses its tracks at each change of image, so changes are spaced
_TO_RGB = {
    "yuyv": cv2.COLOR_YUV2RGB_YUYV,
    "uyvy": cv2.COLOR_YUV2RGB_UYVY,
    "bgr8": cv2.COLOR_BGR2RGB,
    "rgba8": cv2.COLOR_RGBA2RGB,
    "bgra8": cv2.COLOR_BGRA2RGB,
}


@dataclass(frozen=True)
class RawFrame:
    """A frame in the camera's own units and pixel formats.

    Depth counts in steps of `unit_m`, and `colour` has the library's pixel format of that name. The
    arrays may be the library's own buffers. The other fields are as in `CameraFrame`.
    """

    host_s: float
    depth: NDArray[np.uint16]
    unit_m: float
    intrinsics: Intrinsics
    infrared: Image | None = None
    colour: Image | None = None
    colour_format: str = "rgb8"
    colour_imager: ColourImager | None = None
    readout_s: float = 0.0


class Converter:
    """Converts one camera's frames, and withholds each infrared image that has dots.

    With `has_colour` to fall back on, it goes on withholding them until a second has been clean.
    `withholding` says whether the last one was.
    """

    def __init__(self, has_colour: bool = True) -> None:
        self.withholding = False
        self._clean_for_s = _CLEAN_FOR_S if has_colour else 0.0
        self._dotted_s = -math.inf

    def convert(self, raw: RawFrame) -> CameraFrame:
        """Copy the frame into metres and RGB."""
        infrared = raw.infrared
        if infrared is not None:
            if has_dots(infrared, raw.intrinsics.fx):
                self._dotted_s = raw.host_s
            self.withholding = raw.host_s - self._dotted_s <= self._clean_for_s
            infrared = None if self.withholding else infrared.copy()
        return CameraFrame(
            raw.host_s,
            np.multiply(raw.depth, np.float32(raw.unit_m), dtype=np.float32),
            raw.intrinsics,
            colour=None if raw.colour is None else _rgb(raw.colour, raw.colour_format),
            infrared=infrared,
            colour_imager=raw.colour_imager,
            readout_s=raw.readout_s,
        )


def _rgb(pixels: Image, form: str) -> Image:
    if form == "rgb8":
        return pixels.copy()
    if form not in _TO_RGB:
        raise InputError(f"the camera's colour format {form} cannot be read")
    return np.asarray(cv2.cvtColor(pixels, _TO_RGB[form]))
