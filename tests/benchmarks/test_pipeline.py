"""`benchmark pipeline`, with its recording played in simulated time."""

from collections import deque
from dataclasses import replace
from types import SimpleNamespace

import pytest

from companion.flight.pipeline import Pipeline
from companion.flight.service import Service
from companion.link.board_link import BoardLink
from companion.odometry.sources import VisualInertial
from tools.benchmarks.pipeline.playback import TRANSFER_S
from tools.benchmarks.pipeline.played_board import PlayedBoard
from tools.benchmarks.pipeline.recording import record
from tools.cli.main import main
from tools.sim.perception import TimedWorker
from tools.sim.scenario import load_scenario
from tools.sim.stage import Stage

CHEAP = ("sim.perception=camera", "sim.firmware=cpython", "sim.image=[224,126]")


class Cable:
    def __init__(self, board):
        self.board, self.host_s, self.written = board, 500.0, b""

    def write(self, data):
        self.written += data

    def read(self):
        heard, self.written = self.written, b""
        return self.board.exchange(heard, self.host_s)


def test_a_second_companion_flies_the_recording_at_the_full_rates(tmp_path):
    scenario = load_scenario("patrol", [*CHEAP, "vehicle.wait_s=5", "sim.sensors=real"])
    stage = Stage(scenario, 0)
    recording = record(stage, 4, tmp_path / "images")
    port, frames = Cable(board := PlayedBoard(recording)), deque(recording.frames())
    assert all(one.colour is not None and one.infrared is not None for one in frames)
    greeting = BoardLink(port, connection=7)
    while greeting.identity is None:
        greeting.poll(port.host_s)
    port.read()
    assert board.began_s is None
    port.host_s += 30  # `run` warms up
    nowhere = SimpleNamespace(record=lambda *message: None)
    service = Service(link := BoardLink(port, connection=8), scenario, stage.tube.measured, nowhere)
    poses = VisualInertial(scenario, TimedWorker(0.008), service.board_s)
    pipeline = Pipeline(service, scenario, poses, stage.detector, TimedWorker(0.03))
    while not service.finished and port.host_s < 540:
        port.host_s += 0.002
        if link.ready and frames and board.began_s + frames[0].host_s + TRANSFER_S < port.host_s:
            frame = frames.popleft()
            pipeline.on_frame(replace(frame, host_s=board.began_s + frame.host_s), port.host_s)
        pipeline.step(port.host_s)
    rates = [pipeline.meters[name].mean_hz for name in ("odometry", "detection", "planning")]
    assert (service.finished, service.alarm) == (True, "")
    assert rates == pytest.approx([30, 15, 15], abs=1)
    assert service.navigator.target is not None


@pytest.mark.parametrize(
    ("setting", "words"), [("sim.perception=ideal", "needs a survey"), ("detector.model=x", "x: ")]
)
def test_what_it_cannot_play_is_refused_before_any_rendering(capsys, setting, words):
    assert main(["benchmark", "pipeline", "--set", setting]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
