import math
from dataclasses import replace

import numpy as np
import pytest

from companion.radiation.chernoff import exact_power, window_for_bound
from companion.radiation.sequential import SequentialTest, strength_grid, wald_time_s
from companion.radiation.source import source_cps
from companion.radiation.statement import verdict_sentence
from companion.radiation.survey import Background, Exposure, Survey
from companion.settings.radiation import RadiationSettings

SETTINGS = RadiationSettings()
BACKGROUND = Background(450, 1800.0)


def run(cps, seconds, settings=SETTINGS, range_m=2.5, survey=None, seed=0):
    survey = survey or Survey(settings, BACKGROUND)
    for counts in np.random.default_rng(seed).poisson(cps, seconds).tolist():
        start_s = survey.evidence.time_s
        survey.count(start_s, start_s + 1, range_m, counts)
    return survey


def test_the_ratio_is_the_stated_formula():
    test = SequentialTest(SETTINGS, 450, 1800.0)
    test.add(20, 30.0, 0.25, 0.25)
    test.add(5, 10.0, 0.5, 0.5)
    each = []
    for strength in (0.25, 0.5, 1, 2, 4):
        near, nearer = strength * np.array([0.25, 0.5]) / (451 / 1800)
        product = (1 + near) ** 20 * (1 + nearer) ** 5
        each.append(product * (1 + (30 * near + 10 * nearer) / 1840) ** -(450 + 25 + 1))
    assert test.log_source == pytest.approx(math.log(np.mean(each)))


def test_a_known_strength_needs_no_grid():
    assert strength_grid(1).tolist() == [1]


@pytest.mark.parametrize(
    ("rates", "wald_s", "bound_s", "true_s"),
    [((0.25, 0.25), 71.5, 216, 160), ((1, 0.6), 45.4, 134, 101)],
)
def test_reference_times(rates, wald_s, bound_s, true_s):
    assert wald_time_s(*rates, 0.001) == pytest.approx(wald_s, abs=0.05)
    assert math.ceil(window_for_bound(*rates, 0.001, 0.05)) == bound_s
    assert exact_power(*rates, true_s - 1, 0.001) < 0.95 <= exact_power(*rates, true_s, 0.001)


def test_the_source_law_gives_its_own_rate_at_one_metre():
    assert source_cps(1.6, 0.2, 1.0) == pytest.approx(1.6)
    assert source_cps(1.6, 0.0, 2.0) == pytest.approx(0.4)


@pytest.mark.parametrize("method", ["sequential", "paper"])
@pytest.mark.parametrize(("cps", "verdict"), [(0.55, "source"), (0.25, "no source")])
def test_each_method_tells_a_source_from_none(method, cps, verdict):
    settings = replace(SETTINGS, method=method, window_s=400)
    evidence = run(cps, 400, settings).evidence
    assert (evidence.verdict, evidence.fault) == (verdict, None)
    assert evidence.decision_s == 400 if method == "paper" else evidence.decision_s < 400


def test_source_is_final_and_no_source_is_not():
    cleared = run(0.25, 400)
    assert cleared.evidence.verdict == "no source"
    assert run(3.0, 60, survey=cleared).evidence.verdict == "source"
    assert run(0.25, 900, survey=cleared).evidence.verdict == "source"


def test_a_silent_tube_never_clears():
    survey = Survey(SETTINGS, BACKGROUND)
    verdicts = {survey.count(k, k + 1, 2.5, 0).verdict for k in range(300)}
    assert (verdicts, survey.evidence.fault) == ({"undecided"}, "silent")
    assert "not an all-clear" in verdict_sentence(SETTINGS, survey.evidence)


@pytest.mark.parametrize(("cps", "fault"), [(0.0, "silent"), (0.04, "weak")])
def test_a_failing_tube_withdraws_no_source(cps, fault):
    survey = run(0.25, 400)
    assert survey.evidence.verdict == "no source"
    evidence = run(cps, 600, survey=survey, seed=3).evidence
    assert (evidence.verdict, evidence.fault) == ("undecided", fault)


def test_a_saturated_tube_is_a_fault():
    evidence = run(5000, 3).evidence
    assert (evidence.verdict, evidence.fault) == ("source", "saturated")


def test_pulses_with_no_vehicle_tracked_are_no_evidence():
    evidence = run(5.0, 60, range_m=None).evidence
    assert (evidence.verdict, evidence.counts, evidence.live_s) == ("undecided", 0, 0)


def test_one_range_far_too_short_does_not_clear():
    survey = run(0.4, 40, range_m=6.0)
    evidence = survey.update(Exposure(40, 50, 0.1, [49.0]))
    assert evidence.verdict == "undecided"


def test_a_margin_absorbs_a_higher_background():
    assert run(0.45, 3000).evidence.verdict == "source"
    wary = replace(SETTINGS, background_margin=0.9)
    assert run(0.45, 3000, wary).evidence.verdict != "source"
