"""What the benchmarks that fly many flights share: their options, progress and output."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import click
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table

from companion.base.errors import InputError
from tools.benchmarks.campaign import Flown, Run, run_campaign
from tools.benchmarks.campaign_page import Column, Row, campaign_page, cells, failure_lines
from tools.cli.output import (
    json_option,
    print_json,
    print_warnings,
    progress_console,
    result_console,
)
from tools.cli.scenario_options import SEED, set_option
from tools.inputs.stems import read_stem_map
from tools.sim.scenario import Scenario, load_scenario

Command = Callable[..., int]
Tally = Callable[[Mapping[Run, Flown], Scenario], Row]

# The firmware gives the same flight on CPython as on the VM, in a quarter of the time.
CAMPAIGN = ("sim.perception=ideal", "sim.firmware=cpython")
_FIRST_SEED = 2000  # the planners are tuned on seeds below this


def campaign_options(default_runs: int) -> Callable[[Command], Command]:
    """A decorator that adds the options that every campaign takes."""
    runs, workers = click.IntRange(1, 100_000), click.IntRange(1, 1024)
    options = (
        click.option("--runs", type=runs, default=default_runs, show_default=True),
        click.option(
            "--seed", type=SEED, default=_FIRST_SEED, show_default=True, help="The first."
        ),
        set_option,
        click.option("--workers", type=workers, help="Default: one for each core."),
        click.option("--cluster", metavar="ADDRESS", help="Fly on this Dask scheduler's workers."),
        click.option(
            "--out",
            type=click.Path(file_okay=False, path_type=Path),
            default=Path("out/benchmarks"),
            show_default=True,
            help="Folder for the results. Run the command again to resume from them.",
        ),
        json_option,
    )

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def campaign_command(
    name: str, summary: str, tally: Tally, columns: Sequence[Column]
) -> click.Command:
    """The command of a benchmark that flies one scenario on many seeds, summed up by `tally`."""

    @click.command(name, help=summary)
    @campaign_options(default_runs=100)
    @click.option("--scenario", default=name, show_default=True, help="A name or a TOML file.")
    @click.option("--compare", is_flag=True, help="Fly the other planner on the same seeds too.")
    @click.option("--speeds", metavar="2,3,…", help="Fly at each of these speed caps, in m/s.")
    def command(
        runs: int,
        seed: int,
        scenario: str,
        assignments: tuple[str, ...],
        compare: bool,
        speeds: str | None,
        workers: int | None,
        cluster: str | None,
        out: Path,
        as_json: bool,
    ) -> int:
        variants = _variants(scenario, (*CAMPAIGN, *assignments), compare, speeds)
        stems = load_scenario(scenario, variants[0]).world.stems
        warnings = () if stems is None else read_stem_map(stems).warnings
        print_warnings(warnings)
        groups = [[Run(scenario, seed + k, variant) for k in range(runs)] for variant in variants]
        flown = fly_runs(
            [run for group in zip(*groups, strict=True) for run in group], out, workers, cluster
        )
        rows = []
        for variant, group in zip(variants, groups, strict=True):
            loaded = load_scenario(scenario, variant)
            row = tally({run: flown[run] for run in group}, loaded)
            rows.append(
                {"planner": loaded.planner.method, "max_speed": loaded.planner.max_speed, **row}
            )
        about = " ".join([scenario, f"on seeds {seed} to {seed + runs - 1}", *assignments])
        page = out / f"{name}-{groups[-1][-1].key()}.html"
        page.write_text(campaign_page(f"Benchmark: {name}", about, rows, columns), encoding="utf-8")
        if as_json:
            whole = {"seed": seed, "rows": rows, "warnings": warnings, "report": str(page)}
            print_json({**rows[0], **whole})
        else:
            print_rows(rows, columns)
            result_console.print(f"Report: {page}")
        return 1 if any(row["errors"] for row in rows) else 0

    return command


def _variants(
    scenario: str, assignments: tuple[str, ...], compare: bool, speeds: str | None
) -> list[tuple[str, ...]]:
    """The assignments for each planner and speed cap.

    The settings that were asked for come first.
    """
    other = (
        "paper" if load_scenario(scenario, assignments).planner.method == "default" else "default"
    )
    planners = [(), (f"planner.method={other}",)] if compare else [()]
    caps: list[tuple[str, ...]] = [
        (f"planner.max_speed={cap}",) for cap in (speeds or "").replace(",", " ").split()
    ]
    variants = [(*assignments, *cap, *planner) for planner in planners for cap in caps or [()]]
    for variant in variants:
        load_scenario(scenario, variant)
    return list(dict.fromkeys(variants))


def fly_runs(
    runs: list[Run], out: Path, workers: int | None, cluster: str | None
) -> dict[Run, Flown]:
    """Fly the runs with a progress bar, resuming from the results in the folder `out`."""
    store = out / "flights.jsonl"
    try:
        out.mkdir(parents=True, exist_ok=True)
        store.touch()
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}") from None
    live = progress_console.is_terminal
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=progress_console, disable=not live) as progress:
        task = progress.add_task("flights", total=len(runs))

        def show(done: int) -> None:
            progress.update(task, completed=done)
            if not live and done and done % max(len(runs) // 10, 1) == 0:
                progress_console.print(f"{done}/{len(runs)} flights")

        return run_campaign(runs, store, workers or os.cpu_count() or 1, cluster, show)


def print_rows(rows: list[Row], columns: Sequence[Column]) -> None:
    """Print a campaign's table, and then the command of each failed flight."""
    table = Table(*(name for name, _ in columns), box=None)
    for line in cells(rows, columns):
        table.add_row(*line)
    result_console.print(table, soft_wrap=False)
    for text in failure_lines(rows):
        result_console.print(text)
