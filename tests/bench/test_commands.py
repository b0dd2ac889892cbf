"""The bench commands on files, as a user runs them."""

from dataclasses import fields
from datetime import date, timedelta

import numpy as np
import pytest

from companion.base.errors import InputError
from companion.settings.radiation import RadiationSettings
from tools.inputs.profile import Figure, apply_profile, builtin_names, load_profile
from tools.sim.split import split_for_flight

TABLE = "distance_cm,seconds,counts\n10,60,12018\n20,60,3018\n40,60,768\n80,120,411\n"


def binned(counts):
    return "time_s,counts\n" + "".join(f"{k},{n}\n" for k, n in enumerate(counts))


@pytest.mark.parametrize("method", ["sequential", "paper"])
@pytest.mark.parametrize(("cps", "verdict"), [(0.25, "no source"), (0.5, "source")])
def test_detect_decides_from_pulses_and_from_bins(bench, saved, tube, method, cps, verdict):
    background, pulses = saved(tube(0.25, 1800).times_s, "background.csv"), tube(cps, 600)
    for log in (pulses.times_s, binned(pulses.cut_at(np.arange(1.0, 601)).counts)):
        found = bench("detect", saved(log), "--background", background, "--method", method)
        assert (found["verdict"], found["counts"]) == (verdict, pulses.total)
        assert 0 < found["decision_s"] <= found["live_s"]
        assert 0 < found["decision_threshold_cps"] < found["detection_limit_cps"]


def test_a_ringing_log_is_offered_a_hold_off_that_gives_the_true_rate(bench, saved, tube):
    clicks_s = tube(0.5, 3600).times_s
    log = saved((clicks_s[:, None] + [0, 50e-6, 100e-6]).ravel())
    (warning,) = bench("background", log)["warnings"]
    flag = warning.split()[-4:-2]
    cured = bench("background", log, *flag)
    assert (flag[0], cured["counts"], cured["ringing"]) == ("--hold-off-us", len(clicks_s), None)
    assert cured["live_s"] == pytest.approx(clicks_s[-1], abs=1e-3)


def test_undecided_says_how_much_longer(bench, saved):
    log = saved(binned([0, 0, 1] * 3))
    found = bench("detect", log, "--background", "450/30min")
    assert (found["verdict"], found["decision_s"]) == ("undecided", None)
    assert 70 < found["remaining_if_source_s"] < 110
    assert 40 < found["remaining_if_none_s"] < 90
    hopeless = bench("detect", log, "--background", "15/60", "--source", "0.02")
    assert hopeless["remaining_s"] is None
    assert "measure it for longer" in hopeless["statement"]


@pytest.mark.parametrize("counts", [[0] * 600, [0, 0, 0, 1] * 100 + [0] * 200])
def test_a_silent_tube_is_a_fault(bench, saved, counts):
    found = bench("detect", saved(binned(counts)), "--background", "15cpm", status=1)
    assert (found["verdict"], found["fault"]) == ("undecided", "silent")
    assert bench("background", saved(binned(counts)), status=1)["fault"] == "silent"


def test_a_silence_among_pulse_times_is_a_fault_unless_called_a_pause(bench, saved, tube):
    log = saved(np.append(tube(1, 300).times_s, 900 + tube(1, 300).times_s))
    assert bench("detect", log, "--background", 1, status=1)["fault"] == "silent"
    assert bench("detect", log, "--background", 1, "--pause", 60)["verdict"] == "no source"


def test_a_saturated_tube_is_a_fault(bench, saved):
    log = saved(binned(np.random.default_rng(1).poisson(2000, 30)))
    found = bench("detect", log, "--background", 2000, "--profile", "sbm-20", status=1)
    assert (found["verdict"], found["fault"]) == ("undecided", "saturated")


def test_a_passing_source_is_not_cleared_by_the_hours_around_it(bench, saved, tube):
    log = saved(np.sort(np.append(tube(0.25, 9000).times_s, 7000 + tube(3, 60).times_s)))
    found = bench("detect", log, "--background", "450/1800")
    assert found["verdict"] == "undecided"
    assert "--start" in found["warnings"][0]
    alone = bench("detect", log, "--background", "450/1800", "--start", 6990, "--seconds", 80)
    assert alone["verdict"] == "source"


def test_a_background_that_is_too_high_clears_nothing(bench, saved, tube):
    found = bench("detect", saved(tube(0.6, 900).times_s), "--background", "1800/1800")
    assert found["verdict"] == "undecided"
    assert "well below the background" in found["warnings"][0]


def test_reading_flags_that_change_the_background_are_pointed_out(bench, saved):
    counts = np.random.default_rng(1).poisson(5, 300)
    log, background = saved("counts\n" + "\n".join(map(str, counts))), saved(binned(counts), "b")
    found = bench("detect", log, "--interval", 10, "--background", background)
    assert "the reading flags make the background" in found["warnings"][0]


def test_plan_gives_the_reference_design(bench):
    found = bench("plan", "--background", 0.25, "--source", 0.25, "--seconds", 100)
    design = found["p"], found["log_threshold"], found["miss_bound"]
    assert design == pytest.approx((0.872381, 6.723294, 0.83155), abs=2e-6)
    assert found["expected_decision_s"] == pytest.approx(71.5, abs=0.05)
    assert found["median_decision_s"] < 100 < found["p95_decision_s"]


def test_the_planned_range_meets_the_planned_time(bench):
    source = ["plan", "--background", 0.25, "--source-at-1m", 1.6, "--seconds", 120]
    range_m = bench(*source)["max_range_m"]
    assert bench(*source, "--distance", range_m)["found_share"] == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(("isotope", "cps"), [("cs137", 0.009), ("60Co", 0.026)])
