"""`ideal` perception with `clean` sensors: noisy depth, and boxes from the truth, with faults."""

import math
from dataclasses import dataclass

import numpy as np

from companion.base.arrays import Floats, Singles, compiled
from companion.base.frames import Box, CameraFrame, Intrinsics
from companion.base.rotations import matrix
from tools.sim.foliage import cast_leaves
from tools.sim.raycast import Owners, cast
from tools.sim.solids import Solids
from tools.sim.traffic import VEHICLE_HALF_M, VEHICLE_HEIGHT_M

CLEAN_SHAPE = (90, 160)
_FIELD_OF_VIEW_DEG = (69.4, 42.5)
_NEAREST_M, _FARTHEST_M = 0.2, 10.0
_BASELINE_M = 0.05
_NOISE_PER_M2 = 0.004  # σ ∝ z²: 1.6 cm at 2 m and 10 cm at 5 m
_SPECKLE_SIGMAS = 2.3  # about 2% of the pixels are holes
_PATCHES = 3
_PATCH_SHARE = 0.05

_LEAST_PIXELS = 12
_LEAST_SHARE_SEEN = 0.25
_MISS_RATE = 0.05
_FALSE_BOX_RATE = 0.03
_BOX_NOISE = 0.04  # of its size


@dataclass(frozen=True)
class Shot:
    """The frame, and for the scorer, what was truly in it."""

    frame: CameraFrame
    vehicle_in_view: bool
    walkers_in_view: frozenset[int]


def d435_lens(shape: tuple[int, int]) -> Intrinsics:
    """The lens of the colour image, and of depth that is aligned to it."""
    rows, columns = shape
    across, tall = (math.tan(math.radians(angle / 2)) for angle in _FIELD_OF_VIEW_DEG)
    return Intrinsics(columns / 2 / across, rows / 2 / tall, (columns - 1) / 2, (rows - 1) / 2)


class IdealCamera:
    """A depth camera `ahead_m` in front of the body's centre, with boxes from the truth."""

    def __init__(
        self, ahead_m: float, rng: np.random.Generator, shape: tuple[int, int] = CLEAN_SHAPE
    ) -> None:
        self._shape = shape
        self._lens = d435_lens(shape)
        self._ahead_m = ahead_m
        self._rng = rng

    def shoot(
        self, host_s: float, position: Floats, attitude: Floats, still: Solids, moving: Solids
    ) -> Shot:
        """One frame from the body's true pose.

        The blocks of `moving` are vehicles, the target first; its posts are people.
        """
        rotation, solids = matrix(attitude), moving + still
        origin = position + rotation[:, 0] * self._ahead_m
        lens = self._lens.as_tuple()
        true_m, owners = cast(
            self._shape, lens, origin, rotation, solids.posts, solids.blocks, _FARTHEST_M
        )
        if len(solids.leaves):
            cast_leaves(true_m, owners, lens, origin, rotation, solids.leaves, _FARTHEST_M)
        seen = [
            outline(true_m, owners, len(solids.posts) + index, self._lens)
            for index in range(len(moving.blocks))
        ]
        normals = self._rng.standard_normal(true_m.shape, np.float32)
        depth_m = measured_depth(true_m, normals, self._lens, self._rng)
        boxes = detected_boxes(seen, self._shape, self._rng)
        frame = CameraFrame(host_s, depth_m, self._lens, boxes)
        walkers = walkers_in_view(true_m, owners, 0, len(moving.posts))
        return Shot(frame, bool(seen) and seen[0] is not None, walkers)


def detected_boxes(
    outlines: list[Box | None], shape: tuple[int, int], rng: np.random.Generator
) -> tuple[Box, ...]:
    """What a detector makes of the true outlines: noisy boxes, some missed and some false."""
    boxes = []
    for box in outlines:
        if box is not None and rng.random() > _MISS_RATE:
            size = (box.right - box.left, box.bottom - box.top) * 2
            edges = rng.normal(
                (box.left, box.top, box.right, box.bottom), _BOX_NOISE * np.array(size)
            )
            boxes.append(Box(*edges.tolist()))
    if rng.random() < _FALSE_BOX_RATE:
        boxes.append(false_box(shape, rng))
    return tuple(boxes[index] for index in rng.permutation(len(boxes)))


def false_box(shape: tuple[int, ...], rng: np.random.Generator) -> Box:
    """A square box at a random place in the image."""
    top, left = rng.uniform(0, shape[:2])
    side = rng.uniform(0.05, 0.2) * shape[1]
    return Box(left - side / 2, top - side / 2, left + side / 2, top + side / 2)


def measured_depth(
    true_m: Singles, normals: Singles, lens: Intrinsics, rng: np.random.Generator
) -> Singles:
    """True depth with noise, speckle, stereo shadows and a few patches of holes."""
    depth_m, (rows, columns) = _stereo(true_m, normals, lens.fx), true_m.shape
    size = round(_PATCH_SHARE * columns)
    for top, left, tall, wide in rng.integers((rows, columns, size, size), size=(_PATCHES, 4)):
        depth_m[top : top + tall, left : left + wide] = 0
    return depth_m


def outline(true_m: Singles, owners: Owners, index: int, lens: Intrinsics) -> Box | None:
    """The box round the vehicle that is owner `index`; None if too little shows to detect it."""
    rows, columns = np.divmod(np.flatnonzero(owners == index), true_m.shape[1])
    if len(rows) < _LEAST_PIXELS:
        return None
    depth_m = float(true_m[rows, columns].mean())
    whole = 2 * VEHICLE_HALF_M[1] * VEHICLE_HEIGHT_M * lens.fx * lens.fy / depth_m**2
    if len(rows) < _LEAST_SHARE_SEEN * whole or depth_m > _FARTHEST_M:
        return None
    return Box(columns.min(), rows.min(), columns.max(), rows.max())


def walkers_in_view(true_m: Singles, owners: Owners, first: int, count: int) -> frozenset[int]:
    """Which walkers show within 5 m. They are the `count` owners from `first` on."""
    if not count:
        return frozenset()
    near = owners[(true_m < 5) & (owners >= first) & (owners < first + count)] - first
    return frozenset(np.flatnonzero(np.bincount(near) >= _LEAST_PIXELS).tolist())


@compiled
def _stereo(true_m: Singles, normals: Singles, fx: float) -> Singles:
    """Noise, speckle, and the shadow left of each near edge that the second imager cannot see."""
    rows, columns = true_m.shape
    depth_m, shifted, edges = np.empty_like(true_m), np.empty(columns), np.empty(columns)
    mirrored = np.empty(columns, np.float32)
    for row in range(rows):  # three short loops, so that two compile to vector code
        line, noise, other, out = true_m[row], normals[row], normals[rows - 1 - row], depth_m[row]
        for column in range(columns):
            shifted[column] = column - fx * _BASELINE_M / line[column]
        edge = math.inf
        for back in range(columns):
            at = np.uint64(columns - 1 - back)
            edges[at], mirrored[at] = edge, other[back]
            edge = shifted[at] if shifted[at] < edge else edge
        for column in range(columns):
            z = line[column]
            seen = (shifted[column] < edges[column]) & (z > _NEAREST_M) & (z < _FARTHEST_M)
            seen &= abs(mirrored[column]) <= _SPECKLE_SIGMAS
            out[column] = z + _NOISE_PER_M2 * z * z * noise[column] if seen else 0.0
    return depth_m
