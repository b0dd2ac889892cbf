"""`gammahound benchmark planner`."""

import click

from companion.base.errors import InputError
from tools.benchmarks.planner import measure
from tools.cli.output import json_option, print_json, progress_console, result_console
from tools.cli.scenario_options import SEED, set_option
from tools.sim.scenario import load_scenario


@click.command("planner")
@click.option(
    "--runs",
    type=click.IntRange(1, 10),
    default=10,
    show_default=True,
    help="The flight's length, in courses of 40 m.",
)
@click.option("--seed", type=SEED, default=2000, show_default=True)
@set_option
@json_option
def command(runs: int, seed: int, assignments: tuple[str, ...], as_json: bool) -> None:
    """Time the way from an 848×480 depth frame to a segment, over one long flight, on one core."""
    course = (f"mission.goal=[{40 * runs}, 0, 1.2]", f"mission.max_s={40 * runs}")
    scenario = load_scenario("forest", (*course, *assignments))
    if scenario.mission.task != "goal" or scenario.mission.max_s < 1:
        raise InputError("benchmark planner needs a flight to a goal, of at least a second")
    with progress_console.status("compiling") as status:
        result = measure(scenario, seed, lambda flown_m: status.update(f"{flown_m:.0f} m"))
    if as_json:
        print_json(result)
        return
    result_console.print(
        "{frames} frames over {flown_m:.0f} m, with a median of {candidates} candidates\n"
        "frame to segment: {frame_p50_ms:.1f} ms median, {frame_p95_ms:.1f} ms p95, "
        "{frame_max_ms:.1f} ms at most\n"
        "p95 in the first and last quarter: {first_quarter_p95_ms:.1f} and "
        "{last_quarter_p95_ms:.1f} ms; memory grew by {memory_growth_mb:.1f} MB\n"
        "the paper's planner at the paper's load: {paper_load_p95_ms:.2f} ms p95".format(**result)
    )
