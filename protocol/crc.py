"""CRC-32 as zlib computes it. The board's `binascii.crc32` allocates its result."""

from struct import unpack_from

CRC_BYTES = 4


def _remainder(value: int) -> int:
    for _ in range(8):
        value = value >> 1 ^ (0xEDB88320 if value & 1 else 0)
    return value - (value >> 31 << 32)


_TABLE = tuple(_remainder(byte) for byte in range(256))


def crc32(data: bytearray, start: int, end: int) -> int:
    """The CRC of `data[start:end]`, as a signed number: what a 32-bit register holds."""
    crc = -1
    words_end = end - (end - start) % 4
    for at in range(start, words_end, 4):
        crc ^= unpack_from("<i", data, at)[0]
        for _ in range(4):
            crc = _TABLE[crc & 0xFF] ^ (crc >> 8 & 0xFFFFFF)
    for at in range(words_end, end):
        crc = _TABLE[(crc ^ data[at]) & 0xFF] ^ (crc >> 8 & 0xFFFFFF)
    return ~crc
