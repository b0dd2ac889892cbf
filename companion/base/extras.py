"""Packages that are installed only on request."""

import importlib
import re
from typing import Any

from companion.base.errors import InputError

_UNLOADED_LIBRARY = re.compile(r"\b(lib[\w.+-]+?)\.so[\d.]*: ")
_DEBIAN_PACKAGES = {"libusb-1.0": "libusb-1.0-0", "libudev": "libudev1"}


def import_extra(module: str, extra: str) -> Any:
    """Import `module`, or raise an InputError with the command that installs what is missing."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        library = _UNLOADED_LIBRARY.search(str(error))
        if library and library[1] in _DEBIAN_PACKAGES:
            raise InputError(
                f"{module} is installed, but cannot load the system's {library[1]}; "
                f"on Debian or Ubuntu, run `sudo apt install {_DEBIAN_PACKAGES[library[1]]}`"
            ) from None
        if library:  # installing the extra again would not help
            raise InputError(
                f"{module} is installed, but cannot load a system library: {error}"
            ) from None
        raise InputError(
            f"{module} cannot be loaded ({error}); in gammahound's source folder, "
            f'run `uv tool install --force ".[{extra}]"` or `uv sync --extra {extra}`'
        ) from None
