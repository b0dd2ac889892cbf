"""The depth image around a feature. On a plane, inverse depth is linear in the pixel."""

import math

import numpy as np

from companion.base.arrays import Floats, Singles, compiled

_GRID = 2  # samples each side of the middle
_SAMPLES = (2 * _GRID + 1) ** 2


@compiled
def fit_planes(depth_m: Singles, pixels: Floats, step: int) -> Floats:
    """For each pixel: inverse depth there, the RMS misfit, the share of samples with depth,
    and the slopes of inverse depth across and down."""
    fits = np.zeros((len(pixels), 5))
    for index in range(len(pixels)):
        x, y = pixels[index, 0], pixels[index, 1]
        if not (0 <= x < depth_m.shape[1] and 0 <= y < depth_m.shape[0]):
            continue
        n = su = sv = sw = suu = suv = svv = suw = svw = sww = 0.0
        for row in range(round(y) - _GRID * step, round(y) + _GRID * step + 1, step):
            for column in range(round(x) - _GRID * step, round(x) + _GRID * step + 1, step):
                inside = 0 <= row < depth_m.shape[0] and 0 <= column < depth_m.shape[1]
                if inside and depth_m[row, column] > 0:
                    u, v, w = column - x, row - y, 1 / float(depth_m[row, column])
                    n, su, sv, sw = n + 1, su + u, sv + v, sw + w
                    suu, suv, svv = suu + u * u, suv + u * v, svv + v * v
                    suw, svw, sww = suw + u * w, svw + v * w, sww + w * w
        fits[index, 2] = n / _SAMPLES
        if n > 2 * _GRID + 1:  # so they cannot lie on one line
            suu, suv, svv = suu - su * su / n, suv - su * sv / n, svv - sv * sv / n
            suw, svw, sww = suw - su * sw / n, svw - sv * sw / n, sww - sw * sw / n
            determinant = suu * svv - suv * suv
            across, down = (suw * svv - svw * suv), (svw * suu - suw * suv)
            across, down = across / determinant, down / determinant
            fits[index, 0] = (sw - across * su - down * sv) / n
            fits[index, 3], fits[index, 4] = across, down
            fits[index, 1] = math.sqrt(max(sww - across * suw - down * svw, 0.0) / n)
    return fits
