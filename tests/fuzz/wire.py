"""Fuzzed bytes as traffic on the link. No fuzzer guesses a CRC-32, so some frames are given one."""

import zlib
from collections.abc import Iterable

from cobs import cobs

from companion.link.codec import Frame, encode
from protocol.crc import CRC_BYTES

_BETWEEN = b"\xa5\x5a"
_SEALED = b"S"


def pieces(data: bytes) -> list[bytes]:
    """One that starts with `S` becomes a sound frame of the rest; any other goes as it is."""
    return [_sealed(one[1:]) if one[:1] == _SEALED else one for one in data.split(_BETWEEN)]


def seed(frames: Iterable[Frame]) -> bytes:
    bodies = (cobs.decode(encode(frame, 1)[:-1])[:-CRC_BYTES] for frame in frames)
    return _BETWEEN.join(_SEALED + body for body in bodies)


def _sealed(body: bytes) -> bytes:
    return b"\0" + bytes(cobs.encode(body + zlib.crc32(body).to_bytes(CRC_BYTES, "little"))) + b"\0"
