"""Shows a finding in the terminal or as JSON, and writes its report."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import click

from companion.base.errors import InputError
from tools.bench.findings.finding import Finding
from tools.cli.bench.options import FILE, group
from tools.cli.output import json_option, print_json, progress_console, result_console
from tools.inputs.profile import Profile, save_profile
from tools.report.page import GENERATOR

_STYLES = {"plain": "bold", "good": "bold green", "bad": "bold red", "warn": "bold yellow"}


@dataclass(frozen=True)
class Output:
    """Where a finding goes. It checks the report's path at once, before any counting."""

    report: Path | None
    as_json: bool

    def __post_init__(self) -> None:
        if self.report is None:
            return
        if not self.report.parent.is_dir():
            raise InputError(f"{self.report}: its folder does not exist")
        if self.report.exists() and not _is_replaceable(self.report):
            raise InputError(f"{self.report}: exists and is not a report; name another file")

    def show(self, finding: Finding, subject: object) -> int:
        """Print the finding and write its report; returns the exit status."""
        if self.as_json:
            print_json({**finding.values, "warnings": list(finding.warnings)})
        else:
            _print(finding)
        if self.report:
            self.report.write_text(finding.as_page(str(subject)), encoding="utf-8")
            tell(f"Wrote {self.report}")
        return int(finding.failed)


def tell(text: str) -> None:
    """Print a line on standard error."""
    progress_console.print(_printable(text), soft_wrap=True)


def origin(command: str, file: Path | None) -> str:
    """The `source` of a figure in a profile."""
    return f"`bench {command}` on {date.today()}, {f'from {file.name}' if file else 'live'}"


def keep(profile: Profile, path: Path) -> None:
    """Save a profile, and say so."""
    save_profile(profile, path)
    tell(f"Saved to {path}")


def _is_replaceable(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        head = stream.read(1000)
    return not head or GENERATOR.encode() in head


def _printable(text: str) -> str:
    """The text without control codes: a file's name or header must not steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _print(finding: Finding) -> None:
    result_console.print(f"{finding.title}: {finding.headline}", style=_STYLES[finding.tone])
    result_console.print(finding.sentence)
    width = max(len(name) for name, _ in finding.facts)
    for name, value in finding.facts:
        result_console.print(f"  {name:<{width}}  {value}")
    for warning in finding.warnings:
        result_console.print(f"Warning: {_printable(warning)}", style="yellow")


output_options = group(
    "output",
    Output,
    click.option(
        "--report",
        "--html",
        "report",
        type=FILE,
        metavar="FILE",
        help="Write an HTML report with plots.",
    ),
    json_option,
)
