"""Fits ν(r) = χa / (2χ + r²) to counts at several distances, by Poisson likelihood."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, least_squares
from scipy.special import chdtrc, xlogy

from companion.base.arrays import Floats
from companion.base.errors import InputError, JobError
from companion.radiation.background import Background
from companion.radiation.source import source_cps
from companion.radiation.tube_watch import is_saturated

_DEVIANCE_95 = 3.841
_MOST_CHI_M2 = 100.0
_SOURCE, _CHI, _BACKGROUND = range(3)


@dataclass(frozen=True)
class Series:
    """A calibration's measurements: a distance, a counting time and the counts for each."""

    distances_m: Floats
    clock_s: Floats
    counts: Floats


@dataclass(frozen=True)
class Estimate:
    """A fitted value, with its 95% profile-likelihood interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Calibration:
    """The fit of the source model, and its goodness.

    Rates are corrected for dead time. `p` is None where no degree of freedom is left.
    """

    cps_at_1m: Estimate
    chi_m2: Estimate
    background_cps: Estimate
    live_s: Floats
    residuals: Floats
    deviance: float
    freedom: int
    p: float | None
    warnings: tuple[str, ...]

    def cps(self, distances_m: Floats) -> Floats:
        """The fitted rate at each distance, with the background."""
        added = source_cps(self.cps_at_1m.value, self.chi_m2.value, distances_m)
        return added + self.background_cps.value


def log_log_slope(series: Series) -> float:
    """The log-log slope of raw rate against distance: −2 for a point source with no background."""
    seen = series.counts > 0
    if len(set(series.distances_m[seen])) < 2:
        return math.nan
    rates = series.counts[seen] / series.clock_s[seen]
    return float(np.polyfit(np.log(series.distances_m[seen]), np.log(rates), 1)[0])


def calibrate(series: Series, background: Background | None, dead_time_s: float) -> Calibration:
    """Fit the source's rate at 1 m and χ.

    A measured background enters the likelihood as one more count; with none, it is fitted.
    """
    distances, needed = len(set(series.distances_m)), 2 if background else 3
    if distances < needed:
        raise InputError(f"a calibration needs {needed} distances or more, not {distances}")
    for distance_m, clock_s, counts in zip(*vars(series).values(), strict=True):
        if is_saturated(counts, clock_s, dead_time_s):
            raise JobError(f"the tube is saturated at {distance_m:g} m; leave that distance out")
    likelihood = _Likelihood(series, background, dead_time_s)
    best, deviance = likelihood.minimum(likelihood.start)
    freedom = len(series.counts) - needed
    p = float(chdtrc(freedom, deviance)) if freedom else None
    warnings, widening = [], 1.0
    if p is not None and p < 0.01:
        widening = deviance / freedom
        warnings.append(
            f"the counts do not follow the law (p = {p:.2g}), so the intervals are widened; check "
            "the distances, and shield beta rays, which air absorbs"
        )
    source, chi, fitted = (
        likelihood.estimate(which, best, deviance + _DEVIANCE_95 * widening) for which in range(3)
    )
    if source.low <= 0 or math.isinf(source.high + chi.high):
        raise JobError("the counts do not fall with distance; move closer, or count for longer")
    if background is None:
        warnings.append("no background given, so it is fitted too; --background narrows the result")
    if series.distances_m.max() < 0.5:
        warnings.append(
            f"the rate at 1 m is extrapolated from {series.distances_m.max():g} m and nearer"
        )
    residuals = likelihood.residuals(best)[: len(series.counts)]
    live_s = likelihood.live_s
    return Calibration(source, chi, fitted, live_s, residuals, deviance, freedom, p, (*warnings,))


class _Likelihood:
    """The Poisson likelihood of a series, in the parameters ν(1 m), χ and β.

    The squared residuals add up to the deviance.
    """

    def __init__(self, series: Series, background: Background | None, dead_time_s: float) -> None:
        self._distances_m, counts, clock_s = series.distances_m, series.counts, series.clock_s
        self.live_s = clock_s - counts * dead_time_s
        self._exact_cps = None
        if background and background.is_exact:
            self._exact_cps = background.cps / max(1 - background.cps * dead_time_s, 1e-3)
        elif background:
            self._distances_m = np.append(self._distances_m, np.inf)
            counts = np.append(counts, background.counts)
            clock_s = np.append(clock_s, background.live_s)
        self._counts, self._exposure_s = counts, np.maximum(clock_s - counts * dead_time_s, 1e-9)
        rates = (counts + 1) / self._exposure_s
        nearest = int(series.distances_m.argmin())
        nearest_m2 = series.distances_m[nearest] ** 2
        floor_cps = self._exact_cps or rates.min() / (1 if background else 2)
        self.start = np.array([rates[nearest] * nearest_m2, nearest_m2 / 10, floor_cps])

    def residuals(self, parameters: Floats) -> Floats:
        cps = source_cps(parameters[_SOURCE], parameters[_CHI], self._distances_m)
        expected = np.maximum((cps + parameters[_BACKGROUND]) * self._exposure_s, 1e-100)
        apart = self._counts - expected
        deviance = 2 * (xlogy(self._counts, self._counts / expected) - apart)
        signed: Floats = np.sign(apart) * np.sqrt(np.maximum(deviance, 0))
        return signed

    def minimum(self, start: Floats, fixed: int | None = None) -> tuple[Floats, float]:
        free = [k for k in range(2 if self._exact_cps else 3) if k != fixed]
        parameters, scales = start.copy(), self.start[free]

        def residuals(scaled: Floats) -> Floats:
            parameters[free] = scaled * scales
            return self.residuals(parameters)

        found = least_squares(
            residuals, np.maximum(start[free] / scales, 1e-3), bounds=(0, np.inf), x_scale="jac"
        )
        return parameters, float((residuals(found.x) ** 2).sum())

    def estimate(self, which: int, best: Floats, most_deviance: float) -> Estimate:
        # The optimiser stops just short of a bound.
        value = float(best[which]) if best[which] > 1e-7 * self.start[which] else 0.0
        if which == _BACKGROUND and self._exact_cps:
            return Estimate(value, value, value)

        def surplus(trial: float) -> float:
            start = best.copy()
            start[which] = trial
            return self.minimum(start, fixed=which)[1] - most_deviance

        def crossing(low: float, high: float) -> float:
            return float(brentq(surplus, low, high, xtol=1e-12, rtol=1e-4))

        low = 0.0 if surplus(0.0) <= 0 else crossing(0.0, value)
        beyond = 2 * value + float(self.start[which])
        while surplus(beyond) <= 0:
            beyond *= 8
            if beyond > (_MOST_CHI_M2 if which == _CHI else 1e12):
                return Estimate(value, low, math.inf)
        return Estimate(value, low, crossing(value, beyond))
