"""Takes the board from disarmed to flying and back, and says why a flight ended."""

from typing import Literal

from companion.airframe import Airframe
from companion.errors import JobError
from companion.link.board_link import BoardLink
from companion.link.messages import Ack, Status
from protocol import codes
from protocol.schema import COMMAND, SETTINGS

Ending = Literal["arrived", "verdict", "time", "stuck", "tube fault", "failsafe", "operator"]

ARM_WAIT_S = 60.0
_PREFLIGHT_S = 10.0
_UP_TO_THE_PILOT = (
    codes.ARM_OFF | codes.ARM_NOT_CYCLED | codes.KILLED | codes.TAKEN_OVER | codes.STICKS_OFF_CENTRE
)
_SPIN_UP_S = 0.2
_RETRY_S = 0.1


class Sequencer:
    """The pilot has `arm_wait_s` to set the switches and sticks, and the other checks 10 s more."""

    def __init__(
        self, link: BoardLink, airframe: Airframe, climb_m: float, arm_wait_s: float = ARM_WAIT_S
    ) -> None:
        self.ending: Ending | None = None
        self.finished = False
        self._link = link
        self._airframe = airframe
        self._climb_m = climb_m
        self._configured = self._launched = self._flown = False
        self._refusal = ""
        self._quiet_until_s = self._pilot_ready_s = 0.0
        self._arm_wait_s = arm_wait_s

    def end(self, ending: Ending) -> None:
        """Land. The first reason stands."""
        self.ending = self.ending or ending

    def land_unheard(self) -> None:
        """For when no status comes to prompt it. The board may still be listening."""
        self._link.request(COMMAND, [codes.LAND, 0], [0.0])

    def on_ack(self, ack: Ack) -> None:
        if ack.result != codes.ACCEPTED:
            self._refusal = codes.RESULT_NAMES[ack.result]
        elif ack.kind == SETTINGS.kind:
            self._configured = True

    def on_status(self, status: Status, camera_works: bool) -> None:
        state = status.state
        if state not in (codes.DISARMED, codes.ARMED):
            self._flown = True
            # A flight that this program did not start is in a frame that it does not know.
            if state == codes.LANDING or not self._launched:
                self.end("failsafe")
        elif self._flown:
            self.end("failsafe")
            self.finished = True
            return
        elif self._out_of_patience(status):
            faults = codes.fault_names(status.conditions & ~codes.FLOW_LOST)
            faults += [] if camera_works else ["no depth frames"]
            raise JobError(f"cannot take off: {', '.join(faults) or self._refusal}")
        busy = self._link.awaits(COMMAND) or self._link.awaits(SETTINGS)
        if not busy and status.time_s >= self._quiet_until_s:
            self._act(status, camera_works)

    def _out_of_patience(self, status: Status) -> bool:
        if status.conditions & _UP_TO_THE_PILOT:
            self._pilot_ready_s = status.time_s
            return status.time_s > self._arm_wait_s
        return status.time_s > self._pilot_ready_s + _PREFLIGHT_S

    def _act(self, status: Status, camera_works: bool) -> None:
        state = status.state
        if state == codes.DISARMED and not self._configured:
            self._link.request(SETTINGS, [], self._airframe.board_values())
        elif state == codes.DISARMED and camera_works:
            self._command(codes.ARM, status, _SPIN_UP_S)
        elif state == codes.ARMED:
            self._launched = True
            self._command(codes.TAKE_OFF, status, _RETRY_S)
        elif state in (codes.FLYING, codes.HOLDING) and self.ending is not None:
            self._command(codes.LAND, status, _RETRY_S)
        elif state == codes.HOLDING:
            self._command(codes.RESUME, status, _RETRY_S)

    def _command(self, action: int, status: Status, wait_s: float) -> None:
        self._link.request(COMMAND, [action, status.token], [self._climb_m])
        self._quiet_until_s = status.time_s + wait_s
