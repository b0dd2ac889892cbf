"""`gammahound flash`."""

import functools
from dataclasses import asdict
from pathlib import Path

import click

from tools.cli.output import json_option, print_json, progress_console, result_console
from tools.cli.scenario_options import set_option_like
from tools.flash.image import BOARD_MODULES
from tools.flash.procedure import Order, flash
from tools.inputs.config import load_config
from tools.inputs.settings import Table, as_table, merge, parse_assignment


@click.command()
@click.option("--port", help="The board's USB serial port. Looked for if not given.")
@click.option("--board", type=click.Choice(["pico2"], case_sensitive=False), default="pico2")
@click.option(
    "--runtime",
    type=click.Choice(list(BOARD_MODULES), case_sensitive=False),
    default="micropython",
    show_default=True,
    help="Only MicroPython flies.",
)
@click.option(
    "--uf2",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Install this runtime first, on a board held in BOOTSEL.",
)
@click.option(
    "--drive",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The CIRCUITPY drive, or with --uf2 the RP2350 drive. Looked for if not given.",
)
@click.option(
    "--airframe",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Keep the [airframe] of this settings file on the board, so that the radio alone can arm.",
)
@set_option_like("esc=pwm")
@click.option("--default-settings", is_flag=True, help="Forget the settings on the board.")
@click.option(
    "--wait",
    type=click.IntRange(1, 3600),
    default=60,
    show_default=True,
    metavar="SECONDS",
    help="For the board to come back.",
)
@json_option
def command(
    port: str | None,
    board: str,
    runtime: str,
    uf2: Path | None,
    drive: Path | None,
    airframe: Path | None,
    assignments: tuple[str, ...],
    default_settings: bool,
    wait: int,
    as_json: bool,
) -> None:
    """Build the firmware, install it and verify it. Take the propellers off first."""
    changes: Table = {}
    if airframe is not None:
        changes["airframe"] = as_table(load_config(airframe, []).airframe)
    changes = functools.reduce(merge, map(parse_assignment, assignments), changes)
    order = Order(runtime, port, drive, uf2, changes, not default_settings, wait)
    done = flash(order, lambda line: progress_console.print(line, soft_wrap=True))
    if as_json:
        print_json({"board": board, **asdict(done)})
        return
    wiring = {key: value for key, value in asdict(done.settings).items() if key != "airframe"}
    settings = ", ".join(f"{key}={value}" for key, value in wiring.items())
    if done.settings.airframe is not None:
        settings += f"\nThe radio alone can arm it, as {done.settings.airframe.mass_kg:g} kg."
    result_console.print(
        f"The firmware answers on {done.port}: {done.runtime} {done.runtime_version}, "
        f"{done.files} files verified.\nSettings: {settings}\n"
        f"Next: gammahound check --port {done.port}"
    )
