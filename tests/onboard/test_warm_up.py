"""Compiling takes seconds, so none of it may be left for the air."""

import subprocess
import sys

FLIES_AFTER_WARMING_UP = """
import sys
from companion.base.rotations import turned
from companion.onboard.warm_up import warm_up
from tools.sim.flight import Flight
from tools.sim.scenario import load_scenario
from tools.sim.stage import Stage

ON_PIXELS = ("sim.firmware=cpython", "sim.perception=camera", "sim.image=[224,126]")
DOTTED = ("sim.sensors=real", "camera.emitter=on")  # unforeseen: the warm-up has infrared

def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("companion")]
    found = [one for module in modules for one in vars(module).values()]
    found = [one for one in found if one is not turned]  # only the simulator calls it
    return {(one, types) for one in found if hasattr(one, "py_func") for types in one.signatures}

for name, *settings in (
    ("crossing", "mission.max_s=3", "sim.sensors=real", "sim.sun_deg=[0,10]"),
    ("closed-room", "mission.max_s=6", "sim.sensors=clean", "sim.perception=ideal"),
    ("follow", "mission.max_s=3", "vehicle.wait_s=0", "faults=[vehicle_hidden@4]", *DOTTED),
):
    scenario = load_scenario(name, [*ON_PIXELS, *settings])
    warm_up(scenario)
    ready = compiled()
    assert len(ready) > 10
    Flight(Stage(scenario, 0)).fly()
    assert compiled() == ready, (name, compiled() - ready)
"""


def test_nothing_is_compiled_after_the_warm_up():
    command = [sys.executable, "-c", FLIES_AFTER_WARMING_UP]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
