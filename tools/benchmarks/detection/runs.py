"""Many runs of the sequential test at once, with a look at every pulse."""

from dataclasses import replace

import numpy as np

from companion.base.arrays import Floats
from companion.radiation.background import Background
from companion.radiation.sequential import SequentialTest
from companion.radiation.source import source_cps
from companion.settings.radiation import RadiationSettings
from tools.benchmarks.detection.cases import STAND_OFF_M, Case

_BATCH_RUNS = 4000  # small enough for the processor's cache
_OUTLIER_SHARE = 0.05


def alarm_times_s(
    case: Case,
    settings: RadiationSettings,
    with_source: bool,
    runs: int,
    run_s: float,
    rng: np.random.Generator,
) -> Floats:
    """When each run said `source`; infinity if it had not by `run_s`."""
    if case.background_s is None:
        settings = replace(settings, strength_factor=1.0)
    sizes = np.diff([*range(0, runs, _BATCH_RUNS), runs])
    return np.concatenate([_batch(case, settings, with_source, n, run_s, rng) for n in sizes])


def _batch(
    case: Case,
    settings: RadiationSettings,
    with_source: bool,
    runs: int,
    run_s: float,
    rng: np.random.Generator,
) -> Floats:
    test = SequentialTest(settings, *_backgrounds(case, runs, rng))
    true_cps = case.background_cps + case.source_cps * with_source
    believed_cps = case.source_cps * 4 ** (rng.uniform(-1, 1, runs) * case.misjudged)
    range_bias = rng.choice([0.5, 1.5], runs)
    now_s, alarm_s = np.zeros(runs), np.full(runs, np.inf)
    while (np.isinf(alarm_s) & (now_s < run_s)).any():
        design_cps = believed_cps
        if case.wrong_range:
            design_cps = believed_cps * _tracked_share(settings, range_bias, rng)
        live_s = rng.exponential(1 / true_cps, runs)
        now_s += live_s
        test.add(1, live_s, design_cps, design_cps)
        alarm_s = np.where(test.says_source, np.minimum(alarm_s, now_s), alarm_s)
        now_s += case.dead_time_s
    return np.where(alarm_s <= run_s, alarm_s, np.inf)


def _backgrounds(case: Case, runs: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The counts and the live time of each run's own background measurement."""
    if case.background_s is None:
        known = Background.exact(case.background_cps)
        return np.full(runs, float(known.counts)), np.full(runs, known.live_s)
    if not case.dead_time_s:
        counts = rng.poisson(case.background_cps * case.background_s, runs).astype(float)
        return counts, np.full(runs, case.background_s)
    counts, now_s = np.zeros(runs), rng.exponential(1 / case.background_cps, runs)
    while (counted := now_s < case.background_s).any():
        counts += counted
        now_s += case.dead_time_s + rng.exponential(1 / case.background_cps, runs)
    return counts, case.background_s - counts * case.dead_time_s


def _tracked_share(settings: RadiationSettings, bias: Floats, rng: np.random.Generator) -> Floats:
    """The source's rate at the tracked range, over that at the true one."""
    range_m = np.maximum(tracked_ranges_m(bias, rng), settings.min_range_m)
    at_stand_off = source_cps(1.0, settings.chi_m2, STAND_OFF_M)
    return source_cps(1.0, settings.chi_m2, range_m) / at_stand_off


def tracked_ranges_m(bias: Floats, rng: np.random.Generator) -> Floats:
    """The stand-off times `bias`, with 10% noise; one in 20 is anywhere from 0.1 m to 30 m."""
    ranges_m = STAND_OFF_M * bias * rng.normal(1, 0.1, len(bias))
    outliers = rng.random(len(bias)) < _OUTLIER_SHARE
    ranges_m[outliers] = 0.1 * 300 ** rng.random(int(outliers.sum()))
    return ranges_m
