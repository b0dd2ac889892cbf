"""`gammahound sim`: one flight, its log and its report."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from pathlib import Path

import click
from rich.progress import Progress, SpinnerColumn, TextColumn

from companion.base.errors import InputError, JobError
from companion.log.log_thread import LogThread
from companion.log.mcap_file import LogWriter
from companion.log.tape import Tape
from protocol.codes import STATE_NAMES
from tools.cli.log_options import LOG_NAME, pixels_option
from tools.cli.output import (
    json_option,
    print_json,
    print_warnings,
    progress_console,
    result_console,
)
from tools.cli.scenario_options import SEED, set_option
from tools.replay.header import flight_header
from tools.report.flight.summary import outcome_sentence
from tools.report.flight.write import write_report
from tools.sim.flight import Flight
from tools.sim.precompile import compiling_on_two_cores
from tools.sim.scenario import built_in, load_scenario
from tools.sim.stage import Stage
from tools.sim.vm import find_vm

_REPORT = "report.html"
_LINE_EVERY_S = 20


@click.command("sim", epilog=f"Built-in scenarios: {', '.join(built_in())}.")
@click.argument("name", metavar="[SCENARIO]", default="patrol")
@click.option("--seed", type=SEED, default=0, help="The same seed gives the same flight.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help=f"Folder for {LOG_NAME} and {_REPORT}. Default: out/SCENARIO-SEED.",
)
@pixels_option
@set_option
@json_option
def command(
    name: str,
    seed: int,
    out: Path | None,
    pixels: bool,
    assignments: tuple[str, ...],
    as_json: bool,
) -> int:
    """Fly a built-in scenario or a TOML file, through the real firmware."""
    scenario = load_scenario(name, assignments)
    if scenario.sim.firmware == "micropython":
        find_vm()
    if pixels and scenario.sim.perception != "camera":
        raise InputError("--pixels needs sim.perception=camera; `ideal` has no images")
    stage = Stage(scenario, seed)
    print_warnings(stage.warnings)
    title = Path(name).stem
    folder = _prepare(out or Path("out") / f"{title}-{seed}")
    header = flight_header(title, scenario, stage.tube.measured, seed=seed, pixels=pixels)
    log = LogThread(LogWriter(folder / LOG_NAME, header), patient=True)
    with (
        contextlib.closing(log),
        contextlib.closing(Tape(log, pixels)) as tape,
        compiling_on_two_cores(scenario),
        _progress() as show,
    ):
        result = Flight(stage, log, tape).fly(show)
    if log.error:
        raise JobError(f"{folder / LOG_NAME}: {log.error}. {outcome_sentence(vars(result))}")
    write_report(folder / LOG_NAME, folder / _REPORT)
    if as_json:
        paths = {"log": str(folder / LOG_NAME), "report": str(folder / _REPORT)}
        warnings = [*stage.warnings, *result.warnings]
        print_json({**dataclasses.asdict(result), "warnings": warnings, "seed": seed, **paths})
    else:
        result_console.print(outcome_sentence(vars(result)))
        if scenario.mission.task == "survey":
            result_console.print(result.statement)
            result_console.print(f"Verdict: {result.verdict}", style="bold")
        result_console.print(f"Report: {folder / _REPORT}")
    return 1 if result.outcome in ("collision", "stuck") else 0


def _prepare(folder: Path) -> Path:
    """Make the folder ready for a flight.

    An earlier flight in the folder is kept, under the first free number.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        earlier = [path for path in (folder / LOG_NAME, folder / _REPORT) if path.exists()]
        number = 1
        while any(path.with_stem(f"{path.stem}.{number}").exists() for path in earlier):
            number += 1
        for path in earlier:
            path.rename(path.with_stem(f"{path.stem}.{number}"))
        (folder / LOG_NAME).touch()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    return folder


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[Flight], None]]:
    """A live line on a terminal, and a line now and then elsewhere."""
    live = progress_console.is_terminal
    columns = (SpinnerColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=progress_console, transient=True, disable=not live) as progress:
        task = progress.add_task("starting (the first run compiles for about a minute)")

        def show(flight: Flight) -> None:
            progress.update(task, description=_state_of(flight))
            if not live and round(flight.rig.time_s) % _LINE_EVERY_S == 0:
                progress_console.print(_state_of(flight))

        yield show


def _state_of(flight: Flight) -> str:
    status, evidence = flight.service.status, flight.service.survey.evidence
    state = "connecting" if status is None else STATE_NAMES[status.state]
    line = f"{flight.rig.time_s:4.0f} s  {state}"
    if flight.rig.time_s < 5:
        line += "  (the first run compiles for about a minute)"
    elif evidence.live_s:
        line += (
            f"  {evidence.counts} counts  log(L/γ) {evidence.log_ratio:+.1f}  {evidence.verdict}"
        )
    return line
