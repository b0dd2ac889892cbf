"""Dates and times of day, however they are spelled, as seconds."""

import math
import re
from array import array
from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache

import numpy as np

from companion.base.arrays import Floats
from tools.bench.counts import Integers
from tools.bench.logs.hints import DATE_ORDERS
from tools.bench.logs.notes import Notes

_DAY_S = 86400
_MINUTE = re.compile(r"(.*?)[\s,T_]*(?<!\d)(\d{1,4}):([0-5]\d)", re.I)
_AFTER = re.compile(
    r"\s*(?:([ap])\.?m\.?)?\s*(?:[a-z]{1,5})?\s*(?:([-+])(\d\d?):?(\d\d)?)?\s*(\d{4})?", re.I
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})[-/.年] ?(\d\d?)[-/.月] ?(\d{1,4})[.日]?")
_SECONDS = re.compile(r"[^:]*:\d\d:(\d\d(?:[.,]\d{1,9})?)(?![\d.,])")
_COMPACT = re.compile(r"^\s*(20\d\d)(\d\d)(\d\d)[T_ -]?(\d\d)(\d\d)(\d\d)", re.I)


def is_compact(cell: str) -> bool:
    """Whether the cell is a stamp without punctuation, such as 20240621T001031."""
    return _COMPACT.match(cell) is not None


class Stamps:
    """Turns a column of dates and times into seconds.

    Collects a column first, since 01/02/2024 can be read only in the light of the rest. Each
    distinct minute is parsed once; a row costs only its seconds.
    """

    def __init__(self) -> None:
        self._minutes: dict[tuple[str, str], int] = {}
        self._minute_of_row = array("i")
        self._seconds = array("d")

    def add(self, cells: Sequence[str]) -> None:
        """Take in the column's next cells."""
        if any(map(is_compact, cells[:5])):
            cells = [_COMPACT.sub(r"\1-\2-\3 \4:\5:\6", cell) for cell in cells]
        if not self._add_aligned(cells):
            self._add_each(cells)

    def _add_aligned(self, cells: Sequence[str]) -> bool:
        """Add the cells at once, if all have the digits of their seconds in the same places."""
        found = _SECONDS.match(cells[0]) if cells else None
        text = "\n".join(cells) + "\n"
        if not found or not text.isascii() or len(text) != len(cells) * (len(cells[0]) + 1):
            return False
        letters = np.frombuffer(text.encode(), np.uint8).reshape(len(cells), -1)
        start, end = found.span(1)
        places = [at for at in range(start, end) if at != start + 2]
        digits = letters[:, places] - np.uint8(ord("0"))
        letters = np.delete(letters, places, axis=1)
        changes = np.flatnonzero((letters[1:] != letters[:-1]).any(axis=1)) + 1
        firsts = [cells[row] for row in (0, *changes.tolist())]
        spans = {(match := _SECONDS.match(cell)) and match.span(1) for cell in firsts}
        if spans != {(start, end)} or digits.max() > 9 or (letters[:, -1] != ord("\n")).any():
            return False
        keys = [(cell[: start - 1], cell[end:]) for cell in firsts]
        minutes = [self._minutes.setdefault(key, len(self._minutes)) for key in keys]
        repeats = np.diff(changes, prepend=0, append=len(cells))
        self._minute_of_row.frombytes(np.repeat(minutes, repeats).astype(np.intc).tobytes())
        seconds = digits @ 10 ** np.arange(len(places))[::-1] / 10 ** (len(places) - 2)
        self._seconds.frombytes(np.where(seconds < 61, seconds, np.nan).tobytes())
        return True

    def _add_each(self, cells: Sequence[str]) -> None:
        minutes, add_minute, add_seconds = (
            self._minutes,
            self._minute_of_row.append,
            self._seconds.append,
        )
        for cell in cells:
            cut = cell.find(":") + 3
            if cut == 2:
                key, seconds = (cell, ""), 0.0
            elif cell[cut : cut + 1] != ":":
                key, seconds = (cell[:cut], cell[cut:]), 0.0
            else:
                tail = cell[cut + 1 :]
                after = tail.lstrip("0123456789.,")
                key = (cell[:cut], after)
                try:
                    seconds = float(tail.removesuffix(after).replace(",", "."))
                except ValueError:
                    seconds = math.nan
            add_minute(minutes.setdefault(key, len(minutes)))
            add_seconds(seconds if seconds < 61 else math.nan)

    def seconds(self, date_order: str | None, notes: Notes) -> Floats:
        """The time of each cell so far; NaN for a stamp that is garbled or impossible."""
        rows = np.asarray(self._minute_of_row)
        parsed = [_minute(*key) for key in self._minutes]
        weights = np.bincount(rows, minlength=len(parsed))
        has_date = np.array([bool(day) for day, _ in parsed], dtype=bool)
        readable = np.isfinite([clock for _, clock in parsed])
        dated = weights[has_date & readable].sum() >= weights[~has_date & readable].sum()
        minutes = _best_reading(parsed, weights, date_order, notes)
        minutes[has_date != dated] = np.nan
        times: Floats = minutes[rows] + np.asarray(self._seconds)
        known = np.isfinite(times)
        if not dated and known.any():
            times[known] = _past_midnight(times[known])
            if not np.any(self._seconds):
                notes.warn("times such as 12:30 are read as hours:minutes; --interval overrides it")
        return times


