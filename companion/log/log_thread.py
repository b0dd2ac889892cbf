"""Encodes and writes a log on a thread of its own, so that the flight never meets the disk."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any

import numpy as np

from companion.log.journal import Recorder
from companion.log.mcap_file import LogWriter

Job = Callable[[Recorder], None]

TROUBLE = "/log/trouble"
MOST_BACKLOG_BYTES = 256_000_000
_PATIENT_BACKLOG_BYTES = 1_000_000
_MESSAGE_BYTES = 1000  # about what one takes while it waits
_LOOK_S = 0.05
_IDLE_FLUSH_S = 0.3
_CLOSE_S = 20.0


class Rank(Enum):
    """A job's priority: the share of the backlog's limit at which it is refused."""

    IMAGES = 0.3
    INPUTS = 0.8
    MESSAGES = 1.0


class LogThread:
    """A `Recorder` that writes on a thread of its own.

    Call it from one thread. Nothing raises: `error` says what the log lacks, if anything. If
    `patient`, as in a simulation, the caller waits for a slow disk and nothing is refused.
    """

    def __init__(self, writer: LogWriter, patient: bool = False) -> None:
        self.error = ""
        self._writer, self._patient = writer, patient
        self._jobs: deque[tuple[Job, int]] = deque()
        self._queued_bytes = self._done_bytes = 0  # each thread writes one, so there is no lock
        self._stopped = self._closing = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._work, name="log", daemon=True)
        self._thread.start()

    def record(self, topic: str, time_s: float, fields: Mapping[str, Any]) -> None:
        kept = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in fields.items()}
        self.defer(lambda log: log.record(topic, time_s, kept), _MESSAGE_BYTES, Rank.MESSAGES)

    def defer(self, job: Job, size_bytes: int, rank: Rank) -> bool:
        """Queue `job` for the log's thread, in order; False if it is refused.

        It holds `size_bytes` of memory until it has run.
        """
        while self._patient and self._backlog() > _PATIENT_BACKLOG_BYTES and not self._stopped:
            self._wake.set()
            time.sleep(0.001)
        if self._stopped:
            return False
        if self._backlog() > rank.value * MOST_BACKLOG_BYTES:
            self.error = f"the log fell behind, and lacks some {rank.name.lower()}"
            return False
        self._queued_bytes += size_bytes
        self._jobs.append((job, size_bytes))
        if self._patient and rank is Rank.INPUTS:  # simulated time runs faster than the clock
            self._wake.set()
        return True

    def close(self) -> None:
        """Write the backlog and end the file. Unless `patient`, it waits at most 20 s."""
        self._closing = True
        self._wake.set()
        self._thread.join(None if self._patient else _CLOSE_S)
        if self._thread.is_alive():
            self.error = "the log has stopped: the disk does not answer"

    def _backlog(self) -> int:
        return self._queued_bytes - self._done_bytes

    def _work(self) -> None:
        try:
            self._write_until_closed()
            if self.error:
                self._writer.record(TROUBLE, 0.0, {"text": self.error})
            self._writer.close()
        except OSError as error:
            self._stopped, self.error = True, f"the log has stopped: {error.strerror}"
            self._jobs.clear()
            self._writer.abandon()

    def _write_until_closed(self) -> None:
        flush_at_s = None
        while not self._closing or self._jobs:
            self._wake.wait(_LOOK_S)
            self._wake.clear()
            while self._jobs:
                self._run(*self._jobs.popleft())
                flush_at_s = time.monotonic() + _IDLE_FLUSH_S
            # If the flight has hung, its last words matter most.
            if flush_at_s is not None and time.monotonic() > flush_at_s:
                flush_at_s = None
                self._writer.flush()

    def _run(self, job: Job, size_bytes: int) -> None:
        try:
            job(self._writer)
        except OSError:
            raise
        except Exception as error:  # one message that cannot be encoded must not end the log
            self.error = f"the log lacks a message: {error!r}"
        self._done_bytes += size_bytes
