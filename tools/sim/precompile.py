"""A first `camera` flight compiles the simulator and the odometry before it needs the planner.

Meanwhile, a second process compiles the planner into the cache that both share.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from numba.core import event

from tools.sim.flight import Flight
from tools.sim.scenario import Scenario, load_scenario
from tools.sim.stage import Stage

_ROOT = Path(__file__).parents[2]  # the user's folder may have a `tools` of its own
_BRIEF = ("sim.perception=ideal", "sim.firmware=cpython", "vehicle.wait_s=0", "mission.max_s=1.5")


class _OnFirstCompile(event.Listener):
    """Starts the second process when this one first compiles.

    Code that comes from the cache raises no event, so a later flight starts nothing.
    """

    def __init__(self, method: str) -> None:
        self._command = [sys.executable, "-m", __name__, method]
        self.helper: subprocess.Popen[bytes] | None = None

    def on_start(self, _: event.Event) -> None:
        if self.helper is None:
            quiet = subprocess.DEVNULL  # whatever it fails to compile, the flight will
            self.helper = subprocess.Popen(
                self._command, stdin=quiet, stdout=quiet, stderr=quiet, cwd=_ROOT
            )

    def on_end(self, _: event.Event) -> None:
        pass


@contextlib.contextmanager
def compiling_on_two_cores(scenario: Scenario) -> Iterator[None]:
    """Within this, a second process compiles the planner if a `camera` flight must compile."""
    if scenario.sim.perception != "camera" or (os.cpu_count() or 1) < 2:
        yield
        return
    listener = _OnFirstCompile(scenario.planner.method)
    try:
        with event.install_listener("numba:compile", listener):
            yield
    finally:
        if listener.helper is not None:
            listener.helper.terminate()
            listener.helper.wait()


if __name__ == "__main__":
    brief = load_scenario("patrol", [*_BRIEF, f"planner.method={sys.argv[1]}"])
    Flight(Stage(brief, seed=0)).fly()
