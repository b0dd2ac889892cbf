"""A short run of every command that has `--json`, in an empty current folder.

The maker of a list does them all. The check does only `QUICK`; for the others it reads the output
of a test that makes such a run anyway.

Some keys are checked more weakly:
- `train` and the benchmarks `control`, `firmware`, `odometry` and `pipeline` take minutes, so a
  stand-in replaces the fitting or the flying. The command's own code still builds the object.
- The names of `run`'s stages are not checked, only the keys within a stage.
- A key that shows only in a case that no run here meets is not listed: those of `check --by-hand`,
  and those within a value that is null or empty, such as the `failures` of `benchmark faults`.
"""

import contextlib
import dataclasses
import functools
import io
import json
import signal
import subprocess
import sys
import tempfile
import zipfile
from collections import defaultdict
from pathlib import Path
from unittest import mock

import numpy as np

from companion.base.frames import CameraFrame, Intrinsics
from tests.flash.virtual_pico import VirtualPico, arm_image
from tools.benchmarks import long_log
from tools.benchmarks.firmware.measure import Figures
from tools.cli.benchmarks.control import Tracking
from tools.cli.main import main
from tools.inputs.detector import BUILT_IN
from tools.inputs.tum import save_frame

_LOG = Path(__file__).parents[1] / "formats" / "flight-format-1-inputs-1.mcap"
_CHEAP = ("sim.firmware=cpython", "sim.image=[192,108]", "mission.max_s=1")
_SET_CHEAP = [f"--set={one}" for one in _CHEAP]


class _Ones:
    """Stands in for a measurement: every figure is 1."""

    def __getattr__(self, name):
        return 1.0


def _ones(kind):
    return kind(*[1.0] * len(dataclasses.fields(kind)))


def _printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        status = main([*map(str, words), "--json"])
    assert out.getvalue(), f"{words} printed nothing, and exited with {status}"
    return json.loads(out.getvalue())


def _command(line, *more):
    return functools.partial(_printed, *line.split(), *more)


