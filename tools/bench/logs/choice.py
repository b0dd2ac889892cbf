"""Which columns of a table to read, and as what."""

from dataclasses import dataclass

import numpy as np

from tools.bench.logs.columns import Column
from tools.bench.logs.hints import TABLE_FORMATS, Hints
from tools.bench.logs.intervals import is_whole
from tools.bench.logs.notes import Notes
from tools.bench.logs.pulse_train import runs_backwards
from tools.inputs.layout import words_of

_VALUE_ROLES = ("counts", "total", "cps", "cpm")
_ANY_FORMAT = f"say what it holds with --format {'|'.join(TABLE_FORMATS)}"


@dataclass(frozen=True)
class Choice:
    """Which columns to read, and in which format.

    `clock` is empty, one column, or a date and a time of day.
    """

    format: str
    clock: tuple[Column, ...] = ()
    value: Column | None = None
    duration: Column | None = None


def choose(columns: list[Column], hints: Hints, notes: Notes) -> Choice:
    """Choose the columns and the format, or raise an InputError that names the flag to give."""
    wanted = hints.format if hints.format in TABLE_FORMATS else None
    named = _named(columns, hints.column, "--column", notes)
    clock = _clock(columns, named, hints, notes)
    others = [c for c in columns if c.position not in [part.position for part in clock]]
    if wanted == "pulses":
        return Choice("pulses", (named,) if named else clock or (_only(others, notes),))
    if wanted == "gaps":
        spare = _with(others, "gap") or [c for c in clock if c.role == "time"] or others
        return Choice("gaps", value=named or _only(spare, notes))
    value = named or _value(others, wanted, clock, hints, notes)
    if value is None:
        return _without_counts(others, clock, notes)
    if value.role == "gap" and not wanted:
        return Choice("gaps", value=value)
    durations = _with(others, "duration") or _with(others, "gap")
    if not durations and clock and _holds_durations(clock[0], columns):
        durations, clock = [clock[0]], ()
    is_time_so_far = durations and durations[0].role == "duration" and durations[0].rises
    if is_time_so_far and not clock and not _with(columns, "distance"):
        durations, clock = [], (durations[0],)
    kind = wanted or _kind(value, bool(durations), notes)
    return Choice(kind, clock, value, durations[0] if durations else None)


def _with(columns: list[Column], *roles: str) -> list[Column]:
    return [column for column in columns if column.role in roles]


def _named(columns: list[Column], name: str | None, flag: str, notes: Notes) -> Column | None:
    if name is None:
        return None
    for column in columns:
        if words_of(name) in (words_of(column.name), [str(column.position + 1)]):
            return column
    raise notes.refusal(f"{flag} {name!r} is none of its columns: {_names(columns)}")


def _names(columns: list[Column]) -> str:
    return ", ".join(repr(column.name[:30]) for column in columns[:8])


def _only(columns: list[Column], notes: Notes) -> Column:
    numeric = [column for column in columns if column.role not in ("text", "index", "stamp")]
    if len(numeric) != 1:
        among = f" among {_names(numeric)}" if numeric else ""
        raise notes.refusal(f"cannot tell which column to read{among}; name it with --column")
    return numeric[0]


def _clock(
    columns: list[Column], value: Column | None, hints: Hints, notes: Notes
) -> tuple[Column, ...]:
    if named := _named(columns, hints.time_column, "--time-column", notes):
        return (named,)
    columns = [column for column in columns if column is not value]
    stamps, times = _with(columns, "stamp"), _with(columns, "time")
    in_known_unit = [column for column in times if column.unit_s and column.rises]
    if in_known_unit:  # finer than a wall clock, and never set back
        return (in_known_unit[0],)
    if stamps or times:
        return tuple(stamps[:2]) or (times[0],)
    unnamed = _with(columns, "unnamed", "index")
    if len(columns) + (value is not None) > 1 and not _with(columns, "gap", "duration", "distance"):
        rising = [column for column in unnamed if column.rises and column.role == "unnamed"]
        if len(rising) > 1 and np.all(np.diff(rising[0].values) == 1):
            rising = rising[1:] if len(unnamed) > 2 or _is_fractional(rising[1]) else rising
        return tuple(rising[:1]) if hints.interval_s is None else ()
    return ()


