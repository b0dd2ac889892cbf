"""Where a slow stage does its work. A worker has one job at a time, so no backlog can form."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, Protocol, TypeVar

Result = TypeVar("Result")

_RATE_S = 2.0
_MOST_TIMES = 10_000  # over five minutes at 30 Hz
_MOST_RECENT = 512


class Worker(Protocol[Result]):
    """Runs one job at a time, and keeps its result until it is taken."""

    @property
    def idle(self) -> bool:
        """False from `begin` until its result has been taken."""

    def begin(self, job: Callable[[], Result], host_s: float) -> None:
        """Start a job. Call it only while `idle`."""

    def take(self, host_s: float) -> Result | None:
        """The job's result, or None if there is none yet. It never waits."""


class ThreadWorker(Generic[Result]):
    """A `Worker` with a thread of its own.

    A job's exception is raised by `take`. `finished` is called when there is a result.
    """

    def __init__(self, finished: Callable[[], None] = lambda: None) -> None:
        self._pool = ThreadPoolExecutor(1)
        self._finished = finished
        self._running: Future[Result] | None = None

    @property
    def idle(self) -> bool:
        return self._running is None

    def begin(self, job: Callable[[], Result], host_s: float) -> None:
        self._running = self._pool.submit(job)
        self._running.add_done_callback(lambda _: self._finished())

    def take(self, host_s: float) -> Result | None:
        if self._running is None or not self._running.done():
            return None
        done, self._running = self._running, None
        return done.result()

    def close(self) -> None:
        self._pool.shutdown()


class Meter:
    """How often a stage runs, and how long it has taken lately."""

    def __init__(self) -> None:
        self.times_ms: deque[float] = deque(maxlen=_MOST_TIMES)
        self._ended_s: deque[float] = deque(maxlen=_MOST_RECENT)
        self._first_s, self._count = 0.0, 0

    def note(self, host_s: float, took_ms: float) -> None:
        """Count a run that ended at `host_s`."""
        self._first_s, self._count = self._first_s if self._count else host_s, self._count + 1
        self._ended_s.append(host_s)
        self.times_ms.append(took_ms)

    def recent_hz(self, host_s: float) -> float:
        """Runs a second, over the last 2 s."""
        for count, ended_s in enumerate(reversed(self._ended_s)):
            if host_s - ended_s > _RATE_S:
                return count / _RATE_S
        return len(self._ended_s) / _RATE_S

    @property
    def mean_hz(self) -> float:
        if not self._count:
            return 0.0
        return (self._count - 1) / max(self._ended_s[-1] - self._first_s, 1e-9)


def ms_since(began: float) -> float:
    """Milliseconds since `began`, a reading of `time.perf_counter`."""
    return 1000 * (time.perf_counter() - began)
