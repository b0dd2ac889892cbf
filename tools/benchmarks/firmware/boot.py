"""Boots the real board code on a `Bench`, inside whichever interpreter runs this."""

import gc
import json
import sys

import protocol.kernel
from tools.benchmarks.firmware import fake_micropython as fakes
from tools.benchmarks.firmware.bench import MASK, Bench, HungUp
from tools.benchmarks.firmware.meter import Meter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

REPORT_FILE = "report.json"
_ON_VM = sys.implementation.name == "micropython"


def fit_micropython(bench: Bench, counting: bool = False) -> Meter:
    """Put the fakes in the place of the rp2 port's modules. Nothing comes on USB."""
    heap: Any = __import__("micropython") if _ON_VM else None
    address_of = __import__("uctypes").addressof if _ON_VM else None
    if not _ON_VM:
        fakes.install("uctypes", fakes.Namespace(addressof=id))
    meter = Meter(heap, counting)

    def ignore(_: int) -> None:
        pass

    fakes.install(
        "micropython",
        fakes.Namespace(
            heap_lock=lambda: meter.lock(True),
            heap_unlock=lambda: meter.lock(False),
            kbd_intr=ignore,
            alloc_emergency_exception_buf=ignore,
        ),
    )
    fakes.install("machine", fakes.machine(bench, meter))
    fakes.install("rp2", fakes.rp2(bench, meter, address_of))
    fakes.install("time", fakes.clock(bench, meter))
    silent = fakes.Namespace(register=lambda *_: None, ipoll=meter.native(lambda _: ()))
    fakes.install("select", fakes.Namespace(poll=lambda: silent, POLLIN=1, POLLOUT=4))
    if _ON_VM:
        protocol.kernel.kernel = lambda function: meter.native(function, True)  # type: ignore[arg-type]
    return meter


def open_bench(options: "dict[str, Any]") -> Bench:
    """A bench that talks to the simulator over standard input and output."""
    return Bench(options["pins"], open(0, "rb", 0), open(1, "wb", 0), options["boot_us"])


def run_micropython(
    options: "dict[str, Any]", on_tick: "Callable[[], None]" = lambda: None
) -> "dict[str, Any]":
    """Fly until the simulator hangs up; returns what was measured."""
    bench = open_bench(options)
    meter = fit_micropython(bench, options.get("counting", False))
    report: dict[str, Any] = {"errors": 0, "allocations": 0, "heap_bytes": -_heap_in_use()}
    from mcu_firmware.boards import pico2
    from mcu_firmware.flight_loop import FlightLoop

    def note(error: Exception) -> None:
        report["errors"] += 1
        report["allocations"] += isinstance(error, MemoryError)
        report.setdefault("first_error", repr(error))

    def start_loop(board: "Any") -> FlightLoop:
        board.report = meter.native(note)
        board.entropy = lambda: MASK - 4  # so the token wraps, and flights repeat
        loop = FlightLoop(board)
        if options.get("aged"):
            _age(bench, loop)
        exec(options.get("sabotage", ""), {"loop": loop, "board": board})
        report["heap_bytes"] += _heap_in_use()
        return loop

    def between_ticks() -> None:
        if bench.ticks > 1:
            meter.close_tick()
        on_tick()
        bench.exchange()
        meter.open_tick()

    bench.between_ticks = between_ticks
    pico2.FlightLoop = start_loop  # type: ignore[assignment, attr-defined]
    try:
        pico2.main(options["pins"])
    except HungUp:
        pass
    report.update(describe(bench))
    report.update(bytecode=meter.bytecode, everything=meter.everything, metered=meter.ticks)
    return report


def describe(bench: Bench) -> "dict[str, Any]":
    """How the board code set up the hardware, for the report."""
    return {
        "ticks": bench.ticks,
        "machines": bench.machines,
        "watchdog_ms": bench.watchdog_ms,
        "last_escs": bench.escs,
        "bauds": [bench.ports[bench.pins[name]].baud for name in ("link_rx", "rc_rx")],
        "imu": sorted([bank, at, value] for (bank, at), value in bench.imu.registers.items()),
        "largest_small_int": sys.maxsize >> 1,
    }


def save(report: "dict[str, Any]") -> None:
    with open(REPORT_FILE, "w") as file:
        json.dump(report, file)


def _heap_in_use() -> int:
    gc.collect()
    return gc.mem_alloc() if _ON_VM else 0  # type: ignore[attr-defined]


def _age(bench: Bench, loop: "Any") -> None:
    """Set every counter as if the board had run so long that all of them are about to wrap."""
    from mcu_firmware import slots
    from mcu_firmware.drivers import geiger, mtf01

    for slot in (slots.PULSE_COUNT, slots.PULSE_OLDEST, slots.PULSE_UNSENT, slots.TICKS):
        loop.n[slot] = MASK - 2000
    pulses, flow_bytes, clock_us = (1 << 32) - 3072, (1 << 24) - 5120, (1 << 32) - 2_500_000
    bench.tube.count = geiger.RING_WORDS // 2 - pulses
    bench.tube_clock_us = clock_us
    for _ in range(geiger.RING_WORDS // 2):
        bench.stamp(bench.tube.start_us)
    bench.flow.count = mtf01.RING_WORDS - flow_bytes
    for _ in range(mtf01.RING_WORDS):
        bench.receive_flow(0)
    loop.board.flow_state[mtf01.TAKEN] = flow_bytes
    loop.board.pulse_state[geiger.TAKEN] = pulses & MASK
    loop.board.pulse_state[geiger.START_US] = (bench.tube.start_us - clock_us) & MASK
