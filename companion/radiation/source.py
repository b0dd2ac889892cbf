"""What a point source adds to the count rate."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Range = TypeVar("Range", float, NDArray[np.float64])


def source_cps(cps_at_1m: float, chi_m2: float, range_m: Range) -> Range:
    """The rate that a source adds at a range: ν(r) = χa / (2χ + r²), χa = ν(1 m)(2χ + 1 m²)."""
    return cps_at_1m * (2 * chi_m2 + 1) / (2 * chi_m2 + range_m**2)
