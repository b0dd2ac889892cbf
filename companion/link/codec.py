"""Frames to bytes and back, by the layouts in `protocol.schema`."""

import struct
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cobs import cobs

from protocol.clock import MASK
from protocol.crc import CRC_BYTES
from protocol.layout import HEADER_BYTES, Layout
from protocol.schema import MAX_FRAME_BYTES
from protocol.stuffing import stuffed_size

_MOST_STUFFED_BYTES = stuffed_size(MAX_FRAME_BYTES)


@dataclass(frozen=True)
class Frame:
    """One message's fields. `ints` and `floats` are in the layout's order."""

    layout: Layout
    ints: Sequence[int]
    floats: Sequence[float] = ()
    items: bytes = b""

    def integer(self, name: str) -> int:
        return self.ints[self.layout.ints.index(name)]

    def values(self, name: str) -> Sequence[float]:
        """The floats of the field of that name."""
        first = self.layout.float_index(name)
        return self.floats[first : first + dict(self.layout.floats)[name]]


def _fields(layout: Layout) -> str:
    return f"<{len(layout.ints)}I{layout.float_count}f"


def encode(frame: Frame, sequence: int) -> bytes:
    """The frame as it goes on the wire, with its closing zero."""
    ints = (value & MASK for value in frame.ints)
    fields = struct.pack(_fields(frame.layout), *ints, *frame.floats)
    body = bytes([frame.layout.kind, sequence & 0xFF]) + fields + frame.items
    return bytes(cobs.encode(body + zlib.crc32(body).to_bytes(CRC_BYTES, "little"))) + b"\0"


class Decoder:
    """Splits a byte stream into frames.

    Yields only frames of a known kind whose size and CRC are right. Holds one frame at most.
    """

    def __init__(self, layouts: Iterable[Layout]) -> None:
        self.bad_frames = 0
        self.missed_frames = 0  # by the gaps in the sequence numbers
        self._layouts = {layout.kind: layout for layout in layouts}
        self._partial = b""
        self._next_sequence: int | None = None

    def feed(self, data: bytes) -> list[Frame]:
        """Take in more bytes, and return the frames that they complete."""
        *closed, partial = (self._partial + data).split(b"\0")
        self._partial = partial[: _MOST_STUFFED_BYTES + 1]
        frames = [self._parse(stuffed) for stuffed in closed if stuffed]
        self.bad_frames += sum(frame is None for frame in frames)
        return [frame for frame in frames if frame is not None]

    def _parse(self, stuffed: bytes) -> Frame | None:
        try:
            raw = cobs.decode(stuffed)
        except cobs.DecodeError:
            return None
        layout = self._layouts.get(raw[0]) if raw else None
        if layout is None or not layout.fits(len(raw)):
            return None
        body = raw[:-CRC_BYTES]
        if zlib.crc32(body) != int.from_bytes(raw[-CRC_BYTES:], "little"):
            return None
        if self._next_sequence is not None:
            self.missed_frames += (raw[1] - self._next_sequence) & 0xFF
        self._next_sequence = raw[1] + 1
        fields = struct.unpack_from(_fields(layout), body, HEADER_BYTES)
        count = len(layout.ints)
        return Frame(layout, fields[:count], fields[count:], body[layout.items_at :])
