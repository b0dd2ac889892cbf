"""`gammahound export`."""

from pathlib import Path

import click

from tools.cli.log_options import log_argument
from tools.cli.output import json_option, print_json, result_console
from tools.report.flight.sheets import write_sheets


@click.command("export")
@log_argument
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for pulses.csv and track.csv. Default: the log's.",
)
@json_option
def command(log: Path, out: Path | None, as_json: bool) -> None:
    """Write the pulses and the track of a flight log, or of its folder, as CSV."""
    stem = log.stem[6:] if log.stem.startswith("flight") else f"-{log.stem}"
    pulses, track = ((out or log.parent) / f"{name}{stem}.csv" for name in ("pulses", "track"))
    whole = write_sheets(log, pulses, track)
    if as_json:
        print_json({"pulses": str(pulses), "track": str(track), "log_is_whole": whole})
    else:
        result_console.print(f"Pulses: {pulses}\nTrack: {track}")
        if not whole:
            result_console.print("The log was cut short.")
