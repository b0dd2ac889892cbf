import numpy as np
import pytest
from scipy.stats import poisson

from companion.base.errors import JobError
from companion.radiation.background import Background
from companion.radiation.source import source_cps
from tools.bench import dead_time
from tools.bench.calibration import Series, calibrate
from tools.bench.counts import Bins, Pulses
from tools.bench.gaps import Gaps
from tools.bench.health import examine
from tools.bench.logs.two_source import TwoSourceCounts
from tools.bench.rates import characteristic_limits, rate_interval

DISTANCES_M = np.array([0.05, 0.1, 0.2, 0.4, 0.8])


def ringing(pulses):
    times_s = (pulses.times_s[:, None] + [0, 50e-6, 100e-6]).ravel()
    return Pulses(np.sort(times_s), pulses.live_s, pulses.joints)


def test_the_interval_leaves_its_share_in_each_tail():
    low, high = rate_interval(7, 10.0)
    assert (poisson.sf(6, 10 * low), poisson.cdf(7, 10 * high)) == pytest.approx((0.025, 0.025))
    assert rate_interval(0, 1.0) == pytest.approx((0, 3.689), abs=1e-3)


def test_the_limits_are_curries_for_a_paired_blank():
    limits = characteristic_limits(Background(400, 1.0), 1.0, 0.05, 0.05)
    assert limits.decision_threshold_cps == pytest.approx(2.33 * 20, rel=2e-3)
    assert limits.detection_limit_cps == pytest.approx(2.71 + 4.65 * 20, rel=2e-3)


@pytest.mark.parametrize(("cps", "seconds"), [(0.25, 120), (0.25, 1800), (20, 100), (1500, 5)])
def test_a_sound_tube_is_rarely_warned_about(tube, cps, seconds):
    assert sum(bool(examine(tube(cps, seconds, 1e-4), 1e-4).warnings) for _ in range(50)) <= 1


@pytest.mark.parametrize("tick_s", [1e-3, 1.0])
def test_rounded_times_are_not_ringing(tube, tick_s):
    pulses = tube(0.5, 20_000)
    rounded = Pulses(np.round(pulses.times_s / tick_s) * tick_s, pulses.live_s, pulses.joints)
    assert examine(rounded, 1e-4).warnings == ()


@pytest.mark.parametrize("cps", [0.25, 100])
def test_ringing_is_noticed_and_the_offered_hold_off_cures_it(tube, cps):
    clean = tube(cps, 400 / cps, 2e-4)
    found = examine(ringing(clean), 1e-4).ringing
    assert found.share == pytest.approx(2 / 3, abs=0.03)
    assert ringing(clean).held_off(found.hold_off_s).total == pytest.approx(clean.total, rel=0.01)


def test_ringing_shows_in_binned_counts_as_dispersion():
    counts = 3 * np.random.default_rng(1).poisson(2, 2000)
    health = examine(Bins(np.ones(2000), counts), 1e-4)
    assert health.dispersion.value == pytest.approx(3, rel=0.15)
    assert "may ring" in health.warnings[0]


def test_a_drift_is_not_taken_for_dispersion():
    counts = np.random.default_rng(1).poisson(np.linspace(5, 15, 2000))
    health = examine(Bins(np.ones(2000), counts), 1e-4)
    assert health.drift.value == pytest.approx(0.29, abs=0.02)
    assert ["not steady" in warning for warning in health.warnings] == [True]


def test_a_pulse_generator_is_not_exponential():
    times_s = np.cumsum(np.random.default_rng(1).uniform(0.019, 0.021, 500))
    steady = Pulses(times_s, 10.1, np.empty(0, int))
    assert examine(steady, 1e-4).gap_distance.p < 1e-6


def test_the_gap_interval_covers_the_dead_time(tube):
    found = [dead_time.from_gaps(Gaps(tube(100, 30, 190e-6).gaps_s)) for _ in range(200)]
    assert 0.9 <= np.mean([one.low_s <= 190e-6 <= one.high_s for one in found]) < 1
    assert np.mean([one.estimate_s for one in found]) == pytest.approx(190e-6, abs=1e-6)


def test_one_glitch_does_not_set_the_dead_time(tube):
    found = dead_time.from_gaps(Gaps(np.append(tube(300, 100, 190e-6).gaps_s, 3e-6)))
    assert found.estimate_s == pytest.approx(190e-6, abs=3e-6)
    assert "glitches" in found.warnings[0]


def test_echoes_are_not_reported_as_a_dead_time(tube):
    with pytest.raises(JobError, match="rings"):
        dead_time.from_gaps(Gaps(ringing(tube(5, 100)).gaps_s))


def test_two_sources_give_the_exact_dead_time_at_heavy_losses():
    counts = (round(600 * cps / (1 + cps * 190e-6)) for cps in (502, 702, 1202, 2))
    found = dead_time.from_two_sources(TwoSourceCounts(*(Background(n, 600.0) for n in counts)))
    assert found.low_s < 190e-6 < found.high_s
    assert found.estimate_s == pytest.approx(190e-6, rel=1e-3)


def counted(rng, dead_time_s=190e-6):
    cps = 0.3 + source_cps(4.0, 0.002, DISTANCES_M)
    counts = rng.poisson(60 * cps / (1 + cps * dead_time_s)).astype(float)
    return Series(DISTANCES_M, np.full(5, 60.0), counts)


def test_calibration_intervals_cover_the_truth():
    rng = np.random.default_rng(4)
    fits = [calibrate(counted(rng), Background(540, 1800.0), 190e-6) for _ in range(12)]
    assert sum(fit.cps_at_1m.low < 4 < fit.cps_at_1m.high for fit in fits) >= 10
    assert sum(fit.chi_m2.low < 0.002 < fit.chi_m2.high for fit in fits) >= 10
    assert all(fit.cps_at_1m.high - fit.cps_at_1m.low < 0.3 for fit in fits)


def test_a_misplaced_source_spoils_the_fit():
    series = counted(np.random.default_rng(4))
    series.counts[2] *= 1.3
    assert "do not follow the law" in calibrate(series, Background.exact(0.3), 190e-6).warnings[0]


def test_counts_that_do_not_fall_with_distance_are_no_calibration():
    flat = Series(DISTANCES_M, np.full(5, 60.0), np.array([18.0, 20, 17, 19, 18]))
    with pytest.raises(JobError, match="do not fall"):
        calibrate(flat, Background(540, 1800.0), 1e-4)
