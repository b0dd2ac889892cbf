"""How long to count, or how close to be."""

import math
from dataclasses import dataclass

import numpy as np

from companion.base.arrays import Floats
from companion.radiation import chernoff
from companion.radiation.background import Background
from companion.radiation.sequential import wald_time_s
from companion.radiation.tube_watch import is_saturated
from companion.settings.radiation import RadiationSettings
from tools.bench import planning
from tools.bench.findings.finding import Finding, duration, figure
from tools.bench.rates import characteristic_limits
from tools.report.chart import Axis, Level, Line, chart
from tools.report.page import Html


@dataclass(frozen=True)
class Question:
    """What `bench plan` was asked.

    `source_cps` is at the tube. `cps_at_1m` is None if the distance is unknown.
    """

    settings: RadiationSettings
    background: Background
    source_cps: float
    cps_at_1m: float | None
    seconds: float | None


def plan_finding(question: Question, warnings: list[str]) -> Finding:
    """How long a verdict takes, by simulation, beside the paper's window and Wald's limit."""
    settings, background, source_cps = question.settings, question.background, question.source_cps
    rates = background.cps, source_cps
    looks_s = planning.looks_for(settings, background, source_cps)
    found_s, cleared_s = (
        np.sort(planning.decision_times_s(settings, background, source_cps, looks_s, present))
        for present in (True, False)
    )
    median_s, p95_s = _quantile(found_s, 0.5), _quantile(found_s, 0.95)
    paper_s = chernoff.window_for_bound(*rates, settings.alpha, settings.miss_rate)
    window_s = question.seconds or paper_s
    design = chernoff.design(*rates, window_s, settings.alpha)
    limits = characteristic_limits(background, window_s, settings.alpha, settings.miss_rate)
    if math.isinf(p95_s):
        warnings.append(
            "the background is too uncertain for so weak a source: measure it for longer "
            "(--background-seconds), or move closer"
        )
    if is_saturated(sum(rates), 1.0, settings.dead_time_s):
        warnings.append("the tube would be saturated at this rate")
    reach_facts, reach_values = _reach(question, found_s)
    return Finding(
        title="Plan",
        headline=f"About {duration(median_s)}" if math.isfinite(median_s) else "Out of reach",
        sentence=_sentence(question, found_s, cleared_s),
        facts=[
            ("Background measured for", duration(background.live_s)),
            *reach_facts,
            ("Mean with both rates known", duration(wald_time_s(*rates, settings.alpha))),
            ("The paper's window, by its bound", duration(paper_s)),
            (
                f"The paper's test in {duration(window_s)}",
                f"p* {design.p:.4f}, log γ {design.log_threshold:.4f}, "
                f"miss bound {design.miss_bound:.3g}",
            ),
            (
                f"Detection limit in {duration(window_s)}",
                f"{figure(limits.detection_limit_cps)} cps",
            ),
        ],
        values={
            **vars(design),
            "expected_decision_s": wald_time_s(*rates, settings.alpha),
            "median_decision_s": median_s,
            "p95_decision_s": p95_s,
            "median_no_source_s": _quantile(cleared_s, 0.5),
            "paper_window_s": paper_s,
            "seconds": window_s,
            "background_cps": background.cps,
            "background_s": background.live_s,
            "source_cps": source_cps,
            "cps_at_1m": question.cps_at_1m,
            **reach_values,
            **vars(limits),
        },
        warnings=warnings,
        charts=[_share_chart(looks_s, found_s, cleared_s)],
        tone="plain" if math.isfinite(p95_s) else "warn",
    )


def _quantile(ordered_s: Floats, share: float) -> float:
    return float(ordered_s[int(share * len(ordered_s))])


def _sentence(question: Question, found_s: Floats, cleared_s: Floats) -> str:
    added, background = figure(question.source_cps), figure(question.background.cps)
    subject = f"A source that adds {added} cps to {background} cps"
    half_s, most_s, clear_s = (
        _quantile(found_s, 0.5),
        _quantile(found_s, 0.95),
        _quantile(cleared_s, 0.5),
    )
    if math.isinf(most_s + clear_s):
        return f"{subject} is found in {np.isfinite(found_s).mean():.0%} of even very long runs."
    return (
        f"{subject} is found within {duration(half_s)} in half of the runs, and within "
        f"{duration(most_s)} in 95%. With no source, half rule it out within {duration(clear_s)}."
    )


def _reach(question: Question, found_s: Floats) -> tuple[list[tuple[str, str]], dict[str, object]]:
    """What can be done in the time at hand."""
    if (seconds := question.seconds) is None:
        return [], {}
    share, limit = float(np.mean(found_s <= seconds)), duration(seconds)
    weakest_cps = planning.weakest_source_cps(question.settings, question.background, seconds)
    facts = [
        (f"Found in {limit}", f"{share:.0%} of runs"),
        (f"Weakest source for 95% in {limit}", f"{figure(weakest_cps)} cps"),
    ]
    range_m = None
    if question.cps_at_1m:
        range_m = planning.range_for(weakest_cps, question.cps_at_1m, question.settings.chi_m2)
        facts.append(("For that, be within", f"{figure(range_m)} m" if range_m else "too weak"))
    return facts, {"found_share": share, "weakest_cps": weakest_cps, "max_range_m": range_m}


def _share_chart(looks_s: Floats, found_s: Floats, cleared_s: Floats) -> Html:
    latest_s = max(_quantile(found_s, 0.98), _quantile(cleared_s, 0.98))
    looks_s = looks_s[looks_s <= 1.2 * latest_s]
    lines = [
        Line(label, looks_s, 100 * times_s.searchsorted(looks_s, side="right") / len(times_s))
        for label, times_s in (("found, if there", found_s), ("ruled out, if not", cleared_s))
    ]
    return chart(
        "Runs that have decided",
        Axis("time (s)", log=math.isinf(latest_s)),
        Axis("%", 0, 100),
        [*lines, Level("95%", 95)],
        note=f"From {planning.RUNS:,} simulated runs.",
    )
