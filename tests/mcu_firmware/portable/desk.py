"""The flight loop on a desk: a level, still board and a companion, both under a test's control.

Everything in this folder runs on CPython and on MicroPython, so none of it uses pytest.
"""

import struct

from mcu_firmware import pulses, slots
from mcu_firmware.flight_loop import FlightLoop
from protocol import codes, schema
from protocol.clock import MASK
from protocol.frames import seal, unseal

ONE_G = 2048
SETTINGS = [1.95, 0.022, 0.022, 0.038, 0.225, 0.016, 7.9, 0.045, 14.8, 13.4]
SETTINGS += [12, 6, 180, 22, 25, 8, 1.2, 1, 10, 30, 15]
_LAYOUTS = {layout.kind: layout for layout in schema.TO_COMPANION}


def frame(layout, ints, floats=()):
    body = bytes([layout.kind, 0]) + b"".join(struct.pack("<i", value & MASK) for value in ints)
    body += b"".join(struct.pack("<f", value) for value in floats)
    wire = bytearray(b"?" + body + bytes(5))
    seal(wire, len(body))
    return bytes(wire)


class Desk:
    def __init__(self, tick_us=2000, entropy=12345):
        self.tick_us = self.period_us = tick_us
        self.entropy = lambda: entropy
        self.clock_us = MASK - 1_000_000  # so every test crosses a wrap
        self.seconds = 0.0
        self.gyro, self.accel, self.noise = [0, 0, 0], [0, 0, ONE_G], 1
        self.battery_mv = 16_000
        self.trim = [0.0, 0.0]  # a desk never tilts as it is told to, so the real one would wind up
        self.radio = self.flow = self.talking = True
        self.sticks, self.arm, self.manual, self.kill = [0, 0, 0, 0], 0, 0, 0
        self.pose = self.own_estimate  # gives time, position and attitude; None sends none
        self.clicks, self.to_board, self.heard, self.errors = [], b"", [], []
        self.throttles, self.broken = [0, 0, 0, 0], ""
        self.last_id = self.ticks = 0
        self.loop = FlightLoop(self)
        self.s, self.n = self.loop.s, self.loop.n

    # The board's side.

    def now_us(self):
        return self.clock_us

    def read_imu(self, n):
        self._fail_in("imu")
        for axis in range(3):
            n[slots.GYRO + axis] = self.gyro[axis] + self.noise * (self.ticks % 2 * 2 - 1)
            n[slots.ACCEL + axis] = self.accel[axis]

    def read_others(self, n):
        self._fail_in("others")
        n[slots.BATTERY_MV] = self.battery_mv
        if self.flow and self.ticks % 10 == 0:
            n[slots.NEW_FLOW] = n[slots.NEW_RANGE] = 1
            n[slots.RANGE_MM] = 200
        if self.radio:
            for at, value in enumerate(self.sticks):
                n[slots.STICKS + at] = value
            n[slots.ARM_SWITCH], n[slots.MANUAL_SWITCH] = self.arm, self.manual
            n[slots.KILL_SWITCH], n[slots.NEW_RC] = self.kill, 1
        while self.clicks:
            pulses.add(n, self.clicks.pop(0))
        n[slots.PULSES_READ_US] = self.clock_us

    def read_link(self, into):
        self._fail_in("link")
        count = min(len(into), len(self.to_board))
        into[:count] = self.to_board[:count]
        self.to_board = self.to_board[count:]
        return count

    def write_link(self, data, count):
        wire = bytearray(data[:count])
        length = unseal(wire, count - 1)
        layout = _LAYOUTS[wire[1]]
        assert layout.fits(length + 4)
        fields = {
            name: struct.unpack_from("<i", wire, 1 + layout.int_at(name))[0] for name in layout.ints
        }
        fields["items"] = wire[1 + layout.items_at : 1 + length]
        self.heard.append((layout, fields))
        del self.heard[:-200]

    def drive(self, n):
        self.throttles = list(n[slots.THROTTLE : slots.THROTTLE + 4])

    def feed_watchdog(self):
        self.ticks += 1

    def report(self, error):
        if not self.broken:
            raise error
        self.errors[:] = [error]

    def _fail_in(self, part):
        if self.broken == part:
            raise OSError(part)

    # The test's side.

    @property
    def state(self):
        return self.n[slots.STATE]

    def floats(self, slot, count=3):
        return list(self.s[slot : slot + count])

    def own_estimate(self):
        return self.clock_us, self.floats(slots.POSITION), self.floats(slots.ATTITUDE, 4)

    def tick(self):
        if self.talking and self.ticks % (32_000 // self.tick_us) == 0:
            if self.pose:
                time_us, position, attitude = self.pose()
                self.send(schema.POSE, [time_us], position + attitude)
            else:
                self.send(schema.SYNC, [0])
        self.clock_us = (self.clock_us + self.period_us) & MASK
        self.seconds += self.period_us / 1e6
        self.s[slots.TORQUE_TRIM], self.s[slots.TORQUE_TRIM + 1] = self.trim
        self.loop.tick()

    def run(self, seconds, until=lambda: False):
        end = self.seconds + seconds
        while self.seconds < end and not until():
            self.tick()

    def send(self, layout, ints, floats=()):
        self.to_board += frame(layout, ints, floats)

    def messages(self, layout):
        return [fields for kind, fields in self.heard if kind is layout]

    def request(self, layout, ints, floats):
        """Returns the ACK's result."""
        self.last_id += 1
        return self.answer_to(frame(layout, [self.last_id] + ints, floats))

    def answer_to(self, sent):
        self.heard.clear()
        self.to_board += sent
        self.run(0.1, lambda: self.messages(schema.ACK))
        return self.messages(schema.ACK)[0]["result"]

    def command(self, action, height=10.0):
        return self.request(schema.COMMAND, [action, self.n[slots.TOKEN]], [height])

    def greet(self, connection=1):
        self.send(schema.HELLO, [schema.VERSION, connection])
        self.run(0.01)
        return self

    def make_ready(self):
        assert self.greet().request(schema.SETTINGS, [], SETTINGS) == codes.ACCEPTED
        self.run(0.6)
        self.arm = 1
        self.run(0.01)
        return self

    def take_off(self, height=10.0):
        """The reference climbs, though the desk does not. From 10 m it moves for 18 s."""
        assert self.make_ready().command(codes.ARM) == codes.ACCEPTED
        assert self.command(codes.TAKE_OFF, height) == codes.ACCEPTED
        return self
