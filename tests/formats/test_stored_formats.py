"""Files as released versions wrote them. Never change or remove one; add one for a new version.

Each log with inputs is a simulated flight with coarse depth, whose pixels end after two frames and
which is cut short, all to keep it small. That of version 2 ends as its odometry is lost.
"""

import json
from datetime import date
from pathlib import Path

import pytest

from companion.log.frames import unpack_whole
from companion.log.mcap_file import LogReader, read_flight_log
from companion.log.tape import CALLS, PIXELS
from tools.cli.main import main
from tools.inputs.profile import load_profile
from tools.replay.session import replay

HERE = Path(__file__).parent
WITHOUT_INPUTS = HERE.parent / "report" / "flight-format-1.mcap"
WITH_INPUTS = HERE / "flight-format-1-inputs-1.mcap"
WITH_INPUTS_2 = HERE / "flight-format-1-inputs-2.mcap"


def test_a_log_of_format_1_opens_whole_and_says_why_it_cannot_be_replayed(capsys):
    log = read_flight_log(WITHOUT_INPUTS)
    assert log.whole
    assert [len(log.topics[topic]) for topic in ("/status", "/pose", "/plan")] == [158, 238, 62]
    assert main(["replay", str(WITHOUT_INPUTS)]) == 2
    assert "holds no inputs" in capsys.readouterr().err


def test_inputs_of_version_1_replay_though_later_code_may_plan_otherwise():
    result = replay(WITH_INPUTS)
    assert (result.logged_segments, result.logged_verdict) == (14, "source")
    assert (result.segments > 0, result.verdict, result.error) == (True, "source", None)


def test_inputs_of_version_2_replay_with_their_new_calls_and_frames():
    result = replay(WITH_INPUTS_2)
    assert (result.logged_segments, result.logged_verdict) == (21, "source")
    assert (result.segments > 0, result.verdict, result.error) == (True, "source", None)
    messages = list(LogReader(WITH_INPUTS_2).messages())
    calls = [call for topic, batch in messages if topic == CALLS for call in batch["calls"]]
    assert calls[0]["version"] == 2
    assert {"odometry", "calibration"} <= {call["call"] for call in calls}
    first, second = (unpack_whole(fields) for topic, fields in messages if topic == PIXELS)
    assert first.infrared.shape == second.infrared.shape == first.depth_m.shape
    assert (first.colour_imager is None, first.readout_s > 0, second.colour) == (False, True, None)


@pytest.mark.parametrize(
    "log", [WITHOUT_INPUTS, WITH_INPUTS, WITH_INPUTS_2], ids=lambda path: path.stem
)
def test_each_log_gives_a_report_and_an_export(log, tmp_path):
    assert main(["report", str(log), "--out", str(tmp_path / "report.html")]) == 0
    assert "Verdict: source" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert main(["export", str(log), "--out", str(tmp_path)]) == 0
    assert [path.read_bytes().count(b"\n") > 20 for path in tmp_path.glob("*.csv")] == [True, True]


def test_a_bench_record_of_version_1_opens(capsys):
    assert main(["bench", "background", str(HERE / "record-1.csv"), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["format"], result["counts"]) == ("record", 48)
    assert result["live_s"] == pytest.approx(2)


def test_a_tube_profile_of_version_1_opens():
    profile = load_profile(HERE / "profile-1.toml")
    assert (profile.background.counts, profile.dead_time_s.value) == (48, 0.00019)
    assert profile.check_source.cps_at_1m_on(date(2056, 12, 21)) == pytest.approx(0.947, abs=0.01)
