"""The Raspberry Pi Pico 2 on MicroPython: the board that flies."""

import gc
import select
import sys
import time

import machine
import micropython
import rp2
import uctypes

from mcu_firmware.boards.real import LINK_BUFFER_BYTES, RealBoard, read_settings
from mcu_firmware.drivers import crsf, escs, geiger, icm42688, mtf01, pio_programs, usb
from mcu_firmware.flight_loop import FlightLoop
from mcu_firmware.slots import BUSY_US, NOW_US, RELEASED, THROTTLE, Ints, zeros
from protocol.schema import BAUD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mcu_firmware.board import Escs
    from mcu_firmware.boards.real import Settings

# The type checker knows only CPython's `time` and CircuitPython's `micropython`.
_time: "Any" = time
_vm: "Any" = micropython
_WATCHDOG_MS = 100
_WATCHDOG_CTRL_CLEAR = 0x400D8000 + 0x3000  # `machine.WDT` cannot be stopped, but the chip's can
_WATCHDOG_ENABLE = 1 << 30
_ENDLESS = 0xF << 28 | 1  # a DMA count that never runs down
_DSHOT_MACHINE = 0
_FLOW_MACHINE = 1
_PULSE_MACHINE = 4  # in the second PIO block, as the first one's memory is full
_USB_BYTES_PER_TICK = 8
_USB_QUIET_US = 500_000


def main(pins: dict[str, int]) -> None:
    """Run until `flash` asks for the REPL. The heap is locked, so nothing is ever collected."""
    _vm.alloc_emergency_exception_buf(128)
    settings = read_settings()
    stopped = zeros(THROTTLE + 4)
    motors = _escs(pins, settings["esc"])
    board = _board(pins, settings, motors)
    loop = FlightLoop(board)
    loop.allow_hops(settings.get("airframe", {}))
    motors.drive(stopped)
    gc.collect()
    board.feed_watchdog = machine.WDT(timeout=_WATCHDOG_MS).feed
    _vm.kbd_intr(-1)  # on USB, byte 3 is data
    _vm.heap_lock()
    try:
        _keep_time(loop, board.tick_us)
    finally:
        _vm.heap_unlock()
        motors.drive(stopped)
        _vm.kbd_intr(3)
    machine.mem32[_WATCHDOG_CTRL_CLEAR] = _WATCHDOG_ENABLE
    if board.first_error:
        raise board.first_error


def _keep_time(loop: FlightLoop, tick_us: int) -> None:
    n = loop.n
    ticks_us = _time.ticks_us
    ticks_add = _time.ticks_add
    ticks_diff = _time.ticks_diff
    sleep_us = _time.sleep_us
    due_us = ticks_us()
    while not n[RELEASED]:
        loop.tick()
        now_us = ticks_us()
        n[BUSY_US] = ticks_diff(now_us, n[NOW_US])
        due_us = ticks_add(due_us, tick_us)
        spare_us = ticks_diff(due_us, now_us)
        if spare_us > 0:
            sleep_us(spare_us)
        else:  # a burst of ticks would not bring the lost time back
            due_us = now_us


def _board(pins: dict[str, int], settings: "Settings", motors: "Escs") -> RealBoard:
    pin = machine.Pin
    spi = machine.SPI(
        pins["imu_sck"] >> 3 & 1,
        baudrate=icm42688.SPI_HZ,
        polarity=0,
        phase=0,
        sck=pin(pins["imu_sck"]),
        mosi=pin(pins["imu_mosi"]),
        miso=pin(pins["imu_miso"]),
    )
    select_imu = pin(pins["imu_cs"], pin.OUT, value=1)
    flow = rp2.StateMachine(
        _FLOW_MACHINE,
        _program(pio_programs.UART_RECEIVER, in_shiftdir=rp2.PIO.SHIFT_RIGHT),
        freq=mtf01.BAUD * pio_programs.UART_CYCLES_PER_BIT,
        in_base=pin(pins["flow_rx"], pin.IN, pin.PULL_UP),
    )
    pulse_clock = rp2.StateMachine(
        _PULSE_MACHINE,
        _program(pio_programs.PULSE_CLOCK),
        freq=pio_programs.PULSE_CLOCK_HZ,
        jmp_pin=pin(pins["tube"], pin.IN),
    )
    flow_ring = _Ring(flow, _FLOW_MACHINE, mtf01.RING_WORDS)
    pulse_ring = _Ring(pulse_clock, _PULSE_MACHINE, geiger.RING_WORDS)
    return RealBoard(
        settings,
        _time.ticks_us,
        motors,
        icm42688.Icm42688(spi.write_readinto, select_imu, _time.sleep_ms, settings["imu_axes"]),
        _Uart(pins["link_tx"], pins["link_rx"], BAUD, LINK_BUFFER_BYTES),
        _Usb(),
        _Uart(pins["rc_tx"], pins["rc_rx"], crsf.BAUD, 4 * crsf.CHUNK_BYTES),
        flow_ring.start(),
        pulse_ring.start,
        machine.ADC(pin(pins["battery"])).read_u16,
    )


