"""`gammahound replay`."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import click

from tools.cli.log_options import log_argument
from tools.cli.output import json_option, print_json, progress_console, result_console
from tools.cli.scenario_options import set_option
from tools.replay.session import Replay, replay

_OPEN_LOOP = (
    "This is open loop: the aircraft still flies the logged path, and each segment is planned from "
    "there. To see where the new settings would have led, fly them with `gammahound sim`."
)


@click.command("replay")
@log_argument
@set_option
@click.option(
    "--no-pixels",
    is_flag=True,
    help="Use the logged poses and sightings even if the log holds every frame. Quicker.",
)
@json_option
def command(log: Path, assignments: tuple[str, ...], no_pixels: bool, as_json: bool) -> int:
    """Run the companion again on a flight log, or its folder, and compare what it does."""
    with progress_console.status("starting (the first run compiles for about a minute)") as status:
        result = replay(log, assignments, not no_pixels, lambda s: status.update(f"{s:.0f} s"))
    if as_json:
        print_json({**dataclasses.asdict(result), "open_loop": bool(assignments)})
    else:
        for line in _lines(result, bool(assignments)):
            result_console.print(line)
    return 0 if result.matches or assignments else 1


def _lines(result: Replay, changed: bool) -> Iterator[str]:
    source = "the logged poses, depth and sightings"
    if result.pixels_s == result.replayed_s > 0:
        source = "every pixel"
    elif result.pixels_s:
        source = f"every pixel up to {result.pixels_s:.1f} s, and then {source}"
    cut = "" if result.inputs_are_whole else " The log's inputs end there, before the flight did."
    yield f"Replayed {result.replayed_s:.1f} s from {source}.{cut}"
    verdict = _verdict(result.verdict, result.decision_s)
    if result.error:
        yield f"The companion gave up: {result.error}"
    if result.matches:
        yield (
            f"It matches bit for bit: {result.segments} segments, every byte to the board, "
            f"and the verdict ({verdict})."
        )
    else:
        firsts = (f"{part} from {time_s:.1f} s" for part, time_s in result.differences.items())
        yield f"It differs from the log: {', '.join(firsts)}."
        yield (
            f"Segments: {result.segments} against {result.logged_segments} logged, "
            f"{result.identical_segments} identical; emergency stops: {result.emergencies} "
            f"against {result.logged_emergencies}."
        )
        if result.end_shift_max_m:
            yield (
                f"Their ends moved by a median of {result.end_shift_median_m:.2g} m, "
                f"and by {result.end_shift_max_m:.2g} m at most."
            )
        logged = _verdict(result.logged_verdict, result.logged_decision_s)
        yield f"Verdict: {verdict}; logged: {logged}."
        if result.changed_versions:
            yield f"Changed since the flight: {', '.join(result.changed_versions)}."
    if changed:
        yield _OPEN_LOOP


def _verdict(verdict: str, decision_s: float | None) -> str:
    return verdict if decision_s is None else f"{verdict} at {decision_s:.1f} s"
