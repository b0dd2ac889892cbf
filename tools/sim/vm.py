"""Finds and starts the MicroPython VM."""

import os
import shutil
import subprocess
import sysconfig
from collections.abc import Sequence
from pathlib import Path

import mcu_firmware
from companion.base.errors import InputError

HEAP_BYTES = 300_000  # the board has more, and objects are smaller there
_VARIABLE = "GAMMAHOUND_MICROPYTHON"


def find_vm() -> str:
    """The VM's path: where GAMMAHOUND_MICROPYTHON points, beside this Python, or on PATH."""
    chosen = os.environ.get(_VARIABLE)
    if chosen:
        found = shutil.which(chosen)
        if found is None:
            raise InputError(f"no MicroPython VM at {chosen}, where {_VARIABLE} points")
        return found
    beside = shutil.which("micropython", path=sysconfig.get_path("scripts"))
    found = beside or shutil.which("micropython")
    if found is None:
        raise InputError(
            "no MicroPython VM found: put MicroPython's unix port on PATH as `micropython`, "
            "or run without it: --set sim.firmware=cpython"
        )
    return found


def start_vm(program: str, descriptors: Sequence[int] = ()) -> subprocess.Popen[bytes]:
    """Run `program` with the firmware on its path. All that it prints is in `stdout`."""
    return subprocess.Popen(
        [find_vm(), "-X", f"heapsize={HEAP_BYTES}", "-c", program],
        env={**os.environ, "MICROPYPATH": str(Path(mcu_firmware.__file__).parents[1])},
        cwd=Path(mcu_firmware.__file__).parents[1],  # the VM imports from here first
        pass_fds=descriptors,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,  # Ctrl-C is for the simulator, which then hangs up
    )
