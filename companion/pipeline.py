"""From pixels to the service: odometry on every frame, detection and planning at 15 Hz."""

import math
import time
from dataclasses import dataclass, replace
from functools import partial

from companion.arrays import Floats
from companion.errors import JobError
from companion.log.tape import Tape
from companion.odometry.estimator import Estimate
from companion.odometry.masks import Vehicles
from companion.odometry.sources import Fix, PoseSource
from companion.perception.camera import Box, CameraFrame, View
from companion.perception.detector import Detector
from companion.perception.matching import FeatureLocator
from companion.perception.registration import Registration, turn_rate
from companion.perception.target import is_cut_off, locate
from companion.service import Service
from companion.settings import Settings
from companion.tracking.track import Sighting
from companion.workers import Meter, Worker, ms_since

_PERIOD_S = 0.055  # under 1/15 s by enough that jitter skips no frame
_NO_FRAMES_S = 1.0
_CALIBRATION_S = 0.19  # how often the service gets the mount that the odometry has learnt
_TURN_SPAN_S = 0.03  # over which the rate of turn is taken from the poses


@dataclass(frozen=True)
class Detection:
    """`vehicles` has the boxes in the depth's pixels, and `colour_boxes` as they were found."""

    time_s: float
    vehicles: Vehicles
    sightings: list[Sighting]
    took_ms: float
    colour_boxes: tuple[Box, ...] = ()


class VehicleFinder:
    """The detector's stage: from a frame with colour to boxes and sightings."""

    def __init__(self, settings: Settings, detector: Detector) -> None:
        self._detector, self._radius_m = detector, settings.follow.vehicle_radius_m
        by_features = settings.detector.position == "features"
        self._matcher = FeatureLocator(self._radius_m) if by_features else None

    def find(
        self, view: View, frame: CameraFrame, rate_rad_s: Floats | None, ground_z: float | None
    ) -> Detection:
        """Find vehicles in the colour image, and place them by the depth.

        Before take-off there is no `ground_z`, and the boxes serve only to mask the odometry.
        """
        colour, registration = frame.colour, Registration(frame, rate_rad_s)
        assert colour is not None
        began = time.perf_counter()
        colour_boxes = self._detector.detect(colour)
        boxes, found = tuple(map(registration.box, colour_boxes)), {}
        if ground_z is not None:
            for colour_box, box in zip(colour_boxes, boxes, strict=True):
                cut_off = is_cut_off(colour_box, colour.shape)
                if sighting := locate(view, box, self._radius_m, ground_z, cut_off):
                    found[colour_box] = sighting
        sightings = list(found.values())
        if self._matcher is not None:
            sightings = self._matcher.refine(view, colour, found, registration)
        vehicles = Vehicles(frame.host_s, boxes)
        return Detection(view.time_s, vehicles, sightings, ms_since(began), colour_boxes)


