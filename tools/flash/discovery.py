"""Finds a Pico 2 by its USB serial ports and by the drives that it shows."""

import string
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from serial.tools import list_ports

from companion.base.errors import InputError

BOOTLOADER_FILE = "INFO_UF2.TXT"
CIRCUITPYTHON_FILE = "boot_out.txt"
_RASPBERRY_PI = 0x2E8A
_MOUNTS = ("media/*", "media/*/*", "run/media/*/*", "Volumes/*", "mnt/*")

Found = TypeVar("Found")


def serial_port() -> str | None:
    """Of CircuitPython's two ports, the second: its data port."""
    boards: dict[object, str] = {}
    for port in sorted(list_ports.comports(), key=lambda port: (port.location or "", port.device)):
        if port.vid == _RASPBERRY_PI:
            boards[port.serial_number] = port.device
    return _only(list(boards.values()), "--port")


def drive_with(name: str) -> Path | None:
    if sys.platform == "win32":
        mounts = [Path(f"{letter}:/") for letter in string.ascii_uppercase]
    else:
        mounts = [mount for pattern in _MOUNTS for mount in Path("/").glob(pattern)]
    return _only([mount for mount in mounts if is_board_drive(mount, name)], "--drive")


def is_board_drive(drive: Path, name: str) -> bool:
    try:
        return "rp2350" in (drive / name).read_text(errors="replace").lower()
    except OSError:
        return False


def wait_for(find: Callable[[], Found | None], seconds: float) -> Found | None:
    deadline_s = time.monotonic() + seconds
    while (found := find()) is None and time.monotonic() < deadline_s:
        time.sleep(0.2)
    return found


def _only(found: list[Found], option: str) -> Found | None:
    if len(found) > 1:
        raise InputError(f"several boards ({', '.join(map(str, found))}): choose with {option}")
    return found[0] if found else None
