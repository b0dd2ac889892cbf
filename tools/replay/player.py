"""Makes the calls of a tape on the real service, and with pixels on the real sensing."""

import base64
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from typing import Generic

from companion.base.errors import InputError, JobError
from companion.base.frames import Mount, Pose, Sighting
from companion.base.workers import Result
from companion.flight.sensing import Sensing
from companion.link.board_link import BoardLink
from companion.log import tape
from companion.log.fields import Fields
from companion.log.frames import numbers, unpack_thinned, unpack_whole
from companion.odometry.calibration import Calibration
from companion.odometry.sources import External, PoseSource, VisualInertial
from companion.radiation.background import Background
from companion.settings import Settings
from tools.inputs.detector import load_detector
from tools.replay.anchored import AnchoredService
from tools.replay.comparison import Comparison

_FROM_SENSING = ("pose", "depth", "sight", "odometry", "calibration")


class _Port:
    def __init__(self) -> None:
        self.arrived, self.sent_crc = b"", 0

    def read(self) -> bytes:
        data, self.arrived = self.arrived, b""
        return data

    def write(self, data: bytes) -> None:
        self.sent_crc = zlib.crc32(data, self.sent_crc)


class _Worker(Generic[Result]):
    """A `Worker` whose result comes at the logged poll, whatever this computer takes."""

    def __init__(self, has_finished: Callable[[], bool]) -> None:
        self._has_finished = has_finished
        self._job: Callable[[], Result] | None = None

    @property
    def idle(self) -> bool:
        return self._job is None

    def begin(self, job: Callable[[], Result], host_s: float) -> None:
        self._job = job

    def take(self, host_s: float) -> Result | None:
        if self._job is None or not self._has_finished():
            return None
        job, self._job = self._job, None
        return job()


class Player:
    """Plays a tape's batches to a new service.

    With `pixels`, odometry and detector run again for as long as the log has frames. `error` is why
    the companion gave up, if it did. `pixels_s` is how far the frames went.
    """

    def __init__(
        self, settings: Settings, background: Background, comparison: Comparison, pixels: bool
    ) -> None:
        self.frames: deque[Fields] = deque()
        self.error = ""
        self.pixels_s = 0.0
        self.service: AnchoredService | None = None
        self._settings, self._background, self._comparison = settings, background, comparison
        self._detector = load_detector(settings.detector) if pixels else None
        self._port = _Port()
        self._sensing: Sensing | None = None
        self._turn: list[Fields] = []

    def play(self, batch: Fields) -> None:
        """Make one batch's calls, and have the comparison settle it."""
        self._port.sent_crc, from_pixels = 0, self._sensing is not None
        for self._turn in _turns(batch["calls"]):
            for call in self._turn:
                try:
                    self._make(call)
                except JobError as error:
                    self.error = str(error)
        if from_pixels := from_pixels and self._sensing is not None:
            self.pixels_s = batch["time_s"]
        self._comparison.settle(batch, self._port.sent_crc, from_pixels)

    def _make(self, call: Fields) -> None:
        name, service, sensing = call["call"], self.service, self._sensing
        if name == "connect":
            self._connect(call)
        elif name == "camera" and sensing is not None:
            sensing.on_frame(unpack_whole(self.frames.popleft()), call["host_s"])
        elif name == "pixels_end":
            self._sensing = None
        elif service is None or self.error or (sensing and name in _FROM_SENSING):
            return
        elif name == "poll":
            self._port.arrived = base64.b64decode(call.get("read", ""))
            (service.poll if sensing is None else service.step)(call["host_s"])
        elif name == "pose":
            service.on_pose(_pose(call))
        elif name == "odometry":
            service.on_odometry(call["trouble"])
        elif name == "calibration":
            service.on_calibration(_calibration(call))
        elif name == "depth":
            service.on_frame(unpack_thinned(call["frame"]), call["host_s"])
        elif name == "sight":
            sightings = [Sighting(**numbers(one)) for one in call["sightings"]]
            service.on_sightings(call["time_s"], sightings)
        elif name == "orders":
            service.started, service.holding = call["started"], call["holding"]
        elif name == "abort":
            service.abort(call["why"], call["ending"])

    def _connect(self, call: Fields) -> None:
        if call["version"] not in range(1, tape.VERSION + 1):
            raise InputError(
                f"its inputs are of version {call['version']}; "
                f"this release reads 1 to {tape.VERSION}"
            )
        settings, link = self._settings, BoardLink(self._port, call["connection"])
        self.service = service = AnchoredService(link, settings, self._background, self._comparison)
        if self._detector is None or not call["pixels"]:
            return
        poses: PoseSource
        if settings.odometry.source == "external":
            poses = External(
                self._outside_poses, lambda: "no poses are coming", settings.camera.depth_scale
            )
        else:
            poses = VisualInertial(settings, self._worker("odometry"), service.board_s)
        self._sensing = service.sensing = Sensing(
            settings, poses, self._detector, self._worker("detector"), service.board_s
        )

    def _worker(self, name: str) -> _Worker[Result]:
        return _Worker(lambda: name in self._turn[0].get("finished", ()))

    def _outside_poses(self) -> list[Pose]:
        return [_pose(call) for call in self._turn if call["call"] == "pose"]


def _turns(calls: list[Fields]) -> Iterator[list[Fields]]:
    """Each poll, with the calls up to the next."""
    starts = [at for at, call in enumerate(calls) if not at or call["call"] == "poll"]
    for start, end in zip(starts, [*starts[1:], len(calls)], strict=True):
        yield calls[start:end]


def _calibration(call: Fields) -> Calibration:
    rest = {name: value for name, value in call.items() if name not in ("call", "mount")}
    return Calibration(Mount(**numbers(call["mount"])), **numbers(rest))


def _pose(call: Fields) -> Pose:
    return Pose(**numbers({name: value for name, value in call.items() if name != "call"}))
