"""Reads a surveyed stem map: where each tree of a stand is, and how thick."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from companion.base.arrays import Floats
from companion.base.errors import InputError
from tools.inputs.table import read_columns

MAX_STEMS = 20_000
SAPLING_DIAMETER_M = 0.04
"""The thinnest pole that the map is required to see."""
_MAX_BYTES = 5_000_000
_WIDEST_STEM_M = 12.0


@dataclass(frozen=True)
class StemMap:
    """The trees of a stand.

    `stems` has rows of x, y and diameter, in metres. `warnings` are for the user.
    """

    stems: Floats
    warnings: tuple[str, ...] = ()


def read_stem_map(path: Path) -> StemMap:
    """Read a table of stems, giving each sapling `SAPLING_DIAMETER_M`.

    Surveys measure diameters at breast height, so a shorter tree has 0 or none.
    """
    stems = read_columns(path, ("x", "y", "diameter"), _MAX_BYTES, may_be_missing=("diameter",))
    if len(stems) > MAX_STEMS:
        raise InputError(f"{path}: has {len(stems):,} stems; the limit is {MAX_STEMS:,}")
    diameters = stems[:, 2]
    wrong = np.flatnonzero((diameters < 0) | (diameters > _WIDEST_STEM_M))
    if len(wrong):
        raise InputError(
            f"{path}: stem {wrong[0] + 1} has a diameter of {diameters[wrong[0]]:g}; it must be in "
            f"metres, from 0 to {_WIDEST_STEM_M:g}, or headed `diameter (cm)`"
        )
    saplings = np.isnan(diameters) | (diameters == 0)
    if not (count := int(saplings.sum())):
        return StemMap(stems)
    diameters[saplings] = SAPLING_DIAMETER_M
    warning = (
        f"{path.name}: {count:,} of {len(stems):,} stems {'has' if count == 1 else 'have'} a "
        f"diameter of 0 or none; each is taken as a sapling {SAPLING_DIAMETER_M * 100:g} cm thick"
    )
    return StemMap(stems, (warning,))


def read_stems(path: Path) -> Floats:
    """Return rows of x, y and diameter, in metres."""
    return read_stem_map(path).stems
