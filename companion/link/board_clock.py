"""The board's clock as the companion knows it. The one place where its counter is unwrapped."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from protocol.clock import MASK, elapsed

_WINDOW = 120
_SLACK_S = 0.001  # round trips this near to the best one are as good
_DRIFT_SPAN_S = 10.0
_MOST_DRIFT = 5e-4  # ten times a poor crystal


@dataclass(frozen=True)
class _Exchange:
    host_s: float
    offset_s: float
    round_trip_s: float


class BoardClock:
    """Converts between the host's time, board time and the board's wrapping counter.

    Board time is in seconds from the counter value `origin_us`. Offset and drift come from the
    quickest round trips: a delay can only lengthen one.
    """

    def __init__(self, origin_us: int) -> None:
        self.drift = 0.0
        self.exchanges = 0
        self.round_trip_s = 0.0
        self._origin_us = origin_us
        self._recent: deque[_Exchange] = deque(maxlen=_WINDOW)
        self._anchor_s = self._offset_s = 0.0

    def add(self, sent_s: float, received_s: float, counter_us: int) -> None:
        """Take in one exchange: the host's times of sending and receiving, and the counter."""
        host_s = (sent_s + received_s) / 2
        self.round_trip_s = received_s - sent_s
        offset_s = self.unwrap(counter_us, host_s) - host_s
        self._recent.append(_Exchange(host_s, offset_s, self.round_trip_s))
        self.exchanges += 1
        limit_s = min(exchange.round_trip_s for exchange in self._recent) + _SLACK_S
        times_s, offsets_s = np.array(
            [(one.host_s, one.offset_s) for one in self._recent if one.round_trip_s <= limit_s]
        ).T
        self._anchor_s, self._offset_s = float(times_s.mean()), float(offsets_s.mean())
        if np.ptp(times_s) > _DRIFT_SPAN_S:
            apart_s = times_s - self._anchor_s
            slope = apart_s @ (offsets_s - self._offset_s) / (apart_s @ apart_s)
            self.drift = float(np.clip(slope, -_MOST_DRIFT, _MOST_DRIFT))

    def board_s(self, host_s: float) -> float:
        return host_s + self._offset_s + self.drift * (host_s - self._anchor_s)

    def unwrap(self, counter_us: int, host_s: float) -> float:
        """The board time of a counter value from within nine minutes of `host_s`."""
        near_us = round(self.board_s(host_s) * 1e6) if self.exchanges else 0
        return (near_us + elapsed(counter_us, (self._origin_us + near_us) & MASK)) / 1e6

    def wrap(self, board_s: float) -> int:
        """The counter's value at a board time, in microseconds."""
        return (self._origin_us + round(board_s * 1e6)) & MASK
