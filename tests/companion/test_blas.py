import os
import subprocess
import sys

PRINTS_DIGEST = """
from tools.benchmarks.campaign import Run, fly
brief = ("sim.firmware=cpython", "sim.image=[224,126]", "sim.perception=camera", "mission.max_s=1")
print(fly(Run("hover", 0, brief))[1]["digest"])
"""


def digest_with(threads):
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": str(threads)}
    command = [sys.executable, "-c", PRINTS_DIGEST]
    return subprocess.run(command, env=environment, capture_output=True, check=True).stdout


def test_a_camera_flight_does_not_depend_on_the_number_of_cores():
    assert digest_with(1) == digest_with(2)
