"""The parser of the RC receiver's frames, against a plain reading of the format."""

from mcu_firmware import slots
from mcu_firmware.drivers import crsf
from tools.benchmarks.firmware.signals import crsf_frame

_CHANNELS, _PAYLOAD_BYTES = 0x16, 22
_HEADER = crsf_frame(_CHANNELS, bytes(_PAYLOAD_BYTES))[:3]
_PATIENCE = 12  # frames; a payload has room for seven false headers
_CENTRE, _FULL, _SWITCH_ON = 992, 819, 1312


def seeds() -> list[bytes]:
    sound, other = crsf_frame(_CHANNELS, bytes(range(_PAYLOAD_BYTES))), crsf_frame(0x14, bytes(10))
    return [bytes([7]) + sound + other + sound, bytes([31]) + sound[:9] + sound]


def check(data: bytes) -> None:
    """The first byte sets how many bytes come at a time."""
    step, stream = 1 + sum(data[:1]) % crsf.CHUNK_BYTES, data[1:]
    n, frame = slots.new_ints(), bytearray(crsf.FRAME_BYTES)

    def hear(heard: bytes) -> list[int] | None:
        n[slots.NEW_RC] = 0
        for at in range(0, len(heard), step):
            chunk = bytearray(heard[at : at + step])
            crsf.receive(chunk, len(chunk), frame, n)
        return list(n[slots.STICKS : slots.NEW_RC]) if n[slots.NEW_RC] else None

    # Sticks that stand still give one frame over and over. Whatever it holds, it must get through.
    steady = _PATIENCE * crsf_frame(_CHANNELS, stream[:_PAYLOAD_BYTES].ljust(_PAYLOAD_BYTES, b"\0"))
    first, second = hear(stream), hear(steady)
    assert first is None or _is_sound(first, stream), "it acted on no sound frame"
    assert second is not None, "it did not resynchronise"
    assert _is_sound(second, stream + steady), "it acted on no sound frame"


def _is_sound(taken: list[int], stream: bytes) -> bool:
    starts = (at for at in range(len(stream)) if stream.startswith(_HEADER, at))
    payloads = (stream[at + len(_HEADER) :][:_PAYLOAD_BYTES] for at in starts)
    return any(crsf_frame(_CHANNELS, one) in stream and _means(one, taken) for one in payloads)


def _means(payload: bytes, taken: list[int]) -> bool:
    bits = int.from_bytes(payload, "little")
    channels = [bits >> 11 * index & 0x7FF for index in range(7)]
    sticks = [min(max((one - _CENTRE) / _FULL, -1), 1) * slots.FULL_STICK for one in channels[:4]]
    near = all(abs(stick - value) <= 2 for stick, value in zip(sticks, taken, strict=False))
    return near and taken[4:] == [one > _SWITCH_ON for one in channels[4:]]
