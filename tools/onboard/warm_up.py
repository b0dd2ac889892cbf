"""Compiles the flight code before arming, by flying it for a few simulated seconds."""

import numpy as np

from companion.mapping.clearance import grade_at
from companion.planning.feasibility import Limits, hardest_stop
from companion.settings import Settings
from tools.sim.flight import Flight
from tools.sim.scenario import load_scenario
from tools.sim.stage import Stage

_BRIEF = (
    "sim.perception=camera",
    "sim.sensors=real",
    "sim.firmware=cpython",
    "sim.image=[192,108]",
    "vehicle.wait_s=0",
)


def warm_up(settings: Settings) -> None:
    chosen = [f"planner.method={settings.planner.method}", "mission.max_s=1.5"]
    scenario = "patrol" if settings.mission.task == "survey" else "forest"
    Flight(Stage(load_scenario(scenario, [*_BRIEF, *chosen]), seed=0)).fly()
    # Only a stall or an emergency calls these, and that is the worst moment to compile.
    hardest_stop(np.zeros((4, 3)), Limits.of(settings.airframe, settings.planner.max_speed))
    grade_at(np.zeros((1, 1, 1), np.uint32), -1.0, -1.0, -1.0)
