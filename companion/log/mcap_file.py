"""Flight logs as MCAP files of JSON messages, stamped in board time."""

import contextlib
import json
import math
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mcap.records import Channel, McapRecord, Message, Metadata
from mcap.stream_reader import StreamReader
from mcap.writer import MCAP0_MAGIC, Writer

from companion.base.errors import InputError
from companion.log.fields import Fields, dumps, schema_of
from companion.log.foxglove import CLOUD, POSE, SCHEMAS

__all__ = ["Fields", "FlightLog", "LogReader", "LogWriter", "read_flight_log", "time_ns"]

FORMAT_VERSION = 1
MAX_BYTES = 500_000_000  # of the messages that `read_flight_log` holds at once
_NAME = "gammahound"
_FLUSH_S = 0.8  # with the wait in `LogThread`, all that a crash can lose
_MOST_RECORD_BYTES = 50_000_000
_BULK = ("/input", CLOUD, POSE)


def time_ns(time_s: float) -> int:
    return max(round(time_s * 1e9), 0)


class LogWriter:
    """Writes a flight log. `header` is what is known before the flight: settings, seed, background.

    If `durable`, each flush waits for the disk, so that a loss of power costs no more than a kill.
    """

    def __init__(self, path: Path, header: Mapping[str, Any], durable: bool = False) -> None:
        self._file = path.open("wb")
        self._durable = durable
        self._writer = Writer(self._file)
        self._writer.start(library=f"{_NAME} {version(_NAME)}")
        about = {"format_version": str(FORMAT_VERSION), "header": dumps(header)}
        self._writer.add_metadata(_NAME, about)
        self._channels: dict[str, int] = {}
        self._flushed_s = -math.inf
        self.flush()

    def record(self, topic: str, time_s: float, fields: Mapping[str, Any]) -> None:
        text = dumps(fields)
        if topic not in self._channels:
            name, schema = SCHEMAS.get(topic) or (_NAME + topic, schema_of(json.loads(text)))
            described = json.dumps({"title": name, **schema}).encode()
            number = self._writer.register_schema(name, "jsonschema", described)
            self._channels[topic] = self._writer.register_channel(topic, "json", number)
        stamp = time_ns(time_s)
        self._writer.add_message(self._channels[topic], stamp, text.encode(), stamp)
        # Either way, so that one stamp far ahead cannot put off every later flush.
        if abs(time_s - self._flushed_s) > _FLUSH_S:
            self._flushed_s = time_s
            self.flush()

    def flush(self) -> None:
        self._writer.flush()  # type: ignore[no-untyped-call]
        if self._durable:
            os.fsync(self._file.fileno())

    def close(self) -> None:
        with self._file:
            self._writer.finish()  # type: ignore[no-untyped-call]
            self.flush()

    def abandon(self) -> None:
        """Close the file after a failed write.

        The file gets no proper end, so it reads as cut short.
        """
        with contextlib.suppress(OSError):
            self._file.close()


class LogReader:
    """Reads a flight log from its start.

    Holds one chunk at a time. `whole` is true once `messages` has met the file's proper end.
    """

    def __init__(self, path: Path) -> None:
        self.whole = False
        self.read_bytes = 0  # of the messages given so far
        self._path = path
        self.header = self._read_header()

    def messages(self, skip: tuple[str, ...] = ()) -> Iterator[tuple[str, Fields]]:
        """Topic and fields, with `time_s` added, as written. `skip` holds starts of topics."""
        topics: dict[int, str] = {}
        for record in self._records():
            if isinstance(record, Channel):
                topics[record.id] = record.topic
            elif isinstance(record, Message):
                try:
                    if (topic := topics[record.channel_id]).startswith(skip):
                        continue
                    fields = {**json.loads(record.data), "time_s": record.log_time / 1e9}
                except (KeyError, TypeError, ValueError, RecursionError):
                    return
                self.read_bytes += len(record.data)
                yield topic, fields

    def _records(self) -> Iterator[McapRecord]:
        try:
            with self._path.open("rb") as file:
                if file.read(len(MCAP0_MAGIC)) != MCAP0_MAGIC:
                    raise InputError(f"{self._path}: not an MCAP file")
                file.seek(0)
                limit = _MOST_RECORD_BYTES
                # Damage surfaces as any of a dozen errors; what came before it is good.
                with contextlib.suppress(Exception):
                    yield from StreamReader(
                        file, validate_crcs=True, record_size_limit=limit
                    ).records
                    self.whole = True
        except OSError as error:
            raise InputError(f"{self._path}: {error.strerror}") from None

    def _read_header(self) -> Fields:
        ours = (one for one in self._records() if isinstance(one, Metadata) and one.name == _NAME)
        about = next((one.metadata for one in ours), {})
        if "header" not in about:
            raise InputError(
                f"{self._path}: not a gammahound flight log, or cut short before its header"
            )
        if about.get("format_version") != str(FORMAT_VERSION):
            raise InputError(
                f"{self._path}: log format {about.get('format_version')} is from a newer "
                f"gammahound; this one reads format {FORMAT_VERSION}"
            )
        try:
            return dict(json.loads(about["header"]))
        except (TypeError, ValueError, RecursionError):
            raise InputError(f"{self._path}: its header is damaged") from None


@dataclass(frozen=True)
class FlightLog:
    """A log in memory, by topic.

    Each message has its `time_s` added. `whole` is false for a file that was cut short.
    """

    header: Fields
    topics: Mapping[str, list[Fields]]
    whole: bool


def read_flight_log(path: Path, skip: tuple[str, ...] = _BULK) -> FlightLog:
    """Read a log into memory; by default, without what only `replay` and Foxglove read."""
    reader = LogReader(path)
    topics: dict[str, list[Fields]] = defaultdict(list)
    for topic, fields in reader.messages(skip):
        if reader.read_bytes > MAX_BYTES:
            raise InputError(f"{path}: its messages pass the limit of {MAX_BYTES // 10**6} MB")
        topics[topic].append(fields)
    return FlightLog(reader.header, topics, reader.whole)
