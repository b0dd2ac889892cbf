"""Logs that name their instrument on every line: MightyOhm, bGeigie, GQ GMC and GeigerLog.

The patterns take any separator, quoting and letter case, so a spreadsheet's copy reads alike.
"""

import operator
import re
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from companion.base.arrays import Floats
from tools.bench.counts import Bins
from tools.bench.logs.hints import Hints
from tools.bench.logs.intervals import MINUTE_S, even_bins, one_per_window, report_breaks
from tools.bench.logs.notes import Notes
from tools.bench.logs.stamps import Stamps
from tools.inputs.layout import is_blank

_LONGEST_LINE = 1000
_MOST_TITLES = 200
_PARTS = {
    "~": r"""["\s]*+[,;|]?+["\s]*+(?<=[,;|"\s])""",
    "<end>": r"""[,;|"\s]*+""",
    "<count>": r"(\d{1,9})(?:\.0+|,0+(?=[;\t|\"]|$))?",
    "<real>": r"\d+(?:[.,]\d+)?",
}


def _pattern(text: str) -> re.Pattern[str]:
    """Compile a line's pattern, in which `~` stands for a separator."""
    for name, part in _PARTS.items():
        text = text.replace(name, part)
    return re.compile(text, re.I)


MIGHTYOHM_LINE = _pattern(r"CPS~<count>~CPM~<count>~.?.?Sv/hr?~<real>~(?:SLOW|FAST|INST)<end>$")
_BGEIGIE_LINE = _pattern(
    r"<end>\$B\w{1,2}RDD~[\w.]+~(.+?:\d\d[^,;|\t\"]*?)~<count>~<count>~<count>~[AV]~"
)
_CHECKSUM = re.compile(r"\$(.*)\*([0-9A-F]{2})\s*$")
_GMC_LINE = _pattern(r"<end>(.+?)~Every Second~<count>((?:~<count>){0,60})<end>$")
_GEIGERLOG_LINE = _pattern(
    r"<end>\d+~(.+:\d\d(?:\.\d+)?(?: ?[AP]M|Z|[-+]\d\d:?\d\d)?)~<count><end>$"
)
_GEIGERLOG_MODE = _pattern(r"#LOGGING\W+with\W+cycle\W+(<real>)\W+sec\W+and\W+mode\W+(CP[MS])")


@dataclass(frozen=True)
class Row:
    """The counts of one line, each over `width_s`; `rolling` if lines overlap in time."""

    stamp: str
    counts: list[int]
    width_s: float
    rolling: bool = False


RowReader = Callable[[str], Row | None]


def _mightyohm(line: str) -> Row | None:
    found = MIGHTYOHM_LINE.search(line)
    return found and Row(line[: found.start()].strip(' \t",;|'), [int(found[1])], 1.0)


def _bgeigie(line: str) -> Row | None:
    found = _BGEIGIE_LINE.match(line)
    return found and Row(found[1], [int(found[3])], 5.0)


def _checked_bgeigie(line: str) -> Row | None:
    found = _CHECKSUM.search(line.replace(" ", ""))
    intact = found and reduce(operator.xor, map(ord, found[1]), 0) == int(found[2], 16)
    return _bgeigie(line) if intact else None


def _gmc(line: str) -> Row | None:
    found = _GMC_LINE.match(line)
    if not found:
        return None
    seconds = re.sub(r"\.0+" if not re.search(r"[;\t|\"]", found[3]) else r"[.,]0+\b", "", found[3])
    return Row(found[1], [int(count) for count in re.findall(r"\d+", seconds)], 1.0)


