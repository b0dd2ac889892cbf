"""Tables as people and spreadsheets save them, read a block at a time."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from companion.base.errors import InputError
from tools.inputs.layout import (
    SPACES,
    UNIT_WORDS,
    find_layout,
    is_blank,
    split_cells,
    unit_in,
    words_of,
)
from tools.inputs.numbers import (
    AmbiguousNumberError,
    column_decimal,
    evident_decimal,
    is_missing,
    to_floats,
)
from tools.inputs.text import text_blocks

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
MAX_COLUMNS = 1000
_SAMPLE_ROWS = 400
_BLOCK_CELLS = 500_000


@dataclass(frozen=True)
class Block:
    """Consecutive lines. A comment, or a row with too many cells, has only empty cells."""

    first_line: int
    lines: list[str]
    columns: list[list[str]]

    def unreadable(self, failed: NDArray[np.bool_]) -> list[int]:
        """The line numbers of the failed rows that are not simply blank."""
        rows = np.flatnonzero(failed).tolist()
        return [self.first_line + row for row in rows if not is_blank(self.lines[row])]


class Table:
    """Reads a table in one pass over the pieces of `text_blocks`.

    `sample` holds each column's first cells.
    """

    def __init__(
        self,
        path: Path,
        texts: Iterable[str],
        is_known: Callable[[str], bool],
        decimal: str | None = None,
        decimal_advice: str = "write it without a thousands mark, with a decimal point",
    ) -> None:
        self.path = path
        self._texts = iter(texts)
        lines = next(self._texts, "").split("\n")
        layout = find_layout(lines, is_known)
        if layout is None:
            raise InputError(f"{path}: holds no rows of numbers")
        if layout.width > MAX_COLUMNS:
            raise InputError(f"{path}: has more than the limit of {MAX_COLUMNS} columns")
        self._layout = layout
        self.names = layout.names
        self.titles = lines[: layout.first_row]
        self._head = lines[layout.first_row :]
        rows = [line for line in self._head[:_SAMPLE_ROWS] if not is_blank(line)]
        self._units: dict[int, str] = {}
        self._move_units_to_names(self._cut(rows))
        self.sample = self._cut(rows)
        self._advice = decimal_advice
        self._decimals: dict[int, str | None] = dict.fromkeys(range(layout.width), decimal)
        self._elsewhere = evident_decimal(itertools.chain(*self.sample))

    def blocks(self) -> Iterator[Block]:
        """Yield the rows, cut into columns, a block at a time. They can be read only once."""
        number, most = self._layout.first_row + 1, _BLOCK_CELLS // self._layout.width
        for lines in itertools.chain([self._head], (text.split("\n") for text in self._texts)):
            for start in range(0, len(lines), most):
                part = lines[start : start + most]
                yield Block(number + start, part, self._cut(part))
            number += len(lines)

    def numbers(self, block: Block, column: int, whole: bool = False) -> NDArray[np.float64]:
        """One column of a block, with NaN where a cell is no number.

        `whole` says that `1,234` cannot be a fraction.
        """
        cells = block.columns[column]
        if self._decimals[column] is None:
            try:
                found = column_decimal(cells, self._layout.separator, self._elsewhere, whole)
            except AmbiguousNumberError as error:
                line = block.first_line + [cell.strip() for cell in cells].index(str(error))
                raise InputError(
                    f"{self.path}, line {line}: {error} could be a fraction or over a thousand; "
                    f"{self._advice}"
                ) from None
            self._decimals[column] = found
        return to_floats(cells, self._decimals[column] or ".")

    def every_number(
        self, columns: Sequence[int], whole: Sequence[int] = (), may_be_missing: Sequence[int] = ()
    ) -> NDArray[np.float64]:
        """Rows × `columns`, for tables in which no row may be lost: a bad one is an error.

        In the columns that `may_be_missing`, a cell that says "no value" gives NaN.
        """
        parts = []
        for block in self.blocks():
            values = np.column_stack([self.numbers(block, k, k in whole) for k in columns])
            bad = np.isnan(values)
            for k in may_be_missing:
                bad[:, columns.index(k)] &= [not is_missing(cell) for cell in block.columns[k]]
            failed = np.asarray(bad.any(axis=1))
            for line in block.unreadable(failed):
                row = line - block.first_line
                if split_cells(block.lines[row], self._layout.separator) == list(
                    self._layout.names
                ):
                    continue  # the header again, where two files were joined
                column = columns[int(bad[row].argmax())]
                name = self.names[column] if self.names else f"column {column + 1}"
                raise InputError(
                    f"{self.path}, line {line}: no number for {name} in {block.lines[row][:60]!r}"
                )
            parts.append(values[~failed])
        return np.concatenate(parts)

    def _cut(self, lines: list[str]) -> list[list[str]]:
        separator, width = self._layout.separator, self._layout.width
        if not lines:
            return [[] for _ in range(width)]
        text = whole = "\n".join(lines)
        if '"' in text and separator not in "".join(text.split('"')[1::2]):
            text = text.replace('"', "")
        if separator == SPACES and (width == 1 or not re.search('[":]', text)):
            separator = "\t"
            if width > 1:
                text = "\n".join(map("\t".join, map(str.split, text.split("\n"))))
        # Cutting all the plain rows in one call is several times faster than row by row.
        odd = (_marks_in_lines(text, separator) != width - 1) | (separator == SPACES)
        for special in '"#':
            if special in text:
                odd |= _marks_in_lines(text, special) > 0
        if odd_rows := np.flatnonzero(odd).tolist():
            plain = text.split("\n")
            for row in odd_rows:
                plain[row] = separator * (width - 1)
            text = "\n".join(plain)
        is_cut = width == 1 and text is whole and not odd_rows
        cells = lines if is_cut else text.replace("\n", separator).split(separator)
        for row in odd_rows:
            found = split_cells(lines[row], self._layout.separator)
            if len(found) <= width and not is_blank(lines[row]):
                cells[row * width : row * width + len(found)] = found
        columns = [cells[column::width] for column in range(width)]
        for column, unit in self._units.items():
            columns[column] = [cell.rstrip().removesuffix(unit) for cell in columns[column]]
        return columns

    def _move_units_to_names(self, sample: list[list[str]]) -> None:
        """Read cells such as `10 cm` under `distance` as `10` under `distance cm`."""
        names = list(self.names)
        for column, (name, cells) in enumerate(zip(self.names, sample, strict=False)):
            units = Counter(map(unit_in, cells)).most_common(1)
            if units and (unit := units[0][0]):
                named = [word for word in words_of(name) if word in UNIT_WORDS]
                if named in ([], words_of(unit)):
                    self._units[column] = unit
                    names[column] = name if named else f"{name} {unit}"
        self.names = tuple(names)


def _marks_in_lines(text: str, mark: str) -> NDArray[np.intp]:
    codes = np.frombuffer(text.encode() + b"\n", np.uint8)
    ends = np.flatnonzero(codes[(codes == ord(mark)) | (codes == ord("\n"))] == ord("\n"))
    return np.diff(ends, prepend=-1) - 1


def read_columns(
    path: Path, names: Sequence[str], max_bytes: int, may_be_missing: Sequence[str] = ()
) -> NDArray[np.float64]:
    """Read the named columns of a table, as rows × `names`.

    A header such as `diameter (cm)` is converted to metres. In the columns that `may_be_missing`, a
    cell that says "no value" gives NaN.
    """
    wanted = [words_of(name) for name in names]

    def scale(header: str, words: list[str]) -> float | None:
        found = words_of(header)
        if found == words:
            return 1.0
        return METRES.get(found[-1]) if found[:-1] == words else None

    def is_known(header: str) -> bool:
        return any(scale(header, words) for words in wanted)

    table = Table(path, text_blocks(path, max_bytes), is_known)
    columns, scales = [], []
    for name, words in zip(names, wanted, strict=True):
        found = [(k, size) for k, h in enumerate(table.names) if (size := scale(h, words))]
        if len(found) != 1:
            problem = "more than one column is" if found else "no column is"
            raise InputError(
                f"{path}: {problem} headed {name!r}; the header must name {', '.join(names)}, "
                "each over one cell of a row"
            )
        columns.append(found[0][0])
        scales.append(found[0][1])
    optional = [columns[names.index(name)] for name in may_be_missing]
    return table.every_number(columns, may_be_missing=optional) * np.array(scales, dtype=np.float64)
