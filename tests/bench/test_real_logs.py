"""Logs that other people recorded."""

import numpy as np
import pytest

from companion.settings.radiation import RadiationSettings
from tools.bench.counts import Bins, CountLog, Pulses
from tools.bench.detection import Trial, at_the_tube, conclude
from tools.bench.logs.hints import Hints
from tools.bench.logs.read import read_log
from tools.sim.split import split_for_flight

BACKGROUNDS = ["background-cpm.csv", "radpro-intervals.bin", "geigerlog-cps.log"]


@pytest.mark.parametrize(
    ("name", "kind", "counts", "live_s", "warned"),
    [
        ("background-cpm.csv", "cpm", 38_000, 155_400, ["1 gap"]),
        ("radpro-intervals.bin", "radpro", 262_688, 432_162.6, []),
        ("mightyohm-hab.txt", "mightyohm", 451, 2978, ["22 garbled", "3 gaps", "not steady"]),
        ("gmc300-viewer.csv", "gmc", 446_518, 54_392, ["gaps", "back", "not steady", "variance"]),
        ("geigerlog-cps.log", "geigerlog", 959, 2998, []),
        ("bgeigie-nano.log", "bgeigie", 166_499, 14_990, ["not steady"]),
    ],
)
def test_counts_and_live_time(bench, real_data, name, kind, counts, live_s, warned):
    flags = ["--format", "radpro"] * (kind == "radpro")
    found = bench("background", real_data(f"geiger/{name}"), *flags)
    assert (found["format"], found["counts"]) == (kind, counts)
    assert found["live_s"] == pytest.approx(live_s, abs=0.05)
    assert all(word in warning for word, warning in zip(warned, found["warnings"], strict=True))


def test_a_file_with_no_header_asks_for_its_format(refusal, real_data):
    assert "--format radpro" in refusal("background", real_data("geiger/radpro-intervals.bin"))


def test_the_shortest_gap_bounds_the_dead_time(bench, real_data):
    found = bench("deadtime", real_data("geiger/radpro-intervals.bin"), "--format", "radpro")
    assert found["shortest_gap_s"] == pytest.approx(324.75e-6, abs=1e-9)
    assert 300e-6 < found["low_s"] < found["dead_time_s"] < found["high_s"] < 325e-6


def test_two_weak_sources_give_only_a_bound(bench, real_data):
    found = bench("deadtime", real_data("geiger/lab-two-source.txt"))
    assert (found["resolved"], found["dead_time_s"]) == (False, None)
    assert (round(found["estimate_s"] * 1e6), round(found["sigma_s"] * 1e6)) == (-358, 418)
    assert 0 < found["high_s"] < 2 * found["sigma_s"]


def test_a_laboratory_distance_series(bench, refusal, real_data):
    path = real_data("geiger/lab-distance.data")
    assert "--distance-unit" in refusal("calibrate", path)
    found = bench("calibrate", path, "--distance-unit", "cm")
    assert (found["counts"], found["live_s"]) == (1239, 454)
    assert found["log_log_slope"] == pytest.approx(-1.81, abs=0.005)
    assert found["p"] > 0.05


def with_source(data, cps, rng):
    if isinstance(data, Bins):
        return Bins(data.widths_s, data.counts + rng.poisson(cps * data.widths_s))
    added_s = rng.uniform(0, data.live_s, rng.poisson(cps * data.live_s))
    return Pulses(np.sort(np.append(data.times_s, added_s)), data.live_s, np.empty(0, int))


@pytest.mark.parametrize("name", BACKGROUNDS)
def test_each_half_is_clear_against_the_other_until_a_source_is_added(real_data, name):
    data = read_log(real_data(f"geiger/{name}"), Hints(format="radpro")).data
    halves = data.between(0, data.live_s / 2), data.between(data.live_s / 2, data.live_s)
    for measured, tested in (halves, halves[::-1]):
        background = CountLog("", measured).background
        spiked = with_source(tested, background.cps, np.random.default_rng(1))
        for counts, verdict in ((tested, "no source"), (spiked, "source")):
            trial = Trial(at_the_tube(RadiationSettings(), background.cps), background)
            trial.add_log(counts)
            assert conclude(trial, CountLog("", counts)).evidence.verdict == verdict


@pytest.mark.parametrize("name", BACKGROUNDS)
def test_a_flight_replays_the_rate_of_the_log(real_data, name):
    path = real_data(f"geiger/{name}")
    cps = read_log(path, Hints(format="radpro")).background.cps
    measured, times_s = split_for_flight(path, 1800, 900, np.random.default_rng(1))
    assert measured.live_s == 1800
    assert (measured.cps, len(times_s) / 900) == pytest.approx((cps, cps), rel=0.25)
    assert (np.diff(times_s, prepend=0, append=900) >= 0).all()
