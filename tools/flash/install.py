"""The order of a flash, which is the same for both runtimes.

The program that starts the firmware goes first and comes back last. So a board whose flash was cut
short runs nothing and drives no motor, and the next flash simply starts again.
"""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from typing import Protocol

from companion.base.errors import JobError
from mcu_firmware.boards.real import SETTINGS_FILE
from tools.flash.image import MARK, PACKAGES
from tools.flash.settings import BoardSettings, updated
from tools.inputs.settings import Table

_UNFINISHED = ".new"


class Storage(Protocol):
    """A board's files."""

    def read(self, names: Iterable[str]) -> dict[str, bytes]:
        """Those of `names` that exist."""

    def remove(self, names: Iterable[str]) -> None:
        """Files or whole folders, in this order, whether or not they exist."""

    def write(self, files: Mapping[str, bytes]) -> None: ...

    def hashes(self, names: Iterable[str]) -> dict[str, str]:
        """SHA-256 in hexadecimal."""

    def rename(self, names: Mapping[str, str]) -> None:
        """In this order, over whatever has the new name."""


def install(
    storage: Storage,
    image: Mapping[str, bytes],
    starters: Mapping[str, bytes | None],
    changes: Table,
    keep_settings: bool,
    say: Callable[[str], None],
) -> BoardSettings:
    """`starters` are the files that the runtime runs at boot, with what goes there, if anything."""
    present = storage.read([SETTINGS_FILE, *starters])
    settings = updated(present.pop(SETTINGS_FILE, None) if keep_settings else None, changes)
    theirs = {
        name: f"{name}.{hashlib.sha256(present[name]).hexdigest()[:8]}.kept"
        for name in starters
        if name in present and not present[name].startswith(MARK.encode())
    }
    if theirs:
        storage.rename(theirs)
    for name, kept in theirs.items():
        say(f"your {name} is now {kept}")
    storage.remove([*starters, *PACKAGES])

    last = {SETTINGS_FILE: settings.stored()}
    last |= {name: content for name, content in starters.items() if content is not None}
    files = {**image, **{name + _UNFINISHED: content for name, content in last.items()}}
    say(f"copying {len(files)} files")
    storage.write(files)
    found = storage.hashes(files)
    for name, content in files.items():
        if found.get(name) != hashlib.sha256(content).hexdigest():
            raise JobError(f"{name} did not arrive whole, so the firmware stays off: flash again")
    storage.rename({name + _UNFINISHED: name for name in last})
    return settings
