"""Random tiling textures, each stored with its coarser copies so that distance does not alias."""

import cv2
import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Singles, compiled

SIZE = 512
LEVELS = 7
LITTER, GRAIN = 0, 1
# A double among singles would halve the width of the compiler's vector code.
_HALF, _ONE, _TWO = np.float32(0.5), np.float32(1), np.float32(2)
_Indices = NDArray[np.uint32]  # unsigned, which spares the test for a negative one


def make_textures(rng: np.random.Generator) -> Singles:
    """The litter and grain textures, from 0 to 1. Level, row and column run together."""
    return np.stack([_with_levels(_litter(rng)), _with_levels(_clouds(rng, 0.15))])


def _clouds(rng: np.random.Generator, slope: float) -> Singles:
    """Noise at every scale; `slope` favours the coarse ones."""
    total = np.zeros((1, 1), np.float32)
    for octave in range(1, 10):
        side = 2**octave
        padded = np.pad(total, 2, mode="wrap")
        total = cv2.pyrUp(padded)[4:-4, 4:-4]
        total += rng.standard_normal((side, side), np.float32) * side**-slope * (octave > 2)
    return np.asarray(np.clip(0.5 + 0.2 * total / total.std(), 0, 1), np.float32)


def _litter(rng: np.random.Generator) -> Singles:
    """Soil, with leaves and stones on it."""
    image = _clouds(rng, 0.3)
    spots = rng.uniform((6, 6, 1, 1, 0, 0), (SIZE - 6, SIZE - 6, 7, 4, 180, 1), (900, 6))
    for x, y, long, short, angle, shade in spots.tolist():
        cv2.ellipse(image, ((x, y), (2 * long, 2 * short), angle), shade, -1)
    return image


def _with_levels(image: Singles) -> Singles:
    levels = [image]
    for _ in range(LEVELS - 1):
        levels.append(cv2.resize(levels[-1], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
    return np.concatenate([level.ravel() for level in levels])


def sample(textures: Singles, which: int, u: float, v: float, footprint: float) -> float:
    """A texture's value at (u, v), averaged over about `footprint`; all three are in texels."""
    return float(sample_all(textures, np.array([[which], [u], [v], [footprint]], np.float32))[0])


@compiled
def sample_all(textures: Singles, spots: Singles) -> Singles:
    """`sample` at many spots.

    The rows of `spots` are the texture, u, v and the footprint, as `sample` takes them.
    """
    footprints, coarsest = spots[3], np.float32(2.0 ** (LEVELS - 1) - 0.01)
    scales, blends = np.empty_like(footprints), np.empty_like(footprints)
    for index in range(len(footprints)):
        size, scale = min(max(footprints[index], _ONE), coarsest), _ONE
        for _ in range(LEVELS - 2):
            scale = scale * _HALF if size * scale >= _TWO else scale
        scales[index], blends[index] = scale, size * scale - _ONE
    fine, coarse = _bilinear(textures, spots, scales), _bilinear(textures, spots, scales * _HALF)
    for index in range(len(fine)):
        fine[index] += blends[index] * (coarse[index] - fine[index])
    return fine


@compiled
def _bilinear(textures: Singles, spots: Singles, scales: Singles) -> Singles:
    """Sample each spot on the level that is `scales` of the full size.

    Only the look-ups are not vector code.
    """
    count, texels, full = len(scales), textures.reshape(-1), np.float32(SIZE)
    starts, each = np.empty(count, np.float32), np.float32(textures.shape[1])
    for index in range(count):
        side = full * scales[index]
        finer = (full * full - side * side) * np.float32(4) / np.float32(3)
        starts[index] = spots[0, index] * each + finer
    lefts, rights, across = _neighbours(spots[1], scales)
    tops, bottoms, down = _neighbours(spots[2], scales)
    for index in range(count):
        side, start = np.int32(full * scales[index]), np.int32(starts[index])
        tops[index], bottoms[index] = start + tops[index] * side, start + bottoms[index] * side
    values = np.empty(count, np.float32)
    for index in range(count):
        top, bottom, left, right = tops[index], bottoms[index], lefts[index], rights[index]
        a, b = texels[top + left], texels[top + right]
        c, d = texels[bottom + left], texels[bottom + right]
        upper, lower = a + across[index] * (b - a), c + across[index] * (d - c)
        values[index] = upper + down[index] * (lower - upper)
    return values


@compiled
def _neighbours(places: Singles, scales: Singles) -> tuple[_Indices, _Indices, Singles]:
    """The texels before and after each place, and how far it is from the first to the second."""
    before, after = np.empty(len(places), np.uint32), np.empty(len(places), np.uint32)
    shares = np.empty_like(places)
    for index in range(len(places)):
        place = places[index] * scales[index] - _HALF
        whole, last = np.floor(place), np.int32(np.float32(SIZE) * scales[index]) - 1
        before[index], after[index] = np.int32(whole) & last, (np.int32(whole) + 1) & last
        shares[index] = place - whole
    return before, after, shares
