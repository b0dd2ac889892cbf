"""Installs a runtime on a board that is in its bootloader."""

import os
import struct
from pathlib import Path

from companion.base.errors import InputError

DOWNLOADS = {
    "micropython": "MicroPython 1.24 or later for ARM, not RISC-V, "
    "from https://micropython.org/download/RPI_PICO2/",
    "circuitpython": "CircuitPython 10 or later "
    "from https://circuitpython.org/board/raspberry_pi_pico2/",
}
_BLOCK = struct.Struct("<8I476xI")
_MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)
_RP2350_ARM = 0xE48BFF59
_MOST_BYTES = 8 << 20  # twice the flash: half of each block is data


def how_to_install(runtime: str) -> str:
    return (
        f"get {DOWNLOADS[runtime]}, hold BOOTSEL while you plug the board in, "
        "and give that file with --uf2"
    )


def read(path: Path, runtime: str) -> bytes:
    """Refuses all but a whole image for the RP2350's ARM cores."""
    with path.open("rb") as file:
        image = file.read(_MOST_BYTES + 1)
    whole = len(image) % _BLOCK.size == 0
    blocks = list(_BLOCK.iter_unpack(image)) if whole else []
    if not blocks or any((block[0], block[1], block[-1]) != _MAGIC for block in blocks):
        raise InputError(f"{path} is not a whole UF2 file")
    counts = [block[6] for block in blocks if block[7] == _RP2350_ARM]
    if not counts:
        raise InputError(f"{path} is for another chip: get {DOWNLOADS[runtime]}")
    if len(counts) < counts[0]:
        raise InputError(f"{path} is cut short: {len(counts)} blocks of {counts[0]}")
    return image


def install(image: bytes, drive: Path) -> None:
    with (drive / "runtime.uf2").open("wb") as file:
        file.write(image)
        try:
            file.flush()
            os.fsync(file.fileno())
        except OSError:  # the board leaves as soon as it has the last block
            pass
