"""`gammahound virtual-board`."""

import contextlib
import math
import signal

import click
import numpy as np

import hw
from companion.settings.airframe import Airframe
from tools.bench.quantities import DURATION, MICROSECONDS, RATE, Quantity
from tools.cli.bench.options import Typed
from tools.cli.output import json_option, print_json, progress_console
from tools.inputs.settings import build, read_toml
from tools.sim.dynamics import Imperfections
from tools.sim.firmware import LocalFirmware, VmFirmware
from tools.sim.rig import Rig
from tools.sim.virtual_board import VirtualBoard

_TUBE_RATE = Quantity("cps", RATE.units, 0.0, 5000.0)


@click.command()
@click.option(
    "--cps",
    type=Typed(_TUBE_RATE),
    default="0.25",
    metavar="RATE",
    show_default=True,
    help="The tube's true rate; 0 is a dead tube.",
)
@click.option(
    "--dead-time-us",
    "dead_time_s",
    type=Typed(MICROSECONDS),
    default="100",
    metavar="US",
    show_default=True,
    help="The tube's dead time.",
)
@click.option(
    "--seconds", type=Typed(DURATION), metavar="TIME", help="Stop after this long, not at Ctrl-C."
)
@click.option("--seed", type=click.IntRange(0), help="For the same pulses each time.")
@click.option("--no-vm", is_flag=True, help="Run the firmware on CPython.")
@json_option
def command(
    cps: float,
    dead_time_s: float,
    seconds: float | None,
    seed: int | None,
    no_vm: bool,
    as_json: bool,
) -> None:
    """Run the firmware on the MicroPython VM in real time, and print its serial port."""
    rng = np.random.default_rng(seed)
    airframe = build(Airframe, read_toml(hw.REFERENCE_AIRFRAME))
    rig = Rig(LocalFirmware if no_vm else VmFirmware, airframe, Imperfections(), rng)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    board = VirtualBoard(rig, cps, dead_time_s, rng)
    with contextlib.closing(board), contextlib.suppress(KeyboardInterrupt):
        if as_json:
            print_json({"port": board.port, "cps": cps})
        else:
            click.echo(board.port)
        progress_console.print(
            f"Try `gammahound bench background --port {board.port}`. Ctrl-C stops.", soft_wrap=True
        )
        board.run(seconds or math.inf)
