"""`gammahound bench detect`."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import click

from companion.base.errors import InputError
from companion.radiation.background import Background
from companion.radiation.chernoff import window_for_bound
from companion.settings.radiation import RadiationSettings
from tools.bench.counters.connection import Device
from tools.bench.counters.counter import Batch
from tools.bench.detection import Trial, at_the_tube
from tools.bench.findings.verdict import verdict_finding
from tools.bench.logs.hints import Hints
from tools.bench.quantities import DISTANCE, DURATION, RATE
from tools.cli.bench import options
from tools.cli.bench.live import count_live
from tools.cli.bench.output import Output, output_options
from tools.cli.bench.sources import calibrated_cps, find_background, read_part, require_one
from tools.inputs.profile import Profile, apply_profile


@click.command()
@click.argument("file", type=options.FILE, required=False)
@options.background_option
@options.quantity(
    "--source",
    "source",
    RATE,
    "CPS",
    "What the design source adds at the tube (as much as the background).",
)
@options.quantity(
    "--distance",
    "distance_m",
    DISTANCE,
    "M",
    "Design for the profile's check source at this distance.",
)
@options.error_rate_options
@click.option(
    "--method", type=options.one_of("sequential", "paper"), default="sequential", show_default=True
)
@options.quantity(
    "--seconds", "seconds", DURATION, "TIME", "The most live time to use; the paper's window."
)
@options.start_option
@options.device_options
@options.tube_options
@options.hint_options
@output_options
def command(
    file: Path | None,
    background: str | None,
    source: float | None,
    distance_m: float | None,
    settings: RadiationSettings,
    method: Literal["sequential", "paper"],
    seconds: float | None,
    start_s: float,
    device: Device | None,
    tube: Profile,
    hints: Hints,
    output: Output,
) -> int:
    """Say `source`, `no source` or `undecided` for FILE, or count from --port until one holds."""
    require_one(file, device)
    if source and distance_m:
        raise InputError("--source is the rate at the tube, so it takes no --distance")
    warnings: list[str] = []
    if (blank := find_background(background, hints, tube, warnings)) is None:
        raise InputError("give --background FILE_OR_CPS, or a --profile with a saved background")
    if blank.is_exact:
        warnings.append(
            "the background is taken as exact; a log or COUNTS/TIME allows for its error"
        )
    settings = replace(apply_profile(tube, settings), method=method)
    source = calibrated_cps(tube, settings, distance_m) if distance_m else source or blank.cps
    settings = at_the_tube(settings, source)
    if device:
        seconds = seconds or _longest_s(settings, blank)
        trial = Trial(replace(settings, window_s=seconds), blank)
        log = count_live(device, seconds, hints.hold_off_s, lambda batch: _settles(trial, batch))
    elif file:
        log = read_part(file, hints, start_s, seconds)
        trial = Trial(replace(settings, window_s=log.data.live_s), blank)
        trial.add_log(log.data)
    return output.show(verdict_finding(trial, log, warnings), file or device)


def _longest_s(settings: RadiationSettings, background: Background) -> float:
    if settings.method == "paper":
        rates = background.cps, settings.cps_at_1m
        return window_for_bound(*rates, settings.alpha, settings.miss_rate)
    return 10 * background.live_s  # by then only a better background can add evidence


def _settles(trial: Trial, batch: Batch) -> bool:
    evidence = trial.add(batch.counts, batch.live_s)
    return evidence.verdict != "undecided" or evidence.fault is not None
