"""Flags that several bench commands share. Each group reaches its command as one value."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from companion.base.errors import InputError
from companion.settings.radiation import RadiationSettings
from tools.bench.counters.connection import KINDS, Device
from tools.bench.logs.hints import DATE_ORDERS, SECONDS, TABLE_FORMATS, Hints
from tools.bench.quantities import (
    ACTIVITY,
    CHANCE,
    DURATION,
    MARGIN,
    MICROSECONDS,
    OFFSET,
    Quantity,
)
from tools.inputs.isotopes import Label, isotope_named
from tools.inputs.profile import Figure, Profile, apply_profile, load_profile, profile_to_update

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

FILE = click.Path(path_type=Path)
DAY = click.DateTime(["%Y-%m-%d", "%Y-%m", "%Y"])
_INSTRUMENTS = ("mightyohm", "bgeigie", "gmc", "geigerlog", "record")
_DEFAULTS = RadiationSettings()


class Typed(click.ParamType):  # type: ignore[type-arg]  # generic only in the newest click
    """A number that may carry a unit."""

    name = "number"

    def __init__(self, quantity: Quantity) -> None:
        self._quantity = quantity

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            return self._quantity.parse(value) if isinstance(value, str) else float(value)
        except ValueError as error:
            self.fail(str(error).strip(), param, ctx)


def one_of(*choices: str) -> click.Choice[str]:
    """A choice that ignores letter case."""
    return click.Choice(choices, case_sensitive=False)


def quantity(
    flag: str, name: str, kind: Quantity, metavar: str, text: str, **more: Any
) -> Decorator:
    """An option whose value may carry one of the units of `kind`."""
    return click.option(
        flag, name, type=Typed(kind), metavar=metavar, help=text, show_default=True, **more
    )


def group(name: str, make: Callable[..., object], *options: Decorator) -> Decorator:
    """Adds `options` to a command, and passes it `make` of their values as `name`."""
    taken = list(inspect.signature(make).parameters)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(**values: Any) -> Any:
            given = {key: values.pop(key) for key in taken if key in values}
            return command(**values, **{name: make(**given)})

        decorated: Command = gathered
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


def _device(port: str | None, counter: str, baud: int | None) -> Device | None:
    if baud and counter == "firmware":
        raise InputError("--baud is for --counter blackcat or lines; the firmware's rate is fixed")
    return Device(port, counter, baud) if port else None


def _tube(profile: str | None, dead_time_s: float | None) -> Profile:
    tube = load_profile(profile) if profile else Profile()
    if save := click.get_current_context().params.get("save"):
        tube = profile_to_update(save, tube)
    if dead_time_s is None:
        return tube
    return dataclasses.replace(tube, dead_time_s=Figure(dead_time_s, "given as --dead-time-us"))


def _error_rates(
    alpha: float, miss_rate: float, strength_factor: float, background_margin: float
) -> RadiationSettings:
    return RadiationSettings(
        alpha=alpha,
        miss_rate=miss_rate,
        strength_factor=strength_factor,
        background_margin=background_margin,
    )


def _label(isotope: str | None, activity_bq: float | None, source_date: datetime | None) -> Label:
    dated = source_date.date() if source_date else None
    return Label(isotope and isotope_named(isotope), activity_bq, dated)


def dead_time_of(tube: Profile) -> float:
    """The profile's dead time in seconds, or the default if it has none."""
    return apply_profile(tube, _DEFAULTS).dead_time_s


device_options = group(
    "device",
    _device,
    click.option("--port", metavar="PORT", help="Count live, from this serial port."),
    click.option(
        "--counter",
        type=one_of(*KINDS),
        default="firmware",
        show_default=True,
        help="What is on the port: the flight controller, a GM-10 or GM-90, or a line a second.",
    ),
    click.option(
        "--baud",
        type=click.IntRange(50, 4_000_000),
        metavar="N",
        help="If not the counter's usual rate.",
    ),
)
hint_options = group(
    "hints",
    Hints,
    click.option(
        "--format",
        type=one_of(*TABLE_FORMATS, "radpro", *_INSTRUMENTS),
        metavar="NAME",
        help=f"What the file holds, if unclear: {', '.join(TABLE_FORMATS)} or radpro.",
    ),
    click.option("--column", metavar="NAME", help="The column to read, by name or number."),
    click.option("--time-column", metavar="NAME", help="The column of times."),
    click.option("--time-unit", type=one_of(*SECONDS), help="The unit of the times."),
    quantity("--interval", "interval_s", DURATION, "TIME", "How long each row lasts."),
    click.option("--date-order", type=one_of(*DATE_ORDERS), help="For dates such as 01/02/03."),
    click.option("--decimal", type=one_of(".", ","), help="The decimal mark."),
    quantity(
        "--pause", "pause_s", DURATION, "TIME", "A longer wait for a pulse is a pause in logging."
    ),
    quantity(
        "--hold-off-us", "hold_off_s", MICROSECONDS, "US", "Drop a pulse this soon after another."
    ),
    quantity(
        "--tick-hz",
        "tick_hz",
        Quantity("Hz", {"": 1.0, "Hz": 1.0, "MHz": 1e6}, 1.0, 1e12),
        "HZ",
        "Rad Pro's clock.",
        default="8MHz",
    ),
)
tube_options = group(
    "tube",
    _tube,
    click.option(
        "--profile",
        "--tube",
        "profile",
        metavar="FILE_OR_NAME",
        help="A tube's profile: a file, or gm-10, gm-90, j305, lnd-7317 or sbm-20.",
    ),
    quantity("--dead-time-us", "dead_time_s", MICROSECONDS, "US", "In place of the profile's."),
)
error_rate_options = group(
    "settings",
    _error_rates,
    quantity(
        "--alpha", "alpha", CHANCE, "A", "The chance of a false alarm.", default=_DEFAULTS.alpha
    ),
    quantity(
        "--miss-rate",
        "miss_rate",
        CHANCE,
        "M",
        "The chance of `no source` with the design source there.",
        default=_DEFAULTS.miss_rate,
    ),
    quantity(
        "--strength-factor",
        "strength_factor",
        Quantity("", {"": 1.0, "x": 1.0}, 1.0, 1000.0),
        "F",
        "The source may be this many times weaker or stronger.",
        default=_DEFAULTS.strength_factor,
    ),
    quantity(
        "--background-margin",
        "background_margin",
        MARGIN,
        "SHARE",
        "How far the background may be from the measured one, such as 10%.",
        default=_DEFAULTS.background_margin,
    ),
)
label_options = group(
    "label",
    _label,
    click.option("--isotope", metavar="NAME", help="The source's isotope, such as Cs-137."),
    quantity("--activity", "activity_bq", ACTIVITY, "A", "On its label, such as 1uCi or 37kBq."),
    click.option(
        "--source-date", type=DAY, metavar="DATE", help="On its label: 2019-05-01 or 2019-05."
    ),
)
start_option = quantity(
    "--start", "start_s", OFFSET, "TIME", "Skip this much of the file's live time.", default=0.0
)
background_option = click.option(
    "--background",
    metavar="FILE_OR_CPS",
    help="A log, a rate such as 0.25 or 15cpm, or COUNTS/TIME such as 450/30min.",
)
save_option = click.option(
    "--save",
    "--out",
    "save",
    type=FILE,
    metavar="PROFILE",
    help="Add the result to this profile, or start it.",
)