def _is_fractional(column: Column) -> bool:
    return bool(is_whole(column.values).mean() < 0.5)


def _value(
    others: list[Column], wanted: str | None, clock: tuple[Column, ...], hints: Hints, notes: Notes
) -> Column | None:
    for role in (wanted or "counts", *_VALUE_ROLES, "rate"):
        if found := _with(others, role):
            value = _only(found, notes)
            marks_pulses = clock and not wanted and (value.values == 1).all()
            return None if marks_pulses and len(value.values) > 8 else value
    unnamed = _with(others, "unnamed")
    if wanted:
        return _only(unnamed or others or list(clock), notes)
    if _with(others, "gap") and not unnamed:
        return None
    if clock and clock[0].role != "stamp" and _is_irregular(clock[0]):
        return None
    whole = [column for column in unnamed if not _is_fractional(column)]
    if whole and (clock or hints.interval_s or _with(others, "duration", "gap")):
        return _only(whole, notes)
    return None


def _is_irregular(clock: Column) -> bool:
    """Whether the times are as uneven as pulses are, and the rows of a logger are not."""
    steps = np.diff(clock.values)
    if len(steps) < 8 or not clock.rises:
        return False
    low, high = np.quantile(steps, [0.25, 0.75])
    return bool(high > 2.5 * low)


def _without_counts(others: list[Column], clock: tuple[Column, ...], notes: Notes) -> Choice:
    if doses := _with(others, "dose"):
        raise notes.refusal(
            f"{doses[0].name!r} is a dose rate, and a test needs counts; "
            "name a column of counts with --column"
        )
    gaps, unnamed = _with(others, "gap"), _with(others, "unnamed")
    if gaps and not (clock and clock[0].role == "time"):
        return Choice("gaps", value=_only(gaps, notes))
    if clock:
        suspects = ("unnamed", "other") + (() if clock[0].role == "stamp" else ("text",))
        if _with(others, *suspects) and not _is_irregular(clock[0]):
            raise notes.refusal(
                f"none of {_names(others)} reads as counts; name one with --column, "
                "or use --format pulses if each row is one pulse"
            )
        return Choice("pulses", clock)
    column = _only(unnamed, notes)
    if _is_fractional(column) and column.rises:
        notes.warn(f"{column.name} is read as pulse times; --format says otherwise")
        return Choice("pulses", (column,))
    spread = column.values.std() / max(column.values.mean(), 1e-300)
    if _is_fractional(column) and len(column.values) >= 20 and 0.75 < spread < 2.5:
        notes.warn(f"{column.name} is read as gaps between pulses; --format says otherwise")
        return Choice("gaps", value=column)
    raise notes.refusal(f"{column.name} could be times, gaps or counts; {_ANY_FORMAT}")


def _holds_durations(clock: Column, columns: list[Column]) -> bool:
    if clock.role != "time" or not 0 < clock.values.min() <= clock.values.max() < 1e6:
        return False
    if _with(columns, "distance") or len(clock.values) == 1:
        return True
    rising = np.mean(np.diff(clock.values) > 0)
    return bool(rising < 0.6 and not clock.rises and not runs_backwards(clock.values))


def _kind(value: Column, has_durations: bool, notes: Notes) -> str:
    if value.role in ("cps", "cpm"):
        return value.role
    if value.role in ("rate", "dose"):
        raise notes.refusal(f"the unit of {value.name!r} is not one of counts; {_ANY_FORMAT}")
    steps = np.diff(value.values)
    if value.role == "total":
        falls_often = (steps < 0).sum() > 0.4 * (steps > 0).sum() + 1
        kind = "counts" if falls_often and not runs_backwards(value.values) else "total"
    else:
        grows = value.rises and (len(steps) > 11 or value.values[-1] > 2 * value.values[0])
        kind = "total" if grows and not has_durations else "counts"
    if kind != value.role:
        meaning = "a running total" if kind == "total" else "the counts in each row"
        notes.warn(f"{value.name!r} is read as {meaning}; --format says otherwise")
    return kind
