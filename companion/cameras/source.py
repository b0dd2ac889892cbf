"""What every camera offers."""

from collections.abc import Sequence
from typing import Protocol

from companion.perception.camera import CameraFrame


class Camera(Protocol):
    """`name` is for the operator. `ended` is set when a recording has no more frames."""

    name: str
    ended: bool

    def read(self, timeout_s: float) -> CameraFrame | None:
        """The next frame, stamped in `time.monotonic`; None if none came in time."""

    def close(self) -> None: ...


def warnings_of(camera: Camera) -> Sequence[str]:
    """What the camera has ridden out so far. One that can tell keeps a list, `warnings`."""
    return tuple(getattr(camera, "warnings", ()))
