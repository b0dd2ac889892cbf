"""Watches a flight from outside, for what no fault may cause, and times the response to one."""

import math

from companion.flight.service import Service
from companion.link.board_link import BoardLink
from companion.link.codec import Decoder, Frame
from companion.link.messages import Status
from protocol import schema
from protocol.codes import DISARMED, MANUAL, fault_names
from tools.sim.faults.catalogue import KINDS, Fault
from tools.sim.faults.line import Line
from tools.sim.odometry import IdealOdometry
from tools.sim.rig import Rig

_BOARD_HAS_READ_S = 0.1  # by then it has judged all that reached it
_MOST_COUNTED = 0xFFFF


class Audit:
    """The attributes are the keys of the same names in docs/reference/simulator.md."""

    def __init__(self, rig: Rig, odometry: IdealOdometry) -> None:
        self.stray_m = 0.0
        self.disarmed_motor_ticks = 0
        self.response: str | None = None
        self.response_s = math.nan
        self._rig, self._odometry = rig, odometry
        self._fault_s = math.inf
        self._state, self._state_s = DISARMED, 0.0
        self._has_landed = False
        self._failsafes = self._used_by_board = 0
        self._complaints: set[str] = set()
        self._decoders: list[_CheckedDecoder] = []

    @property
    def faulted(self) -> bool:
        return self._fault_s < math.inf

    @property
    def damaged_frames(self) -> int:
        wire = self._rig.wire
        return sum(line.damaged for line in (wire.to_board_line, wire.to_companion_line) if line)

    @property
    def corrupt_frames_used(self) -> int:
        return self._used_by_board + sum(decoder.corrupt for decoder in self._decoders)

    def listen_at(self, link: BoardLink) -> None:
        if (line := self._rig.wire.to_companion_line) is not None:
            self._decoders.append(_CheckedDecoder(line))
            link.decoder = self._decoders[-1]

    def on_fault(self, fault: Fault) -> None:
        if KINDS[fault.name].part != "world":
            self._fault_s = min(self._fault_s, self._rig.time_s)

    def on_tick(self) -> None:
        """Nobody cycles the arm switch here, so after one flight the board must stay disarmed."""
        rig = self._rig
        if rig.board_state != self._state:
            self._state, self._state_s = rig.board_state, rig.time_s
            self._has_landed |= self._state == DISARMED
        if self._state == DISARMED or self._has_landed:
            self.disarmed_motor_ticks += rig.motors_turn

    def on_status(self, status: Status) -> None:
        """As the board sent it, whether or not it arrived."""
        rig, line = self._rig, self._rig.wire.to_board_line
        if status.state not in (DISARMED, MANUAL):
            x, y, z = rig.position - self._odometry.in_world(status.reference)
            # A landing's reference sinks into the ground, and to fall is no fly-away.
            above_m = min(z, rig.position[2] - rig.body["rest_z"][0])
            self.stray_m = max(self.stray_m, math.hypot(x, y, max(above_m, 0.0)))
        if fresh := status.failsafes & ~self._failsafes:
            self._failsafes = status.failsafes
            self._responds(fault_names(fresh)[0], self._state_s)
        if line is not None and rig.time_s - line.damaged_s > _BOARD_HAS_READ_S:
            self._used_by_board = max(min(line.damaged, _MOST_COUNTED) - status.bad_frames, 0)

    def on_service(self, service: Service) -> None:
        tube = service.survey.evidence.fault
        for words in (service.alarm, tube and f"tube {tube}", *service.warnings):
            if words and words not in self._complaints:
                self._complaints.add(words)
                self._responds(words, self._rig.time_s)

    def _responds(self, words: str, time_s: float) -> None:
        after_s = round(time_s - self._fault_s, 3)
        if after_s >= 0 and not self.response_s <= after_s:
            self.response, self.response_s = words, after_s


class _CheckedDecoder(Decoder):
    """Counts the frames that it passes on though the board never sent them."""

    def __init__(self, line: Line) -> None:
        super().__init__(schema.TO_COMPANION)
        self.corrupt = 0
        self._line = line

    def _parse(self, stuffed: bytes) -> Frame | None:
        frame = super()._parse(stuffed)
        self.corrupt += frame is not None and stuffed not in self._line.sent
        return frame
