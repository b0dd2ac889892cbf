"""What each column of a user's own table holds, from its name and its first values."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from companion.base.arrays import Floats
from tools.bench.logs.hints import SECONDS
from tools.bench.logs.stamps import is_compact
from tools.inputs.layout import is_stamp, words_of
from tools.inputs.numbers import evident_decimal, to_floats
from tools.inputs.table import Table

Role = Literal[
    "time", "stamp", "gap", "duration", "counts", "total", "cps", "cpm", "rate", "dose",
    "distance", "index", "other", "unnamed", "text",
]  # fmt: skip

_UNIT_WORDS = {
    "ns": "ns nanos nanosecond nanoseconds",
    "us": "us usec micros microsecond microseconds",
    "ms": "ms msec millis millisecond milliseconds",
    "s": "s sec secs second seconds sekunden",
    "min": "min mins minute minutes minuten",
    "h": "h hr hour hours",
}
_UNIT_OF = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_COUNT_WORDS = "count counts cnt cts n click clicks pulse pulses event events hit hits decays"
_COUNT_WORDS += " impulse impulses impulsions counter"
# The first role with one of its words in the name is the column's.
_ROLE_WORDS: dict[Role, str] = {
    "cpm": "cpm",
    "cps": "cps hz",
    "dose": "sv usv msv nsv mr ur gy ugy ngy dose mrem",
    "other": "temp temperature volt volts voltage v battery lat latitude lon longitude altitude "
    "pressure humidity channel amplitude energy kev error uncertainty sigma",
    "duration": "live livetime duration exposure dwell gate counting",
    "gap": "gap gaps dt interarrival inter wait between since",
    "time": "time times timestamp timestamps stamp date datetime epoch unix elapsed clock utc ts t "
    "arrival zeit datum uptime",
    "total": "total totals cumulative cum cumul running sum accumulated",
    "rate": "rate",
    "counts": _COUNT_WORDS,
    "distance": "distance dist range d r",
    "index": "index idx row no nr id sample number",
}


@dataclass(frozen=True)
class Column:
    """One column, and the role that it seems to have.

    `unit_s` is the time unit, or counting interval, in its name. `values` are its first.
    """

    position: int
    name: str
    role: Role
    unit_s: float | None
    values: Floats

    @property
    def rises(self) -> bool:
        """Whether its values rise far more often than independent ones would."""
        steps = np.diff(self.values)
        up, down = int((steps > 0).sum()), int((steps < 0).sum())
        return up > 8 + 5 * down or (up >= 4 and not down)


def role_of(name: str) -> Role:
    """What a column holds, by the words in its name."""
    words = words_of(name)
    if set(words) & set(_COUNT_WORDS.split()) and re.search(r"per|/", name, re.I):
        per: dict[float | None, Role] = {1.0: "cps", 60.0: "cpm"}
        if not {"time", "dose"} & set(words):
            return per.get(_unit_s(words), "counts")
    role = next((r for r, known in _ROLE_WORDS.items() if set(words) & set(known.split())), None)
    if role in (None, "time") and {"interval", "intervals", "delta", "diff"} & set(words):
        return "gap"
    if role == "total" and _unit_s(words) and not set(words) & set(_COUNT_WORDS.split()):
        return "time"
    return role or ("time" if _unit_s(words) else "unnamed")


def is_known(name: str) -> bool:
    """Whether the text could be a column's name with a known role."""
    return len(name) < 40 and role_of(name) != "unnamed"


def _unit_s(words: list[str]) -> float | None:
    """The time that the words name, in seconds: `ms` gives 0.001, and `per 10 s` gives 10."""
    for before, word in zip(["", *words], words, strict=False):
        if word in _UNIT_OF:
            return SECONDS[_UNIT_OF[word]] * (int(before[:9]) if before.isdecimal() else 1) or None
    return None


def describe(table: Table) -> list[Column]:
    """Each column of the table, with its role."""
    columns = [_describe(table, position) for position in range(len(table.sample))]
    return [_unless_index(column, columns) for column in columns]


def _describe(table: Table, position: int) -> Column:
    name = table.names[position] if table.names else ""
    cells = [cell.strip() for cell in table.sample[position] if cell.strip()]
    values = to_floats(cells, evident_decimal(cells) or ".")
    values = values[np.isfinite(values)]
    role = role_of(name)
    if 2 * sum(is_stamp(cell) or is_compact(cell) for cell in cells) > len(cells) and (
        2 * len(values) <= len(cells) or is_compact(cells[0])
    ):
        role = "stamp"
    elif 2 * len(values) <= len(cells) or not cells:
        role = "text"
    return Column(position, name or f"column {position + 1}", role, _unit_s(words_of(name)), values)


def _unless_index(column: Column, columns: list[Column]) -> Column:
    """The column, as an index if it numbers the rows: then it is not counts, whatever its name."""
    numbers_rows = len(column.values) > 2 and np.mean(np.diff(column.values) == 1) > 0.98
    has_clock = any(other.role in ("time", "stamp", "gap") for other in columns)
    if numbers_rows and has_clock and column.role in ("counts", "total", "unnamed"):
        return replace(column, role="index")
    return column
