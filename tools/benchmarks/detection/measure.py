"""Runs every case and compares it with the paper's test and with Wald's limit."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from companion.radiation.chernoff import exact_power, window_for_bound
from companion.radiation.sequential import wald_time_s
from companion.settings.radiation import RadiationSettings
from tools.benchmarks.detection.cases import SOURCE_FREE, WITH_SOURCE, Case
from tools.benchmarks.detection.runs import alarm_times_s
from tools.benchmarks.detection.surveys import first_verdicts

SOURCE_FREE_S = 600.0
WITH_SOURCE_S = 1800.0
_PAPER_POWER = 0.95


@dataclass(frozen=True)
class FalseAlarms:
    """How many of a case's source-free runs said `source`."""

    case: Case
    runs: int
    alarms: int
    rate: float


@dataclass(frozen=True)
class DecisionTimes:
    """How long a case's runs took to say `source`.

    A run that is undecided after `WITH_SOURCE_S` enters the mean with that time.
    """

    case: Case
    runs: int
    undecided: int
    mean_s: float
    p95_s: float
    paper_window_s: float
    wald_s: float


@dataclass(frozen=True)
class FirstVerdicts:
    """How often each verdict came first in whole surveys, and the mean time to it."""

    case: Case
    with_source: bool
    runs: int
    verdicts: dict[str, int]
    mean_s: float


@dataclass(frozen=True)
class Results:
    false_alarms: list[FalseAlarms]
    decision_times: list[DecisionTimes]
    surveys: list[FirstVerdicts]


def measure(
    settings: RadiationSettings, runs: int, seed: int, announce: Callable[[str], None]
) -> Results:
    """Run every case: `runs` times with no source, a fifth as often with one.

    Whole surveys get a fiftieth of `runs`.
    """
    rng, results = np.random.default_rng(seed), Results([], [], [])
    for case in SOURCE_FREE:
        announce(f"no source: {case.name}")
        times_s = alarm_times_s(case, settings, False, runs, SOURCE_FREE_S, rng)
        alarms = int(np.isfinite(times_s).sum())
        results.false_alarms.append(FalseAlarms(case, runs, alarms, alarms / runs))
    for case in WITH_SOURCE:
        announce(f"a source: {case.name}")
        results.decision_times.append(_decision_times(case, settings, math.ceil(runs / 5), rng))
    case, surveys = SOURCE_FREE[0], math.ceil(runs / 50)
    for with_source in (False, True):
        announce("whole surveys")
        verdicts, mean_s = first_verdicts(case, settings, with_source, surveys, WITH_SOURCE_S, rng)
        results.surveys.append(FirstVerdicts(case, with_source, surveys, dict(verdicts), mean_s))
    return results


def _decision_times(
    case: Case, settings: RadiationSettings, runs: int, rng: np.random.Generator
) -> DecisionTimes:
    times_s = alarm_times_s(case, settings, True, runs, WITH_SOURCE_S, rng)
    capped_s = np.minimum(times_s, WITH_SOURCE_S)
    rates = case.background_cps, case.source_cps
    return DecisionTimes(
        case=case,
        runs=runs,
        undecided=int(np.isinf(times_s).sum()),
        mean_s=float(capped_s.mean()),
        p95_s=float(np.quantile(capped_s, 0.95)),
        paper_window_s=paper_window_s(*rates, settings.alpha, _PAPER_POWER),
        wald_s=wald_time_s(*rates, settings.alpha),
    )


def paper_window_s(background_cps: float, source_cps: float, alpha: float, power: float) -> float:
    """The shortest whole number of seconds in which the paper's test truly has this power."""
    enough_s = math.ceil(window_for_bound(background_cps, source_cps, alpha, 1 - power))
    windows_s = range(1, enough_s + 1)
    return next(s for s in windows_s if exact_power(background_cps, source_cps, s, alpha) >= power)
