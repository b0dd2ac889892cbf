"""The hardware around a fake Pico 2, down to registers and bytes. Runs inside the board's VM.

Once a tick it sends what the board drove, and takes what the sensors and the wire bring.
"""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Time, ADC, and the counts of link, radio and flow bytes and of pulses; the IMU's data registers.
TO_BOARD = "<iHHBBB12s"
# A zero, which no traceback starts with; the DShot words or pulse widths; the count of link bytes.
FROM_BOARD = "<B4IH"
MASK = (1 << 30) - 1


class HungUp(BaseException):
    """The simulator has left. Not an `Exception`, which the firmware would catch."""


class ImuChip:
    """An ICM-42688-P: banked registers, which read as invalid until it is set up and awake."""

    def __init__(self) -> None:
        self.selected = False
        self.data = bytes(12)
        self.reset()

    def reset(self) -> None:
        self.bank = 0
        self.registers = {(0, 0x75): 0x47, (0, 0x4D): 0x91, (0, 0x4F): 0x06, (0, 0x50): 0x06}

    def exchange(self, sent: bytearray, received: bytearray) -> None:
        if not self.selected:
            raise OSError("SPI transfer with chip select high")
        address = sent[0] & 0x7F
        awake = self.registers.get((0, 0x4E)) == 0x0F
        if sent[0] == 0x80 | 0x1F and self.bank == 0:
            widest = not (self.registers[0, 0x4F] | self.registers[0, 0x50]) >> 5
            received[1:] = self.data if awake and widest else b"\x80\x00" * 6
        elif sent[0] & 0x80:
            received[1] = self.registers.get((self.bank, address), 0)
        elif address == 0x76:
            self.bank = sent[1]
        elif self.bank == 0 and address == 0x11 and sent[1] & 1:
            self.reset()
        elif awake and address not in (0x4E, 0x4F, 0x50):
            raise OSError("register written while the sensors are on")
        else:
            self.registers[self.bank, address] = sent[1]


class Port:
    """A UART's receive buffer, which drops what does not fit."""

    def __init__(self) -> None:
        self.waiting = b""
        self.capacity = 0
        self.baud = 0

    def arrive(self, data: bytes) -> None:
        self.waiting = (self.waiting + data)[: self.capacity]

    def take(self, into: bytearray, most: int) -> int:
        """Move up to `most` bytes into the buffer, and return how many."""
        count = min(most, len(into), len(self.waiting))
        into[:count] = self.waiting[:count]
        self.waiting = self.waiting[count:]
        return count


class Pusher:
    """A PIO program's counter, and the ring in which DMA puts its words."""

    def __init__(self) -> None:
        self.ring: Any = None
        self.start_us = -1  # while it is not running
        self.count = 0
        self.at = 0

    def push(self, word: int) -> None:
        """Put a word in the ring, if the program is running."""
        if self.ring is not None and self.start_us >= 0:
            self.ring[self.at] = (word + 0x80000000 & 0xFFFFFFFF) - 0x80000000
            self.at = (self.at + 1) % len(self.ring)


class Bench:
    """The board's clock, IMU, UARTs, PIO rings and ESCs, as the simulator drives them."""

    def __init__(self, pins: dict[str, int], source: "Any", sink: "Any", boot_us: int) -> None:
        self.pins = pins
        self.imu = ImuChip()
        self.ports = {pins["link_rx"]: Port(), pins["rc_rx"]: Port()}
        self.flow = Pusher()
        self.tube = Pusher()
        self.tube_clock_us = 0  # the PIO's, when it was last brought up to date
        self.machines: dict[str, dict[str, Any]] = {}  # how each PIO program was set up
        self.escs = [0, 0, 0, 0]
        self.sent = b""
        self.adc = 0
        self.watchdog_ms = 0
        self.ticks = 0
        self.clock_us = boot_us
        self.between_ticks = self.exchange
        self._reads = 2
        self._source = source
        self._sink = sink

    def now_us(self) -> int:
        """Read the clock.

        The first reading after a tick measures it. The second starts the next.
        """
        self._reads += 1
        if self._reads == 2:
            self.between_ticks()
        elif self._reads > 3:
            self.clock_us = (self.clock_us + 1) & MASK
        return self.clock_us

    def feed_watchdog(self) -> None:
        self._reads = 0
        self.ticks += 1

    def exchange(self) -> None:
        """Send the simulator what the board drove, and wait for the next tick's inputs."""
        self._sink.write(struct.pack(FROM_BOARD, 0, *(self.escs + [len(self.sent)])) + self.sent)
        self.sent = b""
        fields = struct.unpack(TO_BOARD, self._read(struct.calcsize(TO_BOARD)))
        self.clock_us, self.adc, link, radio, flow, pulses, self.imu.data = fields
        self.ports[self.pins["link_rx"]].arrive(self._read(link))
        self.ports[self.pins["rc_rx"]].arrive(self._read(radio))
        for byte in self._read(flow):
            self.receive_flow(byte)
        for time_us in struct.unpack(f"<{pulses}i", self._read(4 * pulses)):
            self.stamp(time_us)

    def receive_flow(self, byte: int) -> None:
        self.flow.count -= 1
        self.flow.push(self.flow.count << 8 | byte)

    def stamp(self, time_us: int) -> None:
        """Give the tube's PIO program a pulse at this board time."""
        self.tube_clock_us += (time_us - self.tube.start_us) & MASK
        self.tube.start_us = time_us
        self.tube.count -= 1
        self.tube.push(self.tube_clock_us)
        self.tube.push(self.tube.count)

    def _read(self, count: int) -> bytes:
        data = b""
        while len(data) < count:
            more = self._source.read(count - len(data))
            if not more:
                raise HungUp
            data += more
        return data
