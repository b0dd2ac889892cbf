"""`gammahound run`."""

import contextlib
import math
import signal
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
from rich.live import Live
from rich.text import Text

from companion.base.errors import InputError
from companion.cameras.source import Camera
from companion.flight.service import Service
from companion.flight.taped import TapedService
from companion.link.board_link import BoardLink
from companion.log.tape import Tape
from companion.onboard.board import greet, new_connection, open_board
from companion.onboard.log import FlightRecord
from companion.onboard.loop import Loop
from companion.onboard.operator import Operator
from companion.onboard.pose_listener import PoseListener
from companion.onboard.status import figures, headline
from companion.onboard.warm_up import warm_up
from companion.perception.detector import Detector
from companion.radiation.statement import verdict_sentence
from companion.settings import Settings
from protocol.codes import fault_names
from tools.cli.log_options import pixels_option
from tools.cli.output import json_option, print_json, progress_console, result_console
from tools.cli.scenario_options import set_option
from tools.inputs.calibration_file import CalibrationFile
from tools.inputs.cameras import open_camera
from tools.inputs.config import Config, background_of, load_config
from tools.inputs.detector import load_detector
from tools.inputs.tum import save_frame
from tools.replay.header import flight_header

_KEYS = "s starts, h holds, l or Ctrl-C lands"
_LINE_EVERY_S = 5.0
_DONE = ("arrived", "verdict", "time", "operator")
_PATH = click.Path(path_type=Path)


class RecordingLoop(Loop):
    """The aircraft's loop, which saves as many frames as it can in the TUM folder `frames`."""

    def __init__(
        self,
        stack: contextlib.ExitStack,
        service: Service,
        link: BoardLink,
        settings: Settings,
        camera: Camera,
        detector: Detector,
        listener: PoseListener | None,
        frames: Path | None,
        tape: Tape | None = None,
    ) -> None:
        saver = None if frames is None else partial(save_frame, frames)
        super().__init__(stack, service, link, settings, camera, detector, listener, saver, tape)


@click.command("run", epilog=f"{_KEYS}. SIGUSR1, SIGUSR2 and SIGTERM do the same.")
@click.option("--port", required=True, help="The flight board's serial port.")
@click.option("--config", "config_path", type=_PATH, help="A TOML file of settings.")
@click.option("--goal", metavar="X,Y,Z", help="Fly there, in metres ahead, left and up; no survey.")
@click.option("--tube", metavar="FILE", help="The tube's profile, with its measured background.")
@click.option("--camera", "socket", type=_PATH, help="`virtual-flight`'s, in place of a RealSense.")
@click.option("--start", is_flag=True, help="Take off once ready, without waiting for `s`.")
@click.option("--save-frames", is_flag=True, help="Keep the images too, beside the log.")
@pixels_option
@click.option("--out", type=_PATH, default="out", show_default=True, help="Where logs go.")
@click.option(
    "--calibration",
    "calibration_path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="What is learnt of the camera: read first, saved after.  [default: OUT/calibration.toml]",
)
@set_option
@json_option
def command(
    port: str,
    config_path: Path | None,
    goal: str | None,
    tube: str | None,
    socket: Path | None,
    start: bool,
    save_frames: bool,
    pixels: bool,
    out: Path,
    calibration_path: Path | None,
    assignments: tuple[str, ...],
    as_json: bool,
) -> int:
    """Fly the real aircraft: take off, do the mission, and land."""
    changes = [] if goal is None else ["mission.task=goal", f"mission.goal={goal}"]
    changes += [] if tube is None else [f"tube={tube}"]
    config = load_config(config_path, [*assignments, *changes])
    if socket is not None and not socket.is_socket():
        raise InputError(f"--camera {socket}: not a socket; `gammahound camera` plays recordings")
    usual = "calibration.toml" if socket is None else "virtual-calibration.toml"
    calibration = CalibrationFile(calibration_path or out / usual)
    for number in (signal.SIGUSR1, signal.SIGUSR2):  # too early to mean anything
        signal.signal(number, signal.SIG_IGN)
    with contextlib.ExitStack() as stack:
        board = stack.enter_context(contextlib.closing(open_board(port)))
        identity = greet(board, port)
        camera = stack.enter_context(contextlib.closing(open_camera(socket, config.camera)))
        config, in_use = calibration.applied(config, camera.name)
        background, detector = background_of(config), load_detector(config.detector)
        listener = None
        if config.odometry.source == "external":
            listener = stack.enter_context(contextlib.closing(PoseListener(config.odometry.listen)))
        header = flight_header(
            "run", config, background, pixels=pixels, board=vars(identity), camera=camera.name
        )
        log = stack.enter_context(contextlib.closing(FlightRecord(out, header)))
        progress_console.print(f"Camera: {camera.name}", soft_wrap=True)
        progress_console.print(f"Calibration: {in_use}", soft_wrap=True)
        if socket is None and config.detector.model is None and config.mission.task == "survey":
            progress_console.print("Warning: the built-in detector knows only a simulated vehicle.")
        progress_console.print("Warming up (the first run compiles for about a minute).")
        warm_up(config)
        tape = stack.enter_context(contextlib.closing(Tape(log, pixels)))
        service = TapedService(board, new_connection(), config, background, log, tape)
        service.started = start
        frames = log.folder / "frames" if save_frames else None
        loop = RecordingLoop(
            stack, service, service.link, config, camera, detector, listener, frames, tape
        )
        loop.fly(Operator(stack).orders, _display(stack, service, log))
    service.warnings += filter(None, [calibration.update(service)])
    result = _result(service, loop, config, log)
    if as_json:
        print_json(result)
    else:
        _say(result, config)
    return 0 if result["ending"] in _DONE else 1


