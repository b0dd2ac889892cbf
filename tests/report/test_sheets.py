import csv
import json

import pytest

from companion.log.mcap_file import read_flight_log
from tools.cli.main import main


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def exported(flown, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sheets") / "new"
    for _ in range(2):  # an earlier export is replaced
        assert main(["export", str(flown), "--out", str(folder)]) == 0
    return folder


def test_every_pulse_and_status_has_a_row(flown, exported):
    topics = read_flight_log(flown / "flight.mcap").topics
    times_s = [time_s for batch in topics["/pulses"] for time_s in batch["times_s"]]
    assert [float(row["time_s"]) for row in rows(exported / "pulses.csv")] == pytest.approx(times_s)
    track = rows(exported / "track.csv")
    assert len(track) == len(topics["/status"])
    assert (track[0]["state"], track[0]["range_m"], track[-1]["state"]) == (
        "disarmed",
        "",
        "flying",
    )
    assert float(track[-1]["z_m"]) == pytest.approx(topics["/status"][-1]["position"][2], abs=1e-3)
    assert float(track[-1]["range_m"]) == pytest.approx(topics["/target"][-1]["range_m"], abs=0.2)


def test_a_name_cannot_become_a_formula_under_either_list_separator(exported):
    label = rows(exported / "track.csv")[0]["flight"]
    assert label == "'=<img src=x onerror=alert(1)>;'@é (seed 0)"


def test_the_bench_reads_the_pulses(exported, capsys):
    main(["bench", "background", str(exported / "pulses.csv"), "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (result["format"], result["counts"]) == ("pulses", len(rows(exported / "pulses.csv")))


def test_a_file_of_the_user_s_is_never_replaced(flown, tmp_path, capsys):
    (tmp_path / "track.csv").write_text("my own\n")
    assert main(["export", str(flown), "--out", str(tmp_path)]) == 2
    assert "is not an export" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["my own\n"]
