"""Appends a counter's batches to a bench record as they come."""

import os
from datetime import UTC, datetime
from pathlib import Path

from companion.base.errors import InputError
from tools.bench.counters.counter import Batch
from tools.bench.logs.record import header

_WRITE_EVERY_S = 0.4


class Recorder:
    """Writes a bench record, or adds to one.

    The file is made with the first batch, so that a wrong port leaves nothing behind.
    """

    def __init__(self, path: Path, timed: bool) -> None:
        self._path, self._timed = path, timed
        self._unwritten = _opening(path, header(timed))
        self._rows: list[str] = []
        self._queued_s = 0.0
        self._quiet_s = 0.0  # since the last row; what rounding leaves is carried in it

    def add(self, batch: Batch) -> None:
        """Queue a batch's rows, and write them once 0.4 s of live time is waiting."""
        if batch.after_break:
            self.flush()
            self._rows.append(f"0.000000,0,{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}\n")
        before_s = 0.0
        for at_s in batch.times_s or ():
            self._add_row(at_s - before_s, 1)
            before_s = at_s
        if self._timed:
            self._quiet_s += batch.live_s - before_s
        else:
            self._add_row(batch.live_s, batch.counts)
        self._queued_s += batch.live_s
        if self._queued_s >= _WRITE_EVERY_S:
            self.flush()

    def flush(self) -> None:
        """Write the queued rows, and wait for the disk."""
        if self._quiet_s >= 1e-6:
            self._add_row(0.0, 0)
        if not self._rows:
            return
        text = self._unwritten + "".join(self._rows)
        self._unwritten, self._rows, self._queued_s = "", [], 0.0
        with self._path.open("ab") as stream:
            stream.write(text.encode())
            stream.flush()
            os.fsync(stream.fileno())

    def _add_row(self, more_s: float, counts: int) -> None:
        live_s = max(round(self._quiet_s + more_s, 6), 0.0)
        self._quiet_s += more_s - live_s
        self._rows.append(f"{live_s:.6f},{counts},\n")


def _opening(path: Path, heading: str) -> str:
    """What must precede the first new row. Any file but a record of this kind is refused."""
    if not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist")
    if not path.exists() or (path.is_file() and path.stat().st_size == 0):
        return heading
    if path.is_file():
        with path.open("rb") as stream:
            if stream.read(len(heading)) == heading.encode():
                stream.seek(-1, os.SEEK_END)
                return "" if stream.read() == b"\n" else " (torn)\n"
    raise InputError(f"{path}: exists and is not a record from such a counter; name a new file")
