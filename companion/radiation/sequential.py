"""The sequential test, for a measured background and a source of unknown strength.

Every quantity may be an array with one entry a run, so that the Monte Carlo benchmark
exercises this very code.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from companion.base.arrays import Floats
from companion.settings.radiation import RadiationSettings


def strength_grid(factor: float) -> Floats:
    """Multiples of the design source from 1/factor to factor, at most an octave apart."""
    steps = math.ceil(math.log2(factor))
    return np.geomspace(1 / factor, factor, 2 * steps + 1)


def wald_time_s(background_cps: float, source_cps: float, alpha: float) -> float:
    """Wald's least mean time to a detection: log(1/α) / KL, KL = (β + ν) log(1 + ν/β) − ν.

    No test finds the source sooner on average, even knowing both rates.
    """
    rho = source_cps / background_cps
    divergence = (1 + rho) * math.log1p(rho) - rho if rho > 1e-5 else rho**2 / 2
    return -math.log(alpha) / (background_cps * divergence)


class RelativeRatio:
    """The likelihood ratio of the rate β(1 + ρ(t)) to β, with the unknown β integrated out:

        L = ∏ (1 + ρ(τn)) · (1 + ∫ρ dt / (T0 + t))^−(N0 + N)

    after N0 background counts in T0 seconds and N pulses, at τn, in t seconds since.
    """

    def __init__(self, counts: ArrayLike, live_s: ArrayLike) -> None:
        self._counts = np.asarray(counts, dtype=float)
        self._live_s = np.asarray(live_s, dtype=float)
        self._log_product: Floats = np.zeros(())
        self._integral: Floats = np.zeros(())

    def add(self, counts: Floats, live_s: Floats, rho: Floats) -> Floats:
        """log L after `counts` more pulses in `live_s` more seconds at a constant ρ."""
        self._counts = self._counts + counts
        self._live_s = self._live_s + live_s
        self._log_product = self._log_product + counts * np.log1p(rho)
        self._integral = self._integral + rho * live_s
        penalty: Floats = self._counts * np.log1p(self._integral / self._live_s)
        return self._log_product - penalty


class SequentialTest:
    """Two one-sided tests that may be looked at as often as one likes.

    `source` when L, averaged over the strength grid, reaches 1/α. `no source` when 1/L for
    the design source reaches 1/miss_rate. Each side takes the end of the background margin,
    and of the count N0 or N0 + 1, that counts against it.
    """

    def __init__(
        self, settings: RadiationSettings, background_counts: ArrayLike, background_s: ArrayLike
    ) -> None:
        counts = np.asarray(background_counts, dtype=float)
        live_s = np.asarray(background_s, dtype=float)
        margin = 1 + settings.background_margin
        self._high_cps = (counts + 1) / live_s * margin
        self._low_cps = (counts + 1) / live_s / margin
        self._for_source = RelativeRatio(counts + 1, live_s / margin)
        self._for_clear = RelativeRatio(counts, live_s * margin)
        self._strengths = strength_grid(settings.strength_factor).reshape(-1, *[1] * counts.ndim)
        self._log_alpha = math.log(settings.alpha)
        self._log_miss = math.log(settings.miss_rate)
        self.log_source: Floats = np.zeros(counts.shape)
        self.log_clear: Floats = np.zeros(counts.shape)

    def add(
        self, counts: ArrayLike, live_s: ArrayLike, design_cps: ArrayLike, least_cps: ArrayLike
    ) -> None:
        """Take in a stretch in which the design source adds `design_cps`, and `least_cps` at least.

        Both rates must be fixed before the stretch's pulses are known.
        """
        counts, live_s = np.asarray(counts, dtype=float), np.asarray(live_s, dtype=float)
        rho = self._strengths * (design_cps / self._high_cps)
        each = self._for_source.add(counts, live_s, rho)
        top = each.max(axis=0)
        self.log_source = top + np.log(np.exp(each - top).sum(axis=0) / len(each))
        self.log_clear = -self._for_clear.add(counts, live_s, least_cps / self._low_cps)

    @property
    def says_source(self) -> NDArray[np.bool_]:
        """Whether the evidence has reached the threshold for `source`."""
        return self.log_source >= -self._log_alpha

    @property
    def says_clear(self) -> NDArray[np.bool_]:
        """Whether the evidence has reached the threshold for `no source`."""
        return self.log_clear >= -self._log_miss
