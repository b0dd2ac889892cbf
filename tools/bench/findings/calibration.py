"""A calibration and its check source."""

from dataclasses import asdict
from datetime import date

import numpy as np

from tools.bench.calibration import Calibration, Estimate, Series, log_log_slope
from tools.bench.findings.finding import Finding, figure, with_interval
from tools.bench.rates import rate_interval
from tools.inputs.isotopes import BQ_PER_UCI, Label
from tools.report.chart import Axis, Level, Line, Mark, Points, chart
from tools.report.page import Html


def calibration_finding(
    series: Series, fit: Calibration, label: Label, day: date, warnings: list[str]
) -> Finding:
    """The fit, and what follows from the source's `label` on the `day` of counting."""
    cps, slope = fit.cps_at_1m.value, log_log_slope(series)
    chi_a = cps * (2 * fit.chi_m2.value + 1)
    goodness = f"deviance {fit.deviance:.1f} on {fit.freedom} degrees, p = {fit.p or 0:.2g}"
    facts = [
        ("χ", _shown(fit.chi_m2, "m²")),
        ("χa", f"{figure(chi_a)} cps·m²"),
        ("Background", _shown(fit.background_cps, "cps")),
        ("Goodness of fit", goodness if fit.freedom else "needs one more distance"),
        (
            "Log-log slope",
            f"{slope:.2f}" if np.isfinite(slope) else "needs counts at two distances",
        ),
    ]
    left, activity_bq = label.fraction_left_on(day), label.activity_bq_on(day)
    when_new = cps / left if left else None
    if left and when_new:
        facts.append((f"{label.isotope} left", f"{left:.1%}"))
        facts.append(("At 1 m when new", f"{figure(when_new)} cps"))
    per_uci = cps * BQ_PER_UCI / activity_bq if activity_bq else None
    if per_uci:
        facts.append(("At 1 m, for each µCi", f"{figure(per_uci)} cps"))
    estimates = {name: part for name, part in vars(fit).items() if isinstance(part, Estimate)}
    return Finding(
        title="Calibration",
        headline=f"{figure(cps)} cps at 1 m",
        sentence=f"The source adds {_shown(fit.cps_at_1m, 'cps')} at 1 m. Intervals are 95%.",
        facts=facts,
        values={
            **{
                name if end == "value" else f"{name}_{end}": value
                for name, estimate in estimates.items()
                for end, value in asdict(estimate).items()
            },
            "chi_a": chi_a,
            "deviance": fit.deviance,
            "degrees_of_freedom": fit.freedom,
            "p": fit.p,
            "log_log_slope": slope,
            "counts": int(series.counts.sum()),
            "live_s": float(series.clock_s.sum()),
            "fraction_left": left,
            "activity_bq": activity_bq,
            "cps_at_1m_when_new": when_new,
            "cps_at_1m_per_uci": per_uci,
        },
        warnings=[*warnings, *fit.warnings],
        charts=_charts(series, fit),
        tone="warn" if fit.p is not None and fit.p < 0.01 else "good",
    )


def _shown(estimate: Estimate, unit: str) -> str:
    if estimate.low == estimate.high:
        return f"{figure(estimate.value)} {unit}, as given"
    return with_interval(estimate.value, estimate.low, estimate.high, unit)


def _charts(series: Series, fit: Calibration) -> list[Html]:
    distances_m, across = series.distances_m, Axis("distance (m)", log=True)
    low, high = np.transpose(list(map(rate_interval, series.counts.astype(int), fit.live_s)))
    curve_m = np.geomspace(0.8 * distances_m.min(), max(1.25 * distances_m.max(), 1.0), 100)
    measured = Points("measured", distances_m, series.counts / fit.live_s, low, high)
    rates: list[Mark] = [measured, Line("fit", curve_m, fit.cps(curve_m))]
    residuals: list[Mark] = [Points("", distances_m, fit.residuals), Level("", 0)]
    reach = max(3.0, 1.1 * float(np.abs(fit.residuals).max()))
    return [
        chart("Rate against distance", across, Axis("cps", log=True), rates),
        chart("Residuals", across, Axis("standard deviations", -reach, reach), residuals),
    ]
