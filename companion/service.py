"""The companion service: it wires the stages to the link, the camera and the log."""

import dataclasses
import math
import time

from companion import blas
from companion.exposures import Exposures
from companion.health.alarms import DEAF, DEAF_S, RINGING, Alarms, in_the_air
from companion.health.depth_watch import DepthWatch
from companion.health.guarded_recorder import GuardedRecorder
from companion.link.board_link import BoardLink
from companion.link.messages import Ack, ImuBatch, Pulses, Status
from companion.log.journal import Journal, Recorder
from companion.navigator import Navigator
from companion.odometry.anchor import Anchor
from companion.odometry.calibration import Calibration
from companion.perception.camera import CameraFrame, Pose, View
from companion.perception.pose_history import PoseHistory
from companion.pilot import LEAD_S, Pilot
from companion.radiation.screen import PulseScreen
from companion.radiation.survey import Background, Survey
from companion.rotations import matrix
from companion.sequencer import Ending, Sequencer
from companion.settings import Settings
from protocol.codes import ARMED, DISARM, DISARMED, STATE_NAMES, fault_names
from protocol.schema import COMMAND, SEGMENT

_CAMERA_WORKS_S = 0.5


class Service:
    """The caller owns the clock: `poll` every few milliseconds, and pass poses and frames on.

    It arms only once `started`. While `holding`, the segment in hand runs out to its stop.
    `alarm` says why a flight was cut short from here, and `warnings` what is being ridden out.
    `calibration` is the latest that the odometry has learnt, and `odometry_trouble` why it is lost.
    """

    def __init__(
        self, link: BoardLink, settings: Settings, background: Background, recorder: Recorder
    ) -> None:
        blas.use_one_thread()
        climb_m = settings.height_m - settings.airframe.half_height_m
        self.sequencer = Sequencer(link, settings.airframe, climb_m, settings.mission.arm_wait_s)
        self.pilot = Pilot(link)
        self.survey = Survey(settings.radiation, background)
        self.navigator: Navigator | None = None
        self.status: Status | None = None
        self.pulses_received = 0
        self.started, self.holding = True, False
        self.alarm = ""
        self.warnings: list[str] = []
        self.calibration: Calibration | None = None
        self.odometry_trouble = ""
        self.anchor = Anchor()
        self._link = link
        self._mount = settings.mount
        self._waited_s = 0.0
        self._stood_down = self._deaf = False
        self._settings = settings
        self._recorder = GuardedRecorder(recorder)
        self.journal = Journal(self._recorder)
        self._poses = PoseHistory()
        self._exposures = Exposures()
        self._screen = PulseScreen(settings.radiation.hold_off_s)
        self._depth, self._frame_s = DepthWatch(), -math.inf
        self._alarms = Alarms(self._depth, self.pilot, settings.airframe.low_battery_v)

    @property
    def finished(self) -> bool:
        """Whether the aircraft is on the ground, disarmed, and will stay so."""
        return self.sequencer.finished or self._stood_down

    @property
    def log_error(self) -> str:
        """Why the log has stopped; empty if it has not."""
        return self._recorder.error

    def abort(self, why: str, ending: Ending = "failsafe") -> None:
        """Land, or stay on the ground."""
        if not self.alarm and self.sequencer.ending is None:
            self.alarm = why
            self.sequencer.end(ending)
            if self.status is not None:
                self.journal.event(self.status.time_s, f"flight ends: {why}", self.status.position)

    def board_s(self, host_s: float) -> float:
        return self._link.clock.board_s(host_s)

    def poll(self, host_s: float) -> list[ImuBatch]:
        """Returns the IMU samples that came, for the odometry."""
        batches = []
        for message in self._link.poll(host_s):
            if isinstance(message, Status):
                self._on_status(message)
            elif isinstance(message, Pulses):
                self._on_pulses(message)
            elif isinstance(message, Ack):
                (self.pilot if message.kind == SEGMENT.kind else self.sequencer).on_ack(message)
            elif isinstance(message, ImuBatch):
                batches.append(message)
        self._check_hearing(host_s)
        return batches if self._link.ready else []

    def on_odometry(self, trouble: str) -> None:
        """Say why the odometry is lost in flight, or with "" that it is back."""
        self.odometry_trouble = trouble
        if trouble:
            self.anchor.let_go()
        if self.status is not None:
            text = f"odometry lost: {trouble}" if trouble else "odometry back"
            self.journal.event(self.status.time_s, text, self.status.position)

    def on_calibration(self, calibration: Calibration) -> None:
        """Place frames by this mount from now on. Their depth comes already scaled."""
        self.calibration, self._mount = calibration, calibration.mount
        if self.status is not None:
            self.journal.calibration(self.status.time_s, calibration)

    def on_pose(self, pose: Pose) -> None:
        if not self._link.ready or self.odometry_trouble:
            return
        time_s = self.board_s(pose.host_s)
        if (joined := self.anchor.joined(time_s, pose)) is not None:
            self._send_pose(time_s, joined)

    def _send_pose(self, time_s: float, pose: Pose) -> None:
        # Nothing in the air is still to the last bit, and the board would chase a frozen pose.
        frozen = in_the_air(self.status) and self._poses.repeats(pose)
        if not frozen and self._poses.add(pose):
            self._link.send_pose(time_s, pose.position.tolist(), pose.attitude.tolist())
            self.journal.pose(time_s, pose)

    def on_frame(self, frame: CameraFrame, host_s: float) -> bool:
        """Returns whether it led to a segment."""
        began = time.perf_counter()
        self._depth.judge(frame.depth_m)
        pose = self._poses.at(frame.host_s)
        if self._depth.frozen or pose is None or self.status is None:
            return False
        view, now_s = self._placed(frame, pose), self.board_s(host_s)
        if self._depth.has_depth:
            self._frame_s = now_s
        if self.navigator is None:
            if self.status.state == DISARMED:
                return False
            self.navigator = Navigator(self._settings, pose.position, pose.attitude)
        navigator, in_hand = self.navigator, self.pilot.in_hand
        navigator.observe(view, frame.boxes)
        plans = self.pilot.can_offer(now_s) and not self.sequencer.ending and not self.holding
        # The board waits to be sure, but a sagging pack already cannot fly what is planned.
        plans = plans and not self._alarms.battery_is_low(self.status)
        if in_hand is not None and plans:
            plan = navigator.plan(in_hand, now_s + LEAD_S)
            self.pilot.offer(plan.segment)
            self.journal.plan(plan, 1000 * (time.perf_counter() - began))
        range_m = navigator.range_m(view.time_s, pose.position)
        self._exposures.note_range(now_s, range_m)
        if navigator.target is not None:
            self.journal.target(view.time_s, navigator.target, range_m)
        return plans

    def view_of(self, frame: CameraFrame) -> View | None:
        pose = None if self._depth.frozen else self._poses.at(frame.host_s)
        return None if pose is None else self._placed(frame, pose)

    def _placed(self, frame: CameraFrame, pose: Pose) -> View:
        body = matrix(pose.attitude)
        origin, rotation = pose.position + body @ self._mount.position, body @ self._mount.rotation
        return View(
            self.board_s(frame.host_s),
            frame.depth_m,
            frame.intrinsics,
            origin,
            rotation,
            frame.infrared,
        )

    def _on_status(self, status: Status) -> None:
        before, self.status = self.status, status
        blind_s = status.time_s - self._frame_s
        self.anchor.note_board(status.time_s, status.position, status.attitude)
        if why := self._alarms.reason_to_land(status, blind_s, self.odometry_trouble):
            self.abort(why)
        self._warn(status, *self._alarms.warnings(status, blind_s, self.odometry_trouble))
        if self.navigator is not None and in_the_air(status):
            self._warn(status, self.navigator.warning)
        ended = self.sequencer.ending
        if self.navigator is not None:
            target, evidence = self.navigator.target, self.survey.evidence
            ending = self.navigator.mission.ending(
                status.time_s, status.position, math.hypot(*status.velocity), target, evidence
            )
            if ending is not None:
                self.sequencer.end(ending)
        self._sequence(status, camera_works=blind_s < _CAMERA_WORKS_S)
        self.pilot.on_status(status)
        self.journal.status(status)
        ends = ended != self.sequencer.ending and not self.alarm
        events = [f"flight ends: {self.sequencer.ending}"] if ends else []
        if before is not None:
            events += fault_names(status.failsafes & ~before.failsafes)
            events += [STATE_NAMES[status.state]] if status.state != before.state else []
        for text in events:
            self.journal.event(status.time_s, text, status.position)

    def _warn(self, status: Status, *found: str) -> None:
        """Each once."""
        for words in (*found, self.log_error, RINGING if self._screen.rings else ""):
            if words and words not in self.warnings:
                self.warnings.append(words)
                self.journal.event(status.time_s, words, status.position)

    def _check_hearing(self, host_s: float) -> None:
        """A board that still hears the heartbeat would hover until its battery was flat."""
        armed = self.status is not None and self.status.state != DISARMED
        deaf = armed and host_s - self._link.heard_s > DEAF_S
        if deaf and not self._deaf:
            self.abort(DEAF)
            self.sequencer.land_unheard()
        self._deaf = deaf

    def _sequence(self, status: Status, camera_works: bool) -> None:
        if self.alarm and status.state == ARMED:
            if not self._link.awaits(COMMAND):
                self._link.request(COMMAND, [DISARM, status.token], [0.0])
        elif self.alarm and status.state == DISARMED:
            self._stood_down = not self._link.awaits(COMMAND)
        elif self.started or status.state != DISARMED:
            # The sequencer's patience with the pre-flight checks counts from the start.
            since_start = dataclasses.replace(status, time_s=status.time_s - self._waited_s)
            self.sequencer.on_status(since_start, camera_works)
        else:
            self._waited_s = status.time_s

    def _on_pulses(self, pulses: Pulses) -> None:
        self.pulses_received += len(pulses.times_s)
        self.journal.pulses(pulses)
        for exposure in self._exposures.pieces_of(pulses):
            self.survey.update(self._screen.screened(exposure, self.survey.evidence.fault))
        self.journal.evidence(self.survey.evidence)