def _display(
    stack: contextlib.ExitStack, service: Service, log: FlightRecord
) -> Callable[[float], None]:
    """A live panel on a terminal; elsewhere a line at each change, and now and then."""
    live = Live(console=progress_console, auto_refresh=False)
    stack.enter_context(contextlib.suppress(OSError) if not live.console.is_terminal else live)
    last, last_s = "", -math.inf

    def show(host_s: float) -> None:
        nonlocal last, last_s
        state = "; ".join(filter(None, [headline(service, service.sensing, host_s), log.error]))
        numbers = figures(service, service.sensing, host_s)
        with contextlib.suppress(OSError):  # a terminal that has gone must not stop the landing
            if progress_console.is_terminal:
                live.update(
                    Text.assemble((state, "bold"), f"\n{numbers}\n", (_KEYS, "dim")), refresh=True
                )
            elif state != last or host_s - last_s > _LINE_EVERY_S:
                last, last_s = state, host_s
                click.echo(f"{state}  {numbers}".replace("\n", "  "), err=True)

    return show


def _result(service: Service, loop: Loop, config: Config, log: FlightRecord) -> dict[str, Any]:
    evidence, status = service.survey.evidence, service.status
    by_operator = service.sequencer.ending == "operator"
    stages = {
        name: {
            "hz": meter.mean_hz,
            "median_ms": float(np.median(meter.times_ms)),
            "p95_ms": float(np.percentile(meter.times_ms, 95)),
        }
        for name, meter in service.sensing.meters.items()
        if meter.times_ms
    }
    return {
        "flew": service.navigator is not None,
        "ending": service.sequencer.ending,
        "alarm": None if by_operator else service.alarm or None,
        "failsafes": [] if status is None else fault_names(status.failsafes),
        "warnings": service.warnings,
        "verdict": evidence.verdict,
        "statement": verdict_sentence(config.radiation, evidence),
        "decision_s": evidence.decision_s,
        "segments_refused": service.sender.refused,
        "stages": stages,
        "cores": loop.cores,
        "log": str(log.path),
        "log_error": log.error or None,
    }


def _say(result: dict[str, Any], config: Config) -> None:
    causes = "; ".join(filter(None, [result["alarm"], *result["failsafes"]]))
    place = "Landed" if result["flew"] else "Did not take off"
    result_console.print(f"{place}: {causes or result['ending']}.")
    if config.mission.task == "survey" and result["flew"]:
        result_console.print(result["statement"])
        result_console.print(f"Verdict: {result['verdict']}", style="bold")
    result_console.print(f"Log: {result['log']} (`gammahound report` draws it)")
    for warning in filter(None, [*result["warnings"], result["log_error"]]):
        result_console.print(f"Warning: {warning}")
