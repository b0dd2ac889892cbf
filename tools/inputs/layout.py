"""Finds a table's separator, header and first row among titles, comments and empty rows."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from tools.inputs.numbers import is_number

SPACES = " "
_SAMPLE_LINES = 400
_STAMP = re.compile(
    r"\d:\d\d|\d[-/.]\d\d?[-/.]\d|\d[- ][a-z]{3,9}[- ,]+\d|^[a-z]{3,9}\.? \d\d?,? \d{4}"
    r"|^\d{8}[T_ -]\d{6}",
    re.I,
)
_STAMP_SPACE = re.compile(r"(?<=\d) (?=\d\d?:\d\d)|(?<=:\d\d) (?=[AP]M\b)", re.I)
# Some laboratory software heads a column `N[f,1]/`: its name, type and position.
_TYPED_NAME = re.compile(r"\[[fis],\d+\]/")
_UNIT = re.compile(r"[(\[].*[)\]]|[mµμunc]?[sm]|sec|min|h|-|", re.I)
UNIT_WORDS = ("ns", "us", "ms", "s", "sec", "min", "h", "mm", "cm", "m", "in", "ft", "cps", "cpm")
_WITH_UNIT = re.compile(rf"\s*[\d.,]*\d ?([µμ]s|{'|'.join(UNIT_WORDS)})\s*", re.I)
# A spreadsheet's error, such as #N/A or #DIV/0!, is no comment.
_BLANK = re.compile(r"[\s,;|\"\0]*(#(?!N/A|[A-Z/0]+[!?]).*|```\w*)?")


@dataclass(frozen=True)
class Layout:
    """How a table is laid out.

    `names` is empty if there is no header. `first_row` counts lines from 0.
    """

    separator: str
    names: tuple[str, ...]
    width: int
    first_row: int


def is_blank(line: str) -> bool:
    """Whether a line is empty but for separators, or is a comment."""
    return _BLANK.fullmatch(line) is not None


def is_stamp(cell: str) -> bool:
    """Whether a cell looks like a date or a time of day."""
    return len(cell) < 60 and _STAMP.search(cell) is not None


def unit_in(cell: str) -> str | None:
    """The unit after a cell's number, or None: `cm` for `10.5 cm`."""
    found = _WITH_UNIT.fullmatch(cell)
    return found[1] if found else None


def words_of(name: str) -> list[str]:
    """A name's words, in lower case: `Time (µs)`, `TIME_US` and `timeUs` give `time`, `us`."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    name = unicodedata.normalize("NFKD", name).casefold().replace("μ", "u").replace("δ", "delta ")
    plain = "".join(letter for letter in name if not unicodedata.combining(letter))
    return re.findall(r"[^\W\d_]+|\d+", plain)


def split_cells(line: str, separator: str) -> list[str]:
    """A line's cells: trimmed, unquoted and without empty ones at the end."""
    if separator == SPACES:
        line = " ".join(_STAMP_SPACE.sub("\x01", line).split())
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(separator)
    cells = [cell.replace("\x01", " ").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_separator(lines: Sequence[str]) -> str | None:
    """The punctuation mark that most rows share, if any."""
    rows = [re.sub(r'"[^"]*"', "0", line) for line in lines if not is_blank(line)]
    rows = [row for row in rows if re.search(r"\d", row)] or rows
    rows = rows[len(rows) // 4 :]  # past most titles
    shared = (mark for mark in "\t;|," if 2 * sum(mark in row for row in rows) > len(rows))
    return next(shared, None)


def find_layout(lines: Sequence[str], is_known: Callable[[str], bool]) -> Layout | None:
    """The layout of a table's first lines; None if no line holds a number.

    `is_known` tells a column's name from a title.
    """
    lines = lines[:_SAMPLE_LINES]
    separator = find_separator(lines)
    # If the mark parts no numbers, it belongs to a column of text.
    if separator not in (None, ",") and (layout := _layout_with(lines, separator, is_known)):
        return layout
    # The commas may be decimal, and the spaces part of a date: the header decides.
    choices = [SPACES, "\t"] if separator is None else [",", SPACES, "\t"]
    layouts = [found for mark in choices if (found := _layout_with(lines, mark, is_known))]
    named = (found for found in layouts if any(map(is_known, found.names)))
    return next(named, layouts[0] if layouts else None)


def _layout_with(
    lines: Sequence[str], separator: str, is_known: Callable[[str], bool]
) -> Layout | None:
    rows = [[] if is_blank(line) else split_cells(line, separator) for line in lines]
    shapes = [_value_columns(row) for row in rows]
    common = Counter(shape for shape in reversed(shapes) if shape).most_common(1)
    if not common:
        return None
    columns = common[0][0]
    first = next(number for number, shape in enumerate(shapes) if shape >= columns)
    width = max(len(row) for row, shape in zip(rows, shapes, strict=True) if shape == columns)
    names: list[str] = []
    header = best = -1
    for number, line in enumerate(lines[:first]):
        cells = _header_cells(line, separator, width)
        known = sum(map(is_known, cells))
        fits = len(cells) > max(columns) and not _value_columns(cells) & columns
        is_units = header == number - 1 >= 0 and all(map(_UNIT.fullmatch, cells))
        if cells and is_units and len(cells) <= len(names):
            names = [" ".join(pair).strip() for pair in zip_longest(names, cells, fillvalue="")]
            header = number
        elif fits and known >= best and (known or not is_blank(line)):
            header, names, best = number, cells, known
    return Layout(separator, tuple(names), len(names) or width, header + 1 if names else first)


def _value_columns(cells: Sequence[str]) -> frozenset[int]:
    return frozenset(
        k for k, cell in enumerate(cells) if is_number(cell) or is_stamp(cell) or unit_in(cell)
    )


def _header_cells(line: str, separator: str, width: int) -> list[str]:
    line = line.lstrip("#! ")
    if _TYPED_NAME.search(line):
        return re.findall(r"(\w+)\[", line)
    if separator != SPACES:
        return split_cells(line, separator)
    if width == 1:
        return split_cells(line, "\t")
    cells = split_cells(re.sub(r" (?=[(\[])", "\x01", line), SPACES)
    return cells if len(cells) == width else re.split(r"\s{2,}", line.strip())
