"""The companion's one coordinator. `Service.step` is the whole of its work, in order."""

import dataclasses
import math
import time
from collections.abc import Sequence

from companion.base import blas
from companion.base.errors import JobError
from companion.base.frames import CameraFrame, Pose, Sighting, View
from companion.base.rotations import matrix
from companion.flight.alarms import DEAF, DEAF_S, RINGING, Alarms, DepthWatch, in_the_air
from companion.flight.navigator import Navigator
from companion.flight.phases import Ending, Sequencer
from companion.flight.segment_sender import LEAD_S, SegmentSender
from companion.flight.sensing import Detection, Sensing
from companion.link.board_link import BoardLink
from companion.link.messages import Ack, ImuBatch, Pulses, Status
from companion.log.journal import GuardedRecorder, Journal, Recorder
from companion.odometry.anchor import Anchor
from companion.odometry.calibration import Calibration
from companion.odometry.sources import Fix
from companion.perception.pose_history import PoseHistory
from companion.radiation.exposures import Exposures
from companion.radiation.screen import PulseScreen
from companion.radiation.survey import Background, Survey
from companion.settings import Settings
from protocol.codes import DISARMED, STATE_NAMES, fault_names
from protocol.schema import SEGMENT

_CAMERA_WORKS_S = 0.5
_CALIBRATION_S = 0.19  # how often the mount that the odometry has learnt is taken up
_TURN_SPAN_S = 0.03  # over which the camera's rate of turn is taken from the poses


