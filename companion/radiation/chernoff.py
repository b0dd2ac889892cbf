"""The paper's Chernoff bounds and its corrected threshold."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class ChernoffDesign:
    """A fixed-window test: Chernoff's exponent p, log γ, and the bound on the miss rate."""

    p: float
    log_threshold: float
    miss_bound: float


def cumulant_rate(p: NDArray[np.float64], background_cps: float, mu: float) -> NDArray[np.float64]:
    """How fast the cumulant Λ(p) grows, per second: dΛ/dt = (μ^p − pμ + p − 1) β."""
    return (np.expm1(p * math.log(mu)) - p * (mu - 1)) * background_cps


def design(
    background_cps: float, source_cps: float, seconds: float, alpha: float
) -> ChernoffDesign:
    """The fixed-window test at constant rates, with μ = 1 + ν/β:

        p Λ'(p) − Λ(p) = −log α     log γ = Λ'(p)     miss bound = αγ

    In a window too short for a root p ≤ 1, p is 1, γ is 1/α and the miss bound says nothing.
    """
    from scipy.optimize import brentq  # slow to import, and seldom needed

    log_mu, expected = math.log1p(source_cps / background_cps), background_cps * seconds

    def shortfall(p: float) -> float:
        x = p * log_mu
        return expected * (x * math.exp(x) - math.expm1(x)) + math.log(alpha)

    if shortfall(1.0) <= 0:
        return ChernoffDesign(1.0, -math.log(alpha), 1.0)
    p = float(brentq(shortfall, 0.0, 1.0, xtol=1e-14))
    log_threshold = expected * math.exp(p * log_mu) * log_mu - source_cps * seconds
    return ChernoffDesign(p, log_threshold, min(1.0, alpha * math.exp(log_threshold)))


def exact_power(background_cps: float, source_cps: float, seconds: float, alpha: float) -> float:
    """The test's exact chance of detection.

    P(N log μ − νT ≥ log γ) for Poisson counts N with the source there.
    """
    from scipy.special import pdtrc

    log_threshold = design(background_cps, source_cps, seconds, alpha).log_threshold
    least = (log_threshold + source_cps * seconds) / math.log1p(source_cps / background_cps)
    return float(pdtrc(math.ceil(least) - 1, (background_cps + source_cps) * seconds))


def window_for_bound(
    background_cps: float, source_cps: float, alpha: float, miss_rate: float
) -> float:
    """The window, in seconds, at which the miss bound has fallen to `miss_rate`."""
    from scipy.optimize import brentq

    def surplus(log_s: float) -> float:
        return design(background_cps, source_cps, math.exp(log_s), alpha).miss_bound - miss_rate

    return math.exp(brentq(surplus, math.log(1e-15), math.log(1e30)))
