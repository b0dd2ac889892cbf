import base64
import itertools
import json
import re

import pytest

from companion.log.mcap_file import LogReader, LogWriter, read_flight_log
from companion.log.tape import CALLS, PIXELS
from tests.release.check import assert_keys_kept
from tests.replay.conftest import fly
from tools.cli.main import main
from tools.replay.session import replay


def rewritten(source, path, change, until_s):
    """A copy in which `change` has had its way with each message; it returns False to drop one."""
    reader = LogReader(source)
    writer = LogWriter(path, reader.header)
    for topic, fields in itertools.takewhile(lambda m: m[1]["time_s"] < until_s, reader.messages()):
        if change(topic, fields) is not False:
            writer.record(topic, fields.pop("time_s"), fields)
    writer.close()
    return path


def test_a_faulted_ideal_flight_replays_bit_for_bit(ideal_log, capsys):
    assert main(["replay", str(ideal_log.parent), "--json"]) == 0
    result, topics = json.loads(capsys.readouterr().out), read_flight_log(ideal_log).topics
    assert_keys_kept("replay", result)
    assert (result["matches"], result["inputs_are_whole"]) == (True, True)
    assert result["identical_segments"] == result["segments"] == len(topics["/plan"]) > 20
    assert (result["verdict"], result["changed_versions"]) == ("source", [])
    assert result["decision_s"] == topics["/truth/result"][0]["decision_s"]


@pytest.mark.parametrize("use_pixels", [True, False])
def test_a_camera_flight_replays_bit_for_bit(camera_log, use_pixels):
    result = replay(camera_log, use_pixels=use_pixels)
    assert result.differences == {}
    assert result.identical_segments > 20
    assert result.pixels_s == (result.replayed_s if use_pixels else 0)


def test_one_wrong_frame_shows_that_the_odometry_really_runs(camera_log, tmp_path, capsys):
    seen = []

    def swap(topic, fields):
        if topic == PIXELS:
            seen.append(fields["infrared"])
            fields["infrared"] = seen[0] if len(seen) == 60 else seen[-1]

    log = rewritten(camera_log, tmp_path / "a.mcap", swap, until_s=2.6)
    assert main(["replay", str(log)]) == 1
    assert "/pose from" in capsys.readouterr().out
    assert main(["replay", str(log), "--no-pixels"]) == 0


def test_where_the_pixels_end_it_goes_on_from_the_logged_poses(camera_log, tmp_path):
    def end_pixels(topic, fields):
        if topic == CALLS and fields["time_s"] > 1.5:
            for call in fields["calls"]:
                call["call"] = call["call"].replace("camera", "pixels_end")

    result = replay(rewritten(camera_log, tmp_path / "a.mcap", end_pixels, until_s=4))
    assert (result.matches, result.segments > 0) == (True, True)
    assert 1.3 < result.pixels_s <= 1.5


def test_lost_bytes_are_noticed(ideal_log, tmp_path):
    def lose(topic, fields):
        if topic == CALLS and fields["time_s"] > 1:
            for call in (call for call in fields["calls"] if "read" in call):
                call["read"] = base64.b64decode(call["read"])[1:]

    result = replay(rewritten(ideal_log, tmp_path / "a.mcap", lose, until_s=2))
    assert {"/evidence", "bytes to the board"} <= set(result.differences)


def test_a_log_that_was_cut_matches_as_far_as_it_goes(ideal_log, tmp_path):
    data = ideal_log.read_bytes()
    (tmp_path / "cut.mcap").write_bytes(data[: len(data) * 2 // 3])
    result = replay(tmp_path / "cut.mcap")
    assert (result.matches, result.inputs_are_whole, result.segments > 0) == (True, False, True)


def test_changed_settings_show_their_effect_and_it_says_that_the_loop_is_open(ideal_log, capsys):
    farther = replay(ideal_log, ["follow.stand_off_m=4"])
    assert farther.identical_segments < farther.segments == farther.logged_segments
    assert farther.end_shift_max_m > 0.3
    assert main(["replay", str(ideal_log), "--set", "radiation.alpha=1e-9"]) == 0
    printed = capsys.readouterr().out
    now_s, logged_s = re.search(r"source at (.*) s; logged: source at (.*) s", printed).groups()
    assert float(now_s) > float(logged_s)
    assert f"{farther.segments} identical" in printed
    assert "open loop" in printed


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [
        ("world.density=0", "a replay cannot change"),
        ("camera.fps=15", "already taken"),
        ("detector.min_score=0.9", "--pixels"),
        ("planner.max_sped=1", "the nearest is 'planner.max_speed'"),
    ],
)
def test_a_change_that_could_have_no_effect_is_refused(ideal_log, assignment, cause, capsys):
    assert main(["replay", str(ideal_log), "--set", assignment]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize(
    ("change", "cause"), [({"version": 3}, "of version 3"), ({"connection": "x"}, "not laid out")]
)
def test_inputs_that_cannot_be_read_give_one_line(ideal_log, tmp_path, change, cause, capsys):
    def spoil(topic, fields):
        if topic == CALLS:
            fields["calls"][0].update(change)

    assert main(["replay", str(rewritten(ideal_log, tmp_path / "a.mcap", spoil, until_s=1))]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_flight_that_loses_its_odometry_and_goes_on_replays_bit_for_bit(tmp_path):
    log = fly(tmp_path, "sim.perception=ideal", "faults=[darkness@2.5:1.2]", "mission.max_s=4")
    assert "odometry back" in [event["text"] for event in read_flight_log(log).topics["/event"]]
    assert replay(log).differences == {}
