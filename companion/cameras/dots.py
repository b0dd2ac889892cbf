"""Finds the projector's dots in an infrared image.

They move with the camera, so a tracker that locks on to them reports that it stands still. The
image is the only reliable witness: the laser's state in a frame's metadata can be absent or
inverted, and another camera's projector is in nobody's metadata.
"""

import cv2
import numpy as np
from numpy.typing import NDArray

from companion.base.frames import Image

# A D435 at 848 × 480 shows dots 3 pixels wide and about 8 apart. Other modes are scaled to match.
_FOCAL_PX = 425.0
_SCALES_ALIKE = 0.05
_RING = np.zeros((9, 9), np.uint8)
_RING[[0, 1, 1, 4, 4, 7, 7, 8], [4, 1, 7, 0, 8, 1, 7, 4]] = 1
_NEAR = np.ones((5, 5), np.uint8)
_CONTRAST = 10  # grey levels by which a spot outshines the whole ring around it
_TILE_PX = 48  # holds about 28 dots
_LEAST_SPOTS = 14
_BRIGHT_TO_DARK = 4
_LEAST_EVENNESS = 4
_LEAST_TILES = 6  # of 170
_MOST_SPECTRA = 24  # of the most crowded tiles: all would take a third of a frame's time

_WINDOW = np.outer(np.hanning(_TILE_PX), np.hanning(_TILE_PX))
_CYCLES_PER_PX = np.hypot(*np.meshgrid(np.fft.rfftfreq(_TILE_PX), np.fft.fftfreq(_TILE_PX)))
_AT_SPACING = (_CYCLES_PER_PX > 1 / 10) & (_CYCLES_PER_PX < 1 / 6.5)
_COARSER = (_CYCLES_PER_PX > 1 / 30) & (_CYCLES_PER_PX < 1 / 13)


def has_dots(infrared: Image, focal_px: float) -> bool:
    """Whether parts of the image are crowded with evenly spaced bright spots, and few dark ones.

    Gravel and noise have dark spots too, and sky through leaves is not evenly spaced. Dots that
    daylight drowns are not found.
    """
    scale = _FOCAL_PX / focal_px
    if min(infrared.shape) * scale < 2 * _TILE_PX:
        return False
    if abs(scale - 1) > _SCALES_ALIKE:
        infrared = np.asarray(cv2.resize(infrared, None, fx=scale, fy=scale))
    smooth = np.asarray(cv2.GaussianBlur(infrared, (3, 3), 0))
    spots = _spots(smooth)
    counts = _counts(spots)
    suspect = counts >= _LEAST_SPOTS
    if suspect.sum() >= _LEAST_TILES:
        suspect &= counts >= _BRIGHT_TO_DARK * _counts(_spots(~smooth))
    if suspect.sum() < _LEAST_TILES:
        return False
    rows, columns = suspect.shape
    crowded = np.argsort(-counts[suspect], kind="stable")[:_MOST_SPECTRA]
    tiles = spots[: rows * _TILE_PX, : columns * _TILE_PX].reshape(rows, _TILE_PX, columns, -1)
    return bool(_evenly_spaced(tiles.swapaxes(1, 2)[suspect][crowded]).sum() >= _LEAST_TILES)


def _spots(image: Image) -> Image:
    """1 at the peak of each small bright spot, and 0 elsewhere."""
    above_ring = cv2.subtract(image, cv2.dilate(image, _RING))
    peaks = (above_ring >= _CONTRAST) & (above_ring == cv2.dilate(above_ring, _NEAR))
    return np.asarray(peaks).view(np.uint8)


def _counts(spots: Image) -> NDArray[np.int32]:
    """The number of spots in each whole tile."""
    sums = cv2.integral(spots)[::_TILE_PX, ::_TILE_PX]
    return np.asarray(np.diff(np.diff(sums, axis=0), axis=1))


def _evenly_spaced(tiles: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Whether each tile's spectrum peaks at the dots' spacing. That of random spots is flat."""
    centred = tiles - tiles.mean(axis=(1, 2), keepdims=True)
    power = np.abs(np.fft.rfft2(centred * _WINDOW)) ** 2
    at_spacing, coarser = (power[:, band].mean(axis=1) for band in (_AT_SPACING, _COARSER))
    return np.asarray(at_spacing > _LEAST_EVENNESS * coarser)
