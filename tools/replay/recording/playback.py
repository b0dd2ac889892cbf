"""Plays a recording's frames through the odometry and the scenes, and keeps what each gave."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import CameraFrame
from companion.odometry.masks import Vehicles
from companion.perception.detector import Detector
from companion.settings import Settings
from tools.replay.recording.ground_plane import GroundPlane
from tools.replay.recording.odometry import InertialOdometry, Placed, VisualOdometry
from tools.replay.recording.scene import Scene
from tools.replay.recording.source import Source
from tools.report.recording.album import Album
from tools.report.recording.snapshot import Snapshot

ADVANCE_M = 1.0  # about twice what the space that is taken as clear round the start allows


@dataclass(frozen=True)
class Step:
    """One frame. `position` is None if it could not be placed, and `trouble` then says why.

    `range_m` and `advance_m` are those of the track and the plan in hand.
    """

    time_s: float
    position: Floats | None = None
    follows: bool = False
    trouble: str = ""
    boxes: int = 0
    range_m: float | None = None
    advance_m: float | None = None


class Playback:
    """Runs a recording's frames, and keeps a `Step` for each.

    `grounds` has an entry for each scene. `held` counts those whose last frame was held.
    """

    def __init__(
        self, settings: Settings, detector: Detector, odometry: InertialOdometry | VisualOdometry
    ) -> None:
        self.steps: list[Step] = []
        self.grounds: list[GroundPlane | None] = []
        self.album = Album()
        self.held = 0
        self.has_colour = self.has_colour_lens = False
        self.used_imu = odometry.knows_vertical
        self._settings, self._detector, self._odometry = settings, detector, odometry
        self._scene: Scene | None = None
        self._shown = 0  # the index of the scene's last frame that was taken in
        self._names: list[str] = []

    def play(self, source: Source, progress: Callable[[int], None]) -> None:
        self._names = source.names
        for frame in source.frames():
            self._add(frame)
            progress(len(self.steps))
        self._finish_scene()

    @property
    def method(self) -> str | None:
        """How frames were tied to those before them; None if none was."""
        if self.used_imu:
            return "visual-inertial"
        return "visual" if any(step.follows for step in self.steps) else None

    @property
    def path(self) -> Floats:
        """Rows of time, x, y and z of the camera."""
        rows = [(step.time_s, *step.position) for step in self.steps if step.position is not None]
        return np.reshape(rows, (-1, 4))

    @property
    def lost_s(self) -> float | None:
        """The time after the first pose in which the odometry did not follow the camera."""
        if self.method is None:
            return None
        pairs = zip(self.steps, self.steps[1:], strict=False)
        first_s = next(step.time_s for step in self.steps if step.position is not None)
        lost = ((a, b) for a, b in pairs if a.time_s >= first_s and not b.follows)
        return float(sum(b.time_s - a.time_s for a, b in lost))

    @property
    def advancing(self) -> float:
        """The share of the frames whose plan advances by `ADVANCE_M` or more."""
        return sum((step.advance_m or 0) >= ADVANCE_M for step in self.steps) / len(self.steps)

    @property
    def last_ranged(self) -> Step | None:
        """The last frame with a range to the vehicle, if any."""
        return next((step for step in reversed(self.steps) if step.range_m is not None), None)

    def label(self, step: Step) -> str:
        """The frame's time, and its file's name unless that is a time too."""
        index = next(k for k in reversed(range(len(self.steps))) if self.steps[k] is step)
        name = self._names[index] if index < len(self._names) else "0"
        name = "".join(letter if letter.isprintable() else "?" for letter in name)
        return f"{step.time_s:.2f} s" + ("" if name.replace(".", "").isdigit() else f" ({name})")

    def _add(self, frame: CameraFrame) -> None:
        self.has_colour |= frame.colour is not None
        self.has_colour_lens |= frame.colour_imager is not None
        moving = Vehicles() if self._scene is None else self._scene.vehicles
        if (placed := self._odometry.place(frame, moving)) is None:
            self.steps.append(Step(frame.host_s, trouble=self._odometry.trouble))
            return
        if self._scene is None or not placed.follows:
            self._scene = self._begin_scene(placed)
        before = self.steps[-1] if placed.follows else Step(0.0)
        step = Step(frame.host_s, placed.view.origin, placed.follows)
        self.steps.append(replace(step, range_m=before.range_m, advance_m=before.advance_m))
        if (snapshot := self._scene.add(placed)) is not None:
            self._shown = len(self.steps) - 1
            self._keep(snapshot)

    def _begin_scene(self, first: Placed) -> Scene:
        self._finish_scene()
        scene = Scene(self._settings, self._detector, first, self.used_imu)
        self.grounds.append(scene.ground)
        return scene

    def _finish_scene(self) -> None:
        if self._scene is not None and (snapshot := self._scene.finish()) is not None:
            self.held += 1
            self._keep(snapshot)

    def _keep(self, snapshot: Snapshot) -> None:
        """Credit a snapshot to its frame, and to the placed frames that came after it."""
        for k, step in enumerate(self.steps[self._shown :], self._shown):
            if step.position is not None:
                boxes, range_m = len(snapshot.colour_boxes), snapshot.range_m
                self.steps[k] = replace(
                    step, boxes=boxes, range_m=range_m, advance_m=snapshot.advance_m
                )
        self.album.add(self.label(self.steps[self._shown]), snapshot)
