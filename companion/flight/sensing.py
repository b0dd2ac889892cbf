"""From pixels to poses and sightings, beside the service's thread."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from companion.base.arrays import Floats
from companion.base.frames import Box, CameraFrame, Sighting, View
from companion.base.workers import Meter, Worker, ms_since
from companion.link.messages import ImuBatch
from companion.log.tape import Tape
from companion.odometry.estimator import Estimate
from companion.odometry.masks import Vehicles
from companion.odometry.sources import Fix, PoseSource
from companion.perception.detector import Detector
from companion.perception.matching import FeatureLocator
from companion.perception.registration import Registration, turn_rate
from companion.perception.target import is_cut_off, locate
from companion.settings import Settings

_PERIOD_S = 0.055  # under 1/15 s by enough that jitter skips no frame
_NO_FRAMES_S = 1.0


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


class Sensing:
    """Runs the odometry on every frame and the detector at 15 Hz, each on its own worker.

    It returns values, and never calls the service. `fix` is the odometry's latest, and `meters`
    time each stage. `board_s` converts host time, for the log's previews.
    """

    def __init__(
        self,
        settings: Settings,
        poses: PoseSource,
        detector: Detector,
        worker: Worker[Detection],
        board_s: Callable[[float], float],
        tape: Tape | None = None,
    ) -> None:
        self.meters = {name: Meter() for name in ("odometry", "detection", "planning", "delay")}
        self.fix = Fix(None, None, Estimate("starting", "no frames from the camera", 0))
        self._poses, self._board_s, self._tape = poses, board_s, tape or Tape()
        self._finder, self._worker = VehicleFinder(settings, detector), worker
        self._seeks_vehicles = settings.mission.task == "survey"
        self._searched: CameraFrame | None = None
        self._vehicles = Vehicles()
        self._arrived_s = self._planned_s = -math.inf

    def trouble(self, host_s: float) -> str:
        """Why the aircraft could not fly on what the camera sees; empty if it could."""
        if host_s - self._arrived_s > _NO_FRAMES_S:
            return "no frames from the camera: is it unplugged?"
        return self.fix.estimate.trouble

    def on_frame(self, frame: CameraFrame, host_s: float) -> None:
        """Queue a frame that arrived from the camera at `host_s`."""
        self._tape.camera(frame, host_s)
        self._tape.previews.image(self._board_s(frame.host_s), frame, None)
        self._arrived_s = host_s
        self._poses.add_frame(frame)

    def add_imu(self, batch: ImuBatch) -> None:
        """Queue the board's IMU samples for the odometry."""
        self._poses.add_imu(batch)

    def take_fixes(self, host_s: float, airborne: bool) -> Iterator[Fix]:
        """Yield what the odometry has finished, and set it to work on the next frame."""
        for fix in self._poses.step(host_s, self._vehicles, airborne):
            self.fix = fix
            if fix.pose is not None:
                self.meters["odometry"].note(host_s, fix.took_ms)
            yield fix

    def search_is_due(self, frame: CameraFrame) -> bool:
        """Whether the detector is wanted, free, and able to look at this frame."""
        due = self._searched is None or frame.host_s - self._searched.host_s > _PERIOD_S
        return due and self._seeks_vehicles and self._worker.idle and frame.colour is not None

    def search(
        self,
        frame: CameraFrame,
        view: View,
        before: View | None,
        ground_z: float | None,
        host_s: float,
    ) -> None:
        """Start the detector on a frame. The view a moment `before` gives the rate of turn."""
        self._searched, rate_rad_s = frame, None if before is None else turn_rate(before, view)
        self._worker.begin(partial(self._finder.find, view, frame, rate_rad_s, ground_z), host_s)

    def take_detection(self, host_s: float) -> Detection | None:
        """What the detector has finished, if anything. The odometry then avoids its boxes."""
        detection = self._worker.take(host_s)
        if detection is not None and self._searched is not None:
            if detection.vehicles.boxes:
                self._vehicles = detection.vehicles
            self.meters["detection"].note(host_s, detection.took_ms)
            self._tape.previews.image(detection.time_s, self._searched, detection.colour_boxes)
        return detection

    def plan_is_due(self, frame: CameraFrame) -> bool:
        """Whether to plan on this frame, so as to plan at 15 Hz. Ask once for each frame."""
        due = frame.host_s - self._planned_s > _PERIOD_S
        self._planned_s = frame.host_s if due else self._planned_s
        return due

    def note_plan(self, frame: CameraFrame, host_s: float, began: float) -> None:
        """Time a plan. `began` is the reading of `time.perf_counter` at its start."""
        self.meters["planning"].note(host_s, ms_since(began))
        self.meters["delay"].note(host_s, 1000 * (host_s - frame.host_s) + ms_since(began))
