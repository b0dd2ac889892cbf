"""Numbers as people write them: decimal commas, thousands marks, typographic minus signs."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

_SAMPLE_CELLS = 2000
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = {
    ".": re.compile(r"[-+]?(\d{1,3}(,\d{3})+|\d*)\.\d+([eE][-+]?\d+)?|\d{1,3}(,\d{3}){2,}"),
    ",": re.compile(r"[-+]?(\d{1,3}(\.\d{3})+|\d*),\d+([eE][-+]?\d+)?|\d{1,3}(\.\d{3}){2,}"),
}
_THOUSANDS = {
    ".": re.compile(r"(?<=\d),(?=\d{3}(?!\d))"),
    ",": re.compile(r"(?<=\d)\.(?=\d{3}(?!\d))"),
}
_SPACED_THOUSANDS = re.compile(r"[-+]?\d{1,3}([ '’]\d{3})+(\.\d*)?")
_MISSING = re.compile(r"[-‐–—−.?*/]*|<?#?n[./]?[ad]\.?>?|nan|null|none|nil|missing|\\n", re.I)


class AmbiguousNumberError(ValueError):
    """Carries a cell such as `1,234`, which nothing else in its table explains."""


def is_number(cell: str) -> bool:
    """Whether a cell is a finite number, under either decimal mark."""
    return any(math.isfinite(_to_float(_with_points(cell, mark))) for mark in ".,")


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty, or a usual mark for "no value", such as `NA` or a dash."""
    return _MISSING.fullmatch(cell.strip()) is not None


def evident_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark of most of the cells that can be read in only one way."""
    telling = [cell for cell in map(str.strip, cells) if not _EITHER.fullmatch(cell)]
    points, commas = (sum(bool(_DECIMAL[m].fullmatch(cell)) for cell in telling) for m in ".,")
    return None if points == commas == 0 else "." if points >= commas else ","


def column_decimal(
    cells: Sequence[str], separator: str, elsewhere: str | None, whole: bool
) -> str | None:
    """A column's decimal mark, or None while no cell has a mark.

    `elsewhere` is the mark that other columns show; `whole` says the column holds counts.
    """
    joined = "".join(cells)
    if "," not in joined and "." not in joined:
        return None
    marked = [cell.strip() for cell in cells if "," in cell or "." in cell][:_SAMPLE_CELLS]
    if evident := evident_decimal(marked):
        return evident
    doubtful = [cell for cell in marked if _EITHER.fullmatch(cell)]
    if not doubtful:
        return None
    mark = doubtful[0][-4]
    if whole and not all(cell.endswith("000") for cell in doubtful):
        return "," if mark == "." else "."
    if elsewhere:
        return elsewhere
    all_marked = not any(cell.strip().isdigit() for cell in cells)
    if (mark == "." and separator == ",") or (all_marked and (mark == "." or separator == ";")):
        return mark
    raise AmbiguousNumberError(doubtful[0])


def to_floats(cells: Sequence[str], decimal: str) -> NDArray[np.float64]:
    """The cells as numbers, with this decimal mark; NaN for each that is not a finite number."""
    joined = "\n".join(cells)
    if len(joined) == 2 * len(cells) - 1 and joined.isascii() and joined[::2].isdigit():
        digits = np.frombuffer(joined[::2].encode(), np.uint8) - ord("0")  # one in each cell
        return digits.astype(float)
    if "," in joined or "_" in joined or (decimal == "," and "." in joined):
        cells = _with_points(joined, decimal).split("\n")
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        values = np.fromiter(map(_to_float, cells), float, len(cells))
    values[~(np.abs(values) < 1e100)] = np.nan
    return values


def _with_points(text: str, decimal: str) -> str:
    if ("," if decimal == "." else ".") in text:
        text = _THOUSANDS[decimal].sub("", text)
    return text.replace(decimal, ".").replace("_", "?")  # `float` would read 1_0 as 10


def _to_float(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        cell = unicodedata.normalize("NFKC", cell).strip().removeprefix("'").replace("−", "-")
    if _SPACED_THOUSANDS.fullmatch(cell):
        cell = re.sub(r"[^-\d.]", "", cell)
    try:
        return float(cell)
    except ValueError:
        return math.nan
