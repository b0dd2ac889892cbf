"""The firmware as the simulator runs it: one tick for each record of sensor readings."""

import os
import select
from array import array
from typing import Protocol

import serial

from companion.base.errors import JobError
from mcu_firmware.boards.simulated import IN_SIZE, OUT_SIZE, SimulatedBoard
from mcu_firmware.flight_loop import FlightLoop
from mcu_firmware.slots import Ints
from protocol.schema import BAUD
from tools.sim.vm import find_vm, start_vm

_PATIENCE_S = 60.0


class Firmware(Protocol):
    """The board's code, run a tick at a time: fill `inputs`, `tick`, then read `outputs`."""

    inputs: Ints
    outputs: Ints

    def tick(self) -> None: ...

    def write(self, data: bytes) -> None:
        """Put bytes on the board's link. `inputs` must announce them."""

    def read(self, count: int) -> bytes:
        """Take the bytes that `outputs` announced."""

    def close(self) -> None: ...


class VmFirmware:
    """The firmware on the MicroPython VM in its own process, behind a pseudo-terminal."""

    def __init__(self, tick_us: int, boot_us: int, entropy: int) -> None:
        find_vm()
        self.inputs = array("i", [0] * IN_SIZE)
        self.outputs = array("i", [0] * OUT_SIZE)
        board_end, host_end = os.openpty()
        self._serial = serial.Serial(os.ttyname(host_end), BAUD, timeout=_PATIENCE_S)
        sensors_in, self._sensors = os.pipe()
        self._escs, escs_out = os.pipe()
        theirs = (board_end, sensors_in, escs_out)
        arguments = (*theirs, tick_us, boot_us, entropy)
        program = f"from mcu_firmware.boards.simulated import serve; serve{arguments}"
        self._process = start_vm(program, theirs)
        for descriptor in (*theirs, host_end):
            os.close(descriptor)
        try:
            self._await_outputs()
        except BaseException:
            self.close()
            raise

    def tick(self) -> None:
        os.write(self._sensors, self.inputs)
        self._await_outputs()

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def read(self, count: int) -> bytes:
        return self._serial.read(count)

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
        os.close(self._sensors)
        os.close(self._escs)
        self._serial.close()

    def _await_outputs(self) -> None:
        if not select.select([self._escs], [], [], _PATIENCE_S)[0]:
            raise JobError(f"the firmware did not finish a tick in {_PATIENCE_S:.0f} s")
        if os.readv(self._escs, [self.outputs]) != 4 * OUT_SIZE:
            printed = self._process.communicate()[0].decode(errors="replace").strip()
            cause = " / ".join(line.strip() for line in printed.splitlines()[-2:])
            raise JobError(f"the MicroPython VM stopped: {cause or 'it printed nothing'}")


class _Loopback:
    def __init__(self) -> None:
        self.to_board = bytearray()
        self.from_board = bytearray()

    def read(self, count: int) -> bytes:
        return _take(self.to_board, count)

    def write(self, data: bytearray) -> int:
        self.from_board += data
        return len(data)


def _take(queue: bytearray, count: int) -> bytes:
    taken = bytes(queue[:count])
    del queue[:count]
    return taken


class LocalFirmware:
    """The same code in this process, on CPython: the same flight, sooner, and open to tests."""

    def __init__(self, tick_us: int, boot_us: int, entropy: int) -> None:
        self._link = _Loopback()
        self._board = SimulatedBoard(self._link, tick_us, boot_us, entropy)
        self.loop = FlightLoop(self._board)
        self.inputs = self._board.inputs
        self.outputs = self._board.outputs

    def tick(self) -> None:
        self._board.begin_tick()
        self.loop.tick()

    def write(self, data: bytes) -> None:
        self._link.to_board += data

    def read(self, count: int) -> bytes:
        return _take(self._link.from_board, count)

    def close(self) -> None:
        """Nothing is held open."""
