"""What a finished feature track says about the camera poses from which it was seen.

A feature is x = (left, up, ρ) in the first camera that saw it, ρ being inverse depth. In camera i
it lies along y = Rᵢᵀ (h − ρ pᵢ), with h = R₀ (1, left, up) + ρ p₀, and is seen as (y₁, y₂, ρ) / y₀.

A bearing's error is white noise plus a random walk, as a patch slides over a surface that looks
ever different. Once whitened, those of views i and j have the covariance Cᵢⱼ = δᵢⱼ + min(τᵢ, τⱼ).
A depth's error is white noise plus a part that stays with the surface: Cᵢⱼ = δᵢⱼ + κ.
"""

import math

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats, compiled

Views = NDArray[np.intp]  # which poses saw a feature

LEAST_VIEWS = 3
_SPREAD, _SLIDE, _LASTING = 3, 6, 7  # columns of a track
_ITERATIONS = 4
_OUTLIER_CHI2 = 14.0  # χ² of one view: beyond it, that view is left out
_MOST_OUTLIERS = 0.3  # of a track's views
_FAR = 0.02  # 1/m
_DAMPING = 10.0  # on the steps in ρ, for a feature without parallax
# Any real information on ρ would pin the feature, and so the aircraft, to its place in the world.
_NO_DAMPING = 1e-9
_NORMAL_QUANTILE = 1.645  # the gate passes 95% of good tracks


@compiled
def gather(
    tracks: Floats, rotations: Floats, positions: Floats, covariance: Floats, weights: Floats
) -> tuple[Floats, Floats, int]:
    """HᵀH and Hᵀr over the poses, with each feature eliminated; and how many passed the gate.

    `tracks` holds what each pose saw of each feature, or NaN. `weights` are 1/σ of those values.
    More values may follow: the bearing's covariance (xx, xy, yy) in units of σ², τ, and κ.
    """
    size, accepted = len(covariance), 0
    information, pull = np.zeros((size, size)), np.zeros(size)
    for track in tracks:
        views = np.flatnonzero(~np.isnan(track[:, 0]))
        views, rows = _solve(track, views, rotations, positions, covariance, weights)
        if len(views):
            _eliminate(rows, views, _noise(track, views), information, pull)
            accepted += 1
    return information, pull, accepted


@compiled
def _noise(track: Floats, views: Views) -> Floats:
    """C of the bearings, with τ counted from the first of the views; then C of the depths."""
    noise, first = np.empty((2, len(views), len(views))), math.inf
    noise[0] = noise[1] = np.eye(len(views))
    if track.shape[1] > _SLIDE:
        for view in views:
            first = min(first, track[view, _SLIDE])
        for i in range(len(views)):
            for j in range(len(views)):
                one, other = track[views[i]], track[views[j]]
                noise[0, i, j] += min(one[_SLIDE], other[_SLIDE]) - first
                if len(one) > _LASTING and one[2] > 0 and other[2] > 0:
                    noise[1, i, j] += one[_LASTING]
    return noise


@compiled
def _solve(
    track: Floats,
    views: Views,
    rotations: Floats,
    positions: Floats,
    covariance: Floats,
    weights: Floats,
) -> tuple[Views, Floats]:
    """Place the feature by Gauss-Newton, dropping outliers. Returns the views kept, and their rows.

    No views are returned if it fails the gate. While the poses are in doubt, as after a start or
    with a wrong mount, every view looks like an outlier. So a track that passes the gate whole is
    kept whole.
    """
    seen = len(views)
    least = max(LEAST_VIEWS, math.ceil((1 - _MOST_OUTLIERS) * len(views)))
    # About their mean, the ends of a walk stray by a third of its whole variance.
    limit = _OUTLIER_CHI2 * (1 + (_noise(track, views)[0].max() - 1) / 3) if len(views) else 0.0
    while len(views) >= least:
        x, rows = track[views[0]].copy(), np.empty((3 * len(views), 10))
        for _ in range(_ITERATIONS):
            _linearise(x, track, views, rotations, positions, weights, rows)
            spread, gradient = _feature_equations(rows, rows, _DAMPING)
            x += spread @ gradient
        _linearise(x, track, views, rotations, positions, weights, rows)
        worst, most = 0, 0.0
        for index in range(len(views)):
            at = 3 * index
            misfit = rows[at, 9] ** 2 + rows[at + 1, 9] ** 2 + rows[at + 2, 9] ** 2
            if not misfit <= most:
                worst, most = index, misfit
        if most < limit or len(views) == seen:
            # A depth that is mere noise would pass for knowledge of how far the camera moved.
            if x[2] < 3 * math.sqrt(spread[2, 2]):
                x[2] = min(max(x[2], 0.0), _FAR)
                _linearise(x, track, views, rotations, positions, weights, rows)
            if _plausible(rows, views, covariance, _noise(track, views)):
                return views, rows
            if most < limit:
                break
        views = views[views != views[worst]]
    return views[:0], np.empty((0, 10))


