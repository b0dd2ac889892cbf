"""Finds corners, follows them from frame to frame, and reads their depth."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from companion.arrays import Floats, Singles
from companion.odometry.patches import HALF, PIXELS, align, learn
from companion.odometry.surface import fit_planes
from companion.perception.camera import Box, Image, Intrinsics

_WIDEST = 480  # a wider image is halved
_REFILLS = ((4, 0.85), (2, 0.6))  # every so many frames, if under this share of the slots is filled
_SHORT_SHARE = 0.3
_SPACING = 0.035  # of the width
_FLOW_WINDOW = (13, 13)
_FLOW_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.1)
_MOST_MISSED = 0.1
_MASK_MARGIN = 0.25  # of a box, as the vehicle has moved since
# A new corner's error is `odometry.pixel_sigma` each way. At 0.4 px, a tracked one's is 1.5 times
# the σ that its patch's misfit implies, and 0.05 px more: a fit to the errors on rendered flights.
_ROUND, _MISFIT_GAIN, _FLOOR = np.array([1.0, 0, 1]), (1.5 / 0.4) ** 2, (0.05 / 0.4) ** 2
_MOST_PERSPECTIVE = 0.03
_FLAT = 0.012  # 1/m
_MOSTLY, _HARDLY = 0.75, 0.15  # shares of a patch that have depth

_Slots = NDArray[np.bool_]


@dataclass(frozen=True)
class Features:
    """A row for each slot; the id of an empty one is 0.

    `seen` is left and up, as (1, left, up) is the ray, then inverse depth, which is 0 if unknown.
    `pixel` is the angle of one tracked pixel. `spreads` are the covariances (xx, xy, yy) of left
    and up, as multiples of `odometry.pixel_sigma`². With them the filter also expects each patch
    to slide. Without them it takes every error to be of that one size, and independent.
    """

    ids: NDArray[np.int64]
    seen: Floats
    pixel: float
    spreads: Floats | None = None

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.ids))


class FrontEnd:
    def __init__(self, slots: int) -> None:
        self._ids = np.zeros(slots, np.int64)
        self._last_id = self._frames = 0
        self._warps = np.zeros((slots, 8))
        self._first_slants = np.zeros((slots, 2))
        self._templates = np.zeros((slots, PIXELS))
        self._solvers = np.zeros((slots, 6, PIXELS))
        self._spreads = np.zeros((slots, 3))
        self._inverse_depths = np.zeros(slots)
        self._shift = np.zeros(3)  # of the camera, from the frame before last to the last
        self._grey: Image | None = None

    def track(
        self, colour: Image, depth_m: Singles, lens: Intrinsics, turn: Floats, moving: Sequence[Box]
    ) -> Features:
        """`turn` takes a direction from the last frame's axes to this one's."""
        grey, scale = cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY), 1
        while grey.shape[1] > _WIDEST:
            grey, scale = cv2.pyrDown(grey), 2 * scale
        focal, centre = np.array([lens.fx, lens.fy]) / scale, np.array([lens.cx, lens.cy]) / scale
        if self._grey is None or self._grey.shape != grey.shape:
            self._ids[:] = 0
        elif self._ids.any():
            self._follow(self._grey, grey, depth_m, scale, turn, focal, centre)
        self._grey, self._frames = grey, self._frames + 1
        allowed = _mask(grey.shape, moving, scale)
        slots = np.flatnonzero(self._ids)
        columns, rows = self._warps[slots, 2:6:3].astype(int).T
        self._ids[slots[allowed[rows, columns] == 0]] = 0
        share = np.count_nonzero(self._ids) / len(self._ids)
        if any(self._frames % period == 1 and share < below for period, below in _REFILLS):
            self._refill(grey, allowed, depth_m, scale)
        pixels = self._warps[:, 2:6:3]
        inverse, _ = _surfaces(depth_m, pixels, scale)
        self._inverse_depths[inverse > 0] = inverse[inverse > 0]
        seen = np.column_stack([(centre - pixels) / focal, inverse])
        return Features(self._ids.copy(), seen, scale / lens.fx, self._spreads.copy())

    def _follow(
        self,
        before: Image,
        grey: Image,
        depth_m: Singles,
        scale: int,
        turn: Floats,
        focal: Floats,
        centre: Floats,
    ) -> None:
        """Most patches are where the gyro and the last frame's shift put them. Optical flow is
        slower, and looks for the rest only if they are many."""
        alive, kept, inverse = self._ids > 0, self._warps.copy(), self._inverse_depths
        turned = turn[:, 0] + (centre - kept[:, 2:6:3]) / focal @ turn[:, 1:].T
        unshifted = _pixels(turned, focal, centre)
        guess = _pixels(turned - inverse[:, None] * self._shift, focal, centre)
        found = self._refine(grey, depth_m, scale, alive, guess)
        inside = (guess > HALF) & (guess < np.subtract(grey.shape[::-1], HALF + 1))
        missed = alive & ~found & inside.all(axis=1)
        if missed.sum() > _MOST_MISSED * alive.sum():
            self._warps[missed] = kept[missed]
            guess[missed] = _flow(before, grey, kept[missed, 2:6:3], unshifted[missed])
            found |= self._refine(grey, depth_m, scale, missed, guess)
        self._ids[~found], self._warps[~found] = 0, 0
        moved = (unshifted - self._warps[:, 2:6:3]) / focal
        self._shift = _shift_of((centre - unshifted[found]) / focal, moved[found], inverse[found])

    def _refine(
        self, grey: Image, depth_m: Singles, scale: int, chosen: _Slots, guess: Floats
    ) -> _Slots:
        """On a plane, (e, f) = s₀ − Aᵀ s. Left out, it makes the ground seem to pass 0.3% fast."""
        found, warps = chosen.copy(), self._warps
        warps[chosen, 2:6:3] = guess[chosen]
        _, slants = _surfaces(depth_m, guess, scale)
        terms = self._first_slants - slants[:, :1] * warps[:, :2] - slants[:, 1:] * warps[:, 3:5]
        known = np.isfinite(terms[:, 0]) & chosen
        warps[known, 6:] = np.clip(terms[known], -_MOST_PERSPECTIVE, _MOST_PERSPECTIVE)
        spreads = align(grey, warps, self._templates, self._solvers, found)
        self._spreads[found] = _MISFIT_GAIN * spreads[found] + _FLOOR * _ROUND
        return found

    def _refill(self, grey: Image, allowed: Image, depth_m: Singles, scale: int) -> None:
        spacing = round(_SPACING * grey.shape[1])
        for x, y in self._warps[self._ids > 0, 2:6:3].astype(int).tolist():
            cv2.circle(allowed, (x, y), spacing, 0, -1)
        corners = cv2.goodFeaturesToTrack(grey, 3 * len(self._ids), 0.003, spacing, mask=allowed)
        if corners is None:
            return
        corners = corners.reshape(-1, 2).astype(float)
        # Where a near edge crosses a far one, the corner belongs to neither.
        inverse, misfit, share, *slopes = fit_planes(depth_m, corners * scale, HALF // 2 * scale).T
        corners = np.column_stack(
            [corners, inverse, _slants(inverse, np.transpose(slopes) * scale)]
        )
        self._adopt(grey, corners[(share > _MOSTLY) & (misfit < _FLAT)], len(self._ids))
        # Without depth that cannot be told, so far corners only make up a shortage.
        self._adopt(grey, corners[share < _HARDLY], round(_SHORT_SHARE * len(self._ids)))

    def _adopt(self, grey: Image, corners: Floats, until: int) -> None:
        free = np.flatnonzero(self._ids == 0).tolist()
        for x, y, inverse, *slant in corners.tolist():
            if len(self._ids) - len(free) >= until:
                return
            slot = free[-1]
            self._warps[slot], self._first_slants[slot] = (1, 0, x, 0, 1, y, 0, 0), slant
            self._inverse_depths[slot], self._spreads[slot] = inverse, _ROUND
            if learn(grey, self._warps[slot], self._templates[slot], self._solvers[slot]):
                self._ids[free.pop()] = self._last_id = self._last_id + 1


def _pixels(rays: Floats, focal: Floats, centre: Floats) -> Floats:
    return np.asarray(centre - focal * rays[:, 1:] / np.maximum(rays[:, :1], 0.1))


def _flow(before: Image, grey: Image, pixels: Floats, guess: Floats) -> Floats:
    found, _, _ = cv2.calcOpticalFlowPyrLK(
        before,
        grey,
        pixels.astype(np.float32),
        guess.astype(np.float32),
        winSize=_FLOW_WINDOW,
        maxLevel=2,
        criteria=_FLOW_STOP,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    return np.asarray(found.reshape(-1, 2), float)


def _shift_of(rays: Floats, moved: Floats, inverse: Floats) -> Floats:
    """The camera's shift t that best gives moved = ρ (ray t₀ − (t₁, t₂)), for rays (left, up)."""
    slopes = np.zeros((len(rays), 2, 3))
    slopes[:, :, 0], slopes[:, 0, 1], slopes[:, 1, 2] = rays * inverse[:, None], -inverse, -inverse
    rows = slopes.reshape(-1, 3)
    return np.asarray(np.linalg.solve(rows.T @ rows + 1e-4 * np.eye(3), moved.ravel() @ rows))


