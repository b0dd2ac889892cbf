import numpy as np
import pytest

from companion.base.frames import View
from companion.base.rotations import matrix
from tools.sim.camera import IdealCamera
from tools.sim.scenario import load_scenario
from tools.sim.solids import Solids


@pytest.fixture(scope="session")
def settings():
    return load_scenario("forest")


@pytest.fixture
def look():
    """The view and boxes from a level camera, of trunks (x, y, radius) and whatever else."""
    camera = IdealCamera(0.0, np.random.default_rng(3))

    def shoot(trunks=(), blocks=(), moving=None, at=(0, 0, 1.2), yaw=0.0, time_s=0.0):
        posts = np.array([(*trunk, 12.0) for trunk in trunks], float).reshape(-1, 4)
        still = Solids(posts, np.array(blocks, float).reshape(-1, 7))
        origin, attitude = np.array(at, float), np.array([np.cos(yaw / 2), 0, 0, np.sin(yaw / 2)])
        frame = camera.shoot(time_s, origin, attitude, still, moving or Solids()).frame
        return View(time_s, frame.depth_m, frame.intrinsics, origin, matrix(attitude)), frame.boxes

    return shoot
