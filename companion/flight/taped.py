"""The companion's edges, each wrapped so that what crosses it goes on the tape."""

from collections.abc import Callable, Sequence
from typing import Generic

from companion.base.frames import CameraFrame, Pose, Sighting
from companion.base.workers import Result, Worker
from companion.flight.phases import Ending
from companion.flight.service import Service
from companion.link.board_link import BoardLink
from companion.link.messages import ImuBatch
from companion.link.port import Port
from companion.log.journal import Recorder
from companion.log.tape import Tape
from companion.odometry.calibration import Calibration
from companion.radiation.background import Background
from companion.settings import Settings


class TapedPort:
    """A `Port` that notes on the tape what it reads and writes."""

    def __init__(self, port: Port, tape: Tape) -> None:
        self._port, self._tape = port, tape

    def read(self) -> bytes:
        data = self._port.read()
        self._tape.received(data)
        return data

    def write(self, data: bytes) -> None:
        self._tape.sent(data)
        self._port.write(data)


class TapedWorker(Generic[Result]):
    """A `Worker` that notes on the tape when each job begins and finishes."""

    def __init__(self, worker: Worker[Result], name: str, tape: Tape) -> None:
        self._worker, self._name, self._tape = worker, name, tape

    @property
    def idle(self) -> bool:
        return self._worker.idle

    def begin(self, job: Callable[[], Result], host_s: float) -> None:
        self._tape.worker(self._name, "began")
        self._worker.begin(job, host_s)

    def take(self, host_s: float) -> Result | None:
        result = self._worker.take(host_s)
        if result is not None:
            self._tape.worker(self._name, "finished")
        return result


class TapedService(Service):
    """A `Service` that notes each of its inputs on the tape.

    It makes its own `link`. A call is noted before it is made, in case it is the last.
    """

    def __init__(
        self,
        port: Port,
        connection: int,
        settings: Settings,
        background: Background,
        recorder: Recorder,
        tape: Tape,
    ) -> None:
        self.link, self.tape = BoardLink(TapedPort(port, tape), connection), tape
        super().__init__(self.link, settings, background, recorder)
        self._orders = (self.started, self.holding)
        self._inside = False
        tape.connect(connection)

    def poll(self, host_s: float) -> list[ImuBatch]:
        self._note_orders()
        self.tape.poll(host_s, self.board_s(host_s) if self.link.ready else 0.0)
        return self._within(lambda: Service.poll(self, host_s))

    def on_odometry(self, trouble: str) -> None:
        self.tape.note("odometry", trouble=trouble)
        super().on_odometry(trouble)

    def on_calibration(self, calibration: Calibration) -> None:
        self.tape.note("calibration", **{**vars(calibration), "mount": vars(calibration.mount)})
        super().on_calibration(calibration)

    def on_sightings(self, time_s: float, sightings: Sequence[Sighting]) -> None:
        self.tape.sightings(time_s, sightings)
        super().on_sightings(time_s, sightings)

    def on_pose(self, pose: Pose) -> None:
        self.tape.note("pose", **vars(pose))
        self._within(lambda: Service.on_pose(self, pose))

    def on_frame(self, frame: CameraFrame, host_s: float) -> bool:
        self._note_orders()
        self.tape.depth(frame, host_s)
        planned = self._within(lambda: Service.on_frame(self, frame, host_s))
        previews, time_s = self.tape.previews, self.board_s(frame.host_s)
        if frame.boxes is not None and self.link.ready:
            previews.image(time_s, frame, frame.boxes)
        if previews.wants_cloud(time_s) and (view := self.view_of(frame)):
            previews.cloud(view)
        return planned

    def abort(self, why: str, ending: Ending = "failsafe") -> None:
        if not self._inside and not self.alarm:
            self.tape.note("abort", why=why, ending=ending)
        super().abort(why, ending)

    def _within(self, call: Callable[[], Result]) -> Result:
        """Make a call with `abort` off the tape. What the service decides by itself is no input."""
        self._inside = True
        try:
            return call()
        finally:
            self._inside = False

    def _note_orders(self) -> None:
        if (self.started, self.holding) != self._orders:
            self._orders = (self.started, self.holding)
            self.tape.note("orders", started=self.started, holding=self.holding)
