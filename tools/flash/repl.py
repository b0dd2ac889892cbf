"""A MicroPython board's files, through mpremote and the board's REPL."""

import ast
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from companion.base.errors import InputError, JobError
from tools.flash import uf2
from tools.flash.drive import Drive
from tools.flash.machine_code import compile_source

_PATIENCE_S = 30
_COPY_PATIENCE_S = 300
_LEAST_VERSION = (1, 24)
_ARM_WITH_FPU = (7, 8)  # armv7emsp and armv7emdp, in `sys.implementation._mpy`

_ON_BOARD = """
import binascii, hashlib, os, sys
def exists(name):
    try:
        return os.stat(name)
    except OSError:
        return None
def remove(name):
    if exists(name) and exists(name)[0] & 0x4000:
        for child in os.listdir(name):
            remove(name + "/" + child)
        os.rmdir(name)
    elif exists(name):
        os.remove(name)
def read(name):
    with open(name, "rb") as file:
        return file.read()
def digest(name):
    return binascii.hexlify(hashlib.sha256(read(name)).digest()).decode()
"""

# mpremote's own `reset` leaves the interrupt on during the pause, so a byte 3 would cancel it.
_RESET = """
import micropython
micropython.kbd_intr(-1)
import machine, time
try:
    time.sleep_ms(100)  # for mpremote to close the port
finally:
    machine.reset()
"""


class Repl:
    def __init__(self, port: str) -> None:
        self._port = port

    def runtime_version(self) -> str:
        """Refuses a board that could not load the firmware."""
        name, version, machine, mpy = self._ask(
            "[getattr(sys.implementation, k, 0) for k in ('name', 'version', '_machine', '_mpy')]"
        )
        spelled = ".".join(map(str, version[:3]))
        if name == "circuitpython":
            raise InputError("this board runs CircuitPython: give --runtime circuitpython")
        if "RP2350" not in str(machine):
            raise InputError(f"{self._port} is not a Pico 2, but: {machine}")
        ours = compile_source("", "empty.py")[1], _native_revision()
        if (
            tuple(version[:2]) < _LEAST_VERSION
            or mpy >> 10 & 0xF not in _ARM_WITH_FPU
            or (mpy & 0xFF, mpy >> 8 & 3) != ours
        ):
            raise InputError(
                f"MicroPython {spelled} on {machine} cannot load ARM code in .mpy version "
                f"{ours[0]}.{ours[1]}: {uf2.how_to_install('micropython')}"
            )
        return spelled

    def read(self, names: Iterable[str]) -> dict[str, bytes]:
        return dict(self._ask(f"[(n, read(n)) for n in {list(names)} if exists(n)]"))

    def remove(self, names: Iterable[str]) -> None:
        self._ask(f"[remove(n) for n in {list(names)}]")

    def write(self, files: Mapping[str, bytes]) -> None:
        """Their folders must not exist yet."""
        folders = {str(parent) for name in files for parent in PurePosixPath(name).parents}
        with tempfile.TemporaryDirectory() as folder:
            Drive(Path(folder)).write(files)
            steps = [("+", "mkdir", f":{name}") for name in sorted(folders - {"."})]
            copies = [("+", "cp", name, f":{name}") for name in files]
            self._run(*itertools.chain(*steps, *copies), cwd=folder)

    def hashes(self, names: Iterable[str]) -> dict[str, str]:
        return dict(self._ask(f"[(n, digest(n)) for n in {list(names)} if exists(n)]"))

    def rename(self, names: Mapping[str, str]) -> None:
        self._ask(f"[os.rename(old, new) for old, new in {list(names.items())}]")

    def reset(self) -> None:
        """Restart the board 0.1 s from now, whatever bytes it is sent meanwhile."""
        self._run("exec", "--no-follow", _RESET)

    def _ask(self, expression: str) -> Any:
        printed = self._run("exec", f"{_ON_BOARD}print(repr({expression}))")
        try:
            return ast.literal_eval(printed.strip())
        except (ValueError, SyntaxError):
            raise JobError(f"the board's answer was garbled: {printed[:80]!r}") from None

    def _run(self, *arguments: str, cwd: str | None = None) -> str:
        # `resume` skips the soft reset, which nothing here needs.
        command = [sys.executable, "-m", "mpremote", "connect", f"port:{self._port}", "resume"]
        try:
            done = subprocess.run(
                [*command, *arguments],
                cwd=cwd,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_COPY_PATIENCE_S if cwd else _PATIENCE_S,
            )
        except subprocess.TimeoutExpired:
            raise JobError(f"{self._port} stopped answering: flash again") from None
        if "could not enter raw repl" in done.stderr:
            raise JobError(
                f"no REPL on {self._port}: it must be the board's own USB port, with the aircraft "
                "disarmed and the companion stopped"
            )
        if done.returncode:
            cause = (done.stderr.strip() or done.stdout.strip()).rpartition("\n")[2]
            raise JobError(f"mpremote failed ({cause}): flash again")
        return done.stdout


def _native_revision() -> int:
    """Only a file with machine code in it names the second part of the .mpy version."""
    return compile_source("@micropython.asm_thumb\ndef f():\n    nop()\n", "probe.py")[2] & 3
