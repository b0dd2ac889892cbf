"""Opens a recording: a TUM folder, one of its images, or a RealSense file."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from companion.base.arrays import Floats
from companion.base.errors import InputError
from companion.base.frames import CameraFrame
from companion.cameras.source import Camera
from companion.settings.perception import CameraSettings
from tools.inputs.cameras import open_camera
from tools.inputs.frame_files import IMAGE_SUFFIXES, FrameFiles, holds_frames
from tools.inputs.motion import ImuSamples, read_imu, read_positions
from tools.inputs.tum import CAMERA_FILE, TumFolder

_REALSENSE_SUFFIXES = (".bag", ".db3")
_FOLDER_FILES = ("rgb.txt", "depth.txt", CAMERA_FILE)
_BENCHMARK_SHAPE = (480, 640)
_PATIENCE_S = 1.0
_MOST_MISSES = 10


def is_recording(path: Path) -> bool:
    """Whether the path is a camera recording, by its name or by what the folder holds."""
    if path.is_dir():
        return holds_frames(path)
    suffixes = (*_REALSENSE_SUFFIXES, *IMAGE_SUFFIXES)
    return path.suffix.lower() in suffixes or path.name in _FOLDER_FILES


class Source:
    """A recording's frames, with its IMU and ground truth if it has them.

    All times count from the first frame. `truth` has rows of time, x, y and z. `names` has one for
    each frame of a folder. `notes` says what was assumed in reading.
    """

    def __init__(self, path: Path, settings: CameraSettings) -> None:
        if not path.exists():
            raise InputError(f"{path}: no such file or directory")
        self.imu: ImuSamples | None = None
        self.truth: Floats | None = None
        self.names: list[str] = []
        self.notes: list[str] = []
        self._path, self._settings = path, settings
        self._folder, self._has_lens = _folder_of(path), True
        if self._folder is not None:
            self._survey(self._folder)

    def frames(self) -> Iterator[CameraFrame]:
        """Yield the frames from the start. One that is no later than the one before is left out."""
        first_s, last_s = None, -1.0
        folder = self._folder
        camera = open_camera(self._path, self._settings) if folder is None else self._open(folder)
        with contextlib.closing(camera):
            for frame in self._read(camera):
                first_s = frame.host_s if first_s is None else first_s
                self._check_lens(frame)
                if frame.host_s - first_s > last_s:
                    last_s = frame.host_s - first_s
                    yield replace(frame, host_s=last_s)
        if first_s is None:
            raise InputError(f"{self._path}: holds no frames")

    def _read(self, camera: Camera) -> Iterator[CameraFrame]:
        misses = 0
        while not camera.ended:
            if (frame := camera.read(_PATIENCE_S)) is not None:
                misses = 0
                yield frame
            elif (misses := misses + 1) > _MOST_MISSES:
                raise InputError(
                    f"{self._path}: stops giving frames before its end; is it damaged?"
                )

    def _open(self, folder: Path) -> TumFolder:
        return TumFolder(folder, own_clock=True, wanted=self._is_wanted)

    def _is_wanted(self, files: FrameFiles) -> bool:
        if not all(path.is_file() for path in files.paths):
            return False
        return not self._is_one_image or any(map(self._path.samefile, files.paths))

    @property
    def _is_one_image(self) -> bool:
        return self._path.is_file() and self._path.suffix.lower() in IMAGE_SUFFIXES

    def _survey(self, folder: Path) -> None:
        """Read all of the folder but its images."""
        listed, camera = TumFolder(folder).files, self._open(folder)
        if not camera.files and self._is_one_image:
            raise InputError(f"{self._path}: is not part of a frame with depth in {folder}")
        if not camera.files:
            absent = next(path for path in listed[0].paths if not path.is_file())
            raise InputError(f"{absent}: no such file, and no other listed frame is whole")
        # Of frames that share a time, `frames` gives the first.
        unique = {files.time_s: files for files in reversed(camera.files)}
        self.names = [files.paths[:2][-1].stem for files in reversed(unique.values())]
        self.notes += camera.notes
        if not self._is_one_image and (left_out := len(listed) - len(unique)):
            self.notes.append(
                "Frames that lack a listed file, or repeat a time, are left out: "
                f"{left_out:,} of {len(listed):,}."
            )
        self._has_lens, first_s = camera.has_lens, camera.files[0].time_s
        if (folder / "imu.txt").exists():
            imu = read_imu(folder / "imu.txt")
            self.imu = replace(imu, times_s=imu.times_s - first_s)
        if (folder / "groundtruth.txt").exists():
            self.truth = read_positions(folder / "groundtruth.txt") - (first_s, 0, 0, 0)

    def _check_lens(self, frame: CameraFrame) -> None:
        """Refuse a lens that cannot be this image's.

        A wrong lens or depth unit would give a wrong range, and so a wrong all-clear.
        """
        (rows, columns), lens = frame.depth_m.shape, frame.intrinsics
        size = f"images of {columns} × {rows}"
        if not self._has_lens and (rows, columns) != _BENCHMARK_SHAPE:
            raise InputError(
                f"{self._folder}: {size} need a {CAMERA_FILE} that gives fx, fy, cx, cy and "
                "depth_per_m (1000 for millimetres)"
            )
        if not (0.3 < lens.cx / columns < 0.7 and 0.3 < lens.cy / rows < 0.7):
            raise InputError(
                f"{self._path}: cx = {lens.cx:g} and cy = {lens.cy:g} do not fit {size}"
            )


def _folder_of(path: Path) -> Path | None:
    """The TUM folder that the path is, or is in; None for a RealSense file."""
    if path.is_file() and path.suffix.lower() in _REALSENSE_SUFFIXES:
        return None
    folder = path if path.is_dir() else path.parent
    above = folder.absolute().parent
    if any((folder / name).exists() for name in _FOLDER_FILES):
        return folder
    is_listed_above = path.is_file() and (above / "depth.txt").exists()
    is_one_kind = folder.absolute().name in ("rgb", "depth", "infrared")
    has_siblings = any((above / name).exists() for name in ("rgb", *_FOLDER_FILES))
    return above if is_listed_above or (is_one_kind and has_siblings) else folder
