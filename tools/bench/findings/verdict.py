"""A verdict, with the classical limits beside it."""

import math

from companion.radiation.statement import verdict_sentence
from companion.radiation.survey import Evidence
from tools.bench.counts import CountLog
from tools.bench.detection import Trial, conclude, remaining_s
from tools.bench.findings.finding import Finding, duration, figure
from tools.bench.findings.plots import rate_chart
from tools.bench.health import examine
from tools.bench.rates import characteristic_limits
from tools.report.chart import Axis, Level, Line, chart
from tools.report.page import VERDICT_TONES, Html


def verdict_finding(trial: Trial, log: CountLog, earlier_warnings: list[str]) -> Finding:
    """The conclusion of a trial that has taken in `log`; if undecided, how much longer it needs."""
    settings, background, data = trial.settings, trial.background, log.data
    conclusion = conclude(trial, log)
    evidence, warnings = conclusion.evidence, [*earlier_warnings, *log.warnings]
    if examine(data, settings.dead_time_s).ringing:
        warnings.append("the counter rings, so α does not hold; `bench background` has the cure")
    limits = characteristic_limits(background, data.live_s, settings.alpha, settings.miss_rate)
    net_cps = data.total / data.live_s - background.cps
    if evidence.verdict == "no source" and net_cps > limits.decision_threshold_cps:
        warnings.append(
            "the net rate is above the decision threshold: there is a weaker source, or the "
            "background has changed; a smaller --source tests for it"
        )
    sentence = verdict_sentence(settings, evidence, "at the tube")
    waits_s = {"source": math.nan, "none": math.nan}
    is_open = evidence.verdict == "undecided" and not evidence.fault and not conclusion.warnings
    if is_open and settings.method == "sequential":
        waits_s = {"source": remaining_s(trial, True), "none": remaining_s(trial, False)}
        sentence += " " + _outlook(waits_s["source"], waits_s["none"])
    known = "taken as exact" if background.is_exact else f"in {duration(background.live_s)}"
    levels = [Level("background", background.cps)]
    levels.append(Level("with the design source", background.cps + settings.cps_at_1m))
    return Finding(
        title="Detection",
        headline=_headline(evidence),
        sentence=sentence,
        facts=[
            ("Rate", f"{figure(data.total / data.live_s)} cps"),
            ("Background", f"{figure(background.cps)} cps, {known}"),
            ("Design source", f"{figure(settings.cps_at_1m)} cps"),
            ("Net rate", f"{figure(net_cps)} cps"),
            ("Decision threshold", f"{figure(limits.decision_threshold_cps)} cps"),
            ("Detection limit", f"{figure(limits.detection_limit_cps)} cps"),
            ("Test", settings.method),
        ],
        values={
            "verdict": evidence.verdict,
            "decision_s": evidence.decision_s,
            "counts": data.total,
            "live_s": data.live_s,
            "fault": evidence.fault,
            "statement": sentence,
            "method": settings.method,
            "alpha": settings.alpha,
            "miss_rate": settings.miss_rate,
            "background_cps": background.cps,
            "source_cps": settings.cps_at_1m,
            "log_ratio": evidence.log_ratio,
            "net_cps": net_cps,
            **vars(limits),
            "remaining_s": max(waits_s.values()),
            "remaining_if_source_s": waits_s["source"],
            "remaining_if_none_s": waits_s["none"],
        },
        warnings=[*warnings, *conclusion.warnings],
        charts=[evidence_chart(trial, evidence), rate_chart(data, levels)],
        tone=VERDICT_TONES[evidence.verdict],
        failed=evidence.fault is not None and evidence.verdict != "source",
    )


def _headline(evidence: Evidence) -> str:
    if evidence.decision_s is not None:
        return f"{evidence.verdict.capitalize()}, after {duration(evidence.decision_s)}"
    return f"Fault: {evidence.fault} tube" if evidence.fault else "Undecided"


def _outlook(with_source_s: float, without_s: float) -> str:
    if math.isinf(with_source_s + without_s):
        return "The background is too uncertain for so weak a source: measure it for longer."
    return (
        f"Expect about {duration(with_source_s)} more if the design source is there, "
        f"and {duration(without_s)} if none is."
    )


def evidence_chart(trial: Trial, final: Evidence) -> Html:
    """The evidence against time, up to a little past the decision.

    A long log would otherwise squeeze that part to a point.
    """
    until_s = 2 * final.decision_s if final.decision_s else math.inf
    shown = [evidence for evidence in trial.trace if evidence.time_s <= until_s]
    line = Line("evidence", [e.time_s for e in shown], [e.log_ratio for e in shown])
    return chart(
        "Evidence for a source",
        Axis("live time (s)", 0),
        Axis("log(L / threshold)"),
        [line, Level("threshold", 0)],
    )
