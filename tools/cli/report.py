"""`gammahound report`: the HTML report of a flight log."""

from pathlib import Path

import click

from tools.cli.log_options import log_argument
from tools.cli.output import json_option, print_json, result_console
from tools.report.flight.write import write_report


@click.command("report")
@log_argument
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The file to write. Default: report.html beside the log.",
)
@json_option
def command(log: Path, out: Path | None, as_json: bool) -> None:
    """Write the HTML report of a flight log, or of its folder."""
    name = "report" + log.stem[6:] if log.stem.startswith("flight") else log.stem
    out = out or log.with_name(f"{name}.html")
    whole = write_report(log, out)
    if as_json:
        print_json({"report": str(out), "log_is_whole": whole})
    else:
        result_console.print(f"Report: {out}" + ("" if whole else " (the log was cut short)"))
