import errno
import os
import signal
import subprocess
import sys
import threading

import numpy as np

from companion.log import log_thread
from companion.log.log_thread import TROUBLE, LogThread, Rank
from companion.log.mcap_file import LogWriter, read_flight_log

HANGS = """
import pathlib, sys, time
from companion.log.log_thread import LogThread
from companion.log.mcap_file import LogWriter, read_flight_log

path = pathlib.Path(sys.argv[1])
log = LogThread(LogWriter(path, {}, durable=True))
for tick in range(54):
    log.record("/status", tick / 10, {"tick": tick})
for _ in range(600):
    time.sleep(0.1)
    if len(read_flight_log(path).topics["/status"]) == 54:
        break
print(flush=True)
time.sleep(60)
"""


def test_a_flight_that_hangs_and_is_killed_leaves_its_last_message(tmp_path):
    command = [sys.executable, "-c", HANGS, tmp_path / "a.mcap"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as flight:
        flight.stdout.readline()
        flight.send_signal(signal.SIGKILL)
    log = read_flight_log(tmp_path / "a.mcap")
    assert (log.whole, log.topics["/status"][-1]["tick"]) == (False, 53)


def test_an_array_is_logged_as_it_was_at_the_call(tmp_path):
    log, gate, position = (
        LogThread(LogWriter(tmp_path / "a.mcap", {})),
        threading.Event(),
        np.ones(3),
    )
    log.defer(lambda _: gate.wait(), 0, Rank.MESSAGES)
    log.record("/pose", 0, {"position": position})
    position[:] = 2
    gate.set()
    log.close()
    assert read_flight_log(tmp_path / "a.mcap").topics["/pose"][0]["position"] == [1, 1, 1]


def test_a_full_disk_stops_the_log_and_raises_nothing(tmp_path, monkeypatch):
    log = LogThread(LogWriter(tmp_path / "a.mcap", {}, durable=True))

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    for tick in range(100):
        if tick == 50:
            log.defer(lambda _: monkeypatch.setattr(os, "fsync", full), 0, Rank.MESSAGES)
        log.record("/status", tick / 10, {})
    log.close()
    log.record("/status", 10, {})
    assert log.error == "the log has stopped: No space left on device"
    kept = read_flight_log(tmp_path / "a.mcap")
    assert not kept.whole
    assert 50 <= len(kept.topics["/status"]) < 60


def test_a_stalled_disk_holds_nobody_up_and_images_go_before_inputs_and_messages(tmp_path):
    log, gate = LogThread(LogWriter(tmp_path / "a.mcap", {})), threading.Event()
    log.defer(lambda _: gate.wait(), 0, Rank.MESSAGES)
    size_bytes, taken = log_thread.MOST_BACKLOG_BYTES // 100 + 1, []
    for rank in (Rank.IMAGES, Rank.INPUTS, Rank.MESSAGES):
        log.record("/status", 0, {})
        taken.append(sum(log.defer(lambda _: None, size_bytes, rank) for _ in range(200)))
    assert taken == [30, 50, 20]
    gate.set()
    log.close()
    topics = read_flight_log(tmp_path / "a.mcap").topics
    assert len(topics["/status"]) == 3
    assert "fell behind" in topics[TROUBLE][0]["text"]


def test_a_message_that_cannot_be_encoded_costs_only_itself(tmp_path):
    log = LogThread(LogWriter(tmp_path / "a.mcap", {}))
    for value in (1, object(), 3):
        log.record("/status", 0, {"value": value})
    log.close()
    assert [one["value"] for one in read_flight_log(tmp_path / "a.mcap").topics["/status"]] == [
        1,
        3,
    ]
    assert "lacks a message" in log.error