class _GeigerLog:
    """Reads GeigerLog's rows.

    Each `#LOGGING` line sets the mode of the rows below it. Both modes are written as CPM.
    """

    def __init__(self) -> None:
        self._cycle_s, self._mode = 1.0, ""

    def __call__(self, line: str) -> Row | None:
        if mode := _GEIGERLOG_MODE.search(line):
            self._cycle_s, self._mode = float(mode[1].replace(",", ".")), mode[2].upper()
        found = _GEIGERLOG_LINE.match(line)
        if not found or not self._mode:
            return None
        value = int(found[2])
        if self._mode == "CPM":
            return Row(found[1], [value], MINUTE_S, rolling=self._cycle_s < MINUTE_S)
        return None if value % 60 else Row(found[1], [value // 60], 1.0, self._cycle_s < 1)


@dataclass(frozen=True)
class Instrument:
    """An instrument's name, and the reader of its lines."""

    name: str
    read_row: RowReader
    line_s: float | None = None  # the time between lines, where a line holds several bins


def recognise(lines: list[str]) -> Instrument | None:
    """The instrument that wrote these first lines, or None."""
    lines = [line for line in lines if len(line) <= _LONGEST_LINE]
    if any(map(_GEIGERLOG_MODE.search, lines)) and any(map(_GeigerLog(), lines)):
        return Instrument("geigerlog", _GeigerLog())
    if sentences := [line for line in lines if _bgeigie(line)]:
        # A spreadsheet rewrites the numbers, and then no checksum holds.
        as_logged = sum(map(bool, map(_checked_bgeigie, sentences))) > 0.9 * len(sentences)
        return Instrument("bgeigie", _checked_bgeigie if as_logged else _bgeigie)
    if any(map(_mightyohm, lines)):
        return Instrument("mightyohm", _mightyohm)
    return Instrument("gmc", _gmc, MINUTE_S) if any(map(_gmc, lines)) else None


def _rows(
    texts: Iterable[str], read_row: RowReader, notes: Notes
) -> Iterator[list[tuple[int, Row]]]:
    """Each block's rows with their line numbers. Lines above the first row are titles."""
    number, started, above = 0, False, deque[tuple[int, str]](maxlen=_MOST_TITLES)
    for text in texts:
        rows = []
        for line in text.split("\n"):
            number += 1
            if len(line) <= _LONGEST_LINE and (row := read_row(line)):
                rows.append((number, row))
                if not started:
                    notes.skip_lines([at for at, title in above if _resembles(title, line)])
                started = True
            elif is_blank(line):
                continue
            elif started:
                notes.skip_lines([number])
            else:
                above.append((number, line))
        yield rows


def _resembles(line: str, row: str) -> bool:
    """Tells a damaged row from a title: nearly as many numbers, and a time if the row has one."""
    numbers, times = (
        [len(re.findall(what, text)) for text in (line, row)] for what in (r"\d+", r"\d:\d\d")
    )
    return numbers[0] >= 0.8 * numbers[1] and bool(times[0]) == bool(times[1])


def read_instrument(
    instrument: Instrument, texts: Iterable[str], hints: Hints, notes: Notes
) -> Bins:
    """Read an instrument's whole log as independent bins."""
    stamps, lines, sizes, counts, kinds = Stamps(), array("q"), array("q"), array("d"), array("d")
    for rows in _rows(texts, instrument.read_row, notes):
        stamps.add([row.stamp for _, row in rows])
        for number, row in rows:
            lines.append(number)
            sizes.append(len(row.counts))
            counts.extend(row.counts)
            kinds.append(-row.width_s if row.rolling else row.width_s)
        notes.count_rows(sum(len(row.counts) for _, row in rows))
    times_s = stamps.seconds(hints.date_order, notes)
    kept = np.isfinite(times_s)
    if kept.mean() < 0.5:  # the counter itself prints no time
        kept[:] = True
    notes.skip_lines(np.asarray(lines)[~kept].tolist())
    notes.require_mostly_read(int(kept.sum()))
    report_breaks(times_s, instrument.line_s or _line_period(times_s, abs(kinds[0])), notes)
    per_bin = np.repeat(kept, sizes)
    times_s, kind = (np.repeat(values, sizes)[per_bin] for values in (times_s, np.asarray(kinds)))
    return _independent(times_s, np.asarray(counts)[per_bin], kind, notes)


def _line_period(times_s: Floats, width_s: float) -> float:
    steps_s = np.diff(times_s[np.isfinite(times_s)])
    return max(width_s, float(np.median(steps_s))) if len(steps_s) else width_s


def _independent(times_s: Floats, counts: Floats, kinds: Floats, notes: Notes) -> Bins:
    """Join the rows into bins that do not overlap.

    `kinds` holds each bin's width, negated where the bins overlap.
    """
    if not len(counts):
        raise notes.refusal("holds no counts")
    parts = []
    starts = np.flatnonzero(np.diff(kinds, prepend=0))
    for start, end in zip(starts, [*starts[1:], len(kinds)], strict=True):
        if kinds[start] > 0:
            parts.append(even_bins(counts[start:end], kinds[start]))
        elif np.isnan(times_s[start:end]).any():
            raise notes.refusal("its rolling counts have no readable times; see --date-order")
        else:
            parts.append(
                one_per_window(times_s[start:end], counts[start:end], -kinds[start], notes)
            )
    return Bins(
        np.concatenate([p.widths_s for p in parts]), np.concatenate([p.counts for p in parts])
    )
