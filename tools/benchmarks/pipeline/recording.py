"""Flies a scenario in lockstep, and keeps all that the camera saw and the board said."""

import contextlib
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from companion.base.errors import JobError
from companion.base.frames import CameraFrame
from companion.cameras.frame_socket import packed, unpacked
from companion.cameras.raw import Converter
from companion.link.codec import Decoder, Frame
from companion.log.tape import Tape
from protocol import schema
from tools.sim.flight import Flight
from tools.sim.rig import Rig
from tools.sim.stage import Stage
from tools.sim.tap import Tap

WAIT_S = 2  # on the ground, so that a companion that is slower to start is ready in time
_LENGTH = struct.Struct("<I")


@dataclass(frozen=True)
class Recording:
    """The board's messages and the camera's frames of one simulated flight.

    Times are seconds from the board's start. `counter_us` gives its clock at such a time.
    """

    messages: list[tuple[float, Frame]]
    counter_us: Callable[[float], int]
    exposures_s: list[float]
    shape: tuple[int, int]
    images: Path

    def packets(self) -> Iterator[tuple[float, bytearray]]:
        """Each frame's time, and its bytes for the socket."""
        with self.images.open("rb") as file:
            for time_s in self.exposures_s:
                file.readinto(data := bytearray(*_LENGTH.unpack(file.read(_LENGTH.size))))
                yield time_s, data

    def frames(self) -> Iterator[CameraFrame]:
        converter = Converter()
        return (unpacked(data, converter) for _, data in self.packets())


def record(stage: Stage, seconds: int, images: Path) -> Recording:
    """Fly for `seconds` from arming, and record it.

    The images take 5 bytes a pixel or more, so they go to a file.
    """
    flight = Flight(stage, tape=(film := _Film(images)))
    flight.rig.firmware = board = _Overheard(flight.rig)
    flight.service.started = False

    def each_second(flight: Flight) -> None:
        flight.service.started = round(flight.rig.time_s) >= WAIT_S
        if round(flight.rig.time_s) >= WAIT_S + seconds:
            raise _EnoughError

    with contextlib.suppress(_EnoughError):
        result = flight.fly(each_second)
        raise JobError(f"the flight ended after {result.flight_s:.0f} s: {result.outcome}")
    shape = stage.scenario.sim.shape
    return Recording(board.messages, flight.rig.counter_us, film.exposures_s, shape, images)


class _EnoughError(Exception):
    """Ends the flight once enough is recorded, which spares the landing."""


class _Overheard(Tap):
    def __init__(self, rig: Rig) -> None:
        super().__init__(rig.firmware)
        self.messages: list[tuple[float, Frame]] = []
        self._rig = rig
        self._listener = Decoder([schema.IDENTITY, schema.STATUS, schema.PULSES, schema.IMU])

    def read(self, count: int) -> bytes:
        data = super().read(count)
        self.messages += [(self._rig.time_s, frame) for frame in self._listener.feed(data)]
        return data


class _Film(Tape):
    """Writes each frame to a file, packed for the socket.

    The simulator saves time by leaving colour out of every second frame. A real camera sends it
    with each, and the driver converts it, so the last image is put in again.
    """

    def __init__(self, images: Path) -> None:
        super().__init__()
        self.exposures_s: list[float] = []
        self._images = images
        self._coloured: CameraFrame | None = None

    def camera(self, frame: CameraFrame, host_s: float) -> None:
        last = self._coloured
        if frame.colour is not None:
            self._coloured = frame
        elif last is not None and (imager := last.colour_imager) is not None:
            imager = replace(imager, after_s=imager.after_s + last.host_s - frame.host_s)
            frame = replace(
                frame, colour=last.colour, colour_imager=imager, readout_s=last.readout_s
            )
        self.exposures_s.append(frame.host_s)
        data = packed(frame)
        with self._images.open("ab") as file:
            file.writelines([_LENGTH.pack(len(data)), data])
