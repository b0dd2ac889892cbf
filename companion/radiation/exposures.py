"""Pairs each stretch of pulses with the range that was known before it began."""

import math
from bisect import bisect_right
from collections import deque

from companion.link.messages import Pulses
from companion.radiation.survey import Exposure

_KEPT = 64
_STALE_S = 0.5
_LONGEST_S = 0.15  # a little over the time between two batches


class Exposures:
    """Turns pulses into exposures, each with a range from before its start.

    A weight that could depend on the pulses themselves would void the false-alarm bound.
    """

    def __init__(self) -> None:
        self._ranges: deque[tuple[float, float | None]] = deque(maxlen=_KEPT)

    def note_range(self, known_s: float, range_m: float | None) -> None:
        """Keep the range that was known at `known_s`; None if no vehicle was tracked."""
        self._ranges.append((known_s, range_m))

    def pieces_of(self, pulses: Pulses) -> list[Exposure]:
        """Cut a batch into exposures of at most 0.15 s.

        A batch that had to be resent is long, and more often than others it holds a pulse. Whole,
        its range would be stale, and leaving such batches out would hide a source.
        """
        span_s, times_s = pulses.end_s - pulses.start_s, pulses.times_s
        count = math.ceil(span_s / _LONGEST_S)
        pieces, start_s, first = [], pulses.start_s, 0
        for index in range(1, count):
            end_s = pulses.start_s + span_s * index / count
            last = bisect_right(times_s, end_s)
            pieces.append(self.of(Pulses(start_s, end_s, times_s[first:last])))
            start_s, first = end_s, last
        return [*pieces, self.of(Pulses(start_s, pulses.end_s, times_s[first:]))]

    def of(self, pulses: Pulses) -> Exposure:
        """The batch as one exposure. It has no range if the last one known is stale."""
        range_m = None
        for known_s, noted_m in reversed(self._ranges):
            if known_s <= pulses.start_s:
                range_m = noted_m if pulses.end_s - known_s < _STALE_S else None
                break
        return Exposure(pulses.start_s, pulses.end_s, range_m, pulses.times_s)
