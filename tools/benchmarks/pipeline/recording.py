"""Flies a scenario in lockstep, and keeps all that the camera saw and the board said."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from companion.arrays import Floats
from companion.errors import JobError
from companion.link.codec import Decoder, Frame
from companion.perception.camera import CameraFrame
from protocol import schema
from tools.sim.camera import Shot, d435_lens
from tools.sim.flight import Flight
from tools.sim.perception import CameraPerception
from tools.sim.rendering.camera import RenderedCamera
from tools.sim.rig import Rig
from tools.sim.solids import Solids
from tools.sim.stage import Stage
from tools.sim.tap import Tap

WAIT_S = 2  # on the ground, so that a companion that is slower to start is ready in time


@dataclass(frozen=True)
class Recording:
    """Times are seconds from the board's start. `counter_us` gives its clock at such a time."""

    messages: list[tuple[float, Frame]]
    counter_us: Callable[[float], int]
    exposures_s: list[float]
    shape: tuple[int, int]
    images: Path

    def frames(self) -> Iterator[CameraFrame]:
        pixels, lens = self.shape[0] * self.shape[1], d435_lens(self.shape)
        with self.images.open("rb") as file:
            for time_s in self.exposures_s:
                depth_m = np.frombuffer(file.read(4 * pixels), np.float32).reshape(self.shape)
                colour = np.frombuffer(file.read(3 * pixels), np.uint8).reshape(*self.shape, 3)
                yield CameraFrame(time_s, depth_m, lens, colour=colour)


def record(stage: Stage, seconds: int, images: Path) -> Recording:
    """For `seconds` from arming. The images take 7 bytes a pixel, so they go to a file."""
    flight = Flight(stage)
    assert isinstance(flight.perception, CameraPerception)
    flight.rig.firmware = board = _Overheard(flight.rig)
    flight.perception.camera = camera = _Filmed(stage, images)
    flight.service.started = False

    def each_second(flight: Flight) -> None:
        flight.service.started = round(flight.rig.time_s) >= WAIT_S
        if round(flight.rig.time_s) >= WAIT_S + seconds:
            raise _EnoughError

    with contextlib.suppress(_EnoughError):
        result = flight.fly(each_second)
        raise JobError(f"the flight ended after {result.flight_s:.0f} s: {result.outcome}")
    shape = stage.scenario.sim.shape
    return Recording(board.messages, flight.rig.counter_us, camera.exposures_s, shape, images)


class _EnoughError(Exception):
    """Spares the landing."""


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


class _Filmed(RenderedCamera):
    def __init__(self, stage: Stage, images: Path) -> None:
        super().__init__(stage.scenario, stage.scenario.sim.shape, stage.still, stage.camera_rng)
        self.exposures_s: list[float] = []
        self._images = images

    def shoot(
        self, host_s: float, position: Floats, attitude: Floats, rate: Floats, moving: Solids
    ) -> Shot:
        shot = super().shoot(host_s, position, attitude, rate, moving)
        assert shot.frame.colour is not None
        self.exposures_s.append(host_s)
        with self._images.open("ab") as file:
            file.writelines([shot.frame.depth_m.data, shot.frame.colour.data])
        return shot
