"""The byte stream to the board."""

from typing import Protocol

import serial

from protocol.schema import BAUD

_MOST_READ_BYTES = 65536


class Port(Protocol):
    """A byte stream in both directions. Neither method blocks."""

    def read(self) -> bytes:
        """What has arrived since the last call."""

    def write(self, data: bytes) -> None: ...


class SerialPort:
    """A `Port` on a serial device. Raises `OSError` when the device is missing or goes away."""

    def __init__(self, name: str) -> None:
        self._serial = serial.Serial(name, BAUD, timeout=0, write_timeout=0.05, exclusive=True)

    def read(self) -> bytes:
        return self._serial.read(_MOST_READ_BYTES)

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except serial.SerialTimeoutException:  # nobody is reading; what matters is resent
            self._serial.reset_output_buffer()

    def close(self) -> None:
        self._serial.close()
