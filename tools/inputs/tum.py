"""Folders of frames in the layout of the TUM RGB-D benchmark (docs/reference/recordings.md)."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import cv2
import numpy as np
import tomli_w
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from companion.base.errors import InputError
from companion.base.frames import CameraFrame, ColourImager, Intrinsics, Mount
from companion.base.ranges import Within
from tools.inputs.frame_files import FrameFiles, list_frames
from tools.inputs.image import read_colour, read_depth, read_grey
from tools.inputs.settings import as_table, build, merge, read_toml

FORMAT_VERSION = 2
CAMERA_FILE = "camera.toml"
_SAVED_PER_M = 1000.0
_Positive = Annotated[float, Within(1, 1e6)]
_Offset = Annotated[float, Within(-1, 1)]
_Degrees = Annotated[float, Within(-180, 180)]


@dataclass(frozen=True)
class _ColourTable:
    """The lens of unaligned colour, and its place: ahead, left and up from the depth imager."""

    fx: _Positive
    fy: _Positive
    cx: _Positive
    cy: _Positive
    position_m: tuple[_Offset, _Offset, _Offset] = (0.0, 0.0, 0.0)
    mount_deg: tuple[_Degrees, _Degrees, _Degrees] = (0.0, 0.0, 0.0)

    @classmethod
    def of(cls, imager: ColourImager) -> "_ColourTable":
        fx, fy, cx, cy = map(float, imager.intrinsics.as_tuple())
        angles = Rotation.from_matrix(imager.mount.rotation).as_euler("xyz", degrees=True)
        return cls(fx, fy, cx, cy, tuple(imager.mount.position.tolist()), tuple(angles.tolist()))

    def imager(self, after_s: float) -> ColourImager:
        rotation = Rotation.from_euler("xyz", self.mount_deg, degrees=True).as_matrix()
        mount = Mount(np.ascontiguousarray(rotation), np.array(self.position_m))
        return ColourImager(Intrinsics(self.fx, self.fy, self.cx, self.cy), mount, after_s)


@dataclass(frozen=True)
class _CameraFile:
    """The defaults are the benchmark's. Version 2 added `readout_s`, `colour` and infrared."""

    version: Annotated[int, Within(1, FORMAT_VERSION)] = 1
    fx: _Positive = 525.0
    fy: _Positive = 525.0
    cx: _Positive = 319.5
    cy: _Positive = 239.5
    depth_per_m: _Positive = 5000.0
    readout_s: Annotated[float, Within(0, 0.2)] | None = None
    colour: _ColourTable | None = None


class TumFolder:
    """Reads a folder frame by frame. Stamps start now, or with `own_clock` are as listed.

    `files` are those of the frames that `wanted` accepts. `has_lens` is whether the folder has a
    camera file, and `notes` says what was assumed of the camera and in pairing the images.
    """

    def __init__(
        self,
        folder: Path,
        own_clock: bool = False,
        wanted: Callable[[FrameFiles], bool] = lambda files: True,
    ) -> None:
        self.name, self.ended = str(folder), False
        self.has_lens = (folder / CAMERA_FILE).exists()
        self._camera = _read_camera(folder / CAMERA_FILE)
        by_colour = self._camera.version == 1 and self._camera.colour is None
        listed, self.notes = list_frames(folder, by_colour)
        self.notes += _defaults_taken(folder / CAMERA_FILE)
        self.files = [files for files in listed if wanted(files)]
        self._waiting = self.files[::-1]
        self._first_s = 0.0 if own_clock else listed[0].time_s
        self._began_s = 0.0 if own_clock else math.inf

    def read(self, timeout_s: float) -> CameraFrame | None:
        self.ended = not self._waiting
        if self.ended:
            return None
        files, camera = self._waiting.pop(), self._camera
        depth_m = read_depth(files.depth) * np.float32(1 / camera.depth_per_m)
        colour = infrared = imager = None
        if files.colour is not None:
            colour = read_colour(files.colour.path)
            if camera.colour is not None:
                imager = camera.colour.imager(round(files.colour.time_s - files.time_s, 6))
            elif colour.shape[:2] != depth_m.shape:
                raise InputError(
                    f"{files.depth}: is not the size of {files.colour.path.name}; if colour is "
                    f"not aligned with depth, give its lens as [colour] in {CAMERA_FILE}"
                )
        if files.infrared is not None:
            infrared = read_grey(files.infrared.path)
            if infrared.shape != depth_m.shape:
                raise InputError(f"{files.infrared.path}: is not the size of {files.depth}")
        self._began_s = min(self._began_s, time.monotonic())
        return CameraFrame(
            self._began_s + (files.time_s - self._first_s),
            depth_m,
            Intrinsics(camera.fx, camera.fy, camera.cx, camera.cy),
            colour=colour,
            infrared=infrared,
            colour_imager=imager,
            readout_s=camera.readout_s or 0.0,
        )

    def close(self) -> None:
        """Nothing is held open."""


