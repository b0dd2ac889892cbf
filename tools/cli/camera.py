"""`gammahound camera`."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from companion.base.errors import InputError, JobError
from companion.base.frames import Box, CameraFrame
from companion.cameras.source import Camera, warnings_of
from companion.odometry.front_end import FrontEnd
from companion.perception.detector import Detector
from companion.perception.registration import Registration
from tools.cli.output import json_option, print_json, result_console
from tools.cli.scenario_options import set_option
from tools.inputs.cameras import open_camera
from tools.inputs.config import load_config
from tools.inputs.detector import load_detector
from tools.inputs.tum import save_frame

_PATIENCE_S = 0.5
_MOST_MISSES = 10
_PATH = click.Path(path_type=Path)


class _Row(NamedTuple):
    host_s: float
    depth_share: float
    has_infrared: bool
    has_colour: bool
    features: int
    has_vehicle: bool


@click.command("camera")
@click.argument("source", type=_PATH, required=False)
@click.option("--frames", "most", type=click.IntRange(1), default=150, show_default=True)
@click.option("--save", type=_PATH, metavar="FOLDER", help="Keep the frames, as TUM RGB-D.")
@click.option("--aligned", is_flag=True, help="Put a RealSense's depth on the colour's pixels.")
@click.option("--config", "config_path", type=_PATH, help="The settings file of `run`.")
@set_option
@json_option
def command(
    source: Path | None,
    most: int,
    save: Path | None,
    config_path: Path | None,
    assignments: tuple[str, ...],
    as_json: bool,
    aligned: bool = False,
) -> None:
    """Read the RealSense, or a recording or TUM RGB-D folder, and say what is seen. No flight."""
    config = load_config(config_path, assignments)
    if save is not None and save.exists():
        raise InputError(f"{save}: exists already; name a new folder")
    detector, front_end = load_detector(config.detector), FrontEnd(config.odometry.features)
    rows: list[_Row] = []
    with contextlib.closing(open_camera(source, config.camera, aligned)) as camera:
        for frame in itertools.islice(_frames(camera), most):
            rows.append(_look(frame, detector, front_end))
            if save is not None:
                save_frame(save, frame.host_s - rows[0].host_s, frame)
    if not rows:
        raise JobError(f"{camera.name}: gave no frames")
    times_s, depth, infrared, colour, features, found = np.array(rows).T
    result = {
        "camera": camera.name,
        "frames": len(rows),
        "width": frame.depth_m.shape[1],
        "height": frame.depth_m.shape[0],
        "hz": round((len(rows) - 1) / max(float(np.ptp(times_s)), 1e-9), 2),
        **{name: round(value, 2) for name, value in vars(frame.intrinsics).items()},
        "view_deg": round(_view_deg(frame), 1),
        "depth_share": round(float(depth.mean()), 3),
        "infrared_share": round(float(infrared.mean()), 3),
        "colour_share": round(float(colour.mean()), 3),
        "features": round(float(features.mean())),
        "frames_with_vehicle": int(found.sum()),
    }
    if as_json:
        print_json(result | {"warnings": list(warnings_of(camera))})
        return
    for name, value in result.items():
        result_console.print(f"{name.replace('_', ' '):20} {value}")
    for warning in warnings_of(camera):
        result_console.print(f"Warning: {warning}")


def _look(frame: CameraFrame, detector: Detector, front_end: FrontEnd) -> _Row:
    """Run the detector and the feature tracker on whichever images the frame has."""
    boxes: list[Box] = []
    if frame.colour is not None:
        boxes += map(Registration(frame).box, detector.detect(frame.colour))
    features = front_end.track_frame(frame, np.eye(3), boxes).count
    images = (frame.infrared is not None, frame.colour is not None)
    return _Row(frame.host_s, float((frame.depth_m > 0).mean()), *images, features, bool(boxes))


def _view_deg(frame: CameraFrame) -> float:
    """The depth's horizontal field of view."""
    return math.degrees(2 * math.atan(frame.depth_m.shape[1] / 2 / frame.intrinsics.fx))


def _frames(camera: Camera) -> Iterator[CameraFrame]:
    misses = 0
    while not camera.ended and misses < _MOST_MISSES:
        frame = camera.read(_PATIENCE_S)
        misses = misses + 1 if frame is None else 0
        if frame is not None:
            yield frame
