"""The simulator's board: sensors and ESCs are two integer records, exchanged once a tick."""

from array import array

from mcu_firmware import pulses
from mcu_firmware.flight_loop import FlightLoop
from mcu_firmware.slots import (
    ARM_SWITCH,
    BATTERY_MV,
    FLOW,
    GYRO,
    KILL_SWITCH,
    MANUAL_SWITCH,
    NEW_FLOW,
    NEW_RANGE,
    NEW_RC,
    NOW_US,
    PULSES_READ_US,
    RANGE_MM,
    STATE,
    STICKS,
    THROTTLE,
    Ints,
)
from protocol.clock import advanced

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mcu_firmware.board import Stream


# The record that the simulator sends.
IN_TIME_US = 0
IN_IMU = 1  # gyro, then accelerometer
IN_NEW_RANGE = 7
IN_RANGE_MM = 8
IN_NEW_FLOW = 9
IN_FLOW = 10
IN_BATTERY_MV = 12
IN_LINK_BYTES = 13  # how many have arrived on the wire in this tick
IN_NEW_RC = 14
IN_STICKS = 15
IN_ARM_SWITCH = 19
IN_MANUAL_SWITCH = 20
IN_KILL_SWITCH = 21
IN_PULSE_COUNT = 22
IN_PULSES = 23
MAX_PULSES = 32
IN_SIZE = IN_PULSES + MAX_PULSES

# The record that it gets back.
OUT_THROTTLE = 0
OUT_LINK_BYTES = 4
OUT_STATE = 5  # in which the throttles were set
OUT_SIZE = 6

_PULSE_DELAY_US = 5000
_DOWNWARD = (
    (NEW_RANGE, IN_NEW_RANGE),
    (RANGE_MM, IN_RANGE_MM),
    (NEW_FLOW, IN_NEW_FLOW),
    (FLOW, IN_FLOW),
    (FLOW + 1, IN_FLOW + 1),
)
_RADIO = tuple((STICKS + stick, IN_STICKS + stick) for stick in range(4)) + (
    (NEW_RC, IN_NEW_RC),
    (ARM_SWITCH, IN_ARM_SWITCH),
    (MANUAL_SWITCH, IN_MANUAL_SWITCH),
    (KILL_SWITCH, IN_KILL_SWITCH),
)


class SimulatedBoard:
    def __init__(self, link: "Stream", tick_us: int, boot_us: int, entropy: int) -> None:
        self.tick_us = tick_us
        self.inputs = array("i", [0] * IN_SIZE)
        self.outputs = array("i", [0] * OUT_SIZE)
        self.inputs[IN_TIME_US] = boot_us
        self._link = link
        self._entropy = entropy
        self._arrived = 0

    def begin_tick(self) -> None:
        self._arrived += self.inputs[IN_LINK_BYTES]
        self.outputs[OUT_LINK_BYTES] = 0

    def now_us(self) -> int:
        return self.inputs[IN_TIME_US]

    def entropy(self) -> int:
        return self._entropy

    def read_imu(self, n: Ints) -> None:
        inputs = self.inputs
        for channel in range(6):
            n[GYRO + channel] = inputs[IN_IMU + channel]

    def read_others(self, n: Ints) -> None:
        inputs = self.inputs
        if inputs[IN_NEW_RANGE] or inputs[IN_NEW_FLOW]:
            for slot, field in _DOWNWARD:
                n[slot] = inputs[field]
        if inputs[IN_NEW_RC]:
            for slot, field in _RADIO:
                n[slot] = inputs[field]
        n[BATTERY_MV] = inputs[IN_BATTERY_MV]
        for pulse in range(inputs[IN_PULSE_COUNT]):
            pulses.add(n, inputs[IN_PULSES + pulse])
        if inputs[IN_PULSE_COUNT] < MAX_PULSES:
            n[PULSES_READ_US] = advanced(n[NOW_US], -_PULSE_DELAY_US)

    def read_link(self, into: bytearray) -> int:
        count = min(self._arrived, len(into))
        if count:
            self._arrived -= count
            into[:count] = _read_exactly(self._link, count)
        return count

    def write_link(self, data: bytearray, count: int) -> None:
        self.outputs[OUT_LINK_BYTES] += count
        written = 0
        while written < count:
            written += self._link.write(data[written:count])

    def drive(self, n: Ints) -> None:
        for motor in range(4):
            self.outputs[OUT_THROTTLE + motor] = n[THROTTLE + motor]
        self.outputs[OUT_STATE] = n[STATE]

    def feed_watchdog(self) -> None:
        """The simulator is the watchdog: it waits for each tick's record."""

    def report(self, error: Exception) -> None:
        raise error  # a simulated flight should show a bug, not survive it


def _read_exactly(stream: "Stream", count: int) -> bytes:
    data = b""
    while len(data) < count:
        more = stream.read(count - len(data))
        if not more:
            raise EOFError
        data += more
    return data


def serve(link_fd: int, in_fd: int, out_fd: int, tick_us: int, boot_us: int, entropy: int) -> None:
    """Run the firmware on the VM, one tick for each record, until the simulator hangs up."""
    board = SimulatedBoard(open(link_fd, "r+b", 0), tick_us, boot_us, entropy)
    sensors = open(in_fd, "rb", 0)
    escs = open(out_fd, "wb", 0)
    loop = FlightLoop(board)
    escs.write(board.outputs)
    while sensors.readinto(board.inputs) == 4 * IN_SIZE:
        board.begin_tick()
        loop.tick()
        escs.write(board.outputs)
