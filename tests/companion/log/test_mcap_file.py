import math

import numpy as np
import pytest
from mcap.reader import make_reader

from companion.base.errors import InputError
from companion.log import mcap_file
from companion.log.mcap_file import LogWriter, read_flight_log


def write(path, seconds=10):
    log = LogWriter(path, {"seed": 7})
    for tick in range(10 * seconds):
        log.record("/status", tick / 10, {"position": np.array([tick, 0.5, math.nan])})
    return log


def test_a_log_reads_back_and_opens_in_the_standard_reader(tmp_path):
    write(tmp_path / "a.mcap").close()
    log = read_flight_log(tmp_path / "a.mcap")
    assert (log.header, log.whole) == ({"seed": 7}, True)
    assert log.topics["/status"][3] == {"position": [3, 0.5, None], "time_s": 0.3}
    with (tmp_path / "a.mcap").open("rb") as file:
        assert make_reader(file).get_summary().statistics.message_count == 100


def test_a_log_that_was_never_closed_holds_all_but_its_last_second(tmp_path):
    writer = write(tmp_path / "a.mcap")
    log = read_flight_log(tmp_path / "a.mcap")
    assert not log.whole
    assert log.topics["/status"][-1]["time_s"] >= 8.9
    writer.close()


def test_a_cut_at_any_byte_gives_what_came_before_or_one_clear_error(tmp_path):
    write(tmp_path / "a.mcap", seconds=3).close()
    data, kept = (tmp_path / "a.mcap").read_bytes(), []
    for size in range(len(data)):
        (tmp_path / "cut.mcap").write_bytes(data[:size])
        try:
            kept.append(len(read_flight_log(tmp_path / "cut.mcap").topics.get("/status", [])))
        except InputError:
            assert not kept
    assert kept == sorted(kept)
    assert kept[-1] == 30


def test_one_stamp_far_ahead_does_not_put_off_the_flushes(tmp_path):
    writer = LogWriter(tmp_path / "a.mcap", {})
    for time_s in (9000, *np.arange(0, 5, 0.1)):
        writer.record("/status", time_s, {})
    assert 4 <= read_flight_log(tmp_path / "a.mcap").topics["/status"][-1]["time_s"] < 5
    writer.close()


def test_a_log_larger_than_the_limit_opens_if_the_bulk_is_inputs(tmp_path, monkeypatch):
    monkeypatch.setattr(mcap_file, "MAX_BYTES", 5000)
    writer = write(tmp_path / "a.mcap")
    writer.record("/input/pixels", 10, {"depth": np.random.default_rng(0).bytes(9000)})
    writer.close()
    assert read_flight_log(tmp_path / "a.mcap").whole
    with pytest.raises(InputError, match="pass the limit"):
        read_flight_log(tmp_path / "a.mcap", skip=())


def test_a_newer_format_is_refused_by_name(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(mcap_file, "FORMAT_VERSION", 99)
        write(tmp_path / "a.mcap", seconds=1).close()
    with pytest.raises(InputError, match="format 99"):
        read_flight_log(tmp_path / "a.mcap")
