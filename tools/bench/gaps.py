"""The gaps between pulses against the exponential law, and the ringing that breaks it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import kolmogorov, pdtrc

from companion.base.arrays import Floats

FEWEST_GAPS = 10
_BLOCK = 100
_MOST_BLOCKS = 2000
_RINGING_WINDOWS_S = np.geomspace(1e-6, 2e-3, 67)
_LEAST_RINGING_SHARE = 0.01


@dataclass(frozen=True)
class Ringing:
    """Ringing: `share` of all pulses are echoes, and a hold-off of `hold_off_s` removes them."""

    share: float
    hold_off_s: float


@dataclass(frozen=True)
class Gaps:
    """The waits between pulses, at least `FEWEST_GAPS`, in the order in which they came."""

    waits_s: Floats

    @cached_property
    def ordered_s(self) -> Floats:
        return np.sort(self.waits_s)

    @cached_property
    def tick_s(self) -> float:
        """The step to which the times were rounded, or 0 if it is under 10 µs."""
        sample_s = self.waits_s[:1000]
        for tick_s in (60.0, 1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-5):
            off_s = np.abs(sample_s - tick_s * np.rint(sample_s / tick_s))
            if np.mean(off_s < 5e-7) > 0.95 and sample_s.max() >= 0.9 * tick_s:
                return tick_s
        return 0.0

    @cached_property
    def local_cps(self) -> Floats:
        """The rate in each block of waits, so that a changing rate does not pass for ringing."""
        blocks = int(np.clip(len(self.waits_s) // _BLOCK, 1, _MOST_BLOCKS))
        means_s = np.array([part.mean() for part in np.array_split(self.waits_s, blocks)])
        rates: Floats = 1 / np.maximum(means_s, 1e-9)
        return rates

    def shorter_than(self, limits_s: Floats) -> Floats:
        """How many gaps are shorter than each limit."""
        return self.ordered_s.searchsorted(limits_s).astype(float)

    def expected_shorter_than(self, limits_s: Floats) -> Floats:
        """How many the exponential law expects under each limit.

        That is n (1 − exp(−λ (t − τ))), with the shortest gap as τ.
        """
        shortest_s = float(self.ordered_s[0])
        live_s = max(float(self.waits_s.mean()) - shortest_s, 1e-12)
        return len(self.waits_s) * -np.expm1(-np.maximum(limits_s - shortest_s, 0) / live_s)

    def departure(self) -> tuple[float, float]:
        """Kolmogorov's distance from the exponential, less what rounding explains, and its p."""
        total = len(self.waits_s)
        limits_s = self.ordered_s[:: max(total // 5000, 1)]
        apart = np.abs(self.shorter_than(limits_s) - self.expected_shorter_than(limits_s))
        rounding = self.tick_s / max(float(self.waits_s.mean()), 1e-12)
        distance = max(float(apart.max()) / total - rounding, 0.0)
        return distance, float(kolmogorov(distance * math.sqrt(total)))

    def ringing(self) -> Ringing | None:
        """The ringing, if there are far more gaps under 2 ms than the rate explains."""
        total, windows_s = len(self.waits_s), _RINGING_WINDOWS_S
        chances = -np.expm1(-np.outer(windows_s + self.tick_s, self.local_cps))
        expected, seen = total * chances.mean(axis=1), self.shorter_than(windows_s)
        excess = seen - expected
        best = int(excess.argmax())
        if excess[best] < max(_LEAST_RINGING_SHARE * total, 3):
            return None
        if pdtrc(seen[best] - 1, expected[best]) > 1e-7:
            return None
        echo_s = float(windows_s[np.argmax(excess >= 0.97 * excess[best])])
        return Ringing(float(excess[best]) / total, _rounded_up(1.5 * max(echo_s, self.tick_s)))


def _rounded_up(seconds: float) -> float:
    decade = 10.0 ** math.floor(math.log10(seconds))
    return next(lead * decade for lead in (1, 2, 3, 5, 10) if lead * decade >= seconds)
