"""A CircuitPython board's files, on its CIRCUITPY drive."""

import hashlib
import os
import re
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from companion.base.errors import InputError
from tools.flash import uf2
from tools.flash.discovery import CIRCUITPYTHON_FILE, is_board_drive

_LEAST_VERSION = 10


class Drive:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def runtime_version(self) -> str:
        """Refuses a drive that is not a Pico 2's, or whose CircuitPython is too old."""
        found = None
        if is_board_drive(self._folder, CIRCUITPYTHON_FILE):
            text = (self._folder / CIRCUITPYTHON_FILE).read_text(errors="replace")
            found = re.search(r"CircuitPython ((\d+)\.\S+)", text)
        if found is None:
            raise InputError(f"{self._folder} is not the CIRCUITPY drive of a Pico 2")
        if int(found[2]) < _LEAST_VERSION:
            raise InputError(
                f"CircuitPython {found[1]} is too old: {uf2.how_to_install('circuitpython')}"
            )
        return found[1]

    def read(self, names: Iterable[str]) -> dict[str, bytes]:
        paths = {name: self._folder / name for name in names}
        return {name: path.read_bytes() for name, path in paths.items() if path.is_file()}

    def remove(self, names: Iterable[str]) -> None:
        for path in (self._folder / name for name in names):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)

    def write(self, files: Mapping[str, bytes]) -> None:
        for name, content in files.items():
            path = self._folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())

    def hashes(self, names: Iterable[str]) -> dict[str, str]:
        return {name: hashlib.sha256(data).hexdigest() for name, data in self.read(names).items()}

    def rename(self, names: Mapping[str, str]) -> None:
        for old, new in names.items():
            (self._folder / old).replace(self._folder / new)
        if hasattr(os, "sync"):  # the user may pull the cable next
            os.sync()
