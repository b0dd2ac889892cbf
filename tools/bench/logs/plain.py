"""A table with a header of its user's own, or with none."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats
from tools.bench.counts import Bins, Pulses
from tools.bench.logs import intervals, pulse_train
from tools.bench.logs.choice import Choice, choose
from tools.bench.logs.columns import Column, describe, is_known
from tools.bench.logs.hints import SECONDS, Hints
from tools.bench.logs.notes import Notes, plural
from tools.bench.logs.stamps import Stamps
from tools.inputs.table import Block, Table

DECIMAL_ADVICE = "name the decimal mark with --decimal"
_MAX_COUNTS_A_ROW = 1e11
_UNIX_S = (9.4e8, 4.2e9)  # the years 2000 to 2100
_SPREADSHEET_DAYS = (36526, 73051)


@dataclass(frozen=True)
class _Rows:
    """The readable rows; a column that the table lacks is empty."""

    clock: Floats
    values: Floats
    durations: Floats


def read_plain(texts: Iterable[str], hints: Hints, notes: Notes) -> tuple[str, Bins | Pulses]:
    """Read a table of any layout. Returns the format that it was read as, and its counts."""
    table = Table(notes.path, texts, is_known, hints.decimal, DECIMAL_ADVICE)
    columns = describe(table)
    choice = choose(columns, hints, notes)
    if any(column.role == "distance" for column in columns) and choice.duration:
        notes.warn("the rows are at different distances; `bench calibrate` fits such a table")
    rows = _read_rows(table, choice, hints, notes)
    if choice.value is None:
        times_s = _in_seconds(rows.clock, choice.clock[0], True, hints, notes)
        return choice.format, pulse_train.from_times(times_s, hints, notes)
    if choice.format == "gaps":
        unit_s = _unit(choice.value, float(rows.values.mean()), True, rows.values, hints, notes)
        return choice.format, pulse_train.from_gaps(rows.values * unit_s, hints, notes)
    return choice.format, _bins(rows, choice, choice.value, hints, notes)


def _read_rows(table: Table, choice: Choice, hints: Hints, notes: Notes) -> _Rows:
    stamped = bool(choice.clock) and choice.clock[0].role == "stamp"
    clock = choice.clock[0] if choice.clock and not stamped else None
    whole = choice.format in ("counts", "total")
    stamps, lines = Stamps(), []
    parts: list[list[Floats]] = [[], [], []]
    for block in table.blocks():
        notes.count_rows(len(block.lines))
        read = [
            None if c is None else table.numbers(block, c.position, whole and c is choice.value)
            for c in (clock, choice.value, choice.duration)
        ]
        good = _possible(len(block.lines), read, whole)
        if stamped:
            cells = _stamp_cells(block, choice.clock)
            good &= np.fromiter(map(bool, cells), bool, len(cells))
            stamps.add(cells if good.all() else [cells[row] for row in np.flatnonzero(good)])
            lines.append((block.first_line + np.flatnonzero(good)).astype(np.int32))
        notes.skip_lines(block.unreadable(~good))
        for part, values in zip(parts, read, strict=True):
            part.append(np.empty(0) if values is None else values[good])
    times, values, durations = (np.concatenate(part) for part in parts)
    if stamped:
        times = stamps.seconds(hints.date_order, notes)
        good = np.isfinite(times)
        notes.skip_lines(np.concatenate(lines)[~good].tolist())
        times, values, durations = (v[good] if len(v) else v for v in (times, values, durations))
    notes.require_mostly_read(max(len(times), len(values)))
    return _Rows(times, values, durations)


def _possible(rows: int, read: list[Floats | None], whole: bool) -> NDArray[np.bool_]:
    clock, values, durations = read
    good = np.ones(rows, dtype=bool)
    if clock is not None:
        good &= np.isfinite(clock)
    if values is not None:
        good &= (values >= 0) & (values < _MAX_COUNTS_A_ROW)
        good &= intervals.is_whole(values) | (not whole)
    if durations is not None:
        good &= durations > 0
    return good


def _stamp_cells(block: Block, clock: tuple[Column, ...]) -> list[str]:
    """Joins a date column and a time column, in either order."""
    parts = sorted((block.columns[c.position] for c in clock), key=lambda p: ":" in "".join(p[:9]))
    if len(parts) == 1 or ":" in "".join(parts[0][:9]):
        return block.columns[clock[0].position]
    return [f"{day.strip()} {time.strip()}".strip() for day, time in zip(*parts, strict=True)]


def _in_seconds(times: Floats, clock: Column, pulses: bool, hints: Hints, notes: Notes) -> Floats:
    if clock.role == "stamp":
        return times
    steps = np.abs(np.diff(times[:1000]))
    step = float(np.median(steps)) if len(steps) else 1.0
    unit_s = _unit(clock, step, pulses, times, hints, notes)
    return (
        np.round(times * unit_s, 1) if unit_s == SECONDS["day"] and not pulses else times * unit_s
    )


def _unit(
    column: Column, step: float, pulses: bool, values: Floats, hints: Hints, notes: Notes
) -> float:
    """Seconds per unit: as told, as named, as an epoch shows, or seconds if they are plausible."""
    if hints.time_unit or column.unit_s:
        return SECONDS[hints.time_unit] if hints.time_unit else column.unit_s or 1.0
    middle = float(np.median(values[:1000]))
    could_be_days = column.role != "gap" and _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1]
    if could_be_days and step < 0.05 and not pulses:
        return SECONDS["day"]
    ticks = pulses and bool(intervals.is_whole(values[:1000]).all()) and step > 10
    plausible = step < 60 and not ticks if pulses else 0.05 <= step < 500
    for unit_s in (1e-3, 1e-6, 1e-9, 1.0):
        if _UNIX_S[0] < middle * unit_s < _UNIX_S[1] and (unit_s < 1 or plausible):
            return unit_s
    if not plausible:
        raise notes.refusal(f"{column.name!r} has no unit; give --time-unit {'|'.join(SECONDS)}")
    notes.warn(f"{column.name!r} has no unit and is read as seconds; --time-unit says otherwise")
    return 1.0


def _bins(rows: _Rows, choice: Choice, value: Column, hints: Hints, notes: Notes) -> Bins:
    values, per_s = rows.values, {"cps": 1.0, "cpm": intervals.MINUTE_S}.get(choice.format)
    if choice.duration and choice.format != "total" and hints.interval_s is None:
        return _with_durations(rows, choice.duration, per_s, hints, notes)
    step_s = hints.interval_s
    if choice.clock and step_s is None:
        times_s = _in_seconds(rows.clock, choice.clock[0], False, hints, notes)
        times_s, values = _in_order(times_s, values, notes)
    else:
        step_s = step_s or _named_interval(value, per_s, values, notes)
        times_s = step_s * np.arange(len(values), dtype=float)
        if choice.clock and choice.clock[0].role == "stamp":
            intervals.report_breaks(rows.clock, step_s, notes)
    if choice.format == "total":
        return intervals.from_totals(times_s, values, notes)
    if per_s is None or (per_s == 1 and hints.format is None):
        _require_independent(values, value, hints, notes)
    if per_s is not None:
        step_s = step_s or intervals.usual_step(times_s, notes)
        return intervals.from_rates(times_s, values, per_s, step_s, notes)
    if step_s is None and value.unit_s:
        intervals.report_breaks(times_s, value.unit_s, notes)
        if intervals.usual_step(times_s, notes) < 0.9 * value.unit_s:
            return intervals.one_per_window(times_s, values, value.unit_s, notes)
        step_s = value.unit_s
    return (
        intervals.even_bins(values, step_s)
        if step_s
        else intervals.from_counts(times_s, values, notes)
    )


def _named_interval(value: Column, per_s: float | None, values: Floats, notes: Notes) -> float:
    interval_s = per_s or value.unit_s
    if interval_s is None or intervals.looks_rolling(values):
        raise notes.refusal("nothing says how far apart its rows are; give --interval SECONDS")
    notes.warn(f"rows are taken to be {interval_s:g} s apart; --interval says otherwise")
    return interval_s


def _in_order(times_s: Floats, values: Floats, notes: Notes) -> tuple[Floats, Floats]:
    """The rows, oldest first, and without those that were written twice."""
    steps_s = np.diff(times_s)
    if pulse_train.runs_backwards(times_s):
        times_s, values = times_s[::-1], values[::-1]
    elif (steps_s < 0).sum() > 0.2 * len(steps_s) + 1:
        notes.warn("the rows are not in order of time, and were sorted")
        order = np.argsort(times_s, kind="stable")
        times_s, values = times_s[order], values[order]
    steps_s = np.diff(times_s, prepend=-np.inf)
    # Rows a second apart can share a whole-second stamp by jitter alone.
    if np.median(steps_s) >= 2 or not intervals.is_whole(times_s).all():
        repeated = (steps_s == 0) & (np.diff(values, prepend=-1) == 0)
        if repeated.any():
            notes.warn(f"skipped {plural(int(repeated.sum()), 'repeated row')}")
            return times_s[~repeated], values[~repeated]
    return times_s, values


def _require_independent(values: Floats, value: Column, hints: Hints, notes: Notes) -> None:
    if hints.format == "counts":
        return
    if intervals.looks_rolling(values) and not value.unit_s and intervals.is_whole(values).all():
        raise notes.refusal(
            f"{value.name!r} changes too slowly for independent counts, like a rolling CPM; "
            "use --format cpm if it is one, or --format counts if it is not"
        )
    if np.count_nonzero(values) >= 10 and values.std() > 0 and not (values % 60).any():
        raise notes.refusal(
            f"every value of {value.name!r} is a multiple of 60; use --format cpm if they are "
            "counts × 60, or --format counts if they are not"
        )


def _with_durations(
    rows: _Rows, duration: Column, per_s: float | None, hints: Hints, notes: Notes
) -> Bins:
    middle = float(np.median(rows.durations))
    widths_s = rows.durations * _unit(duration, middle, False, rows.durations, hints, notes)
    counts = rows.values if per_s is None else rows.values * widths_s / per_s
    if per_s and (
        intervals.looks_rolling(rows.values) or not intervals.is_whole(counts, 0.2).all()
    ):
        raise notes.refusal("rate × time does not give counts; name the counts with --column")
    return Bins(widths_s, np.rint(counts).astype(np.int64))