def _escs(pins: dict[str, int], protocol: str) -> "Escs":
    first = pins["motor_1"]
    if protocol == "pwm":
        outputs = [machine.Pin(first + motor) for motor in range(4)]
        return escs.Pwm([machine.PWM(pin, freq=escs.PWM_HZ, duty_ns=0).duty_ns for pin in outputs])
    sender = rp2.StateMachine(
        _DSHOT_MACHINE,
        _program(pio_programs.DSHOT, out_init=(rp2.PIO.OUT_LOW,) * 4),
        freq=escs.DSHOT_BAUD[protocol] * pio_programs.DSHOT_CYCLES_PER_BIT,
        out_base=machine.Pin(first),
    )
    sender.active(1)
    return escs.Dshot(sender.put)


def _program(words: tuple[int, ...], **options: "Any") -> "Any":
    def emit() -> None:
        for value in words:
            word(value)  # type: ignore[name-defined]  # noqa: F821 (the assembler supplies it)

    return rp2.asm_pio(**options)(emit)


class _Ring:
    """DMA that copies all that a state machine pushes round and round one buffer."""

    # A DMA object that is collected stops its channel.
    _channels: "list[Any]" = []  # noqa: RUF012

    def __init__(self, source: "Any", number: int, words: int) -> None:
        size = 4 * words
        memory = zeros(2 * words)
        first = -uctypes.addressof(memory) % size // 4  # the ring must be aligned to its size
        self._words: Any = memoryview(memory)[first : first + words]
        self._source = source
        channel = rp2.DMA()
        self._channels.append((channel, memory))
        control = channel.pack_ctrl(
            size=2,
            inc_read=False,
            inc_write=True,
            ring_sel=True,
            ring_size=len(bin(size)) - 3,
            treq_sel=8 * (number // 4) + 4 + number % 4,
        )
        channel.config(read=source, write=self._words, count=_ENDLESS, ctrl=control, trigger=True)

    def start(self) -> Ints:
        self._source.active(1)
        words: Ints = self._words
        return words


class _Uart:
    def __init__(self, tx: int, rx: int, baud: int, buffer_bytes: int) -> None:
        pin = machine.Pin
        self._uart = uart = machine.UART(
            (tx + 4) >> 3 & 1,
            baudrate=baud,
            tx=pin(tx),
            rx=pin(rx, pin.IN, pin.PULL_UP),
            timeout=0,
            rxbuf=buffer_bytes,
            txbuf=buffer_bytes,
        )
        self.write = uart.write

    def read(self, into: bytearray) -> int:
        # Asking for more than has come would wait up to 2 ms for the rest.
        count: int = self._uart.any()
        return self._uart.readinto(into, count) if count else 0


class _Usb:
    """The REPL's port. It can only be polled a byte at a time, so it is for the bench."""

    def __init__(self) -> None:
        self._ready = _poller(sys.stdin, select.POLLIN)
        self._in: Any = sys.stdin.buffer
        out: Any = sys.stdout.buffer
        self._out = usb.PacketWriter(_poller(sys.stdout, select.POLLOUT), out.write)
        self._byte = bytearray(1)
        self._heard_us = -1

    def read(self, into: bytearray) -> int:
        if self._out.queued:
            self._out.send()
        for count in range(_USB_BYTES_PER_TICK):
            for _ in self._ready(0):
                self._in.readinto(self._byte)
                into[count] = self._byte[0]
                self._heard_us = _time.ticks_us()
                break
            else:
                return count
        return _USB_BYTES_PER_TICK

    def write(self, data: bytearray, count: int) -> None:
        """Never waits. It writes nothing to a host that has fallen silent, such as a terminal."""
        if self._heard_us < 0:
            return
        if _time.ticks_diff(_time.ticks_us(), self._heard_us) > _USB_QUIET_US:
            self._heard_us = -1
        else:
            self._out.add(data, count)
            self._out.send()


def _poller(stream: "Any", event: int) -> "Any":
    """The `ipoll` of this one stream, ready to be called with the heap locked."""
    poll: Any = select.poll()
    poll.register(stream, event)
    poll.ipoll(0)  # the first call allocates
    return poll.ipoll
