"""The aircraft without its companion: airframe, sensors, firmware and cable, in lockstep."""

import zlib
from collections import deque
from collections.abc import Callable

import numpy as np

from companion.base.arrays import Floats
from companion.settings.airframe import Airframe
from mcu_firmware.boards.simulated import (
    IN_ARM_SWITCH,
    IN_IMU,
    IN_LINK_BYTES,
    IN_NEW_FLOW,
    IN_NEW_RC,
    IN_PULSE_COUNT,
    IN_PULSES,
    IN_TIME_US,
    MAX_PULSES,
    OUT_LINK_BYTES,
    OUT_STATE,
    OUT_THROTTLE,
)
from protocol.clock import MASK, PERIOD
from tools.sim.dynamics import Imperfections, advance, new_body
from tools.sim.firmware import Firmware
from tools.sim.sensors import NORMALS, new_sensors, sense
from tools.sim.wire import Wire

TICK_US = 2000
TICK_S = TICK_US / 1e6
_CRYSTAL_ERROR = 3e-5
_DRAWN_TICKS = 500
_ON_ITS_LEGS_M = 0.01
_RC_PERIOD_US = 20_000
_ARM_SWITCH_US = 200_000


class Rig:
    """A simulated aircraft with the real firmware.

    `wire` is the companion's port. Append the times of Geiger pulses to `pulses_s`. `digest` sums
    up every ESC command so far: two flights with equal digests were the same. The safety pilot
    turns the arm switch on once, then leaves the radio's inputs to the caller.
    """

    def __init__(
        self,
        start_firmware: Callable[[int, int, int], Firmware],
        airframe: Airframe,
        flaws: Imperfections,
        rng: np.random.Generator,
        tick_us: int = TICK_US,
    ) -> None:
        self.tick_s = tick_us / 1e6
        self.ticks = 0
        self.time_s = 0.0
        self.digest = 0
        self.rc_lost = self.flow_lost = False
        self.wire = Wire(self.tick_s)
        self.pulses_s: deque[float] = deque()
        self.body = new_body(airframe, flaws, rng)
        self.position: Floats = self.body["position"][0]
        self.velocity: Floats = self.body["velocity"][0]
        self.attitude: Floats = self.body["attitude"][0]
        self.sensors = new_sensors(flaws.flow_sensor, rng)
        self._rng = rng
        self._rc_ticks = max(_RC_PERIOD_US // tick_us, 1)
        self._arm_switch_tick = _ARM_SWITCH_US // tick_us
        # Every flight crosses a wrap of the board's clock in its first seconds.
        self._boot_us = PERIOD - int(rng.integers(3_000_000, 10_000_000))
        self._us_per_s = 1e6 * float(rng.normal(1, _CRYSTAL_ERROR))
        self.firmware = start_firmware(tick_us, self._boot_us, int(rng.integers(PERIOD)))
        self._inputs = np.frombuffer(self.firmware.inputs, np.int32)
        self._throttles = np.frombuffer(self.firmware.outputs, np.int32)[OUT_THROTTLE:][:4]
        self._digested = memoryview(self.firmware.outputs)[:OUT_STATE]
        self._stuck_imu: list[int] = []
        self._normals = np.empty((0, 0))
        self._from_board = b""

    @property
    def motors_turn(self) -> bool:
        return bool(self._throttles.any())

    @property
    def airborne(self) -> bool:
        return bool(self.position[2] > self.body["rest_z"][0] + _ON_ITS_LEGS_M)

    @property
    def board_state(self) -> int:
        return self.firmware.outputs[OUT_STATE]

    def tick(self) -> None:
        """Advance the airframe, the sensors, the wire and the firmware by one tick."""
        row = self.ticks % _DRAWN_TICKS
        if row == 0:
            self._normals = self._rng.standard_normal((_DRAWN_TICKS, NORMALS + 3))
        self.ticks += 1
        self.time_s = self.ticks * self.tick_s
        normals, firmware = self._normals[row], self.firmware
        advance(self.body, self._throttles, normals[NORMALS:], self.tick_s)
        sense(self.sensors, self.body, normals, self.tick_s, self._inputs)
        if self._stuck_imu:
            self._inputs[IN_IMU : IN_IMU + 6] = self._stuck_imu
        if self.flow_lost:
            firmware.inputs[IN_NEW_FLOW] = 0
        firmware.inputs[IN_TIME_US] = self.counter_us(self.time_s)
        firmware.inputs[IN_NEW_RC] = self.ticks % self._rc_ticks == 0 and not self.rc_lost
        if self.ticks == self._arm_switch_tick:
            firmware.inputs[IN_ARM_SWITCH] = 1
        self._deliver_pulses()
        to_board = self.wire.carry(self._from_board)
        firmware.inputs[IN_LINK_BYTES] = len(to_board)
        if to_board:
            firmware.write(to_board)
        firmware.tick()
        self.digest = zlib.crc32(self._digested, self.digest)
        sent = firmware.outputs[OUT_LINK_BYTES]
        self._from_board = firmware.read(sent) if sent else b""

    def close(self) -> None:
        self.firmware.close()

    def counter_us(self, time_s: float) -> int:
        """The board's wrapping clock at a simulated time."""
        return (self._boot_us + int(time_s * self._us_per_s)) & MASK

    def stick_imu(self) -> None:
        """Freeze the IMU at its present reading."""
        self._stuck_imu = self._inputs[IN_IMU : IN_IMU + 6].tolist()

    def wrap_clock_at(self, time_s: float) -> None:
        """Make the board's clock wrap at that time. Call it only before the first tick."""
        self._boot_us -= self.counter_us(time_s)

    def detune_clock(self, share: float) -> None:
        """Make the board's clock run faster by this share from now on."""
        before_us = self.counter_us(self.time_s)
        self._us_per_s *= 1 + share
        self._boot_us += before_us - self.counter_us(self.time_s)

    def _deliver_pulses(self) -> None:
        pulses_s, inputs, count = self.pulses_s, self.firmware.inputs, 0
        while pulses_s and pulses_s[0] <= self.time_s and count < MAX_PULSES:
            inputs[IN_PULSES + count] = self.counter_us(pulses_s.popleft())
            count += 1
        inputs[IN_PULSE_COUNT] = count
