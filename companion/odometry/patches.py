"""Matches each feature to the patch in which it was first seen, so that its track cannot drift.

This is inverse-compositional alignment, with an affine warp and any gain and offset of light.
A warp is (a, b, x, c, d, y, e, f): patch pixel (u, v) lies at (x, y) + k (a u + b v, c u + d v),
with k = 1 − e u − f v. The perspective terms e and f are too faint to fit, so the caller sets them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats, compiled
from companion.base.frames import Image

HALF = 6
PIXELS = (2 * HALF + 1) ** 2
_LEAST_SLOPE = 1.3  # grey levels a pixel, RMS, in the weakest direction
_STIFFNESS = 0.05  # holds a stretch that the patch says nothing about
_ITERATIONS = 6
_SETTLED_PX = 0.02
_LEAST_CORRELATION = 0.9
_FARTHEST_PX = 2.0
_LEAST_AREA, _MOST_AREA = 0.45, 3.5  # of a warped patch, over its first
_VS, _US = np.mgrid[-HALF : HALF + 1, -HALF : HALF + 1].reshape(2, -1).astype(float)
_ONES = np.ones(PIXELS)


@compiled
def _cut(image: Image, warp: Floats, dx: float, dy: float, patch: Floats) -> bool:
    """Sample the warped patch from the image into `patch`; False if it leaves the image."""
    a, b, x0, c, d, y0 = warp[0], warp[1], warp[2] + dx, warp[3], warp[4], warp[5] + dy
    e, f = warp[6], warp[7]
    reach = HALF * (1 + HALF * (abs(e) + abs(f)))
    wide, tall = reach * (abs(a) + abs(b)), reach * (abs(c) + abs(d))
    if not (wide < x0 < image.shape[1] - 1.01 - wide and tall < y0 < image.shape[0] - 1.01 - tall):
        return False
    # Three loops, so that all but the look-ups compile to vector code.
    pixels, width, one = image.reshape(-1), np.uint32(image.shape[1]), np.uint32(1)
    places, around = np.empty(PIXELS, np.uint32), np.empty((6, PIXELS), np.float32)
    for index in range(PIXELS):
        u, v = _US[index], _VS[index]
        k = 1 - e * u - f * v
        x, y = k * (a * u + b * v) + x0, k * (c * u + d * v) + y0
        column, row = np.floor(x), np.floor(y)
        around[4, index], around[5, index] = x - column, y - row
        places[index] = np.int32(row * width + column)
    for index in range(PIXELS):
        at, below = places[index], places[index] + width
        around[0, index], around[1, index] = pixels[at], pixels[at + one]
        around[2, index], around[3, index] = pixels[below], pixels[below + one]
    for index in range(PIXELS):
        upper = around[0, index] + around[4, index] * (around[1, index] - around[0, index])
        lower = around[2, index] + around[4, index] * (around[3, index] - around[2, index])
        patch[index] = upper + around[5, index] * (lower - upper)
    return True


@compiled
def _dot(one: Floats, other: Floats) -> float:
    """The dot product of two patches, in four parts: each addition waits for the one before."""
    a, b, c, d = one[0] * other[0], 0.0, 0.0, 0.0
    for part in range(PIXELS // 4):
        at = 4 * part
        a, b = a + one[at + 1] * other[at + 1], b + one[at + 2] * other[at + 2]
        c, d = c + one[at + 3] * other[at + 3], d + one[at + 4] * other[at + 4]
    return float(a + b + c + d)


@compiled
def _compare(patch: Floats, template: Floats, solver: Floats, step: Floats) -> float:
    """Fills `step`, and returns the correlation. Both are blind to the patch's mean and length."""
    total = squares = along = s0 = s1 = s2 = s3 = s4 = s5 = 0.0
    for at in range(PIXELS):
        grey = patch[at]
        total, squares, along = total + grey, squares + grey * grey, along + grey * template[at]
        s0, s1, s2 = s0 + grey * solver[0, at], s1 + grey * solver[1, at], s2 + grey * solver[2, at]
        s3, s4, s5 = s3 + grey * solver[3, at], s4 + grey * solver[4, at], s5 + grey * solver[5, at]
    scale = 1 / math.sqrt(max(squares - total * total / PIXELS, 1e-6))
    for row, value in enumerate((s0, s1, s2, s3, s4, s5)):
        step[row] = value * scale
    return along * scale


