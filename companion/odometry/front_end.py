"""Finds corners, follows them from frame to frame, and reads their depth."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats, Singles
from companion.base.frames import Box, CameraFrame, Image, Intrinsics
from companion.odometry.imager import CameraMotion, TrackedImage, carried
from companion.odometry.patches import HALF, PIXELS, align, learn

_REFILLS = ((4, 0.85), (2, 0.6))  # every so many frames, if under this share of the slots is filled
_SHORT_SHARE = 0.3
_SPACING = 0.035  # of the width
_FLOW_WINDOW = (13, 13)
_FLOW_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.1)
_MOST_MISSED = 0.1
_MASK_MARGIN = 0.25  # of a box, as the vehicle has moved since
# A new corner's error is `odometry.pixel_sigma` each way. At 0.4 px, a tracked one's is 1.5 times
# the σ that its patch's misfit implies, and 0.05 px more: a fit to the errors on rendered flights.
_USUAL_SIGMA_PX, _ROUND = 0.4, np.array([1.0, 0, 1])
_MISFIT_GAIN, _FLOOR = (1.5 / _USUAL_SIGMA_PX) ** 2, (0.05 / _USUAL_SIGMA_PX) ** 2
# Turning blurs a patch and magnifies any error of timing. At 60°/s real tracks err by 0.57 px.
_SMEAR_S = 0.0024
_JUMP_PER_M, _JUMP_SHARE = 0.03, 0.2  # of inverse depth in a frame: over 5 m/s at 1 m, and noise
_MOST_PERSPECTIVE = 0.03
_FLAT = 0.012  # 1/m
_MOSTLY, _HARDLY = 0.75, 0.15  # shares of a patch that have depth

_Slots = NDArray[np.bool_]


@dataclass(frozen=True)
class Features:
    """One frame's features. A row for each slot; the id of an empty one is 0.

    `seen` is left and up, as (1, left, up) is the ray, then inverse depth, which is 0 if unknown.
    `pixel` is the angle of one tracked pixel. `spreads` are the covariances (xx, xy, yy) of left
    and up, as multiples of `odometry.pixel_sigma`². With them the filter also expects each patch
    to slide, and its depth to keep an error. Without them every error is independent.
    """

    ids: NDArray[np.int64]
    seen: Floats
    pixel: float
    spreads: Floats | None = None

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.ids))


class FrontEnd:
    """Keeps up to `slots` features. Give it every frame, in order."""

    def __init__(self, slots: int) -> None:
        self._ids = np.zeros(slots, np.int64)
        self._last_id = self._frames = 0
        self._warps = np.zeros((slots, 8))
        self._first_slants = np.zeros((slots, 2))
        self._templates = np.zeros((slots, PIXELS))
        self._solvers = np.zeros((slots, 6, PIXELS))
        self._spreads = np.zeros((slots, 3))
        self._rays, self._inverse_depths = np.zeros((slots, 2)), np.zeros(slots)
        self._last_read = np.zeros(slots)  # inverse depths, believed or not
        self._shift = np.zeros(3)  # of the camera, from the frame before last to the last
        self._image: TrackedImage | None = None

    def track(
        self, colour: Image, depth_m: Singles, lens: Intrinsics, turn: Floats, moving: Sequence[Box]
    ) -> Features:
        """`track_frame`, for a global-shutter colour image that is aligned with its depth."""
        return self.track_frame(CameraFrame(0.0, depth_m, lens, colour=colour), turn, moving)

    def track_frame(
        self,
        frame: CameraFrame,
        turn: Floats,
        moving: Sequence[Box] = (),
        motion: CameraMotion | None = None,
    ) -> Features:
        """The features of a frame, as the depth imager would have seen them at the frame's time.

        `turn` takes a direction from the last frame's axes to this one's. No feature is kept in
        the boxes that are `moving`, which are in the depth's pixels.
        """
        if frame.infrared is None and frame.colour is None:
            self._ids[:] = 0
            return Features(
                self._ids.copy(), np.zeros((len(self._ids), 3)), 1 / frame.intrinsics.fx
            )
        motion = motion or CameraMotion()
        image = TrackedImage(frame, motion)
        if self._image is None or self._image.kind != image.kind:
            self._ids[:] = 0
        elif self._ids.any():
            self._follow(self._image.grey, image, turn)
        self._image, self._frames = image, self._frames + 1
        allowed = _mask(image, moving)
        slots = np.flatnonzero(self._ids)
        columns, rows = self._warps[slots, 2:6:3].astype(int).T
        self._ids[slots[allowed[rows, columns] == 0]] = 0
        share = np.count_nonzero(self._ids) / len(self._ids)
        if any(self._frames % period == 1 and share < below for period, below in _REFILLS):
            self._refill(image, allowed)
        inverse = self._read_depths(image)
        self._rays = image.rays(self._warps[:, 2:6:3], self._inverse_depths)
        spreads = self._spreads + _turn_spreads(self._rays, motion.rate_rad_s, image.focal[0])
        seen = np.column_stack([self._rays, inverse])
        return Features(self._ids.copy(), seen, 1 / image.focal[0], spreads)

    def _follow(self, before: Image, image: TrackedImage, turn: Floats) -> None:
        """Find each feature in the new image.

        Most patches are where the gyro and the last frame's shift put them. Optical flow is slower,
        and looks for the rest only if they are many.
        """
        alive, kept, inverse = self._ids > 0, self._warps.copy(), self._inverse_depths
        turned = carried(self._rays, inverse, turn, np.zeros(3))
        guess = image.pixels(carried(self._rays, inverse, turn, self._shift), inverse)
        found = self._refine(image, alive, guess)
        inside = (guess > HALF) & (guess < np.subtract(image.grey.shape[::-1], HALF + 1))
        missed = alive & ~found & inside.all(axis=1)
        if missed.sum() > _MOST_MISSED * alive.sum():
            self._warps[missed] = kept[missed]
            unshifted = image.pixels(turned[missed], inverse[missed])
            guess[missed] = _flow(before, image.grey, kept[missed, 2:6:3], unshifted)
            found |= self._refine(image, missed, guess)
        self._ids[~found], self._warps[~found] = 0, 0
        moved = image.rays(self._warps[found, 2:6:3], inverse[found]) - turned[found]
        self._shift = _shift_of(turned[found], moved, inverse[found])

    def _refine(self, image: TrackedImage, chosen: _Slots, guess: Floats) -> _Slots:
        """Align the chosen patches from their guessed places; returns which were found.

        On a plane, the perspective terms are (e, f) = s₀ − Aᵀ s. Left out, they make the ground
        seem to pass 0.3% fast.
        """
        found, warps = chosen.copy(), self._warps
        warps[chosen, 2:6:3] = guess[chosen]
        inverse, slants = _surfaces(image, guess, self._inverse_depths)
        terms = self._first_slants - slants[:, :1] * warps[:, :2] - slants[:, 1:] * warps[:, 3:5]
        known = np.isfinite(terms[:, 0]) & chosen & ~_jumped(self._inverse_depths, inverse)
        warps[known, 6:] = np.clip(terms[known], -_MOST_PERSPECTIVE, _MOST_PERSPECTIVE)
        spreads = align(image.grey, warps, self._templates, self._solvers, found)
        self._spreads[found] = _MISFIT_GAIN * spreads[found] + _FLOOR * _ROUND
        return found

    def _read_depths(self, image: TrackedImage) -> Floats:
        """The inverse depth of each feature, or 0.

        One that jumps is a false return or the end of one. It counts once the next frame agrees.
        """
        inverse, _ = _surfaces(image, self._warps[:, 2:6:3], self._inverse_depths)
        believed = (inverse > 0) & ~(
            _jumped(self._inverse_depths, inverse) & _jumped(self._last_read, inverse)
        )
        self._inverse_depths[believed], self._last_read = inverse[believed], inverse
        return np.asarray(inverse * believed)

    def _refill(self, image: TrackedImage, allowed: Image) -> None:
        grey = image.grey
        spacing = round(_SPACING * grey.shape[1])
        for x, y in self._warps[self._ids > 0, 2:6:3].astype(int).tolist():
            cv2.circle(allowed, (x, y), spacing, 0, -1)
        corners = cv2.goodFeaturesToTrack(grey, 3 * len(self._ids), 0.003, spacing, mask=allowed)
        if corners is None:
            return
        corners = corners.reshape(-1, 2).astype(float)
        # Where a near edge crosses a far one, the corner belongs to neither.
        inverse, misfit, share, *slopes = image.planes(corners, np.zeros(len(corners)), HALF // 2).T
        corners = np.column_stack([corners, inverse, _slants(inverse, np.transpose(slopes))])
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


def _jumped(before: Floats, now: Floats) -> _Slots:
    return np.asarray(np.abs(now - before) > _JUMP_PER_M + _JUMP_SHARE * before)


def _turn_spreads(rays: Floats, rate_rad_s: Floats, focal: float) -> Floats:
    """What turning adds to `Features.spreads`: σ is the way that a feature goes in `_SMEAR_S`."""
    (left, up), (roll, pitch, yaw) = rays.T, rate_rad_s
    outward = pitch * up - yaw * left
    speeds = np.hypot(roll * up - yaw + left * outward, pitch - roll * left + up * outward)
    return np.outer((_SMEAR_S * focal * speeds / _USUAL_SIGMA_PX) ** 2, _ROUND)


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


def _surfaces(image: TrackedImage, pixels: Floats, guess: Floats) -> tuple[Floats, Floats]:
    """The inverse depth at each pixel, or 0, and the slant there."""
    inverse, misfit, share, *slopes = image.planes(pixels, guess).T
    inverse = np.where((share > _MOSTLY) & (misfit < _FLAT) & (inverse > 0), inverse, 0.0)
    return inverse, _slants(inverse, np.transpose(slopes))


def _slants(inverse: Floats, slopes: Floats) -> Floats:
    """s = ∇ρ / ρ, for inverse depth ρ; NaN where that is unknown."""
    return np.asarray(slopes / np.where(inverse > 0, inverse, np.nan)[:, None])


def _mask(image: TrackedImage, moving: Sequence[Box]) -> Image:
    allowed = np.zeros(image.grey.shape, np.uint8)
    allowed[HALF:-HALF, HALF:-HALF] = 1
    for box in moving:
        margin = _MASK_MARGIN * max(box.right - box.left, box.bottom - box.top)
        corners = [(box.left - margin, box.top - margin), (box.right + margin, box.bottom + margin)]
        edges = image.from_depth_pixels(np.array(corners)).ravel()
        left, top, right, bottom = (max(round(edge), 0) for edge in edges)
        allowed[top : bottom + 1, left : right + 1] = 0
    return allowed
