"""All that a scenario and a seed fix before the flight."""

import numpy as np

from companion.perception.detector import Detector
from tools.inputs.detector import load_detector
from tools.sim.geiger import Tube
from tools.sim.layouts import lay_out
from tools.sim.rendering.props import scatter_props
from tools.sim.scenario import Scenario
from tools.sim.traffic import Traffic


class Stage:
    """Bad input is refused here, before any output. It serves one flight.

    Each part has its own random stream, so two planners meet the same world.
    """

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        world, traffic, tube, *streams = np.random.default_rng(seed).spawn(7)
        self.aircraft_rng, self.odometry_rng, self.camera_rng, self.fault_rng = streams
        layout = lay_out(scenario, world)
        self.still, self.warnings = layout.solids, layout.warnings
        self.traffic = Traffic(scenario, layout, traffic)
        self.tube = Tube(scenario, tube)
        self.detector: Detector | None = None
        if scenario.sim.perception == "camera":
            self.detector = load_detector(scenario.detector)
            self.still += scatter_props(scenario, layout, self.traffic, world)
