import json
import math
import shlex

import pytest

from tests.release.check import assert_keys_kept
from tools.benchmarks import campaign
from tools.benchmarks.campaign import Run
from tools.benchmarks.tally import follow_tally, share_interval
from tools.cli.main import main

SHORT = ["--set", "mission.goal=[4, 0, 1.2]"]


@pytest.fixture
def benchmark(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        assert main(["benchmark", *arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_an_interrupted_campaign_resumes_with_the_flights_that_are_missing(
    benchmark, monkeypatch, tmp_path
):
    real_fly, seeds = campaign.fly, []

    def fly_until_interrupted(run):
        seeds.append(run.seed)
        if len(seeds) == 3:
            raise KeyboardInterrupt
        return real_fly(run)

    monkeypatch.setattr(campaign, "fly", fly_until_interrupted)
    arguments = ["forest", "--runs", "3", "--workers", "1", *SHORT]
    assert main(["benchmark", *arguments]) == 130
    with (tmp_path / "out/benchmarks/flights.jsonl").open("a") as store:
        store.write('{"version": 1, "key": "cut sh')
    result = benchmark(*arguments)
    assert seeds == [2000, 2001, 2002, 2002]
    assert [result[key] for key in ("runs", "completed", "collisions", "stuck")] == [3, 3, 0, 0]
    assert benchmark(*arguments) == result
    assert len(seeds) == 4


def test_other_settings_are_not_served_from_the_store():
    assert Run("forest", 1, ()).key() != Run("forest", 1, ("planner.max_speed=3",)).key()
    assert Run("forest", 1, ()).key() == Run("forest", 1, ("planner.max_speed=5",)).key()


def test_each_failure_comes_with_the_command_that_repeats_it(benchmark, capsys):
    result = benchmark(
        "forest", "--runs", "1", "--compare", "--speeds", "2", "--set", "mission.max_s=1"
    )
    assert_keys_kept("benchmark forest", result)
    assert [(row["planner"], row["max_speed"], row["stuck"]) for row in result["rows"]] == [
        ("default", 2, 1),
        ("paper", 2, 1),
    ]
    assert main([*shlex.split(result["failures"][0]["command"])[1:], "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["min_clearance_m"] == result["min_clearance_m"]


def test_a_local_dask_cluster_gives_what_one_core_gives(benchmark):
    distributed = pytest.importorskip("distributed")
    arguments = ["forest", "--runs", "2", *SHORT]
    options = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster:
        remote = benchmark(*arguments, "--cluster", cluster.scheduler_address, "--out", "remote")
    assert remote["rows"] == benchmark(*arguments, "--workers", "1")["rows"]


def test_the_interval_for_no_failure_in_100():
    assert share_interval(0, 100) == pytest.approx((0, 0.0362), abs=1e-4)


def test_a_follow_campaign_counts_each_kind_of_lapse():
    good = {"outcome": "completed", "verdict": "source", "decision_s": 90.0, "underway_s": 100.0}
    good |= {"target_in_view": 1.0, "refound_s": 0.4, "min_range_m": 2.2, "on_target": 1.0}
    bad = good | {"verdict": "undecided", "underway_s": 300.0, "target_in_view": 0.5}
    bad |= {"refound_s": math.inf, "min_range_m": 1.9, "on_target": 0.5}
    tally = follow_tally(
        {Run("follow", seed, ()): one for seed, one in enumerate([good, good, bad])}, 2.0
    )
    assert tally["target_in_view"] == pytest.approx(0.7)
    counted = (
        "found_again",
        "stand_off_broken",
        "wrong_vehicle",
        "source_verdicts",
        "median_decision_s",
    )
    assert [tally[key] for key in counted] == [2, 1, 1, 2, 90.0]
    assert [failure["command"] for failure in tally["failures"]] == [
        "gammahound sim follow --seed 2"
    ]


def test_the_planner_benchmark_flies_and_times_both_planners(benchmark):
    result = benchmark("planner", "--set", "mission.goal=[6, 0, 1.2]")
    assert_keys_kept("benchmark planner", result)
    assert result["flown_m"] > 5
    assert result["candidates"] >= 1000
    assert min(result["frame_p95_ms"], result["paper_load_p95_ms"]) > 0


def test_the_faults_benchmark_kills_the_companion_with_and_without_flow(benchmark):
    result = benchmark("faults", "--runs", "1", "--workers", "1")
    assert_keys_kept("benchmark faults", result)
    assert [(row["flow_sensor"], row["landed"]) for row in result["rows"]] == [
        (True, 1),
        (False, 1),
    ]
