"""A link to the board that remembers what it has heard."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from companion.base.arrays import Floats
from companion.base.errors import JobError
from companion.link.board_link import BoardLink
from companion.link.messages import Ack, Health, ImuBatch, Pulses, Status
from protocol.schema import COMMAND

_ANSWER_S = 5.0


@dataclass(frozen=True)
class Finding:
    """The result of one check. A `note` is worth knowing but forbids nothing."""

    name: str
    result: Literal["pass", "fail", "note"]
    detail: str
    values: dict[str, float]


def finding(name: str, seen: str, fault: str = "", **values: float) -> Finding:
    """A check that says what was `seen`, and fails if there is a `fault`."""
    return Finding(name, "fail" if fault else "pass", f"{seen}: {fault}" if fault else seen, values)


class Operator(Protocol):
    """The person at the aircraft, who is told what to do and asked what happened."""

    def tell(self, text: str) -> None: ...

    def ask(self, question: str, choices: tuple[str, ...]) -> str: ...


class Probe:
    """Polls a link, and keeps the board's latest status and all its IMU samples and pulses.

    `advance` lets a moment pass and returns the host's time.
    """

    def __init__(self, link: BoardLink, advance: Callable[[], float]) -> None:
        self.link = link
        self.round_trips_s: list[float] = []
        self.imu: list[ImuBatch] = []
        self.pulses: list[Pulses] = []
        self._advance = advance
        self._statuses: list[Status] = []
        self._acks: dict[int, int] = {}
        self._exchanges = 0
        self._expect(lambda: link.ready and self._statuses, "run `gammahound flash`")

    @property
    def status(self) -> Status:
        return self._statuses[-1]

    def wait(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Listen for up to `seconds`, and return whether `until` came true in that time."""
        deadline_s = self._advance() + seconds
        while not until():
            now_s = self._advance()
            if now_s > deadline_s:
                return False
            self._hear(now_s)
        return True

    def refresh(self) -> None:
        """Wait for a fresh status.

        Call it after a pause for the operator, when what is queued is old and the link has lapsed.
        """
        self.wait(0.5)
        self.health()
        self._statuses.clear()
        self._expect(lambda: self._statuses, "its power")

    def health(self) -> Health:
        """Ask the board for its health, and wait for the answer."""
        self.link.health = None
        self.link.ask_health()
        self._expect(lambda: self.link.health, "its power", self.link.ask_health)
        assert self.link.health
        return self.link.health

    def command(self, action: int) -> int:
        """Send a command, and return the result in the board's ACK."""
        request = self.link.request(COMMAND, [action, self.status.token], [0.0])
        self._expect(lambda: request in self._acks, "its power")
        return self._acks[request]

    def specific_force(self, batches: int) -> Floats:
        """The accelerometer's mean over the latest batches, in m/s²."""
        mean: Floats = np.vstack([batch.accel_mps2 for batch in self.imu[-batches:]]).mean(axis=0)
        return mean

    def _expect(
        self, done: Callable[[], object], advice: str, again: Callable[[], None] = lambda: None
    ) -> None:
        for _ in range(int(_ANSWER_S)):
            if self.wait(1.0, done):
                return
            again()
        raise JobError(f"the firmware does not answer: check the port and its wires, or {advice}")

    def _hear(self, now_s: float) -> None:
        for message in self.link.poll(now_s):
            if isinstance(message, Status):
                self._statuses[:] = [message]
            elif isinstance(message, Ack):
                self._acks[message.id] = message.result
            elif isinstance(message, ImuBatch):
                self.imu.append(message)
            elif isinstance(message, Pulses):
                self.pulses.append(message)
        if self.link.clock.exchanges != self._exchanges:
            self._exchanges = self.link.clock.exchanges
            self.round_trips_s.append(self.link.clock.round_trip_s)
