"""Image files as arrays."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from companion.base.errors import InputError
from companion.base.frames import Image
from tools.inputs.text import read_bytes

_MAX_BYTES = 50_000_000


def read_colour(path: Path) -> Image:
    """Read an image as RGB, turned upright if the camera noted that it was not."""
    return np.asarray(cv2.cvtColor(_decode(path, cv2.IMREAD_COLOR), cv2.COLOR_BGR2RGB))


def read_grey(path: Path) -> Image:
    return _decode(path, cv2.IMREAD_GRAYSCALE)


def read_depth(path: Path) -> NDArray[np.uint16]:
    """Read a 16-bit depth image, in the file's own units."""
    image = _decode(path, cv2.IMREAD_UNCHANGED)
    if not _holds_depth(image):
        raise InputError(f"{path}: a depth image must have one channel of 16 bits")
    return image


def is_depth(path: Path) -> bool:
    return _holds_depth(_decode(path, cv2.IMREAD_UNCHANGED))


def _holds_depth(image: NDArray[Any]) -> bool:
    return image.ndim == 2 and image.dtype == np.uint16


def _decode(path: Path, mode: int) -> NDArray[Any]:
    try:
        image = cv2.imdecode(np.frombuffer(read_bytes(path, _MAX_BYTES), np.uint8), mode)
    except cv2.error:
        image = None
    if image is None:
        raise InputError(f"{path}: not an image, or a damaged one")
    return np.asarray(image)