@compiled
def _normalise(patch: Floats) -> float:
    """Scale the patch, in place, to a mean of 0 and a length of 1.

    Returns the length that it had.
    """
    patch -= patch.mean()
    length = math.sqrt(_dot(patch, patch)) + 1e-9
    patch *= 1 / length
    return length


@compiled
def learn(image: Image, warp: Floats, template: Floats, solver: Floats) -> bool:
    """Fills `template`, and `solver`, which turns a difference from it into a step of the warp.

    False for a patch that is too plain to be found again.
    """
    east, west, south, north = np.empty(PIXELS), np.empty(PIXELS), np.empty(PIXELS), template
    inside = _cut(image, warp, 1.0, 0.0, east) and _cut(image, warp, -1.0, 0.0, west)
    if not (inside and _cut(image, warp, 0.0, 1.0, south) and _cut(image, warp, 0.0, -1.0, north)):
        return False
    slopes = np.empty((6, PIXELS))
    for index in range(PIXELS):
        u, v = _US[index], _VS[index]
        gx, gy = (east[index] - west[index]) / 2, (south[index] - north[index]) / 2
        slopes[0, index], slopes[1, index], slopes[2, index] = gx * u, gx * v, gx
        slopes[3, index], slopes[4, index], slopes[5, index] = gy * u, gy * v, gy
    _cut(image, warp, 0.0, 0.0, template)
    length = _normalise(template)
    for row in range(6):  # the solver is then blind to the template itself
        slope = slopes[row]
        mean, along = _dot(slope, _ONES) / PIXELS, _dot(slope, template)
        for index in range(PIXELS):
            slope[index] = (slope[index] - mean - along * template[index]) * (1 / length)
    hessian = slopes @ slopes.T
    xx, xy, yy = hessian[2, 2], hessian[2, 5], hessian[5, 5]
    weakest = (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy)
    if weakest * length**2 < PIXELS * _LEAST_SLOPE**2:
        return False
    for stretch in (0, 1, 3, 4):
        hessian[stretch, stretch] += _STIFFNESS
    inverse = np.linalg.inv(hessian)
    np.dot(np.ascontiguousarray(inverse), slopes, solver)
    return True


@compiled
def align(
    image: Image, warps: Floats, templates: Floats, solvers: Floats, alive: NDArray[np.bool_]
) -> Floats:
    """Refines each warp that is alive, and clears `alive` where the patch no longer fits.

    Returns the covariance (xx, xy, yy) that each place would have if the misfit were white noise.
    """
    patch, step, spreads = np.empty(PIXELS), np.empty(6), np.zeros((len(warps), 3))
    for slot in range(len(warps)):
        if not alive[slot]:
            continue
        warp, correlation = warps[slot], 0.0
        x, y, template, solver = warp[2], warp[5], templates[slot], solvers[slot]
        for _ in range(_ITERATIONS):
            if not _cut(image, warp, 0.0, 0.0, patch):
                correlation = 0.0
                break
            correlation = _compare(patch, template, solver, step)
            for row in (0, 3):  # W ← W ∘ step⁻¹, to first order
                a, b = warp[row], warp[row + 1]
                for column in range(3):
                    warp[row + column] -= a * step[column] + b * step[3 + column]
            if math.hypot(step[2], step[5]) < _SETTLED_PX:
                break
        area = warp[0] * warp[4] - warp[1] * warp[3]
        near = math.hypot(warp[2] - x, warp[5] - y) < _FARTHEST_PX
        alive[slot] = near and correlation > _LEAST_CORRELATION and _LEAST_AREA < area < _MOST_AREA
        noise = (1 - correlation**2) / PIXELS
        across, down = solver[2], solver[5]
        uu, uv, vv = _dot(across, across), _dot(across, down), _dot(down, down)
        for part, (i, j) in enumerate(((0, 0), (0, 3), (3, 3))):
            a, b, c, d = warp[i], warp[i + 1], warp[j], warp[j + 1]
            spreads[slot, part] = noise * (a * c * uu + (a * d + b * c) * uv + b * d * vv)
    return spreads
