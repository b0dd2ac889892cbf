"""The channels frame of a Crossfire or ExpressLRS receiver. A receiver in failsafe sends none.

Channels 1 to 7 are roll, pitch, throttle, yaw, arm, manual and kill.
"""

from struct import unpack_from

from mcu_firmware.slots import (
    ARM_SWITCH,
    FULL_STICK,
    KILL_SWITCH,
    MANUAL_SWITCH,
    NEW_RC,
    STICKS,
    Ints,
)
from protocol.kernel import kernel

BAUD = 420_000
CHUNK_BYTES = 32  # every other tick: enough for 250 frames a second

_HEADER = (0xC8, 24, 0x16)  # sync, length, type
_TYPE_AT = 2
_CHANNELS_AT = 3  # sixteen of 11 bits, least significant first
_CRC_AT = 25
_FILLED_AT = 26  # how much of the frame has come, kept behind it
FRAME_BYTES = 27

_CENTRE = 992  # 1500 µs; full stick is 819 either way
_SWITCH_ON = 1312  # 1700 µs


def _remainder(value: int) -> int:
    for _ in range(8):
        value = (value << 1 ^ (0xD5 if value & 0x80 else 0)) & 0xFF
    return value


_CRC_TABLE = tuple(_remainder(byte) for byte in range(256))


@kernel
def receive(chunk: bytearray, count: int, frame: bytearray, n: Ints) -> None:
    """Steady channels can spell a header. Dropping a byte after a bad frame shakes that off."""
    filled = frame[_FILLED_AT]
    for at in range(count):
        byte = chunk[at]
        if filled > _CRC_AT:
            filled = 0
            continue
        if filled < _CHANNELS_AT and byte != _HEADER[filled]:
            filled = 1 if byte == _HEADER[0] else 0
            continue
        frame[filled] = byte
        filled += 1
        if filled > _CRC_AT and _take(frame, n):
            filled = 0
    frame[_FILLED_AT] = filled


def _take(frame: bytearray, n: Ints) -> int:
    crc = 0
    for at in range(_TYPE_AT, _CRC_AT):
        crc = _CRC_TABLE[crc ^ frame[at]]
    if crc != frame[_CRC_AT]:
        return 0
    for stick in range(4):
        deflection = (_channel(frame, stick) - _CENTRE) * 1251 >> 10
        n[STICKS + stick] = min(max(deflection, -FULL_STICK), FULL_STICK)
    n[ARM_SWITCH] = _channel(frame, 4) > _SWITCH_ON
    n[MANUAL_SWITCH] = _channel(frame, 5) > _SWITCH_ON
    n[KILL_SWITCH] = _channel(frame, 6) > _SWITCH_ON
    n[NEW_RC] = 1
    return 1


def _channel(frame: bytearray, index: int) -> int:
    bits: int = unpack_from("<i", frame, _CHANNELS_AT + 11 * index // 8)[0]
    return bits >> 11 * index % 8 & 0x7FF
