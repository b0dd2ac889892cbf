"""A MicroPython REPL on a pseudo-terminal, which starts again whenever it is reset."""

import functools
import os
import shutil
import subprocess
import threading
import tty

from tools.benchmarks.firmware import pico, signals
from tools.flash.image import ROOT, micropython_image
from tools.flash.pins import pin_numbers
from tools.sim.vm import find_vm

PICO_2 = {"version": (1, 26, 0, ""), "_machine": "Raspberry Pi Pico2 with RP2350", "_mpy": 7942}
arm_image = functools.cache(micropython_image)


class VirtualPico:
    """`files` is the board's file system. While `stall` exists, its USB host reads nothing."""

    def __init__(self, folder, **implementation):
        self.files, self._loadable = folder / "flash", folder / "loadable"
        self.esc_log, self.stall = folder / "escs", folder / "stall"
        self.files.mkdir()
        self.boots = 0
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        self.port = os.ttyname(self._far)
        self._options = {
            "pins": pin_numbers(),
            "radio": signals.crsf_channels([0] * 4, [0] * 3),
            "esc_log": str(self.esc_log),
            "stall": str(self.stall),
            "implementation": PICO_2 | implementation,
        }
        self._closed, self._lock = False, threading.Lock()
        self._start()
        self._thread = threading.Thread(target=self._keep_running)
        self._thread.start()

    def power_cycle(self):
        self._process.kill()

    def close(self):
        with self._lock:
            self._closed = True
            self._process.kill()
        self._thread.join()
        os.close(self._near)
        os.close(self._far)

    def _keep_running(self):
        while True:
            self._process.wait()
            with self._lock:
                if self._closed:
                    return
                self._start()

    def _start(self):
        """This VM cannot run ARM code, so each file that is exactly ours runs as its bytecode."""
        shutil.rmtree(self._loadable, ignore_errors=True)
        if (self.files / "main.py").exists():
            shutil.copytree(self.files, self._loadable)
        for name, content in arm_image().items():
            path = self._loadable / name
            if path.exists() and path.read_bytes() == content:
                path.write_bytes(pico.bytecode_files()[name])
        program = (
            f"import sys; sys.path[:] = [{str(self._loadable)!r}, {str(ROOT)!r}]\n"
            f"from tests.flash.fake_pico import power_up; power_up({self._options})"
        )
        self.boots += 1
        self._process = subprocess.Popen(
            [find_vm(), "-i", "-c", program],
            cwd=self.files,
            env={"HOME": str(self._loadable)},  # where the REPL keeps its history
            stdin=self._near,
            stdout=self._near,
            stderr=self._near,
        )
