"""The paper's test: one look at the likelihood ratio, at the end of a fixed window."""

import math

import numpy as np

from companion.radiation.chernoff import cumulant_rate

# Every p gives a valid bound, so a grid costs a little power and never a false alarm.
_P = np.geomspace(1e-5, 1.0, 1024)


class WindowRatio:
    """The likelihood ratio of a window so far.

    log L = Σ log μ(τn) − ∫ν dt and Λ(p), with the background β taken as known.
    """

    def __init__(self, background_cps: float) -> None:
        self._background_cps = background_cps
        self._cumulant = np.zeros_like(_P)
        self.log_ratio = 0.0
        # Λ'(1): the exponent of the false-alarm bound while the window is still too short.
        self.divergence = 0.0

    def add(self, counts: int, live_s: float, source_cps: float) -> None:
        """Take in a stretch of counting in which the source would add `source_cps`."""
        mu = 1 + source_cps / self._background_cps
        self.log_ratio += counts * math.log(mu) - source_cps * live_s
        self.divergence += (mu * math.log(mu) - mu + 1) * self._background_cps * live_s
        self._cumulant += cumulant_rate(_P, self._background_cps, mu) * live_s

    def log_threshold(self, alpha: float) -> float:
        """The threshold: log γ = min over p of (Λ(p) − log α) / p, which is Λ'(p*)."""
        return float(((self._cumulant - math.log(alpha)) / _P).min())

    def miss_bound(self, log_level: float) -> float:
        """Chernoff's bound: P(log L ≤ level | source) ≤ min of exp(Λ(p) + (1 − p) level) over p."""
        return math.exp((self._cumulant + (1 - _P) * log_level).min())
