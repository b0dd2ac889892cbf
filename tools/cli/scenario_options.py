"""The options of every command that takes settings or a seed."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


def set_option_like(example: str) -> Callable[[Command], Command]:
    """The `--set` option, with this example in its help."""
    words = f"Change a setting, such as {example}. May be repeated."
    return click.option("--set", "assignments", multiple=True, metavar="KEY=VALUE", help=words)


def set_option(command: Command) -> Command:
    return set_option_like("planner.max_speed=3")(command)


SEED = click.IntRange(0, 2**62)
