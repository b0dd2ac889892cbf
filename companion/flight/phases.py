"""The phases of a flight, as a table, and the orders that take the board through them."""

import enum
from typing import Literal

from companion.base.errors import JobError
from companion.link.board_link import BoardLink
from companion.link.messages import Ack, Status
from companion.settings import ARM_WAIT_S
from companion.settings.airframe import Airframe
from protocol import codes
from protocol.schema import COMMAND, SETTINGS

Ending = Literal["arrived", "verdict", "time", "stuck", "tube fault", "failsafe", "operator"]


class Phase(enum.Enum):
    CONFIGURE = "sending the airframe's settings"
    ARM = "waiting for the board's checks to pass"
    TAKE_OFF = "take-off is ordered"
    MISSION = "flying the mission"
    LAND = "coming down"
    STAND_DOWN = "called off before take-off"
    DONE = "on the ground for good"


class Event(enum.Enum):
    CONFIGURED = "the board accepted the settings"
    LAUNCHED = "take-off was ordered"
    ALOFT = "the board is neither disarmed nor waiting armed"
    GROUNDED = "the board is disarmed, or waiting armed"
    ENDED = "the flight has an ending, or the board is landing by itself"
    CALLED_OFF = "an alarm was raised or the flight ended unflown, and the board is on the ground"
    DISARMED = "the board is disarmed, with no order outstanding"


# With each status the rows are tried in order, so one status can pass through several.
TRANSITIONS = (
    (Phase.CONFIGURE, Event.CONFIGURED, Phase.ARM),
    (Phase.CONFIGURE, Event.LAUNCHED, Phase.TAKE_OFF),
    (Phase.ARM, Event.LAUNCHED, Phase.TAKE_OFF),
    # A flight that this program did not start is in a frame that it does not know.
    (Phase.CONFIGURE, Event.ALOFT, Phase.LAND),
    (Phase.ARM, Event.ALOFT, Phase.LAND),
    (Phase.TAKE_OFF, Event.ALOFT, Phase.MISSION),
    (Phase.STAND_DOWN, Event.ALOFT, Phase.LAND),
    (Phase.MISSION, Event.ENDED, Phase.LAND),
    (Phase.CONFIGURE, Event.CALLED_OFF, Phase.STAND_DOWN),
    (Phase.ARM, Event.CALLED_OFF, Phase.STAND_DOWN),
    (Phase.TAKE_OFF, Event.CALLED_OFF, Phase.STAND_DOWN),
    (Phase.LAND, Event.CALLED_OFF, Phase.STAND_DOWN),
    (Phase.STAND_DOWN, Event.DISARMED, Phase.DONE),
    (Phase.MISSION, Event.GROUNDED, Phase.DONE),
    (Phase.LAND, Event.GROUNDED, Phase.DONE),
)

# The command to send in a phase, by the board's state.
_COMMANDS = {
    (Phase.CONFIGURE, codes.ARMED): codes.TAKE_OFF,
    (Phase.ARM, codes.DISARMED): codes.ARM,
    (Phase.ARM, codes.ARMED): codes.TAKE_OFF,
    (Phase.TAKE_OFF, codes.DISARMED): codes.ARM,
    (Phase.TAKE_OFF, codes.ARMED): codes.TAKE_OFF,
    (Phase.MISSION, codes.HOLDING): codes.RESUME,
    (Phase.LAND, codes.FLYING): codes.LAND,
    (Phase.LAND, codes.HOLDING): codes.LAND,
}
_BEFORE_FLIGHT = (Phase.CONFIGURE, Phase.ARM, Phase.TAKE_OFF)

_PREFLIGHT_S = 10.0
_UP_TO_THE_PILOT = (
    codes.ARM_OFF | codes.ARM_NOT_CYCLED | codes.KILLED | codes.TAKEN_OVER | codes.STICKS_OFF_CENTRE
)
_SPIN_UP_S = 0.2
_RETRY_S = 0.1


