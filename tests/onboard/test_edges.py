"""Settings, folders of frames, outside poses and threads."""

import contextlib
import json
import socket
import threading
import time

import numpy as np
import pytest

from companion.base.errors import InputError
from companion.base.frames import CameraFrame, Intrinsics
from companion.base.workers import ThreadWorker
from companion.odometry.sources import External
from companion.onboard.pose_listener import PoseListener, parse_pose
from companion.radiation.background import Background
from tools.inputs.config import background_of, load_config
from tools.inputs.tum import TumFolder, save_frame

POSE = {"version": 1, "time_s": 999.99, "position": [1, 2, 3], "attitude": [1, 0, 0, 0]}
TUBE = """version = 1
dead_time_s = {value = 2e-4, source = "guess"}
background = {counts = 450, live_s = 1800, source = "test"}
"""


def frame_at(host_s, depth_m=1.234):
    colour = np.full((6, 8, 3), (200, 100, 0), np.uint8)
    lens = Intrinsics(9.0, 9.5, 3.5, 2.5)
    return CameraFrame(host_s, np.full((6, 8), depth_m, np.float32), lens, colour=colour)


def test_the_tube_beside_a_settings_file_gives_the_background_and_the_dead_time(tmp_path):
    (tmp_path / "mine.toml").write_text(TUBE)
    (path := tmp_path / "run.toml").write_text('tube = "mine.toml"\n[radiation]\nalpha = 0.01')
    config = load_config(path, ["camera.fps=15"])
    assert (config.radiation.dead_time_s, config.radiation.alpha) == (2e-4, 0.01)
    assert (config.camera.fps, background_of(config)) == (15, Background(450, 1800))
    with pytest.raises(InputError, match="a survey needs the tube's background"):
        background_of(load_config(None, ["tube=sbm-20"]))


def test_saved_frames_play_back_and_a_colour_image_without_depth_is_passed_over(tmp_path):
    for index, time_s in enumerate((5.0, 5.1, 5.3)):
        save_frame(tmp_path, time_s, frame_at(0.0, 1 + index))
    listing = tmp_path / "depth.txt"
    first, _, last = listing.read_text().splitlines()
    listing.write_text(
        f"# depth maps\r\n{last}\r\n\r\n{first.replace('5.000000 ', '5,01;')}", "utf-16"
    )
    folder = TumFolder(tmp_path)
    one, other = iter(lambda: folder.read(0), None)
    assert other.host_s - one.host_s == pytest.approx(0.3)
    assert [one.depth_m.mean(), other.depth_m.mean()] == pytest.approx([1, 3])
    assert one.colour[0, 0].tolist() == pytest.approx([200, 100, 0], abs=3)
    assert (one.intrinsics, folder.ended) == (frame_at(0).intrinsics, True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "version is not 1"),
        ({"time_s": 990}, "10.000 s old"),
        ({"position": [1, float("nan"), 3]}, "position is not three numbers"),
        ({"attitude": [0, 0, 0, 0]}, "not a unit quaternion"),
        ({"time_s": None}, "not a JSON object of numbers"),
    ],
)
def test_a_bad_outside_pose_is_refused_with_its_cause(change, cause):
    assert parse_pose(json.dumps(POSE).encode(), 1000.0, 50.0).host_s == pytest.approx(49.99)
    with pytest.raises(ValueError, match=cause):
        parse_pose(json.dumps(POSE | change).encode(), 1000.0, 50.0)


def test_outside_poses_come_over_loopback_release_a_frame_and_are_missed_when_they_stop():
    with (
        contextlib.closing(PoseListener("0")) as listener,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender,
    ):
        assert listener.address[0] == "127.0.0.1"
        poses, fixes = External(listener.receive, listener.describe_silence), []
        poses.add_frame(frame := frame_at(time.monotonic() - 1))
        for _ in range(50):
            sender.sendto(json.dumps(POSE | {"time_s": time.time()}).encode(), listener.address)
            if fixes := [fix for fix in poses.step(10.0, (), True) if fix.pose]:
                break
        assert (fixes[0].pose.position.tolist(), fixes[0].frame) == ([1, 2, 3], frame)
        sender.sendto(b"1 2 3", listener.address)
        time.sleep(0.05)
        (silence,) = poses.step(11.5, (), True)
    assert silence.estimate.state == "lost"
    assert "refused, as it is not a JSON object" in silence.estimate.trouble


def test_a_busy_worker_holds_nobody_up_and_hands_on_its_error():
    gate, finished = threading.Event(), threading.Event()
    with contextlib.closing(ThreadWorker(finished.set)) as worker:
        worker.begin(lambda: gate.wait() / 0, 0.0)
        assert (worker.take(0.0), worker.idle) == (None, False)
        gate.set()
        finished.wait()
        with pytest.raises(ZeroDivisionError):
            worker.take(0.0)
        assert worker.idle
