import json
from pathlib import Path

import pytest

from tests.release.check import assert_keys_kept
from tools.cli.main import main

PROMISED = (
    "outcome verdict decision_s flight_s wall_s min_clearance_m mean_speed_mps tracking_rms_m "
    "target_in_view target_rms_m odometry_drift replan_p95_ms pulses_emitted pulses_received "
    "failsafes firmware_runtime"
)
QUICK = ["--set", "mission.max_s=0.5", "--set", "sim.perception=ideal"]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_hover_prints_one_json_object_and_keeps_an_earlier_flight(capsys):
    for _ in range(2):
        assert main(["sim", "hover", "--json", "--out", "flights", *QUICK]) == 0
        result = json.loads(capsys.readouterr().out)
    assert_keys_kept("sim", result)
    assert set(PROMISED.split()) <= set(result)
    assert (result["outcome"], result["firmware_runtime"]) == ("completed", "micropython")
    names = sorted(path.name for path in Path("flights").iterdir())
    assert names == ["flight.1.mcap", "flight.mcap", "report.1.html", "report.html"]


def test_a_scenario_file_builds_on_a_base_and_finds_files_beside_it(capsys):
    Path("site").mkdir()
    Path("site/trees.csv").write_text("X;Y;Diameter (cm)\n10;0;30\n40;5;25,5\n", encoding="utf-16")
    Path("site/mine.toml").write_text(
        'base = "Hover"\n[World]\nstems = "trees.csv"\nstart = ["9", 4]\n'
    )
    assert main(["sim", "site/mine.toml", "--json", *QUICK]) == 0
    clearance_m = json.loads(capsys.readouterr().out)["min_clearance_m"]
    assert clearance_m == pytest.approx(17**0.5 - 0.15 - 0.35, abs=0.15)


def test_a_flight_that_fails_gives_status_1(capsys):
    assert main(["sim", "forest", *QUICK]) == 1
    assert "Stuck" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "text", "cause"),
    [
        (
            ["--set", "planner.max_sped=3"],
            "",
            "'planner.max_sped'; the nearest is 'planner.max_speed'",
        ),
        (["--set", "radiation.alpha=2"], "", "radiation.alpha must be between"),
        (["--set", "faults=[link_kut@3]"], "", "the nearest is 'link_cut'"),
        (["--set", "faults=[link_cut]"], "", "NAME@SECONDS"),
        (["--set", "airframe.mass_kg=4"], "", "times the weight"),
        (["--set", "follow.height_m=0.5"], "", "planner.min_height_m"),
        (["--set", "world.trees=[[0.1, 0, 0.4]]"], "", "the start is inside a tree"),
        (["--set", "world.trees=[[1, 0, 0.4]]"], "", "0.80 m from a tree"),
        (["--seed", "-1"], "", "--seed"),
        (["patrl"], "", "no scenario 'patrl'"),
        (["missing.toml"], "", "missing.toml"),
        (["given"], "[world\ndensity = 1", "not valid TOML"),
        (["given"], "version = 2", "is version 2"),
        (["given"], "world = 3", "world is a table"),
        (["--set", "world.stems=given"], "x,y,diameter\n1,2,0.3\n4,oops,0.2", "line 3"),
        (["--set", "world.stems=given"], "x,y\n1,2", "'diameter'"),
        (["--set", "world.stems=given"], "x,y,diameter\n1,2,35", "must be in metres"),
        (
            ["--set", "world.stems=given", "--set", "world.start=[1,2]"],
            "x,y,diameter\n1,2,.3",
            "inside a tree",
        ),
        (["--set", "source.background_log=given"], "time_s\n1\n5\n9\n", "too few"),
        (["--out", "given/flights"], "a file", "cannot write to"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(arguments, text, cause, capsys):
    Path("given").write_text(text)
    assert main(["sim", *arguments]) == 2
    printed = capsys.readouterr()
    assert cause in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert not Path("out").exists()


def test_a_missing_vm_gives_one_line_and_status_2(monkeypatch, capsys):
    monkeypatch.setattr("shutil.which", lambda *arguments, **options: None)
    assert main(["sim", "hover"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "no MicroPython VM" in line
