"""The firmware's decoder and the requests behind it, in flight, with the companion's as referee."""

import copy
import math

from companion.link.codec import Decoder, Frame
from mcu_firmware import slots
from protocol import schema
from tests.fuzz import wire
from tests.mcu_firmware.portable.desk import SETTINGS, Desk

_MOST_BYTES = 400


def _hovering() -> Desk:
    desk = Desk().take_off(0.3)
    desk.run(1)
    desk.talking = False
    desk.run(0.02)
    desk.heard.clear()
    return desk


_DESK = _hovering()


def seeds() -> list[bytes]:
    here, now_us = _DESK.floats(slots.REFERENCE), _DESK.clock_us
    frames = [Frame(one, [1] * len(one.ints), [0.5] * one.float_count) for one in schema.TO_BOARD]
    frames += [
        Frame(schema.SETTINGS, [1], SETTINGS),
        Frame(schema.POSE, [now_us], [*_DESK.floats(slots.POSITION), 1, 0, 0, 0]),
        Frame(schema.SEGMENT, [9, 0, now_us + 9000], [*here, *[0] * 9, 1, 0, 0.3, 2, 0, 0, 0, 1]),
    ]
    return [wire.seed([frame]) for frame in frames]


def check(data: bytes) -> None:
    desk = copy.deepcopy(_DESK)
    desk.to_board = stream = b"".join(wire.pieces(data[:_MOST_BYTES])) + b"\0"
    desk.send(schema.HELLO, [schema.VERSION, 1])  # a greeting of another version silences it
    desk.send(schema.SYNC, [4242])
    # A tick raises what the firmware would only report.
    desk.run(1, lambda: 4242 in [reply["id"] for reply in desk.messages(schema.SYNC_REPLY)])
    assert desk.seconds < _DESK.seconds + 1, "it did not resynchronise"
    referee = Decoder(schema.TO_BOARD)
    referee.feed(stream)
    assert desk.n[slots.BAD_FRAMES] == referee.bad_frames, "the two decoders disagree"
    for slot in (slots.POSITION, slots.ATTITUDE, slots.REFERENCE):
        assert all(map(math.isfinite, desk.floats(slot))), "its state is not a number"
    assert 0 <= min(desk.throttles) <= max(desk.throttles) <= slots.FULL_THROTTLE
