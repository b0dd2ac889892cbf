"""The flight controller as a counter: it stamps each pulse to the microsecond."""

import secrets
import time

from companion.link.board_link import BoardLink
from companion.link.messages import Pulses
from companion.link.port import SerialPort
from tools.bench.counters.counter import Batch

_POLL_S = 0.005  # the board sends no more pulses than have room to be acknowledged


class FlightBoard:
    """The board as a `Counter`. It sends no settings or command, so the board cannot arm."""

    def __init__(self, port: str) -> None:
        self._port = SerialPort(port)
        self._link = BoardLink(self._port, secrets.randbits(30))

    def read(self) -> list[Batch]:
        time.sleep(_POLL_S)
        messages = self._link.poll(time.monotonic())
        return [_batch(message) for message in messages if isinstance(message, Pulses)]

    def close(self) -> None:
        self._port.close()


def _batch(pulses: Pulses) -> Batch:
    # A pulse from just before the handshake belongs to no stretch of live time.
    times_s = tuple(at_s - pulses.start_s for at_s in pulses.times_s if at_s >= pulses.start_s)
    return Batch(pulses.end_s - pulses.start_s, len(times_s), times_s, after_break=pulses.lost > 0)
