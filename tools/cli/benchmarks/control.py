"""`gammahound benchmark control`."""

import functools
from dataclasses import asdict, dataclass

import click
import numpy as np
from rich.table import Table

from companion.settings.airframe import Airframe
from tools.benchmarks.control import DISTURBED, NOMINAL, Tracking, fly_slalom, without_feed_forward
from tools.benchmarks.control_sortie import reference_airframe
from tools.cli.output import json_option, print_json, progress_console, result_console
from tools.cli.scenario_options import set_option_like
from tools.inputs.settings import as_table, build, merge, parse_assignment


@dataclass(frozen=True)
class _Settings:
    airframe: Airframe


@click.command()
@click.option("--runs", type=click.IntRange(1, 10_000), default=5, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=100, show_default=True)
@set_option_like("airframe.tilt_gain=150")
@json_option
def command(runs: int, seed: int, assignments: tuple[str, ...], as_json: bool) -> None:
    """Measure how closely the firmware follows a slalom at 5 m/s."""
    defaults = as_table(_Settings(reference_airframe()))
    table = functools.reduce(merge, map(parse_assignment, assignments), defaults)
    airframe = build(_Settings, table).airframe
    cases = {
        "nominal": (airframe, NOMINAL),
        "disturbed": (airframe, DISTURBED),
        "paper_nominal": (without_feed_forward(airframe), NOMINAL),
        "paper_disturbed": (without_feed_forward(airframe), DISTURBED),
    }
    results = {}
    with progress_console.status("starting") as status:
        for name, case in cases.items():
            status.update(name)
            results[name] = _pooled([fly_slalom(*case, seed + run) for run in range(runs)])
    if as_json:
        flat = {
            f"{name}_{key}": value
            for name, result in results.items()
            for key, value in asdict(result).items()
        }
        print_json({"runs": runs, "seed": seed, **flat})
        return
    shown = Table("case", "RMS (m)", "worst (m)", "mean speed (m/s)", "peak acceleration (m/s²)")
    for name, result in results.items():
        shown.add_row(name.replace("_", ", "), *(f"{v:.3f}" for v in asdict(result).values()))
    result_console.print(shown)


def _pooled(runs: list[Tracking]) -> Tracking:
    return Tracking(
        float(np.sqrt(np.mean([run.rms_m**2 for run in runs]))),
        max(run.worst_m for run in runs),
        float(np.mean([run.mean_speed_mps for run in runs])),
        max(run.peak_acceleration_mps2 for run in runs),
    )
