"""Count rates with their intervals, and the characteristic limits of a net rate."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from scipy.special import betainc, gammaincinv, pdtr, pdtrc

from companion.radiation.background import Background


def rate_interval(counts: int, live_s: float) -> tuple[float, float]:
    """Garwood's exact 95% interval of a rate, in cps."""
    low = float(gammaincinv(counts, 0.025)) if counts else 0.0
    return low / live_s, float(gammaincinv(counts + 1, 0.975)) / live_s


def chance_of_as_many(counts: int, live_s: float, background: Background) -> float:
    """P(`counts` or more | the background's rate): given their sum, the counts are binomial."""
    if counts == 0:
        return 1.0
    if background.is_exact:
        return float(pdtrc(counts - 1, background.cps * live_s))
    return float(betainc(counts, background.counts + 1, live_s / (live_s + background.live_s)))


def chance_of_as_few(counts: int, live_s: float, background: Background) -> float:
    """P(`counts` or fewer | the background's rate)."""
    if background.is_exact:
        return float(pdtr(counts, background.cps * live_s))
    return chance_of_as_many(background.counts, background.live_s, Background(counts, live_s))


@dataclass(frozen=True)
class Limits:
    """ISO 11929's limits, as net rates. They hold for one look, after a time fixed beforehand."""

    decision_threshold_cps: float
    detection_limit_cps: float


def characteristic_limits(
    background: Background, live_s: float, alpha: float, miss_rate: float
) -> Limits:
    """Currie's limits as ISO 11929 defines them, with u²(y) = (y + r0)/t + r0/t0:

    y* = k(1 − α) u(0)          y# = y* + k(1 − miss rate) u(y#)
    """
    k_alpha, k_miss = (-NormalDist().inv_cdf(chance) for chance in (alpha, miss_rate))
    variance = background.cps * (1 / live_s + 1 / background.live_s)
    threshold = k_alpha * math.sqrt(variance)
    half = k_miss**2 / (2 * live_s)
    limit = threshold + half + math.sqrt(half**2 + k_miss**2 * (variance + threshold / live_s))
    return Limits(threshold, limit)
