"""Quantities as people type them: `30min`, `15 cpm`, `2,5 m`, `8.2µCi`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from tools.bench.logs.hints import SECONDS
from tools.inputs.isotopes import BQ_PER_UCI
from tools.inputs.table import METRES

_TYPED = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*([a-z%/]*)\s*")
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Quantity:
    """A kind of quantity, with its units and allowed range.

    `units` maps each suffix to its size in `base`; the empty one is a bare number's.
    """

    base: str
    units: Mapping[str, float]
    low: float
    high: float

    def parse(self, text: str) -> float:
        """The typed value in the `base` unit. Raises `ValueError` with the cause."""
        found = _TYPED.fullmatch(re.sub("[µμ]", "u", text).lower())
        sizes = {unit.lower(): size for unit, size in self.units.items()}
        if not found or found[2] not in sizes:
            named = ", ".join(filter(None, self.units))
            need = "a number, alone or" if "" in sizes else "a number"
            raise ValueError(f"{text!r} is not {need} with one of {named}")
        if _AMBIGUOUS.fullmatch(found[1]):
            raise ValueError(f"{text!r} could be a fraction or over a thousand; use no comma")
        value = float(found[1].replace(",", ".")) * sizes[found[2]]
        if not self.low <= value <= self.high:
            raise ValueError(f"{text!r} is not from {self.low:g} to {self.high:g} {self.base}")
        return value


DURATION = Quantity("s", {"": 1.0, **SECONDS}, 1e-3, 1e9)
OFFSET = Quantity("s", DURATION.units, 0.0, 1e9)
MICROSECONDS = Quantity("s", {"": 1e-6, "us": 1e-6, "ms": 1e-3}, 0.0, 0.1)
RATE = Quantity("cps", {"": 1.0, "cps": 1.0, "cpm": 1 / 60}, 1e-5, 1e6)
DISTANCE = Quantity("m", {"": 1.0, **METRES}, 1e-4, 1e3)
CHANCE = Quantity("", {"": 1.0, "%": 0.01}, 1e-12, 0.5)
MARGIN = Quantity("", CHANCE.units, 0.0, 10.0)
ACTIVITY = Quantity(
    "Bq",
    {
        "Bq": 1.0,
        "kBq": 1e3,
        "MBq": 1e6,
        "GBq": 1e9,
        "nCi": BQ_PER_UCI / 1e3,
        "uCi": BQ_PER_UCI,
        "mCi": BQ_PER_UCI * 1e3,
    },
    1.0,
    1e15,
)
