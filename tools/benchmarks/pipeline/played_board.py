"""A board that says what a recorded one said, and accepts whatever it is asked."""

import dataclasses
from collections import deque

from companion.link.codec import Decoder, Frame, encode
from protocol import schema
from protocol.clock import MASK
from protocol.codes import ACCEPTED, DISARMED, OWN_SEGMENT
from tools.benchmarks.pipeline.recording import Recording

_SYNCS_TO_BEGIN = 3  # `run` first greets the board, and asks the time once, before it warms up


class PlayedBoard:
    """Plays the board's side of a recording.

    `began_s` is the host's time at the recording's start, once a companion is listening.
    """

    def __init__(self, recording: Recording) -> None:
        self.began_s: float | None = None
        self._counter_us, self._decoder = recording.counter_us, Decoder(schema.TO_BOARD)
        said = recording.messages
        self._identity = next(frame for _, frame in said if frame.layout is schema.IDENTITY)
        self._due = deque(one for one in said if one[1].layout is not schema.IDENTITY)
        # The recording stops in mid-air, and `run` ends only once the aircraft is down.
        last = [frame for _, frame in said if frame.layout is schema.STATUS][-1]
        later = _changed(last, "time_us", (last.integer("time_us") + 1000) & MASK)
        self._due.append((said[-1][0], _changed(later, "state", DISARMED)))
        self._greeted_s = 0.0
        self._segment, self._sequence = OWN_SEGMENT, 0

    def next_s(self) -> float | None:
        """When it will next speak unasked."""
        return None if self.began_s is None or not self._due else self.began_s + self._due[0][0]

    def exchange(self, heard: bytes, host_s: float) -> bytes:
        """Take in the companion's bytes, and return the answers and the messages now due."""
        frames = [self._answer(frame, host_s) for frame in self._decoder.feed(heard)]
        while (next_s := self.next_s()) is not None and next_s <= host_s:
            frame = self._due.popleft()[1]
            is_status = frame.layout is schema.STATUS
            frames.append(_changed(frame, "segment", self._segment) if is_status else frame)
        said = bytearray()
        for one in filter(None, frames):
            self._sequence += 1
            said += encode(one, self._sequence)
        return bytes(said)

    def _answer(self, frame: Frame, host_s: float) -> Frame | None:
        if frame.layout is schema.HELLO:
            if self.began_s is None:
                self._greeted_s = host_s
            return _changed(self._identity, "connection", frame.integer("connection"))
        if frame.layout is schema.SYNC:
            if frame.integer("id") >= _SYNCS_TO_BEGIN:
                self.began_s = self._greeted_s
            now_us = self._counter_us(host_s - self._greeted_s)
            return Frame(schema.SYNC_REPLY, [frame.integer("id"), now_us])
        if frame.layout is schema.SEGMENT:
            self._segment = frame.integer("id")
        if frame.layout in (schema.SEGMENT, schema.COMMAND, schema.SETTINGS):
            return Frame(schema.ACK, [frame.layout.kind, frame.integer("id"), ACCEPTED])
        return None


def _changed(frame: Frame, name: str, value: int) -> Frame:
    ints = list(frame.ints)
    ints[frame.layout.ints.index(name)] = value
    return dataclasses.replace(frame, ints=ints)