def _best_reading(
    parsed: list[tuple[str, float]], weights: Integers, date_order: str | None, notes: Notes
) -> Floats:
    """Each minute's time, by the date order that reads the most rows, then has the fewest jumps."""
    clocks = np.array([clock for _, clock in parsed])
    readings: dict[str, Floats] = {
        order: clocks + np.array([_day_seconds(day, order) for day, _ in parsed])
        for order in ([date_order] if date_order else DATE_ORDERS)
    }
    read = {order: weights[np.isfinite(times)].sum() for order, times in readings.items()}
    travel = {
        order: np.abs(np.diff(times[np.isfinite(times)])).sum()
        for order, times in readings.items()
        if read[order] >= 0.99 * max(read.values())
    }
    best = min(travel, key=lambda order: (travel[order], -read[order]))
    if len(set(travel.values())) > 1 and travel[best] > 20 * _DAY_S:
        notes.warn(f"the dates could be read in several ways; took {best} (--date-order)")
    return readings[best]


def _past_midnight(times: Floats) -> Floats:
    return times + _DAY_S * np.cumsum(np.diff(times, prepend=times[0]) < -_DAY_S / 2)


def _minute(before: str, after: str) -> tuple[str, float]:
    """The date's text, and the seconds from its midnight in UTC to this minute."""
    before = before.strip(" \t\"'[")
    if ":" not in before:
        return before, 0.0 if before else math.nan
    clock, rest = _MINUTE.fullmatch(before), _AFTER.fullmatch(after.rstrip(" \t\"']"))
    if not clock or not rest:
        return "", math.nan
    day, hour = clock[1], int(clock[2])
    half, sign, zone_hours, zone_minutes, year = rest.groups()
    if (day and hour > 23) or (half and not 1 <= hour <= 12):
        return day, math.nan
    if half:
        hour = hour % 12 + (12 if half.lower() == "p" else 0)
    zone = (60 * int(zone_hours) + int(zone_minutes or 0)) * int(sign + "1") if sign else 0
    return f"{day} {year}" if year else day, 60.0 * (60 * hour + int(clock[3]) - zone)


@lru_cache(maxsize=4096)
def _day_seconds(text: str, order: str) -> float:
    if not text:
        return 0.0
    try:
        if numeric := _NUMERIC_DATE.fullmatch(text):
            order = "ymd" if len(numeric[1]) == 4 else order
            part = dict(zip(order, map(int, numeric.groups()), strict=True))
            day = date(part["y"] + (2000 if part["y"] < 100 else 0), part["m"], part["d"])
        elif len(text) < 40 and re.search("[a-z]{3}", text, re.I) and re.search(r"\d\D+\d", text):
            from dateutil import parser

            day = parser.parse(text, default=datetime(2000, 1, 1), ignoretz=True).date()
        else:
            return math.nan
    except (ValueError, OverflowError):
        return math.nan
    return float((day - date(1970, 1, 1)).days * _DAY_S)
