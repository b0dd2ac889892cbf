"""The serial cable: the companion's port at one end, and the baud rate's limit each way."""

from protocol.schema import BAUD
from tools.sim.faults.line import Line

_BITS_PER_BYTE = 10


class Wire:
    """The companion's `Port` in the simulator. It carries no more each tick than the baud rate."""

    def __init__(self, tick_s: float) -> None:
        self.cut = False
        self.to_board_line: Line | None = None  # None is a sound one
        self.to_companion_line: Line | None = None
        self.arrived = bytearray()  # at the companion, not yet read
        self._bytes_per_tick = int(BAUD / _BITS_PER_BYTE * tick_s)
        self._to_board = bytearray()
        self._to_companion = bytearray()

    def read(self) -> bytes:
        data = bytes(self.arrived)
        self.arrived.clear()
        return data

    def write(self, data: bytes) -> None:
        self._to_board += data

    def carry(self, from_board: bytes) -> bytes:
        """One tick: takes what the board has sent, and returns what reaches it."""
        self._to_companion += from_board
        self.arrived += self._share_of(self._to_companion, self.to_companion_line)
        return self._share_of(self._to_board, self.to_board_line)

    def _share_of(self, queue: bytearray, line: Line | None) -> bytes:
        if not queue and line is None:
            return b""
        data = bytes(queue[: self._bytes_per_tick])
        del queue[: self._bytes_per_tick]
        if self.cut:
            return b""
        return data if line is None else line.carry(data)
