"""Records a patrol, plays it to `run`, and gathers the rates and times that it held."""

import dataclasses
import re
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from companion.base.errors import InputError, JobError
from companion.log.mcap_file import read_flight_log
from companion.settings import Settings
from companion.settings.perception import DetectorSettings
from tools.benchmarks.pipeline.playback import TRANSFER_S, play
from tools.benchmarks.pipeline.recording import WAIT_S, record
from tools.inputs.detector import load_detector
from tools.inputs.profile import MeasuredBackground, Profile, save_profile
from tools.sim.scenario import load_scenario
from tools.sim.stage import Stage

STAGES = ("capture", "odometry", "detection", "planning")
_COMMON = (
    "sim.perception=camera",
    "sim.firmware=cpython",
    "sim.sensors=real",
    "sim.image=[848,480]",
    f"vehicle.wait_s={WAIT_S + 3}",
    "planner.max_speed=4",
    "mission.land_on_verdict=false",
)


def measure(
    assignments: Sequence[str], seed: int, seconds: int, doing: Callable[[str], None]
) -> dict[str, Any]:
    """Render a patrol, play it to `run`, and return the rates and delays.

    The built-in model flies the recording, as another may not know the simulated vehicle.
    """
    assignments = [*_COMMON, *assignments]
    scenario = load_scenario("patrol", assignments)
    if scenario.sim.perception != "camera" or scenario.mission.task != "survey" or scenario.faults:
        raise InputError("benchmark pipeline needs a survey with `camera` perception and no faults")
    load_detector(scenario.detector)  # to refuse a bad one at once
    stage = Stage(dataclasses.replace(scenario, detector=DetectorSettings()), seed)
    with tempfile.TemporaryDirectory(prefix="gammahound-") as name:
        folder, measured = Path(name), stage.tube.measured
        doing("rendering")
        recording = record(stage, seconds, folder / "images")
        background = MeasuredBackground(measured.counts, measured.live_s, "simulated")
        save_profile(Profile(name="simulated tube", background=background), folder / "tube.toml")
        settings = [f"--set={one}" for one in assignments if _is_companion_setting(one)]
        doing("playing")
        result = play(recording, folder, ["--tube", str(folder / "tube.toml"), *settings])
        topics = read_flight_log(Path(result["log"])).topics
    stages = result["stages"]
    if result["alarm"] or "delay" not in stages or "detection" not in stages:
        raise JobError(f"`run` did not fly the recording: {result['alarm'] or 'it never planned'}")
    figures = {f"{name}_{key}": value for name in STAGES for key, value in stages[name].items()}
    return {
        "image": list(scenario.sim.image),
        "sensors": scenario.sim.sensors,
        "model": "built in" if scenario.detector.model is None else scenario.detector.model.name,
        "planned_s": topics["/plan"][-1]["time_s"] - topics["/plan"][0]["time_s"],
        "target_tracked": len(topics.get("/target", ())) > 0,
        **figures,
        "delay_median_ms": stages["delay"]["median_ms"],
        "delay_p95_ms": stages["delay"]["p95_ms"],
        "transfer_ms": 1000 * TRANSFER_S,
        "cores": result["cores"],
        "warnings": result["warnings"],
    }


def _is_companion_setting(assignment: str) -> bool:
    return re.split("[.=]", assignment)[0].strip().lower() in Settings.__dataclass_fields__
