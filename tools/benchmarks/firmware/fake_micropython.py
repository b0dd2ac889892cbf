"""MicroPython's `machine`, `rp2` and `time` on a `Bench`. They refuse what the rp2 port refuses."""

import sys

from tools.benchmarks.firmware.bench import MASK, Bench
from tools.benchmarks.firmware.meter import Meter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Namespace:
    """An object with these attributes, to stand in for a module or a device."""

    def __init__(self, **names: "Any") -> None:
        for name, value in names.items():
            setattr(self, name, value)


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


def install(name: str, module: "Any") -> None:
    sys.modules[name] = module


def machine(bench: Bench, meter: Meter) -> "Any":
    """A fake `machine` module, wired to the bench."""
    pins = bench.pins
    native = meter.native

    def select(level: int) -> None:
        bench.imu.selected = not level

    class Pin:
        IN, OUT, PULL_UP = 0, 1, 1

        def __new__(cls, number: int, mode: int = 0, pull: int = 0, value: int = 0) -> "Any":
            require(number in pins.values(), "nothing is wired to this pin")
            if mode == cls.OUT:
                require(number == pins["imu_cs"] and value, "chip select must start high")
                return native(select)
            return number

    def spi(bus: int, baudrate: int, polarity: int, phase: int, **wired: int) -> "Any":
        for name, place in (("miso", 0), ("sck", 2), ("mosi", 3)):
            require(wired[name] & 3 == place and wired[name] >> 3 & 1 == bus, "bad " + name)
            require(wired[name] == pins["imu_" + name], "the IMU is not on this pin")
        require(baudrate <= 24_000_000 and polarity == phase, "the IMU takes modes 0 and 3")
        return Namespace(write_readinto=native(bench.imu.exchange))

    def uart(bus: int, baudrate: int, tx: int, rx: int, timeout: int, **buffers: int) -> "Any":
        require(tx & 1 == 0 and (tx + 4 & 8) >> 3 == bus, "bad TX pin")
        require(rx & 1 == 1 and (rx + 4 & 8) >> 3 == bus, "bad RX pin")
        port = bench.ports[rx]
        port.capacity, port.baud = buffers["rxbuf"], baudrate

        def readinto(into: bytearray, most: int) -> int:
            require(min(most, len(into)) <= len(port.waiting), "this read would wait")
            return port.take(into, most)

        def write(data: bytearray, count: int) -> None:
            require(tx == pins["link_tx"], "written to the radio")
            bench.sent += bytes(data[:count])

        return Namespace(
            any=native(lambda: len(port.waiting)), readinto=native(readinto), write=native(write)
        )

    def pwm(pin: int, freq: int, duty_ns: int) -> "Any":
        require(freq <= 490 and duty_ns == 0, "an ESC would misread this")

        def set_width(width_ns: int) -> None:
            bench.escs[pin - pins["motor_1"]] = width_ns

        return Namespace(duty_ns=native(set_width))

    def adc(pin: int) -> "Any":
        require(pin == pins["battery"] and 26 <= pin <= 29, "Pin doesn't have ADC capabilities")
        return Namespace(read_u16=native(lambda: bench.adc))

    def watchdog(timeout: int) -> "Any":
        bench.watchdog_ms = timeout
        return Namespace(feed=native(bench.feed_watchdog))

    class Memory:
        def __setitem__(self, address: int, value: int) -> None:
            require(address == 0x400DB000 and value == 0x40000000, "a stray write")
            bench.watchdog_ms = 0  # WATCHDOG CTRL through its atomic-clear alias: ENABLE

    return Namespace(Pin=Pin, SPI=spi, UART=uart, PWM=pwm, ADC=adc, WDT=watchdog, mem32=Memory())


def rp2(bench: Bench, meter: Meter, address_of: "Any") -> "Any":
    """A fake `rp2` module, with PIO and DMA wired to the bench."""
    pins = bench.pins
    used_words = [0, 0, 0]

    def asm_pio(out_init: "Any" = (), in_shiftdir: int = 0, out_shiftdir: int = 0) -> "Any":
        def assemble(function: "Any") -> "Any":
            words: list[int] = []
            function.__globals__["word"] = words.append
            function()
            del function.__globals__["word"]
            return {
                "words": words,
                "out_count": len(out_init),
                "in_right": in_shiftdir == 1,
                "out_right": out_shiftdir == 1,
            }

        return assemble

    def put(words: "Any") -> None:
        bench.escs = [words[0], words[1], 0, 0]

    def state_machine(number: int, program: "Any", freq: int, **wired: int) -> "Any":
        used_words[number // 4] += len(program["words"])
        require(used_words[number // 4] <= 32, "ENOMEM")
        ((role, pin),) = wired.items()
        name, pusher = {
            ("out_base", pins["motor_1"]): ("dshot", None),
            ("in_base", pins["flow_rx"]): ("flow", bench.flow),
            ("jmp_pin", pins["tube"]): ("tube", bench.tube),
        }[role, pin]
        program["hz"] = 150e6 * 256 / (150_000_000 * 256 // freq)  # the divider has 8 fraction bits

        def active(running: int) -> None:
            bench.machines[name] = program
            if pusher:
                pusher.start_us = bench.clock_us

        receive_request = number // 4 * 8 + 4 + number % 4
        return Namespace(
            active=active, put=meter.native(put), pusher=pusher, request=receive_request
        )

    def configure(read: "Any", write: "Any", count: int, ctrl: "Any", trigger: bool) -> None:
        size = 4 * len(write)
        require(ctrl["treq_sel"] == read.request, "paced by another FIFO")
        require(ctrl["size"] == 2 and ctrl["inc_write"] and not ctrl["inc_read"], "bad transfer")
        require(ctrl["ring_sel"] and 1 << ctrl["ring_size"] == size, "DMA leaves the ring")
        require(address_of is None or address_of(write) % size == 0, "the ring is not aligned")
        require(trigger and count >> 28 == 0xF and count & 0xFFFFFFF, "the channel would stop")
        read.pusher.ring = write

    return Namespace(
        PIO=Namespace(SHIFT_RIGHT=1, OUT_LOW=2),
        asm_pio=asm_pio,
        StateMachine=state_machine,
        DMA=lambda: Namespace(pack_ctrl=dict, config=configure),
    )


def clock(bench: Bench, meter: Meter) -> "Any":
    """A fake `time` module, on the bench's clock."""
    half = (MASK + 1) // 2
    return Namespace(
        ticks_us=meter.native(bench.now_us),
        ticks_add=meter.native(lambda ticks, step: (ticks + step) & MASK),
        ticks_diff=meter.native(lambda later, earlier: ((later - earlier + half) & MASK) - half),
        sleep_us=meter.native(lambda _: None),
        sleep_ms=lambda _: None,
    )
