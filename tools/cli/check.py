"""`gammahound check`."""

import contextlib
import secrets
import sys
import time
from dataclasses import asdict
from pathlib import Path

import click

from companion.base.errors import InputError
from companion.link.board_link import BoardLink
from companion.link.port import SerialPort
from protocol import codes
from tools.check.at_rest import check_at_rest
from tools.check.by_hand import check_orientation, check_radio
from tools.check.motors import check_motors
from tools.check.probe import Finding, Probe
from tools.cli.output import json_option, print_json, progress_console, result_console
from tools.inputs.config import load_config

_CONFIRMATION = "props off"


class _Terminal:
    def tell(self, text: str) -> None:
        progress_console.print(text, soft_wrap=True)

    def ask(self, question: str, choices: tuple[str, ...]) -> str:
        while (answer := self.read(f"{question}? [{'/'.join(choices)}]")) not in choices:
            self.tell(f"Answer one of {', '.join(choices)}.")
        return answer

    def read(self, prompt: str) -> str:
        self.tell(prompt)
        line = sys.stdin.readline()
        if not line:
            raise InputError("the motor test needs answers, and standard input has ended")
        return " ".join(line.lower().split())


@click.command()
@click.option("--port", required=True, help="The board's serial port.")
@click.option(
    "--config",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The file that `run` takes, for its [airframe] table.",
)
@click.option(
    "--tube-seconds",
    type=click.IntRange(1, 3600),
    default=40,
    show_default=True,
    help="The longest to wait for pulses.",
)
@click.option(
    "--by-hand", is_flag=True, help="Also try the sensors' axes and the radio's controls."
)
@click.option("--motors", is_flag=True, help="Also turn each motor. Propellers off!")
@json_option
def command(
    port: str, config: Path | None, tube_seconds: int, by_hand: bool, motors: bool, as_json: bool
) -> int:
    """Check an aircraft that stands level and still, before it flies."""
    airframe, terminal = load_config(config, ()).airframe, _Terminal()
    if motors and terminal.read(f'Take all four propellers off, then type "{_CONFIRMATION}".') != (
        _CONFIRMATION
    ):
        raise InputError(f'"{_CONFIRMATION}" was not typed, so no motor was turned')
    try:
        wire = SerialPort(port)
    except OSError as error:
        raise InputError(f"cannot open {port}: {error.strerror or error}") from None
    findings: list[Finding] = []

    def note(found: list[Finding]) -> None:
        findings.extend(found)
        for one in found:
            line = f"{one.result.upper():4}  {one.name:11}  {one.detail}"
            (progress_console if as_json else result_console).print(line, soft_wrap=True)

    with contextlib.closing(wire):
        probe = Probe(BoardLink(wire, secrets.randbits(30)), _a_moment_later)
        if probe.status.state != codes.DISARMED:
            raise InputError("the aircraft is not disarmed")
        terminal.tell(f"Listening to the board for up to {tube_seconds} s.")
        note(check_at_rest(probe, airframe, tube_seconds))
        if by_hand:
            note(check_orientation(probe, terminal))
            note([check_radio(probe, terminal)])
        if motors:
            note(check_motors(probe, terminal))
    passed = all(one.result != "fail" for one in findings)
    if as_json:
        print_json({"passed": passed, "checks": {one.name: asdict(one) for one in findings}})
    return 0 if passed else 1


def _a_moment_later() -> float:
    time.sleep(0.0005)
    return time.monotonic()
