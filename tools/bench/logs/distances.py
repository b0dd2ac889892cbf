"""A calibration's table: distance, seconds and counts."""

from pathlib import Path

import numpy as np

from companion.base.errors import InputError
from tools.bench.calibration import Series
from tools.bench.logs.columns import Column, describe, is_known
from tools.bench.logs.hints import SECONDS, Hints
from tools.bench.logs.intervals import is_whole
from tools.bench.logs.plain import DECIMAL_ADVICE
from tools.inputs.layout import words_of
from tools.inputs.table import METRES, Table
from tools.inputs.text import text_blocks

MAX_BYTES = 100_000
_SPELLED = {"metres": "m", "meters": "m", "inch": "in", "inches": "in", "feet": "ft"}


def read_distances(path: Path, distance_unit: str | None, hints: Hints) -> Series:
    """Read a calibration's table, in metres and seconds.

    `hints.interval_s` stands in for a column of seconds.
    """
    table = Table(path, text_blocks(path, MAX_BYTES), is_known, hints.decimal, DECIMAL_ADVICE)
    columns = describe(table)
    distance, counts = _column(columns, path, "distance"), _column(columns, path, "counts")
    wanted = [distance.position, counts.position]
    if hints.interval_s is None:
        timing = _column(columns, path, "duration", "time", "gap")
        wanted.append(timing.position)
    rows = table.every_number(wanted, whole=[counts.position])
    if hints.interval_s is None:
        clock_s = rows[:, 2] * (SECONDS[hints.time_unit] if hints.time_unit else timing.unit_s or 1)
    else:
        clock_s = np.full(len(rows), hints.interval_s)
    series = Series(rows[:, 0] * _metres(distance, distance_unit, path), clock_s, rows[:, 1])
    for name, good in (
        (
            "a distance from 0.1 mm to 1 km",
            (series.distances_m >= 1e-4) & (series.distances_m <= 1e3),
        ),
        ("a time above zero", (clock_s > 1e-6) & (clock_s < 1e9)),
        ("whole counts", (series.counts >= 0) & (series.counts < 1e12) & is_whole(series.counts)),
    ):
        if not good.all():
            raise InputError(f"{path}: row {good.argmin() + 1} of the table needs {name}")
    return series


def _column(columns: list[Column], path: Path, *roles: str) -> Column:
    for role in roles:
        found = [column for column in columns if column.role == role]
        if len(found) == 1:
            return found[0]
    raise InputError(
        f"{path}: cannot tell which column holds the {roles[0]}; the header must name distance, "
        "seconds and counts once each (--interval SECONDS can stand in for the seconds)"
    )


def _metres(distance: Column, told: str | None, path: Path) -> float:
    units = [_SPELLED.get(word, word) for word in words_of(distance.name)]
    named = next((unit for unit in reversed(units) if unit in METRES), None)
    if told and named and told != named:
        raise InputError(
            f"{path}: {distance.name!r} is in {named}, but --distance-unit says {told}"
        )
    if not (unit := told or named):
        raise InputError(
            f"{path}: {distance.name!r} has no unit; give --distance-unit {'|'.join(METRES)}"
        )
    return METRES[unit]
