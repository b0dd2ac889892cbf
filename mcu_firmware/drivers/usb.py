"""Frames onto MicroPython's USB serial port, without ever waiting for the host.

A write that does not fit the port's 256-byte FIFO waits 500 ms for room, which is five times what
the watchdog allows, and a poll says only whether one byte would fit. But the FIFO empties in
64-byte packets. So if all that goes in is whole packets, room for a byte is room for a packet.
Frames are padded to that size with zeros, which a receiver skips.
"""

from protocol.kernel import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

PACKET_BYTES = 64
QUEUE_BYTES = 1024  # a power of two
_PACKETS_AT_ONCE = 2  # bounds the time that a call takes


class PacketWriter:
    """Queues frames, and drops whole those that a host that has stopped reading leaves no room for.

    `writable(0)` yields something if the port has room, as `select.poll().ipoll` does.
    `write` takes a buffer, an offset and a count.
    """

    def __init__(
        self,
        writable: "Callable[[int], Iterable[object]]",
        write: "Callable[[bytearray, int, int], object]",
    ) -> None:
        self.queued = 0  # bytes
        self._writable = writable
        self._write = write
        self._queue = bytearray(QUEUE_BYTES)
        self._oldest = 0

    def add(self, frame: bytearray, count: int) -> None:
        """Queue `frame[:count]` if all of it fits."""
        if self.queued + count <= QUEUE_BYTES:
            self.queued += copy_padded(frame, count, self._queue, self._oldest + self.queued)

    def send(self) -> None:
        """Pass on a few packets, if the port has room for them."""
        for _ in range(_PACKETS_AT_ONCE):
            if not self.queued:
                return
            for _ready in self._writable(0):
                self._write(self._queue, self._oldest, PACKET_BYTES)
                self._oldest = (self._oldest + PACKET_BYTES) % QUEUE_BYTES
                self.queued -= PACKET_BYTES
                break
            else:
                return


@kernel
def copy_padded(frame: bytearray, count: int, ring: bytearray, start: int) -> int:
    """Copy into the ring, with zeros up to a whole number of packets. Returns that many bytes."""
    size = (count + PACKET_BYTES - 1) // PACKET_BYTES * PACKET_BYTES
    for at in range(size):
        ring[(start + at) % QUEUE_BYTES] = frame[at] if at < count else 0
    return size
