"""The operator's start, hold and land: from keys, lines on standard input, or signals."""

import contextlib
import os
import select
import signal
import sys
import termios
import tty
from collections import deque
from types import FrameType
from typing import Literal

Order = Literal["start", "hold", "land"]

_SIGNALS: dict[int, Order] = {
    signal.SIGUSR1: "start",
    signal.SIGUSR2: "hold",
    signal.SIGINT: "land",
    signal.SIGTERM: "land",
    signal.SIGHUP: "land",
}
_KEYS: dict[str, Order] = {"s": "start", "h": "hold", "l": "land"}
_MOST_LINE_BYTES = 256


class Operator:
    """Collects the operator's orders.

    Takes over the signals and the terminal until `stack` closes.
    """

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._orders: deque[Order] = deque()
        self._typed = ""
        self._input: int | None = None
        for number in _SIGNALS:
            stack.callback(signal.signal, number, signal.signal(number, self._on_signal))
        with contextlib.suppress(OSError, ValueError, AttributeError):
            self._input = sys.stdin.fileno()
        self._by_key = self._input is not None and os.isatty(self._input)
        if self._input is not None and self._by_key:
            stack.callback(_restore, self._input, termios.tcgetattr(self._input))
            tty.setcbreak(self._input)

    def orders(self) -> list[Order]:
        """The orders given since the last call. It never waits."""
        if self._input is not None and select.select([self._input], [], [], 0)[0]:
            self._read(self._input)
        return [self._orders.popleft() for _ in range(len(self._orders))]

    def _read(self, descriptor: int) -> None:
        data = b""
        with contextlib.suppress(OSError):
            data = os.read(descriptor, _MOST_LINE_BYTES)
        if not data:
            self._input, data = None, b"\n"
        text = data.decode(errors="replace").lower()
        if self._by_key:  # one key at a time, so that pasted text or an arrow key starts nothing
            words = [text]
        else:
            *words, self._typed = (self._typed[-_MOST_LINE_BYTES:] + text).split("\n")
        for word in map(str.strip, words):
            self._orders.extend(order for key, order in _KEYS.items() if word in (key, order))

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self._orders.append(_SIGNALS[number])


def _restore(descriptor: int, modes: list[object]) -> None:
    with contextlib.suppress(termios.error):  # the terminal may have hung up
        termios.tcsetattr(descriptor, termios.TCSANOW, modes)  # type: ignore[arg-type]