class Sequencer:
    """Moves through `TRANSITIONS` as the board reports, and sends each phase's command.

    `ending` says why the flight ends, once that is known. From the start, the safety pilot has
    `arm_wait_s` to set the switches and sticks, and the board's other checks 10 s more.
    """

    def __init__(
        self, link: BoardLink, airframe: Airframe, climb_m: float, arm_wait_s: float = ARM_WAIT_S
    ) -> None:
        self.phase = Phase.CONFIGURE
        self.ending: Ending | None = None
        self._link, self._airframe = link, airframe
        self._climb_m, self._arm_wait_s = climb_m, arm_wait_s
        self._refusal = ""
        self._last_command: int | None = None
        self._start_s = self._pilot_ready_s = self._quiet_until_s = 0.0

    @property
    def finished(self) -> bool:
        """Whether the aircraft is on the ground, and will stay there."""
        return self.phase is Phase.DONE

    def end(self, ending: Ending) -> None:
        """Have the aircraft land, or stay on the ground. The first ending stands."""
        self.ending = self.ending or ending

    def land_unheard(self) -> None:
        """Order a landing though no status has come, since the board may still be listening."""
        self._link.request(COMMAND, [codes.LAND, 0], [0.0])

    def on_ack(self, ack: Ack) -> None:
        """Take the board's answer to the settings or to a command."""
        if ack.result != codes.ACCEPTED:
            self._refusal = codes.RESULT_NAMES[ack.result]
        elif ack.kind == SETTINGS.kind:
            self._advance({Event.CONFIGURED})

    def on_status(
        self, status: Status, camera_works: bool, started: bool = True, called_off: bool = False
    ) -> None:
        """Advance the phase, and send its command. Raises JobError if take-off waits too long.

        Nothing is armed until the operator has `started`, or after an alarm has it `called_off`.
        """
        self._advance(self._events(status, called_off))
        if self.phase is Phase.STAND_DOWN:
            self._stand_down(status)
        elif not started and status.state == codes.DISARMED:
            self._start_s = self._pilot_ready_s = status.time_s
        else:
            if self.phase in _BEFORE_FLIGHT:
                self._check_patience(status, camera_works)
            self._command(status, camera_works)

    def _events(self, status: Status, called_off: bool) -> set[Event]:
        grounded = status.state in (codes.DISARMED, codes.ARMED)
        called_off |= self.ending is not None and self.phase in _BEFORE_FLIGHT
        happened = {
            Event.ALOFT: not grounded,
            Event.GROUNDED: grounded,
            Event.ENDED: self.ending is not None or status.state == codes.LANDING,
            Event.CALLED_OFF: called_off and grounded,
            Event.DISARMED: status.state == codes.DISARMED and not self._link.awaits(COMMAND),
        }
        return {event for event, holds in happened.items() if holds}

    def _advance(self, events: set[Event]) -> None:
        for phase, event, following in TRANSITIONS:
            if self.phase is phase and event in events:
                self.phase = following
        if self.phase in (Phase.LAND, Phase.DONE):
            self.end("failsafe")  # unless this program had a reason of its own

    def _stand_down(self, status: Status) -> None:
        """Disarm. That replaces an unanswered take-off, which would be sent until it arrived."""
        waits = self._link.awaits(COMMAND) and self._last_command != codes.TAKE_OFF
        if status.state == codes.ARMED and not waits:
            self._link.request(COMMAND, [codes.DISARM, status.token], [0.0])
            self._last_command = codes.DISARM

    def _check_patience(self, status: Status, camera_works: bool) -> None:
        deadline_s = self._pilot_ready_s + _PREFLIGHT_S
        if status.conditions & _UP_TO_THE_PILOT:
            self._pilot_ready_s, deadline_s = status.time_s, self._start_s + self._arm_wait_s
        if status.time_s > deadline_s:
            faults = codes.fault_names(status.conditions & ~codes.FLOW_LOST)
            faults += [] if camera_works else ["no depth frames"]
            raise JobError(f"cannot take off: {', '.join(faults) or self._refusal}")

    def _command(self, status: Status, camera_works: bool) -> None:
        link, command = self._link, _COMMANDS.get((self.phase, status.state))
        if link.awaits(COMMAND) or link.awaits(SETTINGS) or status.time_s < self._quiet_until_s:
            return
        if self.phase is Phase.CONFIGURE and status.state == codes.DISARMED:
            link.request(SETTINGS, [], self._airframe.board_values())
        elif command is not None and (camera_works or command != codes.ARM):
            link.request(COMMAND, [command, status.token], [self._climb_m])
            self._last_command = command
            self._quiet_until_s = status.time_s + (_SPIN_UP_S if command == codes.ARM else _RETRY_S)
            if command == codes.TAKE_OFF:
                self._advance({Event.LAUNCHED})
