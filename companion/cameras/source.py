"""What every camera offers, and how its timestamps are moved to the host's clock."""

from collections import deque
from collections.abc import Sequence
from typing import Protocol

from companion.base.frames import CameraFrame

_WINDOW = 150  # short enough to follow the drift between two crystals
_JUMP_S = 1.0


class Camera(Protocol):
    """A source of frames.

    `name` is for the operator. `ended` is set when a recording has no more frames.
    """

    name: str
    ended: bool

    def read(self, timeout_s: float) -> CameraFrame | None:
        """The next frame, stamped in `time.monotonic`; None if none came in time."""

    def close(self) -> None: ...


def warnings_of(camera: Camera) -> Sequence[str]:
    """What the camera has ridden out so far. One that can tell keeps a list, `warnings`."""
    return tuple(getattr(camera, "warnings", ()))


class Stamps:
    """Converts a camera's timestamps to the host's clock.

    The frame that came soonest gives the offset, since a delay can only add to it. What is left is
    the least time in transit: a constant, which the odometry estimates.
    """

    def __init__(self) -> None:
        self._offsets_s: deque[float] = deque(maxlen=_WINDOW)

    def host_s(self, device_s: float, arrived_s: float) -> float:
        offset_s = arrived_s - device_s
        if self._offsets_s and offset_s - self._offsets_s[-1] > _JUMP_S:
            self._offsets_s.clear()  # its counter has wrapped or restarted
        self._offsets_s.append(offset_s)
        return device_s + min(self._offsets_s)
