"""`gammahound bench calibrate`."""

from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import click
import numpy as np

from companion.base.errors import InputError
from tools.bench.calibration import Calibration, Series, calibrate
from tools.bench.counters.connection import Device
from tools.bench.findings.calibration import calibration_finding
from tools.bench.logs.distances import read_distances
from tools.bench.logs.hints import Hints
from tools.bench.quantities import DISTANCE, DURATION
from tools.cli.bench import options
from tools.cli.bench.live import count_when_ready
from tools.cli.bench.output import Output, keep, origin, output_options, tell
from tools.cli.bench.sources import find_background, require_one
from tools.inputs.isotopes import Label
from tools.inputs.profile import CheckSource, Figure, Profile
from tools.inputs.table import METRES


@click.command()
@click.argument("table", type=options.FILE, required=False)
@click.option("--distance-unit", type=options.one_of(*METRES), help="If the table does not say.")
@click.option(
    "--distances", default="10cm,15cm,25cm,40cm,70cm", show_default=True, help="With --port."
)
@options.quantity(
    "--seconds", "seconds", DURATION, "TIME", "With --port: at each distance.", default=60
)
@options.background_option
@options.label_options
@click.option(
    "--measured-on", type=options.DAY, metavar="DATE", help="If the table is not from today."
)
@options.save_option
@options.device_options
@options.tube_options
@options.hint_options
@output_options
def command(
    table: Path | None,
    distance_unit: str | None,
    distances: str,
    seconds: float,
    background: str | None,
    label: Label,
    measured_on: datetime | None,
    save: Path | None,
    device: Device | None,
    tube: Profile,
    hints: Hints,
    output: Output,
) -> int:
    """Fit ν = χa / (2χ + r²) to a TABLE of distance, seconds and counts, or to live counts."""
    require_one(table, device, "TABLE")
    day, warnings = measured_on.date() if measured_on else date.today(), list[str]()
    label.fraction_left_on(day)  # a wrong date is refused before the counting
    blank = find_background(background, hints, tube, warnings)
    if device:
        distances_m = _distances_m(distances, distance_unit)
        if blank is None:
            step = "Put every source far away, for the background"
            blank = count_when_ready(step, device, seconds, hints.hold_off_s).background
        series = _walk(distances_m, device, seconds, hints)
    elif table:
        series = read_distances(table, distance_unit, hints)
    dead_time_s = options.dead_time_of(tube)
    if tube.dead_time_s is None and (series.counts / series.clock_s).max() * dead_time_s > 0.01:
        warnings.append(f"the dead time is guessed as {dead_time_s * 1e6:g} µs; see --dead-time-us")
    fit = calibrate(series, blank, dead_time_s)
    status = output.show(calibration_finding(series, fit, label, day, warnings), table or device)
    if save:
        keep(_calibrated(tube, fit, label, day, origin("calibrate", table)), save)
    else:
        tell("--save PROFILE.toml keeps this for `bench detect`, `bench plan`, `sim` and `run`.")
    return status


def _distances_m(text: str, unit: str | None) -> list[float]:
    quantity = replace(DISTANCE, units={**DISTANCE.units, "": METRES[unit or "m"]})
    try:
        distances_m = [quantity.parse(part) for part in text.split(",")]
    except ValueError as error:
        raise InputError(f"--distances: {error}") from None
    if len(set(distances_m)) < 2:
        raise InputError("--distances: a calibration needs 2 distances or more")
    return distances_m


def _walk(distances_m: list[float], device: Device, seconds: float, hints: Hints) -> Series:
    """Count at each distance in turn. Ctrl-C at a prompt fits what has been counted so far."""
    rows = []
    try:
        for distance_m in distances_m:
            step = f"Put the source {100 * distance_m:g} cm from the middle of the tube"
            data = count_when_ready(step, device, seconds, hints.hold_off_s).data
            rows.append((distance_m, data.live_s, data.total))
    except click.Abort:
        if not rows:
            raise
    return Series(*np.array(rows).T)


def _calibrated(tube: Profile, fit: Calibration, label: Label, day: date, source: str) -> Profile:
    cps, chi = (Figure(e.value, source, e.low, e.high) for e in (fit.cps_at_1m, fit.chi_m2))
    check_source = CheckSource(cps, day, label.isotope, label.activity_bq_on(day))
    return replace(tube, chi_m2=chi, check_source=check_source)
