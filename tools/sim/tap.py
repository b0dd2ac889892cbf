"""Listens at the board's end of the wire, so that what it says is known even if nobody heard."""

from companion.link.codec import Decoder
from companion.link.messages import Status
from protocol.schema import STATUS
from tools.sim.firmware import Firmware


class Tap:
    """Stands in for the firmware that it wraps, and keeps the statuses that it sends."""

    def __init__(self, firmware: Firmware) -> None:
        self.inputs, self.outputs = firmware.inputs, firmware.outputs
        self._firmware = firmware
        self._decoder = Decoder([STATUS])
        self._heard = bytearray()
        self._last: Status | None = None

    def tick(self) -> None:
        self._firmware.tick()

    def write(self, data: bytes) -> None:
        self._firmware.write(data)

    def read(self, count: int) -> bytes:
        data = self._firmware.read(count)
        self._heard += data
        return data

    def close(self) -> None:
        self._firmware.close()

    def new_statuses(self) -> list[Status]:
        """The statuses since the last call."""
        statuses = [Status.of(frame, 0.0) for frame in self._decoder.feed(bytes(self._heard))]
        self._heard.clear()
        self._last = statuses[-1] if statuses else self._last
        return statuses

    def last_status(self) -> Status | None:
        self.new_statuses()
        return self._last