def _read_camera(path: Path) -> _CameraFile:
    table = read_toml(path) if path.exists() else {}
    try:
        return build(_CameraFile, table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _defaults_taken(path: Path) -> list[str]:
    stated = merge({}, read_toml(path)) if path.exists() else {}
    keys = [key for key in ("fx", "fy", "cx", "cy", "depth_per_m") if key not in stated]
    if not keys:
        return []
    lack = f"{CAMERA_FILE} is incomplete" if path.exists() else f"There is no {CAMERA_FILE}"
    values = ", ".join(f"{key} = {getattr(_CameraFile, key):g}" for key in keys)
    note = f"{lack}, so the TUM benchmark's {values} {'are' if keys[1:] else 'is'} taken."
    if "depth_per_m" in keys:
        note += " If the depth is in millimetres, every distance is five times too short."
    return [note]


def save_frame(folder: Path, time_s: float, frame: CameraFrame) -> Path:
    """Add a frame to a folder: depth in millimetres, infrared as PNG and colour as JPEG."""
    folder.mkdir(exist_ok=True)
    _describe(folder / CAMERA_FILE, frame)
    name = f"{time_s:.6f}"
    if frame.colour is not None:
        after_s = 0.0 if frame.colour_imager is None else frame.colour_imager.after_s
        _save(folder, "rgb", f"{name}.jpg", time_s + after_s, frame.colour[:, :, ::-1])
    if frame.infrared is not None:
        _save(folder, "infrared", f"{name}.png", time_s, frame.infrared)
    depth = np.clip(np.round(frame.depth_m * _SAVED_PER_M), 0, 65535).astype(np.uint16)
    _save(folder, "depth", f"{name}.png", time_s, depth)
    return folder


def _describe(path: Path, frame: CameraFrame) -> None:
    """Write what the frame tells of the camera. The first may not show the colour imager.

    The version is the lowest that holds the frames, so that more programs can read them.
    """
    fx, fy, cx, cy = map(float, frame.intrinsics.as_tuple())
    known = _read_camera(path) if path.exists() else None
    camera = known or _CameraFile(1, fx, fy, cx, cy, _SAVED_PER_M)
    if camera.colour is None and frame.colour_imager is not None:
        camera = replace(camera, colour=_ColourTable.of(frame.colour_imager))
    if camera.readout_s is None and frame.readout_s:
        camera = replace(camera, readout_s=float(frame.readout_s))
    if frame.colour is None or frame.infrared is not None or camera.colour or camera.readout_s:
        camera = replace(camera, version=FORMAT_VERSION)
    if camera != known:
        path.write_text(tomli_w.dumps(as_table(camera)), encoding="utf-8")


def _save(folder: Path, kind: str, name: str, time_s: float, image: NDArray[Any]) -> None:
    (folder / kind).mkdir(exist_ok=True)
    (folder / kind / name).write_bytes(cv2.imencode(Path(name).suffix, image)[1].tobytes())
    with (folder / f"{kind}.txt").open("a", encoding="utf-8") as listing:
        listing.write(f"{time_s:.6f} {kind}/{name}\n")
