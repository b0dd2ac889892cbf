"""A scripted flight through the real link, with no camera or planner."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

import hw
from companion.base.arrays import Floats
from companion.base.errors import JobError
from companion.flight.phases import Sequencer
from companion.flight.segment_sender import LEAD_S, SegmentSender
from companion.link.board_link import BoardLink
from companion.link.messages import Ack, Pulses, Status
from companion.planning.segment import Segment
from companion.planning.yaw import turn_to
from companion.settings.airframe import Airframe
from protocol import codes, schema
from tools.inputs.settings import build, read_toml
from tools.sim.rig import Rig

_POSE_PERIOD_S = 1 / 30
_REPLAN_S = 1 / 15
_POLL_S = 0.004
_HORIZON_S = 2.0
_PATIENCE_S = 20.0


def reference_airframe() -> Airframe:
    return build(Airframe, read_toml(hw.REFERENCE_AIRFRAME))


class Sortie:
    """Plays the companion's part for a rig.

    It sends the true pose, `pose_delay_s` late, as motion capture would. `pulses` gathers what the
    board reports. `steers` False leaves the commands to the caller.
    """

    def __init__(
        self, rig: Rig, airframe: Airframe, climb_m: float = 1.5, pose_delay_s: float = 0.0
    ) -> None:
        self.rig = rig
        self.link = BoardLink(rig.wire, 1)
        self.pilot = SegmentSender(self.link)
        self.sequencer = Sequencer(self.link, airframe, climb_m)
        self.status: Status | None = None
        self.pulses: list[Pulses] = []
        self.acks: list[Ack] = []
        self.steers = True
        self.pose_error: Floats | None = np.zeros(3)  # added to each position; None sends no poses
        self._pose_delay_s = pose_delay_s
        self._poses: deque[tuple[float, Floats, Floats]] = deque()
        self._pose_s = self._poll_s = 0.0

    @property
    def board_s(self) -> float:
        return self.link.clock.board_s(self.rig.time_s)

    def tick(self) -> None:
        """Advance the rig by one tick, then send the pose and poll the link if they are due."""
        rig = self.rig
        rig.tick()
        if rig.time_s >= self._pose_s:
            self._pose_s += _POSE_PERIOD_S
            self._poses.append((rig.time_s, rig.position.copy(), rig.attitude.copy()))
        if self._poses and rig.time_s >= self._poses[0][0] + self._pose_delay_s:
            taken_s, position, attitude = self._poses.popleft()
            if self.link.ready and self.pose_error is not None:
                board_s = self.link.clock.board_s(taken_s)
                self.link.send_pose(board_s, list(position + self.pose_error), list(attitude))
        if rig.wire.arrived or rig.time_s >= self._poll_s:
            self._poll_s = rig.time_s + _POLL_S
            self._listen()

    def wait(self, seconds: float) -> None:
        for _ in range(round(seconds / self.rig.tick_s)):
            self.tick()

    def wait_until(self, done: Callable[[], object], what: str) -> None:
        """Tick until `done`, or after 20 s raise a JobError: the aircraft did not `what`."""
        deadline_s = self.rig.time_s + _PATIENCE_S
        while not done():
            if self.rig.time_s > deadline_s:
                faults = codes.fault_names(self.status.conditions if self.status else 0)
                raise JobError(f"the aircraft did not {what} ({', '.join(faults) or 'no fault'})")
            self.tick()

    def take_off(self) -> None:
        self.wait_until(lambda: self.pilot.in_hand, "take off")

    def cruise(
        self,
        velocity_at: Callable[[float], Floats],
        seconds: float,
        watch: Callable[[float, Segment], None] = lambda time_s, segment: None,
    ) -> None:
        """Replan at 15 Hz, nose first, towards a velocity. `watch` sees each tick's segment.

        A minimum-snap stop that ends 4/7 v T ahead starts with no snap, and so holds the speed v.
        """
        began_s = due_s = self.board_s
        flown = self.pilot.in_hand
        while (now_s := self.board_s) < began_s + seconds:
            in_hand = self.pilot.in_hand
            if in_hand is None or flown is None:
                raise JobError("the board stopped following segments")
            flown = in_hand if in_hand.start_s <= now_s else flown
            watch(now_s - began_s, flown)
            if now_s >= due_s and self.pilot.can_offer(now_s):
                due_s += _REPLAN_S
                start_s, velocity = now_s + LEAD_S, velocity_at(now_s - began_s)
                state = in_hand.state_at(start_s)
                end = state[0] + 4 / 7 * _HORIZON_S * velocity
                turn = turn_to(in_hand, start_s, math.atan2(velocity[1], velocity[0]))
                self.pilot.offer(Segment(start_s, state, end, _HORIZON_S, turn))
            self.tick()

    def land(self) -> None:
        self.sequencer.end("arrived")
        self.wait_until(lambda: self.sequencer.finished, "land")

    def _listen(self) -> None:
        for message in self.link.poll(self.rig.time_s):
            if isinstance(message, Status):
                self.status = message
                self.pilot.on_status(message)
                if self.steers:
                    self.sequencer.on_status(message, camera_works=True)
            elif isinstance(message, Ack):
                self.acks.append(message)
                is_segment = message.kind == schema.SEGMENT.kind
                (self.pilot if is_segment else self.sequencer).on_ack(message)
            elif isinstance(message, Pulses):
                self.pulses.append(message)
