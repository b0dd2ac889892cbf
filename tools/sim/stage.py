"""All that a scenario and a seed fix before the flight."""

import numpy as np

from companion.perception.detector import Detector
from tools.inputs.detector import load_detector
from tools.sim.camera import CLEAN_SHAPE, IdealCamera
from tools.sim.d435 import Miscalibration, draw_miscalibration
from tools.sim.daylight import draw_daylight
from tools.sim.foliage import undergrowth
from tools.sim.geiger import Tube
from tools.sim.layouts import lay_out
from tools.sim.real_camera import REAL_SHAPE, RealDepthCamera
from tools.sim.rendering.camera import RenderedCamera
from tools.sim.rendering.props import kept_clear, scatter_props
from tools.sim.rendering.real_camera import RealRenderedCamera
from tools.sim.scenario import Scenario
from tools.sim.traffic import Traffic


class Stage:
    """The world, traffic, tube and light, for one flight only.

    Bad input is refused here, before any output. Each part has its own random stream, so two
    planners meet the same world.
    """

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        world, traffic, tube, *streams, flaws = np.random.default_rng(seed).spawn(8)
        self.aircraft_rng, self.odometry_rng, self.camera_rng, self.fault_rng = streams
        layout = lay_out(scenario, world)
        self.still, self.warnings = layout.solids, layout.warnings
        self.traffic = Traffic(scenario, layout, traffic)
        self.tube = Tube(scenario, tube)
        self.daylight = draw_daylight(scenario, flaws)
        self.miscalibration = Miscalibration(scenario.mount, 1.0)
        if scenario.sim.sensors == "real":
            self.miscalibration = draw_miscalibration(scenario.mount, flaws)
        if scenario.world.undergrowth:
            ways = kept_clear(scenario, self.traffic)
            self.still += undergrowth(scenario.world.undergrowth, layout.area, ways, world)
        self.detector: Detector | None = None
        if scenario.sim.perception == "camera":
            self.detector = load_detector(scenario.detector)
            self.still += scatter_props(scenario, layout, self.traffic, world)

    def depth_camera(self, shape: tuple[int, int] | None = None) -> IdealCamera | RealDepthCamera:
        """The camera of `ideal` perception."""
        rng = self.camera_rng
        if self.scenario.sim.sensors == "real":
            return RealDepthCamera(self.miscalibration, self.daylight, rng, shape or REAL_SHAPE)
        return IdealCamera(self.scenario.airframe.camera_ahead_m, rng, shape or CLEAN_SHAPE)

    def rendered_camera(
        self, shape: tuple[int, int] | None = None
    ) -> RenderedCamera | RealRenderedCamera:
        """The camera of `camera` perception."""
        world = (self.scenario, shape or self.scenario.sim.shape, self.still)
        if self.scenario.sim.sensors == "real":
            return RealRenderedCamera(*world, self.miscalibration, self.daylight, self.camera_rng)
        return RenderedCamera(*world, self.camera_rng)
