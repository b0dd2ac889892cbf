"""Keeps reading a counter, through unplugging and replugging."""

import errno
import os
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace

from companion.base.errors import InputError, JobError
from tools.bench.counters.black_cat import BlackCat
from tools.bench.counters.counter import Batch, Counter
from tools.bench.counters.line_counter import LineCounter

KINDS = ("firmware", "blackcat", "lines")
PATIENCE_S = 5.0
_RETRY_S = 0.25
_ADVICE = {
    errno.EACCES: "permission denied; on Linux, join the group `dialout`",
    errno.EAGAIN: "another program has it open",
}


@dataclass(frozen=True)
class Device:
    """A counter of one of the `KINDS`, and its serial port."""

    port: str
    kind: str = "firmware"
    baud: int | None = None

    @property
    def times_pulses(self) -> bool:
        """Whether it gives each pulse's time, and not only counts."""
        return self.kind == "firmware"

    def __str__(self) -> str:
        return f"{self.kind} counter on {self.port}"

    def open(self) -> Counter:
        if self.kind == "firmware":
            from tools.bench.counters.flight_board import FlightBoard  # slow to import

            return FlightBoard(self.port)
        return (BlackCat if self.kind == "blackcat" else LineCounter)(self.port, self.baud)


def batches(device: Device) -> Generator[Batch | None, None, None]:
    """Yield the counter's batches without end, opening it again when it is lost.

    None comes a few times a second while a counter that had worked is gone.
    """
    has_worked = False
    while True:
        try:
            with closing(device.open()) as counter:
                for batch in _connected(counter, device):
                    has_worked = True
                    yield batch
        except (OSError, ValueError) as error:
            if not has_worked:
                raise InputError(f"cannot read {device.port}: {_cause(error)}") from None
        except JobError:
            if not has_worked:
                raise
        yield None
        time.sleep(_RETRY_S)


def _connected(counter: Counter, device: Device) -> Iterator[Batch]:
    heard_s, is_first = time.monotonic(), True
    while (arrived := counter.read()) or time.monotonic() - heard_s < PATIENCE_S:
        for batch in arrived:
            yield replace(batch, after_break=True) if is_first else batch
            heard_s, is_first = time.monotonic(), False
    raise JobError(
        f"no counts from a `{device.kind}` counter on {device.port} in {PATIENCE_S:g} s; "
        f"check the cable, or choose --counter {'|'.join(KINDS)}"
    )


def _cause(error: OSError | ValueError) -> str:
    number = getattr(error, "errno", None)
    if number is None:
        return "it is not a serial port" if "configure" in str(error) else str(error)
    return _ADVICE.get(number, os.strerror(number).lower())
