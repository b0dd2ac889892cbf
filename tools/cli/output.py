"""What every subcommand shares: `--json` on standard output, progress on standard error."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import click
from rich.console import Console

# Markup is off so that a user's file name stays text.
progress_console = Console(stderr=True, markup=False, highlight=False)
result_console = Console(markup=False, highlight=False, soft_wrap=True)

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)


def print_json(result: Mapping[str, Any]) -> None:
    """Print one line of strict JSON, in which NaN and infinity are null."""
    click.echo(json.dumps(_strict(result), allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    """Print one line for each on standard error."""
    for warning in warnings:
        progress_console.print(f"Warning: {warning}", soft_wrap=True)


def _strict(value: Any) -> Any:
    """The value with each NaN and infinity as None, since JSON has neither."""
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
