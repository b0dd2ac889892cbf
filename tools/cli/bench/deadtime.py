"""`gammahound bench deadtime`."""

from dataclasses import replace
from pathlib import Path

import click

from companion.base.errors import InputError
from tools.bench.counters.connection import Device
from tools.bench.findings.dead_time import gap_finding, two_source_finding
from tools.bench.logs.hints import Hints
from tools.bench.logs.read import read_log
from tools.bench.logs.two_source import TwoSourceCounts, holds_two_source, read_two_source
from tools.bench.quantities import DURATION
from tools.cli.bench import options
from tools.cli.bench.live import count_when_ready
from tools.cli.bench.output import Output, keep, origin, output_options, tell
from tools.cli.bench.sources import counts_from, find_background, require_one
from tools.inputs.profile import Figure, Profile

_LIVE_S = 300.0
# In this order no source is moved between its two counts.
_STEPS = (
    "Put the first source by the tube",
    "Add the second source without moving the first",
    "Take the first away without moving the second",
)


@click.command()
@click.argument("files", type=options.FILE, nargs=-1)
@click.option("--two-source", is_flag=True, help="With --port: be guided through the three counts.")
@options.quantity(
    "--seconds", "seconds", DURATION, "TIME", "The length of each live count (300 s)."
)
@options.background_option
@options.save_option
@options.device_options
@options.tube_options
@options.hint_options
@output_options
def command(
    files: tuple[Path, ...],
    two_source: bool,
    seconds: float | None,
    background: str | None,
    save: Path | None,
    device: Device | None,
    tube: Profile,
    hints: Hints,
    output: Output,
) -> int:
    """The dead time, from the gaps between pulses or by the two-source method.

    FILES is a log of pulse times, a two-source table, or three logs: FIRST SECOND BOTH.
    """
    require_one(files, device)
    if len(files) not in (0, 1, 3):
        raise InputError("give one file, or three: FIRST SECOND BOTH")
    file, warnings = files[0] if files else None, list[str]()
    seconds = seconds or (_LIVE_S if device else None)
    if two_source or len(files) == 3 or (file and holds_two_source(file)):
        blank = find_background(background, hints, tube, warnings)
        counts = _two_sources(files, device, seconds or _LIVE_S, hints, warnings)
        counts = replace(counts, background=counts.background or blank)
        found, finding = two_source_finding(counts, warnings)
    else:
        if device and not device.times_pulses:
            raise InputError(
                f"a `{device.kind}` counter does not time its pulses: add --two-source"
            )
        found, finding = gap_finding(counts_from(file, device, hints, 0.0, seconds))
    status = output.show(finding, ", ".join(map(str, files)) or device)
    if save and found.resolved:
        measured = Figure(found.estimate_s, origin("deadtime", file), found.low_s, found.high_s)
        keep(replace(tube, dead_time_s=measured), save)
    elif save:
        tell(f"Nothing saved to {save}: the dead time is not resolved.")
    return status


def _two_sources(
    files: tuple[Path, ...],
    device: Device | None,
    seconds: float,
    hints: Hints,
    warnings: list[str],
) -> TwoSourceCounts:
    if len(files) == 1:
        return read_two_source(files[0])
    if device:
        first, both, second = (
            count_when_ready(step, device, seconds, hints.hold_off_s) for step in _STEPS
        )
    else:
        first, second, both = (read_log(path, hints) for path in files)
    warnings += [*first.warnings, *second.warnings, *both.warnings]
    return TwoSourceCounts(first.background, second.background, both.background)
