"""The rate of a log, and the health of its tube."""

from dataclasses import asdict

import numpy as np
from scipy.special import pdtr

from tools.bench.counts import Bins, CountLog, Pulses, in_slices
from tools.bench.findings.finding import Finding, duration, figure, with_interval
from tools.bench.findings.plots import gap_chart, rate_chart
from tools.bench.health import Check, examine
from tools.bench.rates import rate_interval
from tools.report.chart import Axis, Bars, Level, Line, chart
from tools.report.page import Html

# With fewer, the background's own uncertainty doubles the time to find a source like it.
_AMPLE_COUNTS = 100


def background_finding(log: CountLog, dead_time_s: float, title: str = "Background") -> Finding:
    """The log's rate with its 95% interval, and the checks of the tube's health."""
    data, health = log.data, examine(log.data, dead_time_s)
    cps, (low, high) = data.total / data.live_s, rate_interval(data.total, data.live_s)
    warnings = [*log.warnings, *health.warnings]
    if 0 < data.total < _AMPLE_COUNTS:
        ample = duration(_AMPLE_COUNTS / cps)
        warnings.append(f"few counts make for slow verdicts; count for at least {ample}")
    gaps = health.gaps
    untimed = "too few gaps" if isinstance(data, Pulses) else "needs pulse times"
    ringing = f"{health.ringing.share:.0%} of pulses" if health.ringing else "none"
    checks = {"dispersion": health.dispersion, "drift": health.drift, "gaps": health.gap_distance}
    charts = [rate_chart(data, [Level("mean", cps)])]
    if data.total:
        charts.append(_scatter_chart(data))
    return Finding(
        title=title,
        headline=f"Fault: {health.fault} tube" if health.fault else f"{figure(cps)} cps",
        sentence=f"{with_interval(cps, low, high, 'cps')} at 95%, or {figure(60 * cps)} cpm.",
        facts=[
            ("Counts", f"{data.total:,}"),
            ("Live time", f"{data.live_s:,.1f} s"),
            ("Format", log.format),
            ("Variance ÷ mean", _shown(health.dispersion, ".2f", "too few counts")),
            ("Drift", _shown(health.drift, ".1%", "too few counts")),
            ("Gaps off the exponential", _shown(health.gap_distance, ".1%", untimed)),
            ("Ringing", ringing if gaps else untimed),
        ],
        values={
            "format": log.format,
            "counts": data.total,
            "live_s": data.live_s,
            "cps": cps,
            "cps_low": low,
            "cps_high": high,
            **{name: asdict(check) if check else None for name, check in checks.items()},
            "ringing": asdict(health.ringing) if health.ringing else None,
            "fault": health.fault,
        },
        warnings=warnings,
        charts=[*charts, gap_chart(gaps)] if gaps else charts,
        tone="bad" if health.fault else "warn" if health.warnings else "good",
        failed=health.fault is not None,
    )


def _shown(check: Check | None, style: str, otherwise: str) -> str:
    if check is None:
        return otherwise
    return f"{check.value:{style}} ({'p < 0.001' if check.p < 1e-3 else f'p = {check.p:.2g}'})"


def _scatter_chart(data: Bins | Pulses) -> Html:
    bins = in_slices(data, int(np.clip(data.total // 8, 1, 20_000)))
    widths_s, repeats = np.unique(bins.widths_s.round(3), return_counts=True)
    step = int(np.ptp(bins.counts)) // 40 + 1
    tops = np.arange(bins.counts.min() - 1, bins.counts.max() + step, step)
    seen, edges = np.histogram(bins.counts, tops + 0.5)
    below = pdtr(np.maximum(tops, 0)[:, None], widths_s * data.total / data.live_s) @ repeats
    expected = np.diff(np.where(tops < 0, 0, below))
    return chart(
        "Scatter of the counts",
        Axis(f"counts in about {duration(float(np.median(bins.widths_s)))}"),
        Axis("intervals"),
        [Bars("seen", edges, seen), Line("Poisson", edges[1:] - step / 2, expected)],
    )
