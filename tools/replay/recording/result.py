"""What a recording's replay showed, as figures and as a page."""

from dataclasses import dataclass

import numpy as np

from companion.base.arrays import Floats
from tools.bench.findings.finding import duration, figure
from tools.bench.findings.plots import rate_chart
from tools.bench.findings.verdict import evidence_chart
from tools.replay.recording.counts import Tested
from tools.replay.recording.playback import ADVANCE_M, Playback
from tools.report.chart import Axis, Level, Line, Points, chart
from tools.report.page import (
    VERDICT_TONES,
    Html,
    banner,
    bullets,
    facts,
    page,
    section,
    side_by_side,
)
from tools.report.recording.album import SCRIPT, STYLE


@dataclass(frozen=True)
class RecordingReplay:
    """The keys of `gammahound replay RECORDING --json`, as in docs/reference/recordings.md."""

    frames: int
    duration_s: float
    odometry: str | None
    odometry_ate_m: float | None
    odometry_lost_s: float | None
    target_range_m: float | None
    advancing: float
    verdict: str | None
    decision_s: float | None
    fault: str | None
    statement: str | None
    assumptions: list[str]
    warnings: list[str]
    report: str

    def figures(self) -> list[tuple[str, str]]:
        """Names and values, for people."""
        span = f", over {duration(self.duration_s)}" if self.frames > 1 else ""
        rows = [("Frames", f"{self.frames:,}{span}"), ("Odometry", self.odometry or "none")]
        if self.odometry_lost_s is not None:
            rows.append(("Odometry lost for", f"{self.odometry_lost_s:.2f} s"))
        if self.odometry_ate_m is not None:
            rows.append(("Position error, RMS", f"{self.odometry_ate_m:.3f} m"))
        range_m = self.target_range_m
        rows.append(
            ("Vehicle's last range", "no vehicle" if range_m is None else f"{range_m:.2f} m")
        )
        rows.append(("Plans that advance", f"{self.advancing:.0%} of frames"))
        if self.decision_s is not None:
            rows.append(("Time to the verdict", duration(self.decision_s)))
        return rows


def document(
    name: str,
    result: RecordingReplay,
    playback: Playback,
    errors: Floats | None,
    tested: Tested | None,
) -> str:
    """The report. `errors` has rows of time and the odometry's error."""
    parts = []
    if result.verdict is not None and result.statement is not None:
        tone = VERDICT_TONES[result.verdict]
        parts.append(banner(f"Verdict: {result.verdict}", result.statement, tone))
    parts += [facts(result.figures()), section("What was assumed", bullets(result.assumptions))]
    if result.warnings:
        parts.append(section("Warnings about the counts", bullets(result.warnings)))
    parts.append(section("Frames, map and plans", playback.album.html()))
    if result.frames > 1:
        parts.append(section("Over time", side_by_side(*_charts(playback, errors))))
    if tested is not None:
        background = tested.counts.background.cps
        level = Level(f"background, {figure(background)} cps", background)
        charts = (
            evidence_chart(tested.trial, tested.evidence),
            rate_chart(tested.counts.log.data, [level]),
        )
        parts.append(section("The survey", side_by_side(*charts)))
    return page(f"gammahound: {name}", parts, "The companion on a camera recording", STYLE, SCRIPT)


def _charts(playback: Playback, errors: Floats | None) -> list[Html]:
    steps, mark = playback.steps, Points if playback.method is None else Line
    times_s = [step.time_s for step in steps]
    time = Axis("time (s)", 0, times_s[-1])
    advances = mark("", times_s, np.array([step.advance_m for step in steps], float))
    note = "Towards the vehicle, or straight ahead if there is none."
    charts = [
        chart(
            "Each plan's advance", time, Axis("m"), [advances, Level("advancing", ADVANCE_M)], note
        )
    ]
    if playback.last_ranged is not None:
        ranges_m = np.array([step.range_m for step in steps], float)
        metres = Axis("m", 0, 1.2 * float(np.nanmax(ranges_m)))
        note = "From the camera to the vehicle's centre."
        charts.append(chart("Range", time, metres, [mark("", times_s, ranges_m)], note))
    if errors is not None:
        note = "From the ground truth, after the best rigid fit."
        charts.append(chart("Position error", time, Axis("m", low=0), [Line("", *errors.T)], note))
    return charts
