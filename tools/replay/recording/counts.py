"""The flight's radiation test on a count log, with the ranges that a recording gave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from companion.base.arrays import Floats
from companion.radiation.background import Background
from companion.radiation.survey import Evidence
from companion.settings.radiation import RadiationSettings
from tools.bench.counts import CountLog
from tools.bench.detection import Trial, conclude, looks_s
from tools.bench.health import examine

_FALSE_VEHICLE = (
    "`no source` is withheld: the built-in detector knows only the simulated vehicle, so in real "
    "images its ranges are false; set detector.model, or give --simulated for rendered frames"
)


@dataclass(frozen=True)
class Counts:
    """The count log and background that the user gave, and what their readers warned of."""

    log: CountLog
    background: Background
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Tested:
    """The test of a count log.

    `evidence` is the conclusion, which may be more cautious than the trial's own.
    """

    counts: Counts
    trial: Trial
    evidence: Evidence
    warnings: tuple[str, ...]


def run_test(
    settings: RadiationSettings,
    counts: Counts,
    times_s: Sequence[float],
    ranges_m: Sequence[float | None],
    knows_vehicle: bool = True,
) -> Tested:
    """Test a log that starts with the first frame, whose time is 0.

    Each frame's range stands until the next frame. From the last frame on, the last range does.
    Unless the detector `knows_vehicle`, there is no `no source`, which rests on the ranges.
    `source` stands: its false-alarm bound holds whatever they are.
    """
    data = counts.log.data
    trial = Trial(
        replace(settings, window_s=min(settings.window_s, data.live_s)), counts.background
    )
    bins = data.cut_at(looks_s(data, trial.settings))
    ranges = equivalent_ranges_m(np.append(0.0, bins.ends_s), times_s, ranges_m)
    for count, width_s, range_m in zip(
        bins.counts.tolist(), bins.widths_s.tolist(), ranges, strict=True
    ):
        trial.add(count, width_s, range_m)
    conclusion = conclude(trial, counts.log)
    warnings = [*counts.warnings, *counts.log.warnings, *conclusion.warnings]
    if examine(data, settings.dead_time_s).ringing:
        warnings.append("the counter rings, so α does not hold; --hold-off-us drops its echoes")
    evidence = conclusion.evidence
    if evidence.verdict == "no source" and not knows_vehicle:
        evidence = replace(evidence, verdict="undecided", decision_s=None)
        warnings.append(_FALSE_VEHICLE)
    return Tested(counts, trial, evidence, tuple(warnings))


def equivalent_ranges_m(
    edges_s: Floats, times_s: Sequence[float], ranges_m: Sequence[float | None]
) -> list[float | None]:
    """For each bin, the steady range that gives as many pulses: mean(r⁻²)^(−½).

    Time with no range adds nothing to the mean, and a bin with none at all gets None.
    """
    weights = np.array([0.0 if range_m is None else range_m**-2 for range_m in ranges_m])
    weights[-1] = next((weight for weight in weights[::-1] if weight), 0.0)
    knots_s = np.append(times_s, max(edges_s[-1], times_s[-1]) + 1)
    integral = np.append(0.0, np.cumsum(weights * np.diff(knots_s)))
    means = np.diff(np.interp(edges_s, knots_s, integral)) / np.diff(edges_s)
    return [mean**-0.5 if mean > 0 else None for mean in means.tolist()]
