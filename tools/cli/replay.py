"""`gammahound replay`."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import click

from companion.base.errors import InputError
from tools.bench.logs.hints import Hints
from tools.cli.bench.options import FILE, background_option, hint_options
from tools.cli.bench.sources import find_background, read_part
from tools.cli.log_options import LOG_NAME
from tools.cli.output import (
    json_option,
    print_json,
    print_warnings,
    progress_console,
    result_console,
)
from tools.cli.scenario_options import set_option_like
from tools.inputs.config import Config, load_config
from tools.inputs.profile import Profile, load_profile
from tools.replay.recording.counts import Counts
from tools.replay.recording.result import RecordingReplay
from tools.replay.recording.session import replay_recording
from tools.replay.recording.source import is_recording
from tools.replay.session import Replay, replay

_STARTING = "starting (the first run compiles for about a minute)"
_OPEN_LOOP = (
    "This is open loop: the aircraft still flies the logged path, and each segment is planned from "
    "there. To see where the new settings would have led, fly them with `gammahound sim`."
)


@click.command("replay")
@click.argument("log", metavar="LOG_OR_RECORDING", type=FILE)
@set_option_like("detector.classes=car")
@click.option(
    "--no-pixels",
    is_flag=True,
    help="Use the logged poses and sightings even if the log holds every frame. Quicker.",
)
@click.option("--config", "config_path", type=FILE, help="The settings file of `run`.")
@click.option("--out", type=FILE, metavar="DIR", help="For report.html. Default: out/NAME.")
@click.option("--counts", type=FILE, metavar="LOG", help="A count log to test, as `bench` reads.")
@click.option(
    "--simulated",
    is_flag=True,
    help="The simulator rendered the recording, so the built-in detector may give `no source`.",
)
@background_option
@click.option("--tube", metavar="FILE", help="The tube's profile, which may hold a background.")
@hint_options
@json_option
def command(
    log: Path,
    assignments: tuple[str, ...],
    no_pixels: bool,
    as_json: bool,
    config_path: Path | None,
    out: Path | None,
    counts: Path | None,
    background: str | None,
    tube: str | None,
    hints: Hints,
    simulated: bool,
) -> int:
    """Run the companion on a flight log, and compare; or on a camera recording, and report.

    A recording is a TUM RGB-D folder, one image in it, or a RealSense .bag or .db3 file. A flight
    log, or its folder, takes only --set, --no-pixels and --json.
    """
    about_counts = background is not None or hints != Hints()
    if (log / LOG_NAME).exists() or not is_recording(log):
        if log.is_dir() and not (log / LOG_NAME).exists():
            raise InputError(f"{log}: holds neither {LOG_NAME} nor the images of a recording")
        if log.exists() and (about_counts or any((config_path, out, counts, tube, simulated))):
            raise InputError(f"{log}: a flight log takes only --set, --no-pixels and --json")
        return _replay_log(log / LOG_NAME if log.is_dir() else log, assignments, no_pixels, as_json)
    if no_pixels:
        raise InputError("--no-pixels is for a flight log; a recording holds nothing else")
    if about_counts and counts is None:
        raise InputError("--background and the flags for reading a count log need --counts LOG")
    config = load_config(config_path, [*assignments, *([] if tube is None else [f"tube={tube}"])])
    given = None if counts is None else _read_counts(counts, background, hints, config)
    name = log.resolve().name if log.is_dir() else log.stem
    report = (out or Path("out") / name) / "report.html"
    with progress_console.status(_STARTING) as status:
        result = replay_recording(
            log, config, report, given, lambda k: status.update(f"frame {k}"), simulated
        )
    if as_json:
        print_json(dataclasses.asdict(result))
    else:
        _say(result)
    return int(result.fault is not None and result.verdict != "source")


def _read_counts(path: Path, background: str | None, hints: Hints, config: Config) -> Counts:
    warnings: list[str] = []
    tube = Profile() if config.tube is None else load_profile(config.tube)
    if (blank := find_background(background, hints, tube, warnings)) is None:
        raise InputError("--counts needs --background FILE_OR_CPS, or a --tube with a background")
    log = read_part(path, hints, 0.0, None)
    if blank.is_exact:
        warnings.append(
            "the background is taken as exact; a log or COUNTS/TIME allows for its error"
        )
    if blank == log.background:
        warnings.append("the log is its own background, so a source in all of it could not show")
    return Counts(log, blank, tuple(warnings))


def _say(result: RecordingReplay) -> None:
    for name, value in result.figures():
        result_console.print(f"{name:22}{value}")
    result_console.print("Assumed:")
    for assumption in result.assumptions:
        result_console.print(f"- {assumption}")
    print_warnings(result.warnings)
    if result.verdict is not None:
        result_console.print(result.statement)
        result_console.print(f"Verdict: {result.verdict}", style="bold")
    result_console.print(f"Report: {result.report}")


def _replay_log(log: Path, assignments: tuple[str, ...], no_pixels: bool, as_json: bool) -> int:
    with progress_console.status(_STARTING) as status:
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
