"""The log and the service's buffers over a long flight, fed from a short one that is looped."""

import contextlib
import copy
import dataclasses
import itertools
import os
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from companion.base.errors import JobError
from companion.base.frames import CameraFrame, Pose, View
from companion.base.workers import Meter
from companion.link.board_clock import BoardClock
from companion.link.messages import Pulses
from companion.log.log_thread import LogThread
from companion.log.mcap_file import LogWriter
from companion.log.tape import Tape
from companion.odometry.imu import ImuQueue
from companion.perception.pose_history import PoseHistory
from companion.radiation.exposures import Exposures
from companion.radiation.survey import Survey
from protocol.clock import MASK
from tools.sim.flight import Flight
from tools.sim.scenario import load_scenario
from tools.sim.stage import Stage

MEMORY_FILE = Path("/proc/self/statm")
_SHORT = ("sim.perception=camera", "sim.firmware=cpython", "source.cps_at_1m=30")
_HZ = 30
_POLLS = 17  # in each thirtieth of a second
_READ_BYTES = 20
_SETTLED = 0.1  # of the time; by then every bounded buffer of an hour's run is full


class _Sample(Tape):
    """A flight's messages, by thirtieth of a second, and the frames that it planned on."""

    def __init__(self) -> None:
        super().__init__()
        self.messages: dict[int, list[tuple[str, Mapping[str, Any]]]] = defaultdict(list)
        self.frames: list[CameraFrame] = []

    def record(self, topic: str, time_s: float, fields: Mapping[str, Any]) -> None:
        if topic not in ("/truth/world", "/truth/result"):
            self.messages[int(time_s * _HZ)].append((topic, copy.deepcopy(fields)))

    def depth(self, frame: CameraFrame, host_s: float) -> None:
        self.frames.append(frame)


class _Buffers:
    """All that the service and the pipeline keep between calls, apart from the navigator."""

    def __init__(self, stage: Stage) -> None:
        self._meters = [Meter() for _ in range(4)]
        self._poses, self._exposures, self._imu = PoseHistory(), Exposures(), ImuQueue()
        self._clock = BoardClock(0)
        self._survey = Survey(stage.scenario.radiation, stage.tube.measured)

    def feed(self, tick: int, pose: Pose) -> None:
        time_s = pose.host_s
        for meter in self._meters:
            meter.note(time_s, time_s % 1)
        self._poses.add(pose)
        self._imu.add(time_s + np.arange(_POLLS) / 510, *np.zeros((2, _POLLS, 3)))
        self._imu.take(time_s)
        self._exposures.note_range(time_s, 2.5)
        if tick % 6 == 0:
            self._clock.add(time_s, time_s + 0.002, round(time_s * 1e6) & MASK)
            pulses = Pulses(time_s, time_s + 6 / _HZ, (time_s + 0.1,) * (tick % 120 == 0))
            self._survey.update(self._exposures.of(pulses))


def measure(minutes: float, path: Path, progress: Callable[[float], None]) -> dict[str, float]:
    """Write `minutes` of looped flight to the log at `path`; returns its memory, size and cost."""
    stage, sample = Stage(load_scenario("patrol", _SHORT), seed=0), _Sample()
    Flight(stage, sample, sample).fly()
    loop_ticks, frames = max(sample.messages) + 1, itertools.cycle(sample.frames)
    buffers, ticks, settled_mb = _Buffers(stage), round(minutes * 60 * _HZ), 0.0
    began_s = time.process_time() - time.thread_time()
    log = LogThread(LogWriter(path, {}), patient=True)
    with contextlib.closing(log), contextlib.closing(Tape(log)) as tape:
        for tick in range(ticks):
            pose = Pose(tick / _HZ, np.full(3, tick / _HZ), np.eye(4)[0])
            _feed_tape(tape, pose, None if tick % 2 else next(frames))
            for topic, fields in sample.messages[tick % loop_ticks]:
                log.record(topic, pose.host_s, fields)
            buffers.feed(tick, pose)
            if tick == int(_SETTLED * ticks):
                settled_mb = _resident_mb()
            if tick % (60 * _HZ) == 0:
                progress(pose.host_s / 60)
        final_mb = _resident_mb()
    if log.error:
        raise JobError(f"{path}: {log.error}")
    return {
        "minutes": minutes,
        "memory_mb": final_mb,
        "memory_growth_mb": final_mb - settled_mb,
        "mb_per_minute": path.stat().st_size / 1e6 / minutes,
        "core_share": (time.process_time() - time.thread_time() - began_s) / (60 * minutes),
    }


def _feed_tape(tape: Tape, pose: Pose, frame: CameraFrame | None) -> None:
    time_s = pose.host_s
    for poll in range(_POLLS):
        tape.poll(time_s + poll / _POLLS / _HZ, time_s)
        tape.received(os.urandom(_READ_BYTES))
    tape.note("pose", **vars(pose))
    if frame is not None:
        tape.depth(dataclasses.replace(frame, host_s=time_s), time_s)
        tape.previews.image(time_s, frame, ())
        if tape.previews.wants_cloud(time_s):
            view = View(time_s, frame.depth_m, frame.intrinsics, pose.position, np.eye(3))
            tape.previews.cloud(view)


def _resident_mb() -> float:
    return int(MEMORY_FILE.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
