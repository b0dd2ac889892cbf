"""The counts of a two-source measurement: each source alone, both, and perhaps the background."""

import re
from dataclasses import dataclass
from pathlib import Path

from companion.base.errors import InputError
from companion.radiation.background import Background
from tools.bench.logs.columns import describe, is_known
from tools.bench.logs.hints import SECONDS
from tools.inputs.layout import is_blank, words_of
from tools.inputs.numbers import column_decimal, to_floats
from tools.inputs.table import Table
from tools.inputs.text import read_text

MAX_BYTES = 100_000
_PHRASE = re.compile(
    r"(?P<label>[^:=,;\t|]{1,40}?)[\s:=,;|\"]+(?P<counts>\d[\d.,]{0,14}?)[\s,;\"]+(?:counts? )?"
    r"(?:per|in|/)[\s,;\"]*(?P<time>\d+(?:[.,]\d+)?)?[\s,;\"]*(?P<unit>s|min|h)[a-z]*[\s,;.\"]*",
    re.I,
)
_BOTH = {"both", "together", "combined", "and"}
_BACKGROUND = {"background", "bg", "bkg", "none", "neither", "blank"}


@dataclass(frozen=True)
class TwoSourceCounts:
    """The counts and live time of each source alone, of both, and of neither."""

    first: Background
    second: Background
    both: Background
    background: Background | None = None


def is_two_source(lines: list[str]) -> bool:
    """Whether the lines are three or four short rows, of which one is labelled as both sources."""
    rows = [line for line in lines if not is_blank(line) and len(line) < 200]
    labelled = any(_is_both(line) and re.search(r"\d\d", line) for line in rows)
    return labelled and len(rows) <= 12 and sum(bool(re.search(r"\d\d", row)) for row in rows) >= 3


def holds_two_source(path: Path) -> bool:
    is_short = path.is_file() and path.stat().st_size <= MAX_BYTES
    return is_short and is_two_source(read_text(path, MAX_BYTES).split("\n"))


def _is_both(label: str) -> bool:
    return bool(_BOTH & set(words_of(label))) or bool(re.match(r"\W*\w+ ?[+&] ?\w", label))


def read_two_source(path: Path) -> TwoSourceCounts:
    """Read lines such as `both: 20324 per 5 min`, or a table of label, counts and seconds."""
    text = read_text(path, MAX_BYTES)
    phrases = [found for line in text.split("\n") if (found := _PHRASE.fullmatch(line.strip()))]
    rows = [_from_phrase(found, path) for found in phrases] if phrases else _from_table(text, path)
    both = [count for label, count in rows if _is_both(label)]
    blank = [count for label, count in rows if _BACKGROUND & set(words_of(label))]
    alone = [
        n for label, n in rows if not _is_both(label) and not _BACKGROUND & set(words_of(label))
    ]
    if len(both) != 1 or len(alone) != 2 or len(blank) > 1:
        raise InputError(
            f"{path}: expected a row for each of two sources and one labelled `both`, such as "
            f"`both: 20324 per 5 min`, but could read {len(alone)} and {len(both)}"
        )
    return TwoSourceCounts(alone[0], alone[1], both[0], blank[0] if blank else None)


def _measurement(label: str, counts: float, seconds: float, path: Path) -> tuple[str, Background]:
    if not (0 <= counts < 1e12 and counts.is_integer() and 1e-6 < seconds < 1e9):
        raise InputError(f"{path}: {label!r} needs whole counts and a time above zero")
    return label, Background(int(counts), seconds)


def _from_phrase(found: re.Match[str], path: Path) -> tuple[str, Background]:
    cells = [found["counts"]]
    counts = to_floats(cells, column_decimal(cells, ";", ",", whole=True) or ".")[0]
    seconds = float((found["time"] or "1").replace(",", ".")) * SECONDS[found["unit"].lower()]
    return _measurement(found["label"], counts, seconds, path)


def _from_table(text: str, path: Path) -> list[tuple[str, Background]]:
    table = Table(path, [text], is_known)
    columns = describe(table)
    counts = [column for column in columns if column.role == "counts"]
    times = [column for column in columns if column.role in ("time", "duration")]
    labels = [column for column in columns if column.role == "text"]
    if not (counts and times and labels):
        raise InputError(f"{path}: a two-source table needs the columns source, counts and seconds")
    values = table.every_number([counts[0].position, times[0].position], [counts[0].position])
    names = table.sample[labels[0].position]
    if len(names) != len(values):
        raise InputError(f"{path}: a two-source table has three or four rows under one header")
    unit_s = times[0].unit_s or 1.0
    return [
        _measurement(name, count, time * unit_s, path)
        for name, (count, time) in zip(names, values.tolist(), strict=True)
    ]
