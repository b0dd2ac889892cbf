"""Reads the camera on a thread of its own."""

import dataclasses
import threading
import time
from collections import deque
from collections.abc import Callable

from companion.base.frames import CameraFrame
from companion.base.workers import Meter
from companion.cameras.source import Camera

_PATIENCE_S = 0.2


class Capture:
    """Reads a camera, and adds `delay_s` to each stamp.

    Keeps only the newest frame. `arrived` is called from its thread, after each. `meter` has the
    processor time that each frame took to fetch and convert.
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
        """The newest frame, or None if it has been taken. Raises what the camera raised, once."""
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
