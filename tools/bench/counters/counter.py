"""What every counter delivers."""

from dataclasses import dataclass
from typing import Protocol

POLL_S = 0.05


@dataclass(frozen=True)
class Batch:
    """A stretch of live time and all its counts. `times_s` are from its start, if it has them."""

    live_s: float
    counts: int
    times_s: tuple[float, ...] | None = None
    after_break: bool = False


class Counter(Protocol):
    """An open connection to a Geiger counter."""

    def read(self) -> list[Batch]:
        """The batches since the last call.

        Waits for `POLL_S` at most. Raises `OSError` when the cable is pulled.
        """

    def close(self) -> None: ...
