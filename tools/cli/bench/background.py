"""`gammahound bench background`."""

from dataclasses import replace
from pathlib import Path

import click

from tools.bench.counters.connection import Device
from tools.bench.findings.background import background_finding
from tools.bench.logs.hints import Hints
from tools.bench.quantities import DURATION
from tools.cli.bench import options
from tools.cli.bench.output import Output, keep, origin, output_options
from tools.cli.bench.sources import counts_from, require_one
from tools.inputs.profile import MeasuredBackground, Profile


@click.command()
@click.argument("file", type=options.FILE, required=False)
@options.quantity(
    "--seconds", "seconds", DURATION, "TIME", "Use this much live time, such as 30min."
)
@options.start_option
@options.save_option
@options.device_options
@options.tube_options
@options.hint_options
@output_options
def command(
    file: Path | None,
    seconds: float | None,
    start_s: float,
    save: Path | None,
    device: Device | None,
    tube: Profile,
    hints: Hints,
    output: Output,
) -> int:
    """The count rate in FILE, or from --port, with its exact interval and the tube's health."""
    require_one(file, device)
    log = counts_from(file, device, hints, start_s, seconds)
    finding = background_finding(log, options.dead_time_of(tube))
    status = output.show(finding, file or device)
    if save and not finding.failed:
        measured = MeasuredBackground(log.data.total, log.data.live_s, origin("background", file))
        keep(replace(tube, background=measured), save)
    return status
