"""Whole surveys, one at a time: the range filter, the tube watch and both verdicts."""

from collections import Counter
from dataclasses import replace

import numpy as np

from companion.radiation.background import Background
from companion.radiation.source import source_cps
from companion.radiation.survey import Survey
from companion.settings.radiation import RadiationSettings
from tools.benchmarks.detection.cases import STAND_OFF_M, Case


def first_verdicts(
    case: Case,
    settings: RadiationSettings,
    with_source: bool,
    runs: int,
    run_s: float,
    rng: np.random.Generator,
) -> tuple[Counter[str], float]:
    """How often each verdict, or `fault`, came first, and the mean seconds until it did."""
    cps_at_1m = case.source_cps / source_cps(1.0, settings.chi_m2, STAND_OFF_M)
    settings = replace(settings, cps_at_1m=cps_at_1m, dead_time_s=0.0)
    background_s = case.background_s or 1e9
    verdicts: Counter[str] = Counter()
    total_s = 0.0
    for _ in range(runs):
        measured = Background(int(rng.poisson(case.background_cps * background_s)), background_s)
        survey = Survey(settings, measured)
        seconds = rng.poisson(case.background_cps + case.source_cps * with_source, int(run_s))
        for second, counts in enumerate(seconds.tolist()):
            evidence = survey.count(second, second + 1, STAND_OFF_M, counts)
            if evidence.verdict != "undecided" or evidence.fault:
                break
        verdicts["fault" if survey.evidence.fault else survey.evidence.verdict] += 1
        total_s += survey.evidence.time_s
    return verdicts, total_s / runs