def test_a_rate_from_an_activity_is_called_an_estimate(bench, isotope, cps):
    source = ["--isotope", isotope, "--activity", "8.2µCi", "--distance", "2,5 m"]
    found = bench("plan", "--profile", "GM10", *source)
    assert found["source_cps"] == pytest.approx(cps, abs=5e-4)
    assert any("estimate" in warning for warning in found["warnings"])


def test_a_session_builds_one_profile_that_the_flight_loads(bench, saved, tube, tmp_path):
    profile, half_life_ago = tmp_path / "mine.toml", date.today() - timedelta(days=1925)
    bench("background", saved(tube(0.3, 1800).times_s), "--profile", "j305", "--save", profile)
    bench("deadtime", saved(tube(400, 20, 150e-6).times_s), "--save", profile)
    label = ["--isotope", "Co-60", "--activity", "2uCi", "--source-date", half_life_ago]
    fit = bench("calibrate", saved(TABLE), *label, "--save", profile)
    assert fit["cps_at_1m_when_new"] == pytest.approx(2 * fit["cps_at_1m"], rel=1e-3)
    assert fit["activity_bq"] == pytest.approx(37_000, rel=1e-3)
    settings = apply_profile(load_profile(profile), RadiationSettings())
    assert settings.dead_time_s == pytest.approx(150e-6, abs=2e-6)
    assert settings.cps_at_1m == fit["cps_at_1m"] == pytest.approx(2.0, rel=0.05)
    planned = bench("plan", "--profile", profile, "--isotope", "Co-60", "--activity", "3uCi")
    assert planned["source_cps"] == pytest.approx(3 * fit["cps_at_1m"], rel=1e-3)
    near = saved(tube(0.8, 300).times_s)
    assert bench("detect", near, "--profile", profile, "--distance", 2)["verdict"] == "source"


def test_two_source_counts_come_from_a_table_or_three_logs(bench, saved):
    counts = {"A": 400, "B": 430, "both": 800}
    lines = "".join(f"{name};{300 * cps};300\n" for name, cps in counts.items())
    logs = [saved(f"seconds,counts\n300,{300 * cps}\n", name) for name, cps in counts.items()]
    from_table = bench("deadtime", saved("Source;Counts;Seconds\n" + lines))["dead_time_s"]
    assert from_table == bench("deadtime", *logs)["dead_time_s"] == pytest.approx(90.5e-6, rel=0.01)


@pytest.mark.parametrize("name", builtin_names())
def test_each_built_in_figure_has_a_source(name):
    profile = load_profile(name)
    parts = [getattr(profile, field.name) for field in fields(profile)]
    sources = [part.source for part in parts if isinstance(part, Figure)]
    assert len(sources) >= 4
    assert all(source.startswith("guess") or "github.com" in source for source in sources)


def test_a_report_keeps_a_file_name_as_text(bench, saved, tube, tmp_path):
    log, report = saved(tube(50, 60, 1e-4).times_s, "<img src=x>.csv"), tmp_path / "report.html"
    for command in (["background"], ["deadtime"], ["detect", "--background", 25]):
        bench(*command, log, "--report", report)
        page = report.read_text(encoding="utf-8")
        assert ("<img" in page, "&lt;img src=x&gt;" in page, "<svg" in page) == (False, True, True)


@pytest.mark.parametrize("flag", ["--report", "--save"])
def test_no_output_replaces_a_users_file(refusal, saved, flag):
    log = saved(binned([1, 0, 2, 1]))
    assert str(log) in refusal("background", log, flag, log)
    assert log.read_text() == binned([1, 0, 2, 1])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("background", "FILE or --port"),
        ("background missing.csv", "no such file"),
        ("background LOG --start 1h", "no whole interval"),
        ("background LOG --hold-off-us 100", "needs pulse times"),
        ("background LOG --profile sbm-21", "sbm-20"),
        ("deadtime LOG", "two-source"),
        ("calibrate LOG", "distance"),
        ("detect LOG", "--background"),
        ("detect LOG --background 0", "not from"),
        ("detect LOG --background 1,200", "over a thousand"),
        ("detect LOG --background 1 --alpha nan", "--alpha"),
        ("detect LOG --background 1 --distance 2", "calibrated"),
        ("plan --background 1", "give the source"),
        ("plan --background 1 --isotope Cs-137 --activity 5", "uCi"),
        ("plan --background 1 --isotope Cs-137 --activity 5uCi", "--profile"),
        ("plan --tube j305 --isotope Na-22 --activity 5uCi", "calibrate"),
        ("plan --tube j305 --isotope Co-60 --activity 5uCi --source-date 2999", "after"),
        ("record new.csv", "--port"),
    ],
)
def test_bad_usage_names_the_cause(refusal, saved, arguments, cause):
    log = saved(binned([1, 0, 2, 1]))
    assert cause in refusal(*(log if word == "LOG" else word for word in arguments.split()))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2", "version 2"),
        ('name = "x"', "not a tube profile"),
        ('version = 1\ndead_time_s = {value = 190, source = "a slip"}', "dead_time_s must be"),
    ],
)
def test_a_bad_profile_names_the_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        load_profile(saved(text))


def test_a_log_too_short_for_a_flight_is_refused(saved):
    with pytest.raises(InputError, match="too few"):
        split_for_flight(saved(binned([1, 0, 2, 1])), 1800, 300, np.random.default_rng(1))
