"""Allowed ranges of settings, written as `Annotated[float, Within(0, 1)]`."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Within:
    """The allowed range of a setting, with both ends included."""

    low: float
    high: float = math.inf

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high

    def __str__(self) -> str:
        if math.isinf(self.high):
            return f"at least {self.low:g}"
        return f"between {self.low:g} and {self.high:g}"
