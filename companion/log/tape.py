"""Everything that reaches the companion, in order, so that `replay` can do it all again.

The calls go out in batches that begin at a poll. So the messages that a batch gave rise to are
just those between it and the batch before. docs/reference/logs.md lists the calls.
"""

import math
import zlib
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

from companion.base.frames import CameraFrame, Sighting
from companion.log.fields import Fields
from companion.log.frames import frame_bytes, pack_thinned, pack_whole
from companion.log.journal import Recorder
from companion.log.log_thread import LogThread, Rank
from companion.log.previews import Previews

VERSION = 2  # adds the calls `odometry` and `calibration`, infrared and unaligned colour
CALLS, PIXELS = "/input/calls", "/input/pixels"

_BATCH_S = 0.1
_CALL_BYTES = 400


class Tape:
    """Notes the companion's inputs in a log.

    With `pixels` it also keeps every frame whole. Without a log it does nothing. A gap would make
    the rest useless, so it ends for good at the first thing that the log refuses.
    """

    def __init__(self, log: LogThread | None = None, pixels: bool = False) -> None:
        self.previews = Previews(log)
        self._log, self._pixels = log, pixels
        self._calls: list[Fields] = []
        self._poll: Fields = {}
        self._held_bytes = self._sent_crc = 0
        self._began_s, self._board_s = -math.inf, 0.0

    def note(self, call: str, **arguments: Any) -> None:
        """Add a call, by name, to the batch."""
        if self._log is not None:
            self._calls.append({"call": call, **arguments})

    def connect(self, connection: int) -> None:
        self.note("connect", version=VERSION, connection=connection, pixels=self._pixels)

    def poll(self, host_s: float, board_s: float) -> None:
        """Note a poll, first sending the batch if it is due."""
        if host_s - self._began_s >= _BATCH_S:
            self._send(last=False)
            self._began_s = host_s
        self._board_s = board_s
        if self._log is not None:
            self.note("poll", host_s=host_s)
            self._poll = self._calls[-1]

    def received(self, data: bytes) -> None:
        """Note bytes that the current poll read from the board."""
        if data and self._log is not None:
            self._poll["read"] = self._poll.get("read", b"") + data

    def sent(self, data: bytes) -> None:
        """Add bytes that were sent to the board to the batch's checksum."""
        self._sent_crc = zlib.crc32(data, self._sent_crc)

    def worker(self, name: str, event: Literal["began", "finished"]) -> None:
        """Note that a worker began or finished a job in the current poll."""
        if self._log is not None:
            self._poll.setdefault(event, []).append(name)

    def sightings(self, time_s: float, found: Sequence[Sighting]) -> None:
        self.note("sight", time_s=time_s, sightings=[vars(one) for one in found])

    def depth(self, frame: CameraFrame, host_s: float) -> None:
        """Note a frame that was given to the service."""
        self.note("depth", host_s=host_s, frame=frame)
        self._held_bytes += frame_bytes(frame)

    def camera(self, frame: CameraFrame, host_s: float) -> None:
        """Note a frame for the odometry and the detector. Its pixels go ahead of the batch."""
        if self._pixels and self._log is not None:
            job = partial(_write_pixels, self._board_s, frame)
            self._pixels = self._log.defer(job, frame_bytes(frame), Rank.IMAGES)
            self.note("camera" if self._pixels else "pixels_end", host_s=host_s)

    def close(self) -> None:
        self._send(last=True)
        self.abandon()

    def abandon(self) -> None:
        """Stop taping, without sending the last batch."""
        self._log, self.previews = None, Previews(None)

    def _send(self, last: bool) -> None:
        if self._log is not None and self._calls:
            batch = {"calls": self._calls, "sent_crc": self._sent_crc, "last": last}
            size_bytes = self._held_bytes + _CALL_BYTES * len(self._calls)
            job = partial(_write_batch, self._board_s, batch)
            if not self._log.defer(job, size_bytes, Rank.INPUTS):
                self._log = None
        self._calls, self._poll, self._held_bytes, self._sent_crc = [], {}, 0, 0


def _write_batch(time_s: float, batch: Fields, log: Recorder) -> None:
    for call in batch["calls"]:
        if "frame" in call:
            call["frame"] = pack_thinned(call["frame"])
    log.record(CALLS, time_s, batch)


def _write_pixels(time_s: float, frame: CameraFrame, log: Recorder) -> None:
    log.record(PIXELS, time_s, pack_whole(frame))
