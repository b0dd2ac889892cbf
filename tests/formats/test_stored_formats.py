"""Files as released versions wrote them. Never change or remove one; add one for a new version.

The log with inputs is a simulated flight with coarse depth, whose pixels end after two frames and
which is cut short, all to keep it small.
"""

import json
from datetime import date
from pathlib import Path

import pytest

from companion.log.mcap_file import read_flight_log
from tools.bench.profile import load_profile
from tools.cli.main import main
from tools.replay.session import replay

HERE = Path(__file__).parent
WITHOUT_INPUTS = HERE.parent / "report" / "flight-format-1.mcap"
WITH_INPUTS = HERE / "flight-format-1-inputs-1.mcap"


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


@pytest.mark.parametrize("log", [WITHOUT_INPUTS, WITH_INPUTS], ids=lambda path: path.stem)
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
