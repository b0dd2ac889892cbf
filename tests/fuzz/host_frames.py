"""The companion's decoder, and the link that turns its frames into messages."""

import contextlib
import math
from collections import deque

from companion.base.errors import JobError
from companion.link.board_link import BoardLink
from companion.link.codec import Decoder, Frame, encode
from companion.link.messages import ImuBatch, Pulses, Status
from protocol import schema
from protocol.codes import STATE_NAMES
from tests.fuzz import wire

_CONNECTION = 1
_MARKER = Frame(schema.SYNC_REPLY, (7, 8), ())


class _Port:
    def __init__(self, pieces: list[bytes]) -> None:
        self.pieces = deque(pieces)

    def read(self) -> bytes:
        return self.pieces.popleft()

    def write(self, data: bytes) -> None:
        """Nobody listens."""


def seeds() -> list[bytes]:
    identity = Frame(schema.IDENTITY, [schema.VERSION, _CONNECTION, 1, 2000, 0, 0])
    frames = [
        Frame(one, [1] * len(one.ints), [0.5] * one.float_count, bytes(2 * one.item_bytes))
        for one in schema.TO_COMPANION
        if one is not schema.IDENTITY
    ]
    return [encode(_MARKER, 0), *(wire.seed([identity, _MARKER, one, one]) for one in frames)]


def check(data: bytes) -> None:
    pieces = wire.pieces(data)
    at_once, by_pieces = Decoder(schema.TO_COMPANION), Decoder(schema.TO_COMPANION)
    stream = b"".join(pieces)
    chopped = [one for at in range(0, len(stream), 37) for one in by_pieces.feed(stream[at:][:37])]
    assert repr(chopped) == repr(at_once.feed(stream)), "it matters how the bytes were split"
    assert by_pieces.feed(b"\0" + encode(_MARKER, 0))[-1:] == [_MARKER], "it did not resynchronise"
    link = BoardLink(_Port(pieces), _CONNECTION)
    with contextlib.suppress(JobError):  # another version, or a restart
        for turn in range(len(pieces)):
            for message in link.poll(0.02 * turn):
                _check_message(message)


def _check_message(message: object) -> None:
    """What the service takes for granted."""
    if isinstance(message, Status):
        assert message.state < len(STATE_NAMES), "a state without a name"
    elif isinstance(message, Pulses):
        assert message.start_s <= message.end_s and message.lost >= 0, "time or count ran back"
        assert all(map(math.isfinite, message.times_s))
    elif isinstance(message, ImuBatch):
        assert len(message.times_s) == len(message.gyro_rad_s) == len(message.accel_mps2)