class Service:
    """Flies one mission over a link to the board. The caller owns the clock and the camera.

    Set `sensing`, give it frames, and call `step` every few milliseconds. A caller that has poses
    and boxes of its own calls `poll`, `on_pose` and `on_frame` instead.

    It arms only once `started`. While `holding`, the segment in hand runs out to its stop.
    `alarm` says why a flight was cut short from here, and `warnings` what is being ridden out.
    `calibration` is the latest that the odometry has learnt, and `odometry_trouble` why it is lost.
    """

    sensing: Sensing

    def __init__(
        self, link: BoardLink, settings: Settings, background: Background, recorder: Recorder
    ) -> None:
        blas.use_one_thread()
        climb_m = settings.height_m - settings.airframe.half_height_m
        self.sequencer = Sequencer(link, settings.airframe, climb_m, settings.mission.arm_wait_s)
        self.sender = SegmentSender(link)
        self.survey = Survey(settings.radiation, background)
        self.navigator: Navigator | None = None  # made when the board arms
        self.anchor = Anchor()
        self.status: Status | None = None
        self.calibration: Calibration | None = None
        self.started, self.holding = True, False
        self.alarm = self.odometry_trouble = ""
        self.warnings: list[str] = []
        self.pulses_received = 0
        self._link, self._settings, self._mount = link, settings, settings.mount
        self._recorder = GuardedRecorder(recorder)
        self.journal = Journal(self._recorder)
        self._poses, self._depth = PoseHistory(), DepthWatch()
        self._exposures, self._screen = Exposures(), PulseScreen(settings.radiation.hold_off_s)
        self._alarms = Alarms(self._depth, self.sender, settings.airframe.low_battery_v)
        self._depth_s = self._calibrated_s = -math.inf
        self._deaf = False

    def step(self, host_s: float) -> None:
        """Do all that is due at `host_s`, in seconds on the caller's clock. It never waits."""
        sensing, frame = self.sensing, None

        # The board: its status moves the phases, its pulses the survey, its IMU the odometry.
        for batch in self._poll_with_trouble(host_s):
            sensing.add_imu(batch)
            self.journal.imu(batch)

        # The detector's vehicles go to the tracker, and the odometry's poses to the board.
        if (detection := sensing.take_detection(host_s)) is not None:
            self._on_detection(detection)
        for fix in sensing.take_fixes(host_s, airborne=self.navigator is not None):
            self._on_fix(fix, host_s)
            frame = fix.frame or frame
        self._check_odometry(host_s)

        # The newest frame that has a pose: look for vehicles, then map, plan and send a segment.
        if frame is not None and sensing.search_is_due(frame):
            self._start_search(frame, host_s)
        if frame is not None and sensing.plan_is_due(frame):
            began = time.perf_counter()
            if self.on_frame(frame, host_s):
                sensing.note_plan(frame, host_s, began)

    # What the caller reads and orders.

    @property
    def finished(self) -> bool:
        """Whether the aircraft is on the ground, disarmed, and will stay so."""
        return self.sequencer.finished

    @property
    def log_error(self) -> str:
        """Why the log has stopped; empty if it has not."""
        return self._recorder.error

    @property
    def pilot(self) -> SegmentSender:
        """The released name of `sender`."""
        return self.sender

    def board_s(self, host_s: float) -> float:
        """A time on the caller's clock, as the board's clock has it."""
        return self._link.clock.board_s(host_s)

    def abort(self, why: str, ending: Ending = "failsafe") -> None:
        """Land, or stay on the ground. Only the first reason is kept."""
        if not self.alarm and self.sequencer.ending is None:
            self.alarm = why
            self.sequencer.end(ending)
            self.log_event(f"flight ends: {why}")

    def warn(self, *warnings: str) -> None:
        """Keep and log each warning the first time that it appears. Empty ones are skipped."""
        for words in warnings:
            if words and words not in self.warnings and self.status is not None:
                self.warnings.append(words)
                self.log_event(words)

    def log_event(self, text: str) -> None:
        """Log a line at the time and place of the board's last status, if there has been one."""
        if self.status is not None:
            self.journal.event(self.status.time_s, text, self.status.position)

    # From the board.

    def poll(self, host_s: float) -> list[ImuBatch]:
        """Act on all that the board has sent. Returns its IMU samples, for the odometry."""
        batches = []
        for message in self._link.poll(host_s):
            if isinstance(message, Status):
                self._on_status(message)
            elif isinstance(message, Pulses):
                self._on_pulses(message)
            elif isinstance(message, Ack):
                (self.sender if message.kind == SEGMENT.kind else self.sequencer).on_ack(message)
            elif isinstance(message, ImuBatch):
                batches.append(message)
        self._check_hearing(host_s)
        return batches if self._link.ready else []

    def _poll_with_trouble(self, host_s: float) -> list[ImuBatch]:
        """`poll`, but a refusal to take off also says what is wrong with the camera."""
        try:
            return self.poll(host_s)
        except JobError as error:
            if self.status is None or not (trouble := self.sensing.trouble(host_s)):
                raise
            raise JobError(f"{error}; {trouble}") from None

    def _on_status(self, status: Status) -> None:
        before, self.status = self.status, status
        blind_s = status.time_s - self._depth_s
        self.anchor.note_board(status.time_s, status.position, status.attitude)
        self._check_health(status, blind_s)
        ended = self.sequencer.ending
        if self.navigator is not None and (ending := self._mission_ending(status, self.navigator)):
            self.sequencer.end(ending)
        self.sequencer.on_status(status, blind_s < _CAMERA_WORKS_S, self.started, bool(self.alarm))
        self.sender.on_status(status)
        self.journal.status(status)
        if ended != self.sequencer.ending and not self.alarm:
            self.log_event(f"flight ends: {self.sequencer.ending}")
        for text in [] if before is None else _changes(before, status):
            self.log_event(text)

    def _check_health(self, status: Status, blind_s: float) -> None:
        if why := self._alarms.reason_to_land(status, blind_s, self.odometry_trouble):
            self.abort(why)
        self.warn(*self._alarms.warnings(status, blind_s, self.odometry_trouble))
        self.warn(self.log_error, RINGING if self._screen.rings else "")
        if self.navigator is not None and in_the_air(status):
            self.warn(self.navigator.warning)

    def _mission_ending(self, status: Status, navigator: Navigator) -> Ending | None:
        own = (status.time_s, status.position, math.hypot(*status.velocity))
        return navigator.mission.ending(*own, navigator.target, self.survey.evidence)

    def _check_hearing(self, host_s: float) -> None:
        """Order a landing if the board falls silent: it might hover until its battery was flat."""
        armed = self.status is not None and self.status.state != DISARMED
        deaf = armed and host_s - self._link.heard_s > DEAF_S
        if deaf and not self._deaf:
            self.abort(DEAF)
            self.sequencer.land_unheard()
        self._deaf = deaf

    def _on_pulses(self, pulses: Pulses) -> None:
        self.pulses_received += len(pulses.times_s)
        self.journal.pulses(pulses)
        for exposure in self._exposures.pieces_of(pulses):
            self.survey.update(self._screen.screened(exposure, self.survey.evidence.fault))
        self.journal.evidence(self.survey.evidence)

    # From the odometry.

    def on_pose(self, pose: Pose) -> None:
        """Keep a pose for placing frames, and send it to the board.

        None is sent while the odometry is lost: that is how the board learns to stop.
        """
        if not self._link.ready or self.odometry_trouble:
            return
        time_s = self.board_s(pose.host_s)
        if (joined := self.anchor.joined(time_s, pose)) is None:
            return
        # Nothing in the air is still to the last bit, and the board would chase a frozen pose.
        frozen = in_the_air(self.status) and self._poses.repeats(joined)
        if not frozen and self._poses.add(joined):
            self._link.send_pose(time_s, joined.position.tolist(), joined.attitude.tolist())
            self.journal.pose(time_s, joined)

    def on_odometry(self, trouble: str) -> None:
        """Say why the odometry is lost in flight, or with "" that it is back."""
        self.odometry_trouble = trouble
        if trouble:
            self.anchor.let_go()
        self.log_event(f"odometry lost: {trouble}" if trouble else "odometry back")

    def on_calibration(self, calibration: Calibration) -> None:
        """Place frames by this mount from now on. Their depth comes already scaled."""
        self.calibration, self._mount = calibration, calibration.mount
        if self.status is not None:
            self.journal.calibration(self.status.time_s, calibration)

    def _on_fix(self, fix: Fix, host_s: float) -> None:
        self._check_odometry(host_s)
        learnt = fix.estimate.calibration
        if learnt is not None and host_s - self._calibrated_s > _CALIBRATION_S:
            self._calibrated_s = host_s
            self.on_calibration(learnt)
        if fix.pose is not None:
            self.on_pose(fix.pose)
        # Until the board has spoken, the host's clock says nothing about board time.
        time_s = 0.0 if self.status is None else self.board_s(host_s)
        delay_s = self._settings.camera.delay_s + fix.estimate.delay_s
        self.journal.odometry(time_s, fix.estimate, delay_s, fix.took_ms)

    def _check_odometry(self, host_s: float) -> None:
        trouble = self.sensing.trouble(host_s)
        if self.navigator is not None and trouble != self.odometry_trouble:
            self.on_odometry(trouble)

    # From the camera and the detector.

    def on_frame(self, frame: CameraFrame, host_s: float) -> bool:
        """Map a frame, track its boxes if it has any, and plan. Returns whether it planned."""
        began = time.perf_counter()
        self._depth.judge(frame.depth_m)
        pose = self._poses.at(frame.host_s)
        if self._depth.frozen or pose is None or self.status is None:
            return False
        view, now_s = self._placed(frame, pose), self.board_s(host_s)
        if self._depth.has_depth:
            self._depth_s = now_s
        if self.navigator is None:
            if self.status.state == DISARMED:
                return False
            self.navigator = Navigator(self._settings, pose.position, pose.attitude)
        navigator, in_hand = self.navigator, self.sender.in_hand
        navigator.observe(view, frame.boxes)
        plans = self._may_plan(self.status, now_s)
        if in_hand is not None and plans:
            plan = navigator.plan(in_hand, now_s + LEAD_S)
            self.sender.offer(plan.segment)
            self.journal.plan(plan, 1000 * (time.perf_counter() - began))
        range_m = navigator.range_m(view.time_s, pose.position)
        self._exposures.note_range(now_s, range_m)
        if navigator.target is not None:
            self.journal.target(view.time_s, navigator.target, range_m)
        return plans

    def on_sightings(self, time_s: float, sightings: Sequence[Sighting]) -> None:
        """Give the tracker the vehicles that were found in the frame of that board time."""
        if self.navigator is not None:
            self.navigator.sight(time_s, list(sightings))

    def view_of(self, frame: CameraFrame) -> View | None:
        """The frame placed in the odometry frame; None if it is frozen or has no pose."""
        pose = None if self._depth.frozen else self._poses.at(frame.host_s)
        return None if pose is None else self._placed(frame, pose)

    def _may_plan(self, status: Status, now_s: float) -> bool:
        # The board waits to be sure of a low battery, but a sagging one already cannot fly a plan.
        stopping = self.sequencer.ending or self.holding or self._alarms.battery_is_low(status)
        return self.sender.can_offer(now_s) and not stopping

    def _start_search(self, frame: CameraFrame, host_s: float) -> None:
        if (view := self.view_of(frame)) is not None:
            before = self.view_of(dataclasses.replace(frame, host_s=frame.host_s - _TURN_SPAN_S))
            ground_z = None if self.navigator is None else self.navigator.ground_z
            self.sensing.search(frame, view, before, ground_z, host_s)

    def _on_detection(self, detection: Detection) -> None:
        if self.navigator is not None:
            self.on_sightings(detection.time_s, detection.sightings)
        self.journal.detection(detection.time_s, detection.colour_boxes, detection.took_ms)

    def _placed(self, frame: CameraFrame, pose: Pose) -> View:
        body, time_s = matrix(pose.attitude), self.board_s(frame.host_s)
        origin, rotation = pose.position + body @ self._mount.position, body @ self._mount.rotation
        return View(time_s, frame.depth_m, frame.intrinsics, origin, rotation, frame.infrared)


def _changes(before: Status, status: Status) -> list[str]:
    """The failsafes that are new, and the board's state if that has changed."""
    state = [STATE_NAMES[status.state]] if status.state != before.state else []
    return [*fault_names(status.failsafes & ~before.failsafes), *state]
