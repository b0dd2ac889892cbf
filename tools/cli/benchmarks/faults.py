"""`gammahound benchmark faults`."""

from pathlib import Path

import click

from companion.base.errors import InputError
from tools.benchmarks.campaign_page import FAULT_COLUMNS, Column, Row
from tools.benchmarks.faults.draw import campaign_faults, faulted_run, killed_runs
from tools.benchmarks.faults.score import fault_tally
from tools.benchmarks.tally import drift_tally
from tools.cli.benchmarks.campaign_command import CAMPAIGN, campaign_options, fly_runs, print_rows
from tools.cli.output import print_json, result_console
from tools.sim.scenario import load_scenario

_MOST_KILLS = 20
# Chance may give a false `source`, and a broken aircraft a collision. Nothing excuses these.
_MUST_BE_ZERO = ("errors", "fly_aways", "motors_while_disarmed", "corrupt_frames_used")
_SUMMARY = """\
{runs} flights, {pairs} of them with two faults
fly-aways: {fly_aways} (the farthest stray was {max_stray_m:.2f} m)
a motor turning while disarmed: {motors_while_disarmed}
false `source`: {false_sources} in {clean_surveys} surveys without one
collisions: {collisions}; {sound_aircraft_collisions} in the {sound_aircraft_runs} flights with no \
fault of the aircraft
flights that used a corrupt frame: {corrupt_frames_used}; {damaged_frames} frames were damaged
pulses missing: {pulses_differ} of the {pulses_compared} flights that kept their link"""


def _response(row: Row) -> str:
    times = f"{row['median_response_s']:.2f}, {row['max_response_s']:.2f}"
    return times if row["responded"] else "none"


_BY_FAULT: tuple[Column, ...] = (
    ("fault", lambda row: row["fault"]),
    ("done alone", lambda row: f"{row['alone_completed']}/{row['alone']}"),
    ("hit alone", lambda row: f"{row['alone_collisions']}/{row['alone']}"),
    ("hit paired", lambda row: f"{row['paired_collisions']}/{row['paired']}"),
    ("median, worst (s)", _response),
)


@click.command("faults")
@campaign_options(default_runs=66)
@click.option("--fault", "chosen", multiple=True, metavar="NAME", help="Only these come first.")
@click.option(
    "--kills",
    type=click.IntRange(0, 100_000),
    help="More flights that only lose the companion, with flow and again without. "
    f"Default: as many as --runs, up to {_MOST_KILLS}.",
)
def command(
    runs: int,
    seed: int,
    assignments: tuple[str, ...],
    chosen: tuple[str, ...],
    kills: int | None,
    workers: int | None,
    cluster: str | None,
    out: Path,
    as_json: bool,
) -> int:
    """Inject each fault at a random moment of a flight, alone and in pairs."""
    settings = (*CAMPAIGN, *assignments)
    scenario = load_scenario("forest", settings)
    names = campaign_faults(has_pixels=scenario.sim.perception == "camera")
    for name in chosen:
        if name.lower() not in names:
            raise InputError(f"--fault {name!r}: give one of {', '.join(names)}")
    firsts = [name.lower() for name in chosen] or names
    faulted = [faulted_run(seed + k, firsts, names, settings) for k in range(runs)]
    kills = min(runs, _MOST_KILLS) if kills is None else kills
    killed = {flow: killed_runs(seed, kills, flow, settings) for flow in (True, False) if kills}
    every = [*faulted, *(run for group in killed.values() for run in group)]
    flown = fly_runs(every, out, workers, cluster)
    tally = fault_tally({run: flown[run] for run in faulted})
    rows = [
        {"flow_sensor": flow, **drift_tally({run: flown[run] for run in group})}
        for flow, group in killed.items()
    ]
    if as_json:
        flow_sensor = scenario.aircraft.flow_sensor
        print_json({"flow_sensor": flow_sensor, **tally, "seed": seed, "rows": rows})
    else:
        _say(tally, rows)
    return int(any(tally[key] for key in _MUST_BE_ZERO) or any(row["errors"] for row in rows))


def _say(tally: Row, rows: list[Row]) -> None:
    # The failures are listed under the last row.
    *others, last = [{**row, "failures": []} for row in tally["faults"]]
    print_rows([*others, {**last, "failures": tally["failures"]}], _BY_FAULT)
    result_console.print(_SUMMARY.format(**tally))
    if rows:
        result_console.print("\nLosing only the companion:")
        print_rows(rows, FAULT_COLUMNS)
