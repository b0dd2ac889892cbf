"""`gammahound benchmark pipeline`."""

import signal

import click

from tools.benchmarks.pipeline.measure import STAGES, measure
from tools.cli.output import json_option, print_json, progress_console, result_console
from tools.cli.scenario_options import SEED, set_option


@click.command("pipeline")
@click.option(
    "--seconds",
    type=click.IntRange(4, 120),
    default=14,
    show_default=True,
    help="Of flight. At 848×480 each takes 61 MB in the temporary folder.",
)
@click.option("--seed", type=SEED, default=0, show_default=True)
@set_option
@json_option
def command(seconds: int, seed: int, assignments: tuple[str, ...], as_json: bool) -> None:
    """Play a patrol, rendered beforehand at 848×480, to `gammahound run` in real time."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so the frames are removed
    try:
        with progress_console.status("starting") as status:
            result = measure(assignments, seed, seconds, status.update)
    finally:
        signal.signal(signal.SIGTERM, before)
    if as_json:
        print_json(result)
        return
    seen = "the vehicle was tracked" if result["target_tracked"] else "no vehicle was found"
    width, height = result["image"]
    result_console.print(f"{width}×{height}, model {result['model']}; {seen}")
    for name in STAGES:
        hz, median_ms, p95_ms = (result[f"{name}_{key}"] for key in ("hz", "median_ms", "p95_ms"))
        result_console.print(f"{name:10}{hz:5.1f} Hz, {median_ms:.1f} ms median, {p95_ms:.1f} p95")
    result_console.print(
        "exposure to segment: {delay_median_ms:.0f} ms median, {delay_p95_ms:.0f} p95, "
        "of which {transfer_ms:.0f} are the frame's transfer".format(**result)
    )
    result_console.print(f"the whole process, with its link and log: {result['cores']:.2f} cores")
    for warning in result["warnings"]:
        result_console.print(f"Warning: {warning}")