@compiled
def _linearise(
    x: Floats,
    track: Floats,
    views: Views,
    rotations: Floats,
    positions: Floats,
    weights: Floats,
    rows: Floats,
) -> None:
    """Three whitened rows a view: slopes in θ, δp and the feature, then the residual."""
    first, start, rho = rotations[views[0]], positions[views[0]], x[2]
    h, y, slope = np.empty(3), np.empty(3), np.empty(3)
    for k in range(3):
        h[k] = first[k, 0] + first[k, 1] * x[0] + first[k, 2] * x[1] + rho * start[k]
    for index in range(len(views)):
        r, p, seen = rotations[views[index]], positions[views[index]], track[views[index]]
        for k in range(3):
            y[k] = r[0, k] * (h[0] - rho * p[0]) + r[1, k] * (h[1] - rho * p[1])
            y[k] += r[2, k] * (h[2] - rho * p[2])
        near = 1 / max(y[0], 0.05)
        for part in range(3):
            row = rows[3 * index + part]
            weight = weights[part] if part < 2 or seen[2] > 0 else 0.0
            expected = (y[part + 1] if part < 2 else rho) * near
            for k in range(3):  # of this value, in h
                slope[k] = ((r[k, part + 1] if part < 2 else 0.0) - expected * r[k, 0]) * near
                slope[k] *= weight
            row[6] = row[7] = 0.0
            row[8] = weight * near if part == 2 else 0.0
            for k in range(3):
                row[k] = slope[(k + 1) % 3] * h[(k + 2) % 3] - slope[(k + 2) % 3] * h[(k + 1) % 3]
                row[3 + k] = -rho * slope[k]
                row[6] += slope[k] * first[k, 1]
                row[7] += slope[k] * first[k, 2]
                row[8] += slope[k] * (start[k] - p[k])
            row[9] = weight * (seen[part] - expected)
        if len(seen) > _SPREAD:
            xx, xy, yy = seen[_SPREAD], seen[_SPREAD + 1], seen[_SPREAD + 2]
            lean, across, down = xy / xx, 1 / math.sqrt(xx), 1 / math.sqrt(yy - xy * xy / xx)
            for k in range(10):
                rows[3 * index + 1, k] = down * (rows[3 * index + 1, k] - lean * rows[3 * index, k])
                rows[3 * index, k] *= across


@compiled
def _feature_equations(rows: Floats, weighted: Floats, damping: float) -> tuple[Floats, Floats]:
    """(FᵀWF)⁻¹ and FᵀWr, from rows that end in F and r, and others that end in WF and Wr."""
    normal, gradient = np.zeros((3, 3)), np.zeros(3)
    normal[2, 2] = damping
    for index in range(len(rows)):
        for a in range(3):
            gradient[a] += rows[index, 6 + a] * weighted[index, 9]
            for b in range(3):
                normal[a, b] += rows[index, 6 + a] * weighted[index, 6 + b]
    inverse = np.empty((3, 3))
    for a in range(3):
        for b in range(3):
            i, j, k, m = (a + 1) % 3, (a + 2) % 3, (b + 1) % 3, (b + 2) % 3
            inverse[a, b] = normal[i, k] * normal[j, m] - normal[i, m] * normal[j, k]
    return inverse / (inverse[0] * normal[0]).sum(), gradient


@compiled
def _plausible(rows: Floats, views: Views, covariance: Floats, noise: Floats) -> bool:
    """The χ² test of the residual against S = H P Hᵀ + C, whatever the feature's place."""
    count, freedom = len(rows), -3
    lower, white, across = np.zeros((count, count)), rows.copy(), np.empty(len(covariance))
    for a in range(count):  # Cholesky's S = L Lᵀ, a row at a time; `white` is L⁻¹ (F, r)
        across[:] = 0.0
        for k in range(6):
            for column in range(len(across)):
                across[column] += rows[a, k] * covariance[6 * views[a // 3] + k, column]
        for b in range(a + 1):
            value = noise[a % 3 // 2, a // 3, b // 3] if a % 3 == b % 3 else 0.0
            for k in range(6):
                value += across[6 * views[b // 3] + k] * rows[b, k]
            for k in range(b):
                value -= lower[a, k] * lower[b, k]
            lower[a, b] = math.sqrt(value) if a == b else value / lower[b, b]
        for column in range(6, 10):
            for b in range(a):
                white[a, column] -= lower[a, b] * white[b, column]
            white[a, column] /= lower[a, a]
        freedom += a % 3 < 2 or rows[a, 8] != 0
    spread, gradient = _feature_equations(white, white, _NO_DAMPING)
    chi2 = (white[:, 9] ** 2).sum() - (gradient * (spread @ gradient)).sum()
    ninth = 2 / (9 * freedom)  # Wilson and Hilferty's approximation
    return bool(chi2 < freedom * (1 - ninth + _NORMAL_QUANTILE * math.sqrt(ninth)) ** 3)


@compiled
def _eliminate(
    rows: Floats, views: Views, noise: Floats, information: Floats, pull: Floats
) -> None:
    """Adds HᵀWH − HᵀWF (FᵀWF)⁻¹ FᵀWH, with W = C⁻¹: a projection on the left null space of F."""
    weights = np.linalg.inv(noise[0]), np.linalg.inv(noise[1])
    weighted, shared = np.zeros_like(rows), np.zeros((3, len(pull)))
    for index in range(len(rows)):
        at, part = 6 * views[index // 3], index % 3
        for other in range(part, len(rows), 3):
            weight = weights[part // 2][index // 3, other // 3]
            if weight:
                to = np.uint64(6 * views[other // 3])
                for k in range(6, 10):
                    weighted[index, k] += weight * rows[other, k]
                for a in range(6):
                    share = weight * rows[index, a]
                    for b in range(6):
                        information[np.uint64(at + a), to + np.uint64(b)] += share * rows[other, b]
        for a in range(6):
            pull[at + a] += rows[index, a] * weighted[index, 9]
            for k in range(3):
                shared[k, at + a] += rows[index, a] * weighted[index, 6 + k]
    spread, gradient = _feature_equations(rows, weighted, _NO_DAMPING)
    solved = spread @ shared
    for a in range(len(pull)):
        for k in range(3):
            pull[a] -= solved[k, a] * gradient[k]
            for b in range(len(pull)):
                information[a, b] -= solved[k, a] * shared[k, b]
