"""A tube's dead time τ, taken as non-paralysable: a true rate n reads as m = n / (1 + nτ)."""

import math
from dataclasses import dataclass

from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtri_exp

from companion.base.errors import JobError
from tools.bench.gaps import Gaps
from tools.bench.logs.two_source import TwoSourceCounts

_Z_95 = 1.96
_EDGE_GAPS = 50


@dataclass(frozen=True)
class DeadTime:
    """A measured dead time. If `resolved`, `low_s` to `high_s` is a 95% interval.

    If not, `high_s` is a 95% upper bound.
    """

    estimate_s: float
    sigma_s: float
    low_s: float
    high_s: float
    warnings: tuple[str, ...] = ()

    @property
    def resolved(self) -> bool:
        """Whether it can be told from zero."""
        return self.low_s > 0


def from_gaps(gaps: Gaps) -> DeadTime:
    """Estimate the dead time from the shortest gaps between pulses.

    The shortest of n gaps exceeds τ by an exponential wait with the mean 1/(nλ). The 50th shortest
    gives a second estimate, which a soft edge or a stray gap does not fool.
    """
    if ringing := gaps.ringing():
        raise JobError(
            "the counter rings, so its shortest gaps are echoes; cure that, or use the two-source "
            f"method with --hold-off-us {ringing.hold_off_s * 1e6:g}"
        )
    total, shortest_s, tick_s = len(gaps.waits_s), float(gaps.ordered_s[0]), gaps.tick_s
    live_s = max(1 / float(gaps.local_cps.mean()) - shortest_s, 0.0)
    step_s = live_s / total
    rank = min(_EDGE_GAPS, total // 4)
    edge_s = float(gaps.ordered_s[rank - 1]) + live_s * math.log1p(-rank / total)
    edge_sigma_s = math.sqrt(rank) * step_s
    if rank == _EDGE_GAPS and edge_s - 4 * edge_sigma_s - tick_s > shortest_s:
        reach_s = _Z_95 * edge_sigma_s + tick_s
        stray = (
            f"a few gaps are shorter, down to {shortest_s * 1e6:.4g} µs: the tube recovers "
            "gradually, or they are glitches"
        )
        return DeadTime(edge_s, edge_sigma_s, edge_s - reach_s, edge_s + reach_s, (stray,))
    low_s = max(shortest_s - math.log(20) * step_s - tick_s, 0.0)
    warnings = []
    if low_s == 0 and tick_s > step_s:
        warnings.append(f"the times are rounded to {tick_s:g} s, too coarse to show a dead time")
    elif low_s == 0:
        warnings.append("too few short gaps: count for longer, with a source close to the tube")
    sigma_s = math.hypot(step_s, tick_s / math.sqrt(6))
    return DeadTime(shortest_s - step_s, sigma_s, low_s, shortest_s + tick_s, tuple(warnings))


def from_two_sources(counts: TwoSourceCounts) -> DeadTime:
    """Estimate the dead time from two sources, counted alone and together.

    True rates add: n1 + n2 = n12 + nb. To first order in the losses,

        τ = (m1 + m2 − m12 − mb) / (2 (m1 − mb)(m2 − mb))

    A resolved τ is then refined to the exact solution.
    """
    parts = [counts.first, counts.second, counts.both, *filter(None, [counts.background])]
    m1, m2, m12, mb = [*(part.cps for part in parts), 0.0][:4]
    if not mb < min(m1, m2) <= max(m1, m2) < m12:
        raise JobError("both sources must count more than each, and each more than the background")
    slope = 2 * (m1 - mb) * (m2 - mb)
    estimate_s = (m1 + m2 - m12 - mb) / slope
    sigma_s = math.sqrt(sum(part.counts / part.live_s**2 for part in parts)) / slope
    warnings = []
    if estimate_s < -3 * sigma_s:
        warnings.append("both count more than their sum allows: did a source move between counts?")
    if estimate_s <= _Z_95 * sigma_s:
        warnings.append("losses are too small to see: use stronger sources, or count for longer")
        # The 95th percentile of the likelihood over τ ≥ 0, which stays above zero.
        tail = math.log(0.05) + log_ndtr(estimate_s / sigma_s)
        bound_s = estimate_s - sigma_s * float(ndtri_exp(tail))
        return DeadTime(estimate_s, sigma_s, 0.0, bound_s, tuple(warnings))
    if counts.background is None:
        warnings.append(f"no background given: each cps of it adds {1e6 / slope:.3g} µs to this")

    def exact(surplus_cps: float) -> float:
        def imbalance(tau_s: float) -> float:
            n1, n2, n12, nb = (m / (1 - m * tau_s) for m in (m1, m2, m12, mb))
            return n12 + nb - n1 - n2 + surplus_cps

        return float(brentq(imbalance, 0.0, (1 - 1e-9) / m12, xtol=1e-15))

    reach_cps = _Z_95 * sigma_s * slope
    low_s, high_s = exact(reach_cps), exact(-reach_cps)
    return DeadTime(exact(0.0), (high_s - low_s) / (2 * _Z_95), low_s, high_s, tuple(warnings))
