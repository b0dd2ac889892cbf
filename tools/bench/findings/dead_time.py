"""A dead time, or the bound on one that could not be resolved."""

from collections.abc import Mapping, Sequence

import numpy as np

from companion.base.errors import InputError
from tools.bench import dead_time
from tools.bench.counts import CountLog, Pulses
from tools.bench.dead_time import DeadTime
from tools.bench.findings.finding import Finding, figure, with_interval
from tools.bench.findings.plots import gap_chart
from tools.bench.gaps import FEWEST_GAPS, Gaps
from tools.bench.health import gaps_of
from tools.bench.logs.two_source import TwoSourceCounts
from tools.report.chart import Axis, Line, chart
from tools.report.page import Html

_EDGE_GAPS = 200


def gap_finding(log: CountLog) -> tuple[DeadTime, Finding]:
    """The dead time from a log of pulse times, and its finding."""
    if (gaps := gaps_of(log.data)) is None:
        need = f"over {FEWEST_GAPS} pulses" if isinstance(log.data, Pulses) else "pulse times"
        raise InputError(
            f"the gap histogram needs {need}; for the two-source method give three logs, "
            "FIRST SECOND BOTH, or use --port with --two-source"
        )
    found = dead_time.from_gaps(gaps)
    facts = [("Gaps", f"{len(gaps.waits_s):,}"), ("Shortest", f"{gaps.ordered_s[0] * 1e6:,.2f} µs")]
    values = {"gaps": len(gaps.waits_s), "shortest_gap_s": float(gaps.ordered_s[0])}
    charts = [_edge_chart(gaps), gap_chart(gaps)]
    return found, _finding("gaps", found, facts, values, log.warnings, charts)


def two_source_finding(
    counts: TwoSourceCounts, warnings: Sequence[str]
) -> tuple[DeadTime, Finding]:
    """The dead time by the two-source method, and its finding."""
    found = dead_time.from_two_sources(counts)
    parts = {name: part for name, part in vars(counts).items() if part}
    facts = [(name.capitalize(), f"{figure(part.cps, 4)} cps") for name, part in parts.items()]
    values = {name: {"counts": part.counts, "live_s": part.live_s} for name, part in parts.items()}
    return found, _finding("two-source", found, facts, values, warnings, [_likelihood_chart(found)])


def _finding(
    method: str,
    found: DeadTime,
    facts: list[tuple[str, str]],
    values: Mapping[str, object],
    warnings: Sequence[str],
    charts: list[Html],
) -> Finding:
    estimate, sigma = found.estimate_s * 1e6, found.sigma_s * 1e6
    low, high = found.low_s * 1e6, found.high_s * 1e6
    if found.resolved:
        headline = f"{figure(estimate)} µs"
        sentence = (
            f"{with_interval(estimate, low, high, 'µs')} at 95%. "
            f"The counter loses 1% of its pulses at {figure(0.01 / found.estimate_s, 2)} cps."
        )
    else:
        headline = "Not resolved"
        sentence = (
            f"The dead time is under {figure(high)} µs, at 95%. "
            f"The estimate, {figure(estimate)} ± {figure(sigma)} µs, cannot be told from zero."
        )
    return Finding(
        title="Dead time",
        headline=headline,
        sentence=sentence,
        facts=[("Method", method), *facts],
        values={
            "method": method,
            "resolved": found.resolved,
            "dead_time_s": found.estimate_s if found.resolved else None,
            "estimate_s": found.estimate_s,
            "sigma_s": found.sigma_s,
            "low_s": found.low_s,
            "high_s": found.high_s,
            **values,
        },
        warnings=[*warnings, *found.warnings],
        charts=charts,
        tone="good" if found.resolved else "warn",
    )


def _edge_chart(gaps: Gaps) -> Html:
    shortest_s = gaps.ordered_s[:_EDGE_GAPS]
    limits_s = np.linspace(0, shortest_s[-1], 100)
    return chart(
        "The shortest gaps",
        Axis("gap (µs)", 0),
        Axis("gaps this short or shorter"),
        [
            Line("seen", shortest_s * 1e6, np.arange(1, len(shortest_s) + 1), steps=True),
            Line("exponential", limits_s * 1e6, gaps.expected_shorter_than(limits_s), dashed=True),
        ],
        note="They start at the dead time.",
    )


def _likelihood_chart(found: DeadTime) -> Html:
    times_s = np.linspace(max(found.low_s - 2 * found.sigma_s, 0), found.high_s + found.sigma_s, 99)
    log_likelihood = -0.5 * ((times_s - found.estimate_s) / found.sigma_s) ** 2
    return chart(
        "How well each dead time fits",
        Axis("dead time (µs)"),
        Axis("relative likelihood", 0),
        [Line("", times_s * 1e6, np.exp(log_likelihood - log_likelihood.max()))],
    )
