"""Batches of pulses, which may be lost or repeated, into stretches of time that abut."""

from collections.abc import Sequence

from companion.link.messages import Pulses
from protocol.clock import advanced, elapsed


class PulseStream:
    """Puts the board's batches in order, from the running count `first` and time `since_s`."""

    def __init__(self, first: int, since_s: float) -> None:
        self.next = first  # the running count of the pulse that is awaited
        self._through_s = since_s
        self._lost = 0

    def add(
        self, first: int, oldest: int, times_s: Sequence[float], through_s: float
    ) -> Pulses | None:
        """Take in a batch, and return its new pulses.

        None if the batch holds nothing new, or must wait for an earlier one to be resent.
        """
        gone = elapsed(oldest, self.next)
        if gone > 0:
            self._lost += gone
            self.next = oldest
        known = elapsed(self.next, first)
        if not 0 <= known <= len(times_s):
            return None
        fresh = tuple(times_s[known:])
        self.next = advanced(self.next, len(fresh))
        start_s, lost = self._through_s, self._lost
        if lost:  # the time up to the first pulse that survived was not fully counted
            start_s = fresh[0] if fresh else through_s
        elif not fresh and through_s <= start_s:
            return None
        self._through_s, self._lost = max(through_s, start_s), 0
        return Pulses(start_s, self._through_s, fresh, lost)
