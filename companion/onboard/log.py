"""The log of a real flight."""

import itertools
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from companion.base.errors import InputError
from companion.log.log_thread import LogThread
from companion.log.mcap_file import LogWriter


class FlightRecord(LogThread):
    """A flight's log, in a new folder under `parent`.

    A write that fails sets `error`, and the flight goes on.
    """

    def __init__(self, parent: Path, header: Mapping[str, Any]) -> None:
        stem = time.strftime("run-%Y%m%d-%H%M%S")
        names = itertools.chain([stem], (f"{stem}.{number}" for number in itertools.count(1)))
        try:
            self.folder = next(parent / name for name in names if not (parent / name).exists())
            self.folder.mkdir(parents=True)
            self.path = self.folder / "flight.mcap"
            super().__init__(LogWriter(self.path, header, durable=True))
        except OSError as error:
            raise InputError(f"cannot write to {parent}: {error.strerror}") from None
