"""One tick of the firmware: sense, estimate, supervise, control, drive, listen, report."""

import sys

from mcu_firmware import estimator, imu_stream, pace, segments, supervisor, watch
from mcu_firmware.heap import collect_often
from mcu_firmware.kernels import controller, limits, mixer, pilot, trajectory
from mcu_firmware.listener import CHUNK_BYTES_PER_MS, FRAME_BYTES, listen
from mcu_firmware.slots import (
    CHECKS_LEFT,
    CHUNK_AT,
    CHUNK_END,
    CONDITIONS,
    CONFIGURED,
    HOP_ALLOWED,
    NOW_US,
    OWN_VERSION,
    RAISED,
    RELEASED,
    REPLY,
    RUNTIME,
    SETTING,
    SPEAKERS_TURN,
    STATE,
    TESTED_MOTOR,
    THROTTLE,
    TICK_MS,
    TOKEN,
    Floats,
    Ints,
    new_floats,
    new_ints,
)
from mcu_firmware.speaker import speak
from protocol.codes import (
    ARMED,
    DISARMED,
    EXCEPTION,
    LANDING,
    MANUAL,
    PILOT_ARMED,
    RUNTIME_NAMES,
    TESTING,
)
from protocol.kernel import kernel
from protocol.schema import MAX_FRAME_BYTES, SETTING_RANGES, VERSION
from protocol.stuffing import stuffed_size

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mcu_firmware.board import Board

_MOST_FAILED_TICKS = 25


class FlightLoop:
    """All that runs as bytecode is here and in the board. The rest is in kernels."""

    def __init__(self, board: "Board") -> None:
        self.board = board
        self.s = new_floats()
        self.n = n = new_ints()
        pace.start(n, board.now_us(), board.tick_us)
        imu_stream.start(n)
        n[TOKEN] = board.entropy()
        n[CONDITIONS] = supervisor.PRE_ARM
        n[OWN_VERSION] = VERSION
        n[RUNTIME] = RUNTIME_NAMES.index(sys.implementation.name)
        self._chunk = bytearray(CHUNK_BYTES_PER_MS * n[TICK_MS])
        self._frame = bytearray(FRAME_BYTES)
        self._wire = bytearray(stuffed_size(MAX_FRAME_BYTES))
        self._failed_ticks = 0
        collect_often(False)

    def allow_hops(self, airframe: "dict[str, float]") -> None:
        """Take an airframe's settings, so that a pilot can arm and fly with no companion.

        Settings that are missing or out of range allow nothing, and the board runs on without.
        """
        for index, (name, least, most) in enumerate(SETTING_RANGES):
            value = airframe.get(name)
            if not isinstance(value, (int, float)) or not least <= value <= most:
                return
            self.s[SETTING + index] = value
        self.n[CONFIGURED] = self.n[HOP_ALLOWED] = 1

    def tick(self) -> None:
        """An exception in one part does not stop the others, so the aircraft can still land."""
        board = self.board
        n = self.n
        n[NOW_US] = board.now_us()
        try:
            board.read_others(n)
        except Exception as error:
            self._caught(error)
        try:
            board.read_imu(n)
            fly(self.s, n)
            self._failed_ticks = 0
        except Exception as error:
            self._caught(error)
            self._stumble()
        board.drive(n)
        try:
            self.talk()
        except Exception as error:
            self._caught(error)
            n[RELEASED] = n[STATE] == DISARMED  # or `flash` could never get back in
        board.feed_watchdog()

    def talk(self) -> None:
        """At most one frame in and one frame out."""
        board = self.board
        n = self.n
        hurried = 0
        if not n[SPEAKERS_TURN] and not n[REPLY]:
            if n[CHUNK_AT] == n[CHUNK_END]:
                n[CHUNK_END] = board.read_link(self._chunk)
                n[CHUNK_AT] = 0
            if n[CHUNK_END] or n[CHECKS_LEFT]:
                hurried = listen(self.s, n, self._chunk, self._frame)
        size = speak(self.s, n, self._wire, hurried)
        if size:
            board.write_link(self._wire, size)

    def _caught(self, error: Exception) -> None:
        self.n[RAISED] = 1
        self.n[CONDITIONS] |= EXCEPTION
        self.board.report(error)

    def _stumble(self) -> None:
        """The motors keep their last throttles for a moment, but not without control."""
        self._failed_ticks = min(self._failed_ticks + 1, _MOST_FAILED_TICKS)
        if self._failed_ticks == _MOST_FAILED_TICKS or self.n[STATE] == DISARMED:
            supervisor.give_up(self.n)
            _stop_motors(self.n)


@kernel
def fly(s: Floats, n: Ints) -> None:
    conditions = pace.step(n)
    conditions |= estimator.step(s, n)
    conditions |= segments.step(s, n)
    supervisor.step(s, n, conditions | limits.observe(s, n) | watch.observe(n))
    _set_throttles(s, n)
    imu_stream.add(n)


def _set_throttles(s: Floats, n: Ints) -> None:
    """The one place that can turn a motor."""
    state = n[STATE]
    if state == DISARMED:
        _stop_motors(n)
    elif state == TESTING:
        for motor in range(4):
            n[THROTTLE + motor] = mixer.IDLE_THROTTLE if motor == n[TESTED_MOTOR] else 0
    elif state == ARMED or state == PILOT_ARMED:
        controller.reset(s, n)
        mixer.idle(s, n)
    else:
        if state == LANDING:
            trajectory.descend(s, n)
        if state == MANUAL:
            pilot.control(s, n)
        else:
            controller.control(s, n)
        mixer.mix(s, n)


def _stop_motors(n: Ints) -> None:
    for motor in range(4):
        n[THROTTLE + motor] = 0