class Pipeline:
    """Call `step` every few milliseconds, in place of the service's `poll`."""

    def __init__(
        self,
        service: Service,
        settings: Settings,
        poses: PoseSource,
        detector: Detector,
        worker: Worker[Detection],
        tape: Tape | None = None,
    ) -> None:
        self.meters = {name: Meter() for name in ("odometry", "detection", "planning", "delay")}
        self.fix = Fix(None, None, Estimate("starting", "no frames from the camera", 0))
        self._service, self._settings, self._poses = service, settings, poses
        self._finder, self._worker = VehicleFinder(settings, detector), worker
        self._tape = tape or Tape()
        self._searched: CameraFrame | None = None
        self._vehicles = Vehicles()
        self._arrived_s = self._planned_s = self._searched_s = self._calibrated_s = -math.inf

    def trouble(self, host_s: float) -> str:
        """Why it could not fly on what it sees; empty if it could."""
        if host_s - self._arrived_s > _NO_FRAMES_S:
            return "no frames from the camera: is it unplugged?"
        return self.fix.estimate.trouble

    def on_frame(self, frame: CameraFrame, host_s: float) -> None:
        self._tape.camera(frame, host_s)
        self._tape.previews.image(self._service.board_s(frame.host_s), frame, None)
        self._arrived_s = host_s
        self._poses.add_frame(frame)

    def step(self, host_s: float) -> None:
        service = self._service
        self._poll(host_s)
        if (detection := self._worker.take(host_s)) is not None:
            self._on_detection(detection, host_s)
        airborne, frame = service.navigator is not None, None
        for fix in self._poses.step(host_s, self._vehicles, airborne):
            self._on_fix(fix, host_s)
            frame = fix.frame or frame
        self._report_trouble(host_s)
        if frame is not None:
            self._search(frame, host_s)
            self._plan(frame, host_s)

    def _poll(self, host_s: float) -> None:
        try:
            batches = self._service.poll(host_s)
        except JobError as error:
            if self._service.status is None or not (trouble := self.trouble(host_s)):
                raise
            raise JobError(f"{error}; {trouble}") from None
        for batch in batches:
            self._poses.add_imu(batch)
            self._service.journal.imu(batch)

    def _on_fix(self, fix: Fix, host_s: float) -> None:
        """The board learns that the odometry is unwell by getting no poses: it then stops."""
        self.fix, learnt = fix, fix.estimate.calibration
        self._report_trouble(host_s)
        if learnt is not None and host_s - self._calibrated_s > _CALIBRATION_S:
            self._calibrated_s = host_s
            self._service.on_calibration(learnt)
        if fix.pose is not None:
            self._service.on_pose(fix.pose)
            self.meters["odometry"].note(host_s, fix.took_ms)
        service = self._service
        # Until the board has spoken, the host's clock says nothing about board time.
        time_s = 0.0 if service.status is None else service.board_s(host_s)
        delay_s = self._settings.camera.delay_s + fix.estimate.delay_s
        service.journal.odometry(time_s, fix.estimate, delay_s, fix.took_ms)

    def _report_trouble(self, host_s: float) -> None:
        service, trouble = self._service, self.trouble(host_s)
        if service.navigator is not None and trouble != service.odometry_trouble:
            service.on_odometry(trouble)

    def _search(self, frame: CameraFrame, host_s: float) -> None:
        navigator, due = self._service.navigator, frame.host_s - self._searched_s > _PERIOD_S
        wanted = due and self._settings.mission.task == "survey" and self._worker.idle
        if wanted and frame.colour is not None and (view := self._service.view_of(frame)):
            self._searched, self._searched_s = frame, frame.host_s
            ground_z = None if navigator is None else navigator.ground_z
            before = self._service.view_of(replace(frame, host_s=frame.host_s - _TURN_SPAN_S))
            rate_rad_s = None if before is None else turn_rate(before, view)
            job = partial(self._finder.find, view, frame, rate_rad_s, ground_z)
            self._worker.begin(job, host_s)

    def _on_detection(self, detection: Detection, host_s: float) -> None:
        boxes = detection.colour_boxes
        if detection.vehicles.boxes:
            self._vehicles = detection.vehicles
        if self._service.navigator is not None:
            self._tape.sightings(detection.time_s, detection.sightings)
            self._service.navigator.sight(detection.time_s, detection.sightings)
        self.meters["detection"].note(host_s, detection.took_ms)
        self._service.journal.detection(detection.time_s, boxes, detection.took_ms)
        if self._searched is not None:
            self._tape.previews.image(detection.time_s, self._searched, boxes)

    def _plan(self, frame: CameraFrame, host_s: float) -> None:
        if frame.host_s - self._planned_s > _PERIOD_S:
            self._planned_s, began = frame.host_s, time.perf_counter()
            if self._service.on_frame(frame, host_s):
                self.meters["planning"].note(host_s, ms_since(began))
                self.meters["delay"].note(host_s, 1000 * (host_s - frame.host_s) + ms_since(began))
