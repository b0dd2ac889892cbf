"""Opens the camera that the operator named, and reads it on a thread of its own."""

import dataclasses
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from companion.cameras.realsense import RealSense, Recording
from companion.cameras.source import Camera
from companion.errors import InputError
from companion.perception.camera import CameraFrame
from companion.perception.settings import CameraSettings
from companion.workers import Meter
from tools.onboard.frame_socket import SocketCamera
from tools.onboard.tum import TumFolder

_PATIENCE_S = 0.2


def open_camera(path: Path | None, settings: CameraSettings, aligned: bool = False) -> Camera:
    """The RealSense, or what `path` names. `aligned` applies to a RealSense and its recordings."""
    if path is None:
        return RealSense(settings, aligned=aligned)
    if not path.exists():
        raise InputError(f"{path}: no such recording, folder or socket")
    if path.is_socket():
        return SocketCamera(path)
    return TumFolder(path) if path.is_dir() else Recording(path, aligned, settings.readout_s)


class Capture:
    """Keeps only the newest frame. `arrived` is called from its thread, after each.

    `meter` has the processor time that each frame took to fetch and convert.
    """

    def __init__(self, camera: Camera, delay_s: float, arrived: Callable[[], None]) -> None:
        self.meter = Meter()
        self._camera, self._delay_s, self._arrived = camera, delay_s, arrived
        self._newest: deque[CameraFrame] = deque(maxlen=1)
        self._error: Exception | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    def take(self) -> CameraFrame | None:
        """Raises what the camera raised, once."""
        error, self._error = self._error, None
        if error is not None:
            raise error
        return self._newest.popleft() if self._newest else None

    def close(self) -> None:
        self._closing.set()
        self._thread.join(10 * _PATIENCE_S)

    def _read(self) -> None:
        try:
            while not self._closing.is_set():
                began = time.thread_time()
                if (frame := self._camera.read(_PATIENCE_S)) is not None:
                    self.meter.note(time.monotonic(), 1000 * (time.thread_time() - began))
                    stamp_s = frame.host_s + self._delay_s
                    self._newest.append(dataclasses.replace(frame, host_s=stamp_s))
                    self._arrived()
                elif self._camera.ended:
                    time.sleep(_PATIENCE_S)
        except Exception as error:
            self._error = error
