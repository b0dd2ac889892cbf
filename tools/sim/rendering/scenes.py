"""Varied scenes with rendered labels, as a data set in COCO form."""

import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from companion.base.frames import Intrinsics
from tools.sim.camera import d435_lens
from tools.sim.rendering.props import props_at
from tools.sim.rendering.renderer import Picture, Renderer
from tools.sim.solids import Solids, wall
from tools.sim.traffic import VEHICLE_HALF_M, VEHICLE_HEIGHT_M

FORMAT_VERSION = 1
SHAPE = (180, 320)
_SHOTS_PER_WORLD = 10
_LEAST_SHARE_SEEN = 0.25  # a vehicle that shows less is marked as neither wanted nor wrong


def write_data_set(folder: Path, images: int, seed: int, done: Callable[[], None]) -> int:
    """Writes `images/` and `annotations.json`; returns the number of vehicles labelled."""
    (folder / "images").mkdir(parents=True)
    files: list[dict[str, Any]] = []
    labels: list[dict[str, Any]] = []
    lens = d435_lens(SHAPE)
    for number, picture in zip(range(images), pictures(seed), strict=False):
        name = f"images/{number:06d}.jpg"
        encoded = cv2.imencode(".jpg", picture.colour[:, :, ::-1], [cv2.IMWRITE_JPEG_QUALITY, 95])
        (folder / name).write_bytes(encoded[1].tobytes())
        files.append({"id": number, "file_name": name, "height": SHAPE[0], "width": SHAPE[1]})
        for box, faint in outlines(picture, lens):
            about = {"id": len(labels) + 1, "image_id": number, "category_id": 1}
            labels.append({**about, "bbox": box, "area": box[2] * box[3], "iscrowd": int(faint)})
        done()
    coco = {
        "info": {"description": f"rendered by gammahound, seed {seed}", "version": FORMAT_VERSION},
        "categories": [{"id": 1, "name": "vehicle"}],
        "images": files,
        "annotations": labels,
    }
    (folder / "annotations.json").write_text(json.dumps(coco), encoding="utf-8")
    return sum(not label["iscrowd"] for label in labels)


def outlines(picture: Picture, lens: Intrinsics) -> Iterator[tuple[list[int], bool]]:
    """Left, top, width and height of what shows of each vehicle, and whether that is too little."""
    for owner in range(picture.first_vehicle, int(picture.owners.max()) + 1):
        rows, columns = np.nonzero(picture.owners == owner)
        if len(rows):
            depth_m = float(picture.depth_m[rows, columns].mean())
            whole = 2 * VEHICLE_HALF_M[1] * VEHICLE_HEIGHT_M * lens.fx * lens.fy / depth_m**2
            box = [columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1]
            yield [int(value) for value in box], len(rows) < _LEAST_SHARE_SEEN * whole


def pictures(seed: int) -> Iterator[Picture]:
    """Yield pictures of random worlds without end.

    A few in a row share a world, seen from its middle in different directions.
    """
    rng = np.random.default_rng(seed)
    while True:
        still = _world(rng)
        renderer = Renderer(SHAPE, d435_lens(SHAPE), still, rng)
        for _ in range(_SHOTS_PER_WORLD):
            yaw, height_m = rng.uniform(0, math.tau), rng.choice([0.2, 0.7, 0.7, 1.2, 1.8])
            angles = (yaw, rng.normal(0.1 * (height_m - 0.4), 0.13), rng.normal(0, 0.13))
            origin = np.array([0, 0, height_m * rng.uniform(0.85, 1.15)])
            rotation = Rotation.from_euler("ZYX", angles).as_matrix()
            moving = _vehicles(still, yaw, rng)
            yield renderer.render(
                rng.uniform(0, 99), origin, rotation, rng.normal(0, 1.2, 3), moving
            )


def _world(rng: np.random.Generator) -> Solids:
    def places(count: float, within_m: float) -> Any:
        found = rng.uniform(-within_m, within_m, (rng.poisson(count), 2))
        return found[np.hypot(*found.T) > 1.0]

    indoors = rng.random() < 0.25
    stems = places(15 if indoors else rng.uniform(0.02, 0.3) * 48**2, 24)
    trees = np.column_stack([stems, rng.uniform((0.08, 12), (0.25, 12), (len(stems), 2))])
    people = np.array([[x, y, 0.25, 1.75] for x, y in places(3, 8)]).reshape(-1, 4)
    walls = []
    for _ in range(rng.poisson(7 if indoors else 0.5)):
        bearing, away_m, half_m, top_m = rng.uniform((0, 2, 1, 1.2), (math.tau, 12, 6, 4))
        turn = complex(math.cos(bearing), math.sin(bearing))
        a, b = complex(away_m, -half_m) * turn, complex(away_m + rng.uniform(0, 5), half_m) * turn
        walls.append(wall(a.real, a.imag, b.real, b.imag, (0, top_m), 0.3))
    if indoors:
        walls.append(np.array([0, 0, 30, 30, 0, 3.0, 3.2]))
    built = Solids(np.vstack([trees, people]), np.reshape(walls, (-1, 7)))
    return built + props_at(places(rng.uniform(5, 35), 9), rng)


def _vehicles(still: Solids, yaw: float, rng: np.random.Generator) -> Solids:
    blocks: list[list[float]] = []
    for _ in range(rng.choice([0, 1, 2, 3], p=[0.1, 0.3, 0.35, 0.25])):
        bearing, away_m = yaw + rng.uniform(-0.62, 0.62), math.exp(rng.uniform(0.25, 2.1))
        x, y = away_m * math.cos(bearing), away_m * math.sin(bearing)
        others = still + Solids(blocks=np.reshape(blocks, (-1, 7)))
        if others.clearance_m(np.array([x, y, 0.25]), 0.38, 0.2) > 0:
            blocks.append([x, y, *VEHICLE_HALF_M, rng.uniform(0, math.tau), 0, VEHICLE_HEIGHT_M])
    return Solids(blocks=np.reshape(blocks, (-1, 7)))
