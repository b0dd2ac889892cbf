"""The bench record: a CSV file that only ever grows, a row for each stretch of live time.

    # gammahound bench record, version 1
    live_s,pulses,connected_utc
    0.000000,0,2026-05-04T10:00:00Z
    0.731204,1,
    0.268796,0,

Under `pulses`, a row with a 1 ends at that pulse. A counter that does not time its pulses has
`counts` there. A row with a date opens each connection. Every row stands alone, so a lost or
torn row costs its own time and its own counts, and biases nothing.
"""

import re
from collections.abc import Iterable

import numpy as np

from tools.bench.counts import Bins, Pulses
from tools.bench.logs.hints import Hints
from tools.bench.logs.intervals import is_whole
from tools.bench.logs.notes import Notes, plural
from tools.bench.logs.plain import DECIMAL_ADVICE
from tools.inputs.layout import words_of
from tools.inputs.table import Table

VERSION = 1
_TITLE = re.compile(r"gammahound\W+bench\W+record\W+version\W+(\d{1,6})", re.I)
_NAMES = ("live s", "pulses", "counts", "connected utc")


def header(timed: bool) -> str:
    """A record's first two lines, for a counter that times its pulses or for one that does not."""
    second = "pulses" if timed else "counts"
    return f"# gammahound bench record, version {VERSION}\nlive_s,{second},connected_utc\n"


def is_record(lines: list[str]) -> bool:
    """Whether these first lines are a bench record's."""
    return any(_TITLE.search(line) or "connected utc" in " ".join(words_of(line)) for line in lines)


def _known_name(header: str) -> str | None:
    spelled = " ".join(words_of(header)) + " "
    return next((name for name in _NAMES if spelled.startswith(name + " ")), None)


def read_record(texts: Iterable[str], hints: Hints, notes: Notes) -> Bins | Pulses:
    """Read a bench record, as pulses if they were timed and otherwise as bins."""

    def is_known(name: str) -> bool:
        return _known_name(name) is not None

    table = Table(notes.path, texts, is_known, hints.decimal, DECIMAL_ADVICE)
    title = _TITLE.search("\n".join(table.titles))
    if title and int(title[1]) != VERSION:
        raise notes.refusal(f"is a bench record of version {title[1]}; this reads {VERSION}")
    at = {_known_name(name): k for k, name in enumerate(table.names)}
    counts_at = at.get("pulses", at.get("counts"))
    if "live s" not in at or counts_at is None:
        raise notes.refusal("a bench record needs the columns live_s, and pulses or counts")
    timed, parts = "pulses" in at, []
    for block in table.blocks():
        notes.count_rows(len(block.lines))
        widths, counts = table.numbers(block, at["live s"]), table.numbers(block, counts_at, True)
        good = (widths >= 0) & (counts >= 0) & is_whole(counts) & (counts <= (1 if timed else 1e9))
        notes.skip_lines(block.unreadable(~good))
        parts.append((widths[good], counts[good].astype(np.int64)))
    widths_s, counted = (np.concatenate(column) for column in zip(*parts, strict=True))
    openings = (widths_s == 0) & (counted == 0)
    notes.require_mostly_read(int((widths_s > 0).sum()))
    if breaks := int(openings[1:].sum()):
        notes.warn(f"{plural(breaks, 'gap')} where the recording stopped, not counted as live time")
    if not timed:
        return Bins(widths_s[widths_s > 0], counted[widths_s > 0])
    ends_s = np.cumsum(widths_s)
    joints = np.unique(np.cumsum(counted)[openings])
    return Pulses(ends_s[counted == 1], float(ends_s[-1]), joints[joints < counted.sum()])
