"""Labelled images, whatever form they came in."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats
from companion.base.errors import InputError

MAX_IMAGES = 20_000
MAX_CLASSES = 100
_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".webp", ".tif", ".tiff")
_MOST_FILES = 200_000


@dataclass(frozen=True)
class Label:
    """One labelled box.

    Edges are left, top, right and bottom in pixels. A `doubtful` one is not right or wrong.
    """

    name: str
    edges: tuple[float, ...]
    doubtful: bool

    def __post_init__(self) -> None:
        if len(self.edges) != 4 or not all(map(math.isfinite, self.edges)):
            raise ValueError("a box is not four numbers")


@dataclass(frozen=True)
class Example:
    """An image file and its labels.

    `size` is the width and height that the labels were made on, where they say.
    """

    path: Path
    labels: tuple[Label, ...]
    size: tuple[float, float] | None = None


@dataclass(frozen=True)
class Truth:
    """An image's labels as arrays, with edges as shares of its width and height."""

    edges: Floats
    classes: NDArray[np.int64]
    doubtful: NDArray[np.bool_]

    @classmethod
    def of(cls, example: Example, shape: tuple[int, ...], names: list[str]) -> "Truth":
        size = np.tile(example.size or (shape[1], shape[0]), 2)
        rows = [(*one.edges, names.index(one.name), one.doubtful) for one in example.labels]
        table = np.array(rows, float).reshape(-1, 6)
        table[:, :4] = np.clip(table[:, :4] / size, 0, 1)
        table = table[(table[:, 2:4] > table[:, :2]).all(axis=1)]
        return cls(table[:, :4], table[:, 4].astype(int), table[:, 5] > 0)


class Files:
    """The files under a folder. Labels often name an image by a path on another computer."""

    def __init__(self, folder: Path) -> None:
        self._by_stem: dict[str, list[Path]] = defaultdict(list)
        self._by_suffix: dict[str, list[Path]] = defaultdict(list)
        for count, path in enumerate(folder.rglob("*")):
            if count > _MOST_FILES:
                raise InputError(f"{folder}: holds more than the limit of {_MOST_FILES:,} files")
            if not path.name.startswith("."):
                self._by_suffix[path.suffix.lower()].append(path)
                if path.suffix.lower() in _SUFFIXES:
                    self._by_stem[path.stem.lower()].append(path)

    def with_suffix(self, suffix: str) -> list[Path]:
        return sorted(self._by_suffix[suffix])

    def image(self, named_in: Path, *names: str) -> Path:
        """The image file for the first of `names` that is there, in any letter case."""
        for name in names:
            wanted = PureWindowsPath(name.strip().lower())
            found = self._by_stem.get(wanted.stem) or self._by_stem.get(wanted.name)
            if found:
                return max(sorted(found), key=lambda path: _likeness(path, wanted, named_in))
        raise InputError(f"{named_in}: names the image {names[0]!r}, which is not in its folder")


def _likeness(path: Path, wanted: PureWindowsPath, named_in: Path) -> tuple[int, int]:
    """How many last parts it shares with the name, and how many first ones with the label file."""
    ends = zip(path.parts[::-1], wanted.parts[::-1], strict=False)
    starts = zip(path.parts, named_in.parts, strict=False)
    return sum(a.lower() == b for a, b in ends), sum(a == b for a, b in starts)
