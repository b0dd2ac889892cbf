"""A counter that prints a line a second, as MightyOhm's does: `CPS, 1, CPM, 18, uSv/hr, …`."""

import re

import serial

from tools.bench.counters.counter import POLL_S, Batch
from tools.bench.logs.instruments import MIGHTYOHM_LINE

BAUD = 9600
_SHORT_LINE = re.compile(r"CPS[ ,:=]+(\d{1,9})", re.I)
_MOST_BYTES = 4096


class LineCounter:
    """A `Counter` that reads lines of text.

    Each whole line is one second of live time. A garbled one is a break.
    """

    def __init__(self, port: str, baud: int | None) -> None:
        self._serial = serial.Serial(port, baud or BAUD, timeout=POLL_S, exclusive=True)
        self._partial = b""
        self._after_break = False

    def read(self) -> list[Batch]:
        *lines, partial = re.split(rb"[\r\n]", self._partial + self._serial.read(_MOST_BYTES))
        self._partial = partial[-_MOST_BYTES:]
        batches = []
        for raw in lines:
            line = raw.decode(errors="replace").strip()
            if found := MIGHTYOHM_LINE.search(line) or _SHORT_LINE.fullmatch(line):
                batches.append(Batch(1.0, int(found[1]), after_break=self._after_break))
                self._after_break = False
            elif line:
                self._after_break = True
        return batches

    def close(self) -> None:
        self._serial.close()
