"""One direction of a bad cable."""

import heapq
import math
from collections import deque

import numpy as np

_QUIET_S = 1.0  # the mean time between bursts
_GARBAGE_BYTES_PER_S = 30_000  # a UART drops the rest of the noise as framing errors
_LATEST_COPY_S = 0.2


class Line:
    """Set the faults, and call `carry` once a tick.

    For the audit, `sent` holds every frame that went in, and `damaged` counts what came out
    between two zeros and was none of them.
    """

    def __init__(self, tick_s: float, rng: np.random.Generator) -> None:
        self.sent: set[bytes] = set()
        self.damaged = 0
        self.damaged_s = -math.inf
        self._tick_s, self._rng = tick_s, rng
        self._now_s = self._burst_from_s = self._burst_until_s = 0.0
        self._going_in = self._coming_out = b""
        self._copies: list[tuple[float, bytes]] = []
        self._on_the_way: deque[tuple[float, bytes]] = deque()
        self.mend()

    def mend(self) -> None:
        self.cut = False
        self.bit_error_rate = self.burst_s = self.delay_s = self.copied_share = 0.0

    def carry(self, data: bytes) -> bytes:
        self._now_s += self._tick_s
        data = self._with_bit_errors(self._in_bursts(self._delayed(self._with_copies(data))))
        if self.cut or not data:
            return b""
        *frames, self._coming_out = (self._coming_out + data).split(b"\0")
        if damaged := sum(frame not in self.sent for frame in frames if frame):
            self.damaged, self.damaged_s = self.damaged + damaged, self._now_s
        return data

    def _with_copies(self, data: bytes) -> bytes:
        """A copy comes between two frames, and so late that newer ones may have gone before."""
        *frames, self._going_in = (self._going_in + data).split(b"\0")
        self.sent.update(frames)
        for frame in frames:
            if self.copied_share and self._rng.random() < self.copied_share:
                due_s = self._now_s + self._rng.uniform(0, _LATEST_COPY_S)
                heapq.heappush(self._copies, (due_s, frame))
        if self._copies and self._copies[0][0] <= self._now_s and not self._going_in:
            data += heapq.heappop(self._copies)[1] + b"\0"
        return data

    def _delayed(self, data: bytes) -> bytes:
        waiting = self._on_the_way
        if data:
            waiting.append((self._now_s + self.delay_s, data))
        return waiting.popleft()[1] if waiting and waiting[0][0] <= self._now_s else b""

    def _in_bursts(self, data: bytes) -> bytes:
        if not self.burst_s:
            return data
        if self._now_s >= self._burst_until_s:
            quiet_s = self._rng.exponential(_QUIET_S) if self._burst_until_s else 0.0
            self._burst_from_s = self._now_s + quiet_s
            self._burst_until_s = self._burst_from_s + self.burst_s
        if self._now_s < self._burst_from_s:
            return data
        return self._rng.bytes(round(_GARBAGE_BYTES_PER_S * self._tick_s))

    def _with_bit_errors(self, data: bytes) -> bytes:
        bits = 8 * len(data)
        if not (bits and self.bit_error_rate):
            return data
        if not (errors := self._rng.binomial(bits, self.bit_error_rate)):
            return data
        flipped = bytearray(data)
        for bit in self._rng.choice(bits, errors, replace=False).tolist():
            flipped[bit >> 3] ^= 1 << (bit & 7)
        return bytes(flipped)
