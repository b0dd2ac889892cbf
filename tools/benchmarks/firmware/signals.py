"""What the real sensors and ESCs would put on their wires, for the simulator's readings."""

import struct
from collections.abc import Sequence

from companion.base.errors import JobError


def in_sensor_axes(axes: str, values: Sequence[int]) -> list[int]:
    """The values as a sensor reads them, clipped to 16 bits.

    `values` are along forward, left and up; `axes` is a mounting such as `+y-x+z`.
    """
    along = {axes[2 * k + 1]: int(axes[2 * k] + "1") * value for k, value in enumerate(values)}
    return [max(min(along[axis], 32767), -32768) for axis in sorted(along)]


def imu_registers(axes: str, gyro: Sequence[int], accel: Sequence[int]) -> bytes:
    """The IMU's data registers: accelerometer, then gyro, in big-endian counts."""
    return struct.pack(">6h", *in_sensor_axes(axes, accel), *in_sensor_axes(axes, gyro))


def crsf_frame(kind: int, payload: bytes) -> bytes:
    """A CRSF frame of this type, with its length and CRC."""
    crc = 0
    for byte in bytes([kind]) + payload:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1) ^ (0x1D5 if crc & 0x80 else 0)
    return bytes([0xC8, len(payload) + 2, kind]) + payload + bytes([crc])


def crsf_channels(sticks: Sequence[int], switches: Sequence[int]) -> bytes:
    """The radio's channel frame. Sticks run from −1000 to 1000."""
    values = [992 + round(0.819 * stick) for stick in sticks]
    values += [1792 if switch else 191 for switch in switches]
    values += [992] * (16 - len(values))
    bits = sum(value << 11 * index for index, value in enumerate(values))
    return crsf_frame(0x16, bits.to_bytes(22, "little"))


def micolink_frame(time_ms: int, range_mm: int, flow: Sequence[int], quality: int) -> bytes:
    """A frame of the flow and range sensor. `flow` is in the module's axes, in cm/s at 1 m."""
    fields = (time_ms & 0xFFFFFFFF, range_mm, 200, 10, range_mm > 0, *flow, quality, 1)
    frame = bytes([0xEF, 0x0F, 0, 0x51, time_ms // 10 & 0xFF, 20])
    frame += struct.pack("<IIBBBxhhBB2x", *fields)
    return frame + bytes([sum(frame) & 0xFF])


def dshot_throttle(frame: int) -> int:
    """The throttle that an ESC reads from 16 bits: 0 for stop, else 1 to 2000."""
    value = frame >> 5
    if (frame ^ frame >> 4 ^ frame >> 8 ^ frame >> 12) & 0xF or frame & 0x10 or 0 < value < 48:
        raise JobError(f"the board sent the DShot frame {frame:#06x}, which is no throttle")
    return max(value - 47, 0)


def dshot_frames(first: int, second: int) -> list[int]:
    """What each of the four pins carries when the two words are shifted out by nibbles."""
    bits = first << 32 | second
    return [sum((bits >> 4 * k + pin & 1) << k for k in range(16)) for pin in range(4)]
