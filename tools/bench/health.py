"""Whether counts behave as those of a sound tube in a steady field do."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtr, chdtrc

from companion.radiation.tube_watch import Fault, is_saturated
from tools.bench.counts import Bins, Pulses, in_slices
from tools.bench.gaps import FEWEST_GAPS, Gaps, Ringing

# A check warns only if the departure is both this unlikely and large enough to matter.
_SIGNIFICANT = 1e-3
_FEWEST_PAIRS = 10
_DRIFT_SLICES = 12
_MOST_GAPS = 1_000_000
_RUN_OF_GAPS = 1000


@dataclass(frozen=True)
class Check:
    """One statistical check.

    `p` is the chance of so large a departure from a sound tube in a steady field.
    """

    value: float
    p: float


@dataclass(frozen=True)
class Health:
    """What the checks of a log found.

    A check is None where the counts are too few for it, or not timed.
    """

    dispersion: Check | None
    drift: Check | None
    gaps: Gaps | None
    gap_distance: Check | None
    ringing: Ringing | None
    fault: Fault | None
    warnings: tuple[str, ...]


def examine(data: Bins | Pulses, dead_time_s: float) -> Health:
    """Check the counts for excess scatter, drift, ringing, silence and saturation."""
    fine = in_slices(data, int(np.clip(data.total // 4, 1, 20_000)))
    dispersion = _dispersion(fine)
    drift = _drift(data, max(dispersion.value, 1.0) if dispersion else 1.0)
    gaps = gaps_of(data, _MOST_GAPS)
    distance, ringing = (Check(*gaps.departure()), gaps.ringing()) if gaps else (None, None)
    fault, cause = _fault(data, dead_time_s, ringing.share if ringing else 0.0)
    warnings = [cause] if fault else []
    drifts = drift is not None and drift.p < _SIGNIFICANT and drift.value > 0.02
    if drift and drifts:
        warnings.append(
            f"the rate is not steady: it wanders by {drift.value:.0%} beyond counting noise, so "
            "the interval is too narrow"
        )
    if ringing:
        warnings.append(
            f"ringing: {ringing.share:.0%} of the pulses are echoes of the one before; "
            f"--hold-off-us {ringing.hold_off_s * 1e6:g} removes them"
        )
    elif dispersion and dispersion.p < _SIGNIFICANT:
        busy = min(data.total / data.live_s * dead_time_s, 1.0)
        warnings += _dispersion_warning(dispersion.value, busy)
    if distance and distance.p < _SIGNIFICANT and distance.value > 0.02 and not (ringing or drifts):
        warnings.append("the gaps between pulses are not exponential; look for interference")
    return Health(dispersion, drift, gaps, distance, ringing, fault, tuple(warnings))


def gaps_of(data: Bins | Pulses, most: float = math.inf) -> Gaps | None:
    """The gaps between pulses; None if the log is binned or has too few.

    Past `most`, runs of gaps from all along the log stand for the rest.
    """
    if not isinstance(data, Pulses) or (total := len(data.gaps_s)) < FEWEST_GAPS:
        return None
    if total <= most:
        return Gaps(data.gaps_s)
    runs_s = data.gaps_s[: total - total % _RUN_OF_GAPS].reshape(-1, _RUN_OF_GAPS)
    return Gaps(runs_s[:: math.ceil(total / most)].ravel())


def _dispersion_warning(index: float, busy: float) -> list[str]:
    scatter = f"the counts' variance is {index:.2f} times their mean, not 1"
    if index > 1.1:
        return [f"{scatter}: the tube may ring or pick up interference, or the rate jumps"]
    if index < 0.9 * (1 - busy) ** 2:  # dead time evens the counts out
        return [f"{scatter}: the log may be smoothed, or the dead time long"]
    return []


def _dispersion(bins: Bins) -> Check | None:
    """Variance over mean, from neighbouring bins only, so that a slow drift does not enter.

    Of the n counts in a pair, the first bin's share is binomial: Σ (a − np)² / npq is χ².
    """
    even = len(bins.counts) // 2 * 2
    counts, widths_s = bins.counts[:even].reshape(-1, 2), bins.widths_s[:even].reshape(-1, 2)
    used = counts.sum(axis=1) > 0
    if (pairs := int(used.sum())) < _FEWEST_PAIRS:
        return None
    total, share = counts[used].sum(axis=1), widths_s[used, 0] / widths_s[used].sum(axis=1)
    chi2 = float(((counts[used, 0] - total * share) ** 2 / (total * share * (1 - share))).sum())
    return Check(chi2 / pairs, float(2 * min(chdtr(pairs, chi2), chdtrc(pairs, chi2))))


def _drift(data: Bins | Pulses, dispersion: float) -> Check | None:
    """The rate's relative standard deviation among a dozen slices, beyond counting noise."""
    bins = in_slices(data, int(np.clip(data.total // 10, 1, _DRIFT_SLICES)))
    if (freedom := len(bins.counts) - 1) < 1:
        return None
    expected = bins.widths_s * data.total / data.live_s
    chi2 = float(((bins.counts - expected) ** 2 / expected).sum())
    excess = max(chi2 - freedom * dispersion, 0.0) / data.total
    return Check(math.sqrt(excess), float(chdtrc(freedom, chi2 / dispersion)))


def _fault(data: Bins | Pulses, dead_time_s: float, echoes: float) -> tuple[Fault | None, str]:
    if data.total == 0:
        return "silent", "the tube is silent: check its supply and cable"
    if is_saturated(data.total, data.live_s, dead_time_s):
        return "saturated", (
            f"the tube is saturated, if its dead time is {dead_time_s * 1e6:.3g} µs: "
            "the true rate may be far higher than it reads"
        )
    if isinstance(data, Pulses):
        silences_s = np.diff(data.times_s, prepend=0.0, append=data.live_s)
    else:
        counted = data.counts > 0
        starts_s = np.append((data.ends_s - data.widths_s)[counted], data.live_s)
        silences_s = starts_s - np.append(0.0, data.ends_s[counted])
    # Judged at no more than a background's rate: a source may have been there for a while only.
    longest_s = float(silences_s.max())
    cps = data.total * (1 - echoes) / max(data.live_s - longest_s, 1e-9)
    if longest_s * min(cps / 2, 0.25) > math.log(data.total + 1) + 9 and data.total >= 10:
        return "silent", f"the tube was silent for {longest_s:,.0f} s: check its supply and cable"
    return None, ""
