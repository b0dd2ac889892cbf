"""`gammahound run`: what it refuses, and a flight against the simulator in another process."""

import contextlib
import errno
import json
import os
import signal
import subprocess
import sys
import threading
import tty
from pathlib import Path

import serial

from companion.link.codec import Decoder, Frame, encode
from companion.log.mcap_file import read_flight_log
from protocol import schema
from tests.release.check import assert_keys_kept
from tools.cli.main import main
from tools.replay.session import replay

GOAL = ("--goal", "5,0,1.2")


@contextlib.contextmanager
def board_of_version(version):
    """Answers the first greeting, and nothing else."""
    near, far = os.openpty()
    tty.setraw(far)

    def answer():
        decoder = Decoder([schema.HELLO])
        while not (frames := decoder.feed(os.read(near, 256))):
            pass
        os.write(
            near, encode(Frame(schema.IDENTITY, [version, frames[0].ints[1], 1, 2000, 0, 0]), 1)
        )

    threading.Thread(target=answer, daemon=True).start()
    yield os.ttyname(far)
    os.close(far)
    os.close(near)


def refusal(capsys, *arguments):
    status = main(["run", *arguments])
    (line,) = capsys.readouterr().err.splitlines()
    return status, line


def test_a_port_that_is_missing_or_forbidden_is_named(capsys, monkeypatch, tmp_path):
    status, line = refusal(capsys, "--port", str(tmp_path / "ttyUSB9"), *GOAL)
    assert (status, line.endswith("ttyUSB9: no such file or directory")) == (2, True)

    def forbidden(*arguments, **options):  # tests may run as root, whom nothing is forbidden
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "Serial", forbidden)
    status, line = refusal(capsys, "--port", "ttyUSB0", *GOAL)
    assert (status, "permission denied; join the group `dialout`" in line) == (2, True)


def test_a_firmware_of_another_version_is_refused(capsys):
    with board_of_version(schema.VERSION + 1) as port:
        status, line = refusal(capsys, "--port", port, *GOAL)
    assert (status, "protocol version" in line, "gammahound flash" in line) == (1, True, True)


def test_a_missing_camera_is_refused(capsys, rs):
    with board_of_version(schema.VERSION) as port:
        status, line = refusal(capsys, "--port", port, *GOAL, "--set", "camera.serial=none")
    assert status == 1
    assert "no RealSense camera" in line or "camera.serial must be" in line


def test_it_will_not_fly_on_a_recording(capsys, tmp_path):
    status, line = refusal(capsys, "--port", "none", "--camera", str(tmp_path), *GOAL)
    assert (status, "not a socket" in line) == (2, True)


@contextlib.contextmanager
def gammahound(*arguments):
    command = [sys.executable, "-m", "tools.cli.main", *arguments, "--json"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        watchdog = threading.Timer(300, process.kill)
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.terminate()


def test_it_takes_off_when_told_lands_on_sigterm_and_replays(tmp_path, capsys):
    cheap = ("--set", "sim.image=[192,108]", "--set", "sim.firmware=cpython")
    cheap += ("--set", "sim.sensors=real")
    with gammahound("virtual-flight", "hover", *cheap) as world:
        assert_keys_kept("virtual-flight", printed := json.loads(world.stdout.readline()))
        places = [f"--{key}={value}" for key, value in printed.items()]
        keep = ("--save-frames", "--pixels")
        with gammahound("run", *places, "--out", str(tmp_path), *keep) as run:
            assert any("ready to start" in line for line in run.stderr)
            print("start", file=run.stdin, flush=True)
            assert any(line.startswith(("flying", "hold", "land")) for line in run.stderr)
            run.send_signal(signal.SIGTERM)
            result = json.loads(run.communicate()[0])
        assert world.wait() == 0
    assert_keys_kept("run", result)
    # On a busy computer the board may rightly have stopped first.
    assert result["ending"] == "operator" or result["failsafes"] or result["alarm"]
    log = read_flight_log(Path(result["log"]))
    events = [event["text"] for event in log.topics["/event"]]
    assert log.whole
    assert (events[0], events[-1]) == ("operator: start", "disarmed")
    assert {"/imu", "/odometry", "/pose", "/pulses", "/status"} <= set(log.topics)
    assert main(["camera", str(Path(result["log"]).parent / "frames"), "--json"]) == 0
    saved = json.loads(capsys.readouterr().out)
    assert (saved["infrared_share"], saved["view_deg"] > 85) == (1, True)
    assert "capture" in result["stages"]
    assert main(["report", result["log"]]) == 0
    for use_pixels in (True, False):
        again = replay(Path(result["log"]), use_pixels=use_pixels)
        assert (again.differences, again.inputs_are_whole) == ({}, True)
        assert (again.segments, again.pixels_s > 0) == (len(log.topics["/plan"]), use_pixels)
