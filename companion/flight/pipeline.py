"""The released way to fly a service from pixels. New code sets `Service.sensing` and steps it."""

from companion.base.workers import Worker
from companion.flight.sensing import Detection, Sensing
from companion.flight.service import Service
from companion.log.tape import Tape
from companion.odometry.sources import PoseSource
from companion.perception.detector import Detector
from companion.settings import Settings


class Pipeline(Sensing):
    """A `Sensing` that attaches itself to a service, and whose `step` is the service's."""

    def __init__(
        self,
        service: Service,
        settings: Settings,
        poses: PoseSource,
        detector: Detector,
        worker: Worker[Detection],
        tape: Tape | None = None,
    ) -> None:
        super().__init__(settings, poses, detector, worker, service.board_s, tape)
        service.sensing, self._service = self, service

    def step(self, host_s: float) -> None:
        self._service.step(host_s)
