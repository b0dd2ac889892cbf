"""A scenario in real time with no companion: a serial port and a camera for `gammahound run`."""

import contextlib
import dataclasses
import math
import socket
import time
from collections import deque
from pathlib import Path

import numpy as np

from companion.cameras.frame_socket import packed
from tools.sim.contact import Contact
from tools.sim.firmware import LocalFirmware, VmFirmware
from tools.sim.rig import TICK_S, Rig
from tools.sim.stage import Stage
from tools.sim.traffic import VEHICLE_HEIGHT_M
from tools.sim.virtual_board import VirtualBoard

LIVE_FAULTS = ("lens_covered", "camera_unplugged", "tube_silent")
_FRAME_HZ = 30
_WORLD_TICKS = 5
_LINGER_S = 1.0  # so that the companion hears of the landing
_SEND_BUFFER_BYTES = 8_000_000


class LiveWorld(VirtualBoard):
    """A simulated aircraft and its world, behind a serial port and a camera socket.

    The world's own time, with its traffic and faults, starts when the motors do.
    """

    def __init__(self, stage: Stage, camera_path: Path) -> None:
        scenario = stage.scenario
        runtime = VmFirmware if scenario.sim.firmware == "micropython" else LocalFirmware
        self.rig = Rig(runtime, scenario.airframe, scenario.aircraft, stage.aircraft_rng)
        super().__init__(self.rig, 0.0, 0.0, stage.odometry_rng)
        self.contact = Contact(scenario.airframe, stage.still)
        self.most_behind_s = self.world_s = 0.0
        self._stage, self._faults = stage, deque(scenario.fault_times())
        self._camera = stage.rendered_camera()
        self._moving = stage.traffic.at(0.0)
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(str(camera_path))
        self._listener.listen(1)
        self._listener.setblocking(False)
        self._viewer: socket.socket | None = None
        self._unsent = memoryview(b"")
        self._plugged = True
        self._step_world()  # these compile now, not in flight
        self._shoot(0.0)

    def run(self, seconds: float) -> None:
        """Run in real time until the aircraft has flown and come down, or hit something."""
        rig, until_s = self.rig, seconds
        started_s, frames = time.monotonic() - rig.time_s, 0
        while rig.time_s < until_s and self.contact.hit is None:
            behind_s = time.monotonic() - started_s - rig.time_s - TICK_S
            time.sleep(max(-behind_s, 0))
            self._tick()
            if rig.ticks % _WORLD_TICKS == 0:
                self._step_world()
            if rig.motors_turn:
                self.most_behind_s = max(self.most_behind_s, behind_s)
            elif self.world_s:
                until_s = min(until_s, rig.time_s + _LINGER_S)
            if rig.time_s * _FRAME_HZ >= frames:
                frames += 1
                if self._watched() and not self._unsent and behind_s < 1 / _FRAME_HZ:
                    self._unsent = memoryview(self._shoot(started_s + rig.time_s))
            self._send()

    def close(self) -> None:
        super().close()
        self._listener.close()
        if self._viewer is not None:
            self._viewer.close()

    def _step_world(self) -> None:
        rig, stage, span_s = self.rig, self._stage, _WORLD_TICKS * TICK_S
        self.world_s += span_s * rig.motors_turn
        while self._faults and self._faults[0][0] <= self.world_s:
            fault = self._faults.popleft()[1]
            self._camera.covered |= fault == "lens_covered"
            self._plugged &= fault != "camera_unplugged"
            stage.tube.silent |= fault == "tube_silent"
        self._moving = stage.traffic.at(self.world_s)
        impact_mps = float(rig.body["impact_mps"][0])
        self.contact.check(self.world_s, rig.position, impact_mps, self._moving)
        if rig.motors_turn:
            vehicles = [(x, y, VEHICLE_HEIGHT_M / 2) for x, y in self._moving.blocks[:1, :2]]
            range_at = (lambda _: math.dist(rig.position, vehicles[0])) if vehicles else None
            pulses_s = stage.tube.pulses(self.world_s - span_s, self.world_s, range_at)
            rig.pulses_s.extend(np.add(pulses_s, rig.time_s + span_s - self.world_s))
        else:
            cps = stage.scenario.source.background_cps
            rig.pulses_s.extend([rig.time_s + span_s] * (self._rng.random() < cps * span_s))

    def _shoot(self, host_s: float) -> bytes:
        rig = self.rig
        pose = (rig.position, rig.attitude, rig.body["rate"][0])
        shot = self._camera.shoot(self.world_s, *pose, self._moving)
        self.contact.note(shot)
        return packed(dataclasses.replace(shot.frame, host_s=host_s))

    def _watched(self) -> bool:
        if self._viewer is None:
            with contextlib.suppress(BlockingIOError):
                self._viewer = self._listener.accept()[0]
                self._viewer.setblocking(False)
                self._viewer.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        return self._viewer is not None and self._plugged

    def _send(self) -> None:
        if self._viewer is not None and self._unsent:
            try:
                self._unsent = self._unsent[self._viewer.send(self._unsent) :]
            except BlockingIOError:
                return
            except ConnectionError:
                self._viewer.close()
                self._viewer, self._unsent = None, memoryview(b"")
