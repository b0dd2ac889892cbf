"""`gammahound benchmark detection`."""

import time
from dataclasses import asdict, dataclass, field

import click
from rich.table import Table

from companion.base.errors import InputError
from companion.settings.radiation import RadiationSettings
from tools.benchmarks.detection.cases import Case
from tools.benchmarks.detection.measure import Results, measure
from tools.cli.output import json_option, print_json, progress_console, result_console
from tools.cli.scenario_options import set_option_like
from tools.inputs.settings import build, merge, parse_assignment

_SETTABLE = ("alpha", "miss_rate", "strength_factor", "background_margin", "range_margin")


@dataclass(frozen=True)
class _Settings:
    radiation: RadiationSettings = field(default_factory=RadiationSettings)


@click.command()
@click.option(
    "--runs",
    type=click.IntRange(1, 10_000_000),
    default=100_000,
    show_default=True,
    help="Source-free runs of each case.",
)
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True)
@set_option_like("radiation.alpha=0.01")
@json_option
def command(runs: int, seed: int, assignments: tuple[str, ...], as_json: bool) -> None:
    """Measure the sequential test's false alarms and its time to a verdict, by Monte Carlo."""
    settings, started_s = _settings(assignments), time.monotonic()
    with progress_console.status("starting") as status:
        results = measure(settings, runs, seed, status.update)
    if not as_json:
        _print_tables(results, settings.alpha)
        return
    print_json(
        {
            "runs": runs,
            "seed": seed,
            "alpha": settings.alpha,
            "worst_false_alarm_rate": max(row.rate for row in results.false_alarms),
            **asdict(results),
            "wall_s": time.monotonic() - started_s,
        }
    )


def _settings(assignments: tuple[str, ...]) -> RadiationSettings:
    table: dict[str, object] = {}
    for assignment in assignments:
        table = merge(table, parse_assignment(assignment))
    settings = build(_Settings, table).radiation
    for key, value in asdict(settings).items():
        if key not in _SETTABLE and value != getattr(RadiationSettings(), key):
            raise InputError(f"the cases fix radiation.{key}; you can set {', '.join(_SETTABLE)}")
    return settings


def _label(case: Case) -> tuple[str, str]:
    return case.name, f"{case.background_cps:g}, {case.source_cps:g}"


def _print_tables(results: Results, alpha: float) -> None:
    alarms = Table("No source", "β, ν (cps)", "runs", "false alarms", f"α = {alpha:.3%}", box=None)
    for row in results.false_alarms:
        alarms.add_row(*_label(row.case), f"{row.runs:,}", f"{row.alarms:,}", f"{row.rate:.3%}")
    times = Table(
        "A source", "β, ν (cps)", "mean s", "p95 s", "÷ paper", "÷ Wald", "undecided", box=None
    )
    for timed in results.decision_times:
        times.add_row(
            *_label(timed.case),
            f"{timed.mean_s:.1f}",
            f"{timed.p95_s:.0f}",
            f"{timed.mean_s / timed.paper_window_s:.2f}",
            f"{timed.mean_s / timed.wald_s:.2f}",
            f"{timed.undecided / timed.runs:.2%}",
        )
    outcomes = ("source", "no source", "undecided", "fault")
    surveys = Table("First verdict", *outcomes, "mean s", box=None)
    for survey in results.surveys:
        counts = (f"{survey.verdicts.get(outcome, 0):,}" for outcome in outcomes)
        truth = "a source" if survey.with_source else "no source"
        surveys.add_row(f"with {truth}", *counts, f"{survey.mean_s:.1f}")
    result_console.print(alarms, "", times, "", surveys)