def _surfaces(depth_m: Singles, pixels: Floats, scale: int) -> tuple[Floats, Floats]:
    """The inverse depth at each pixel, or 0, and the slant there."""
    inverse, misfit, share, *slopes = fit_planes(depth_m, pixels * scale, scale).T
    inverse = np.where((share > _MOSTLY) & (misfit < _FLAT) & (inverse > 0), inverse, 0.0)
    return inverse, _slants(inverse, np.transpose(slopes) * scale)


def _slants(inverse: Floats, slopes: Floats) -> Floats:
    """s = ∇ρ / ρ, for inverse depth ρ; NaN where that is unknown."""
    return np.asarray(slopes / np.where(inverse > 0, inverse, np.nan)[:, None])


def _mask(shape: tuple[int, ...], moving: Sequence[Box], scale: int) -> Image:
    allowed = np.zeros(shape, np.uint8)
    allowed[HALF:-HALF, HALF:-HALF] = 1
    for box in moving:
        margin = _MASK_MARGIN * max(box.right - box.left, box.bottom - box.top)
        edges = (box.left - margin, box.top - margin, box.right + margin, box.bottom + margin)
        left, top, right, bottom = (max(round(edge / scale), 0) for edge in edges)
        allowed[top : bottom + 1, left : right + 1] = 0
    return allowed
