"""Starts either real board under the simulator."""

import contextlib

import numpy as np

from tools.benchmarks.control_sortie import Sortie, reference_airframe
from tools.benchmarks.firmware import pico
from tools.flash.image import circuitpython_image, starter
from tools.flash.settings import BoardSettings
from tools.sim.dynamics import Imperfections
from tools.sim.rig import Rig

RUNTIMES = ("micropython", "circuitpython")


@contextlib.contextmanager
def booted(runtime, tick_us=1000, command=None, esc="dshot300", hops=False, **options):
    """`tick_us` is how fast the board really runs; it has been told 1000."""
    if runtime == "circuitpython":
        command = pico.on_vm("from tests.mcu_firmware.fake_circuitpython import run; run({})")
        options["files"] = {**circuitpython_image(), "code.py": starter(runtime)}
    airframe = reference_airframe()
    settings = BoardSettings(esc=esc, imu_axes="+z+x+y", airframe=airframe if hops else None)

    def start(tick_us, boot_us, _):
        return pico.Pico(command or pico.on_vm(), settings, tick_us, boot_us, **options)

    rig = Rig(start, airframe, Imperfections(), np.random.default_rng(4), tick_us)
    with contextlib.closing(rig):
        yield Sortie(rig, airframe, climb_m=0.3)
