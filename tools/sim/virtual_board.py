"""The firmware on the MicroPython VM in real time, behind a serial port of its own."""

import contextlib
import os
import time
import tty

import numpy as np

from tools.sim.rig import TICK_S, Rig

_WAKE_S = 0.01
_MOST_BEHIND_S = 1.0


class VirtualBoard:
    """An aircraft at rest on the bench, with a tube that clicks at random. It owns `rig`."""

    def __init__(self, rig: Rig, cps: float, dead_time_s: float, rng: np.random.Generator) -> None:
        self._rig, self._cps, self._dead_time_s, self._rng = rig, cps, dead_time_s, rng
        self._next_pulse_s = self._wait_s()
        # Holding the far end open too lets programs come and go without hanging the port up.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.port = os.ttyname(self._far)
        rig.tick()  # compiles the airframe now, not while someone waits for an answer

    def run(self, seconds: float) -> None:
        """Tick in real time for this long, carrying bytes to and from the port."""
        started_s = time.monotonic() - self._rig.time_s
        until_s = self._rig.time_s + seconds
        while self._rig.time_s < until_s:
            ahead_s = self._rig.time_s - (time.monotonic() - started_s)
            if ahead_s > 0:
                time.sleep(ahead_s + _WAKE_S)
            elif ahead_s < -_MOST_BEHIND_S:  # a busy computer slows the board's clock down
                started_s -= ahead_s
            self._tick()

    def close(self) -> None:
        self._rig.close()
        os.close(self._near)
        os.close(self._far)

    def _wait_s(self) -> float:
        return self._dead_time_s + self._rng.exponential(1 / self._cps) if self._cps else np.inf

    def _tick(self) -> None:
        rig = self._rig
        while self._next_pulse_s <= rig.time_s + TICK_S:
            rig.pulses_s.append(self._next_pulse_s)
            self._next_pulse_s += self._wait_s()
        with contextlib.suppress(BlockingIOError):
            rig.wire.write(os.read(self._near, 4096))
        rig.tick()
        if sent := rig.wire.read():
            with contextlib.suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
                os.write(self._near, sent)
