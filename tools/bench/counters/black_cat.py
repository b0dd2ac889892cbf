"""Black Cat Systems GM-10 and GM-90: one byte for each pulse, powered from DTR."""

import time

import serial

from tools.bench.counters.counter import POLL_S, Batch

BAUD = 57_600
SETTLE_S = 2.0  # powering up sends a burst of bytes that are not pulses
_BIN_S = 0.5
_STALLED_S = 3.0
_MOST_BYTES = 65_536


class BlackCat:
    """A `Counter` for the GM-10 and GM-90.

    It counts in bins: a serial adapter delays bytes by milliseconds, so their times mean little.
    """

    def __init__(self, port: str, baud: int | None) -> None:
        # pyserial raises DTR as it opens the port.
        self._serial = serial.Serial(port, baud or BAUD, timeout=POLL_S, exclusive=True)
        self._start_s, self._counts, self._settled = time.monotonic(), 0, False
        self._after_break = False

    def read(self) -> list[Batch]:
        self._counts += len(self._serial.read(_MOST_BYTES))
        now_s = time.monotonic()
        live_s, counts = now_s - self._start_s, self._counts
        if live_s < (_BIN_S if self._settled else SETTLE_S):
            return []
        self._start_s, self._counts = now_s, 0
        # While this program was stalled, the port's buffer may have overflowed.
        if not self._settled or live_s > _STALLED_S:
            self._settled = self._after_break = True
            return []
        batch = Batch(live_s, counts, after_break=self._after_break)
        self._after_break = False
        return [batch]

    def close(self) -> None:
        self._serial.close()