@contextlib.contextmanager
def _started(*words):
    command = [sys.executable, "-m", "tools.cli.main", *words, "--json"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()


def _on_pulses(*words, echoes_s=(0,)):
    times_s = np.cumsum(150e-6 + np.random.default_rng(0).exponential(1 / 20, 4000))
    times_s = np.sort(np.add.outer(times_s, echoes_s), axis=None)
    np.savetxt("pulses.csv", times_s, "%.6f", header="time_s", comments="")
    return _printed("bench", *words, "pulses.csv")


def _on_table(name, text):
    Path("table.csv").write_text(text)
    return _printed("bench", name, "table.csv")


@functools.cache
def _board_and_its_record():
    with _started("virtual-board", "--no-vm", "--cps=300", "--seed=1") as board:
        printed = json.loads(board.stdout.readline())
        flags = ("--port", printed["port"], "--seconds", 0.5)
        return printed, _printed("bench", "record", "record.csv", *flags)


def _train():
    _printed("dataset", "images", "--images", 10)
    model = BUILT_IN.read_bytes()
    with zipfile.ZipFile(BUILT_IN) as notes:  # `train` appends its own
        model = model[: notes.infolist()[0].header_offset]
    with mock.patch("tools.cli.train._fit", return_value=model):
        return _printed("train", "images")


def _control():
    with mock.patch("tools.cli.benchmarks.control.fly_slalom", return_value=_ones(Tracking)):
        return _printed("benchmark", "control")


def _firmware():
    with mock.patch("tools.cli.benchmarks.firmware.measure", return_value=_ones(Figures)):
        return _printed("benchmark", "firmware")


def _odometry(*flags):
    stand_ins = {name: mock.Mock() for name in ("Stage", "Flight", "read_euroc", "replay")}
    stand_ins["Flight"]().fly.return_value = stand_ins["replay"].return_value = _Ones()
    with mock.patch.multiple("tools.cli.benchmarks.odometry", **stand_ins):
        return _printed("benchmark", "odometry", *flags)


def _pipeline():
    stage = {"hz": 1, "median_ms": 1, "p95_ms": 1}
    stages = defaultdict(stage.copy, delay=stage, detection=stage)
    flown = defaultdict(str, stages=stages)
    log = mock.Mock(topics={"/plan": [{"time_s": 0}]})
    with mock.patch.multiple(
        "tools.benchmarks.pipeline.measure",
        record=mock.Mock(),
        play=lambda *_: flown,
        read_flight_log=lambda _: log,
    ):
        return _printed("benchmark", "pipeline")


def _log():
    def for_a_second(minutes, *rest):
        return long_log.measure(1 / 60, *rest)

    with (
        mock.patch.object(long_log, "_SHORT", (*_CHEAP, "sim.perception=ideal")),
        mock.patch("tools.cli.benchmarks.log.measure", for_a_second),
    ):
        return _printed("benchmark", "log")


def _camera():
    lens, colour = Intrinsics(120.0, 120.0, 119.5, 79.5), np.zeros((160, 240, 3), np.uint8)
    save_frame(Path("frames"), 0, CameraFrame(0, np.ones((160, 240), "f4"), lens, colour=colour))
    return _printed("camera", "frames")


def _virtual_flight():
    with _started("virtual-flight", "hover", *_SET_CHEAP) as world:
        return json.loads(world.stdout.readline())


def _run():
    with _started("virtual-flight", "hover", *_SET_CHEAP[:2]) as world:
        places = [f"--{key}={value}" for key, value in json.loads(world.stdout.readline()).items()]
        with _started("run", *places, "--start") as run:
            assert any(line.startswith(("flying", "hold", "land")) for line in run.stderr)
            run.send_signal(signal.SIGTERM)
            return json.loads(run.communicate()[0])


def _on_a_flashed_board(*words):
    typed = io.StringIO("props off\nfr\nacw\nrl\nacw\nrr\nrr\nacw\n")
    with (
        contextlib.closing(VirtualPico(Path.cwd())) as board,
        mock.patch("tools.flash.procedure.micropython_image", arm_image),
        mock.patch("tools.flash.discovery.list_ports.comports", list),
        mock.patch("tools.flash.discovery._MOUNTS", ()),
        mock.patch("sys.stdin", typed),
    ):
        flashed = _printed("flash", "--port", board.port, "--set", "esc=dshot600")
        return _printed(*words, "--port", board.port) if words else flashed


_DISTANCES = "distance_m,seconds,counts\n0.1,60,9000\n0.2,60,2400\n0.4,60,620\n0.8,60,170\n"
_TWO_SOURCES = "source,counts,seconds\na,90000,300\nb,96000,300\nboth,181000,300\nnone,90,300\n"

# A name is the command, and after a comma the case.
QUICK = {
    "report": _command("report --out report.html", _LOG),
    "export": _command("export --out .", _LOG),
    "dataset": _command("dataset images --images 1"),
    "train": _train,
    "camera": _camera,
    "virtual-board": lambda: _board_and_its_record()[0],
    "bench record": lambda: _board_and_its_record()[1],
    "bench background": lambda: _on_pulses("background"),
    "bench background, ringing": lambda: _on_pulses("background", echoes_s=(0, 50e-6, 100e-6)),
    "bench deadtime": lambda: _on_pulses("deadtime"),
    "bench deadtime, two sources": lambda: _on_table("deadtime", _TWO_SOURCES),
    "bench calibrate": lambda: _on_table("calibrate", _DISTANCES),
    "bench detect": lambda: _on_pulses("detect", "--background", 20),
    "bench plan": _command("bench plan --background 0.25 --source-at-1m 1.6 --seconds 120"),
    "benchmark follow": _command("benchmark follow --runs 1 --workers 1", *_SET_CHEAP),
    "benchmark control": _control,
    "benchmark firmware": _firmware,
    "benchmark odometry": _odometry,
    "benchmark odometry, EuRoC": lambda: _odometry("--euroc", "."),
    "benchmark pipeline": _pipeline,
    "benchmark log": _log,
}
MADE_BY_OTHER_TESTS = {
    "sim": _command("sim hover", *_SET_CHEAP),
    "replay": lambda: _printed("replay", _printed("sim", "hover", *_SET_CHEAP)["log"]),
    "virtual-flight": _virtual_flight,
    "run": _run,
    "flash": _on_a_flashed_board,
    "check": lambda: _on_a_flashed_board("check", "--motors"),
    "benchmark forest": _command("benchmark forest --runs 1 --workers 1", *_SET_CHEAP),
    "benchmark faults": _command("benchmark faults --runs 1 --workers 1"),
    "benchmark planner": _command("benchmark planner --set mission.goal=[6,0,1.2]"),
    "benchmark detection": _command("benchmark detection --runs 50"),
}
RUNS = QUICK | MADE_BY_OTHER_TESTS


def output_of(name):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return RUNS[name]()
