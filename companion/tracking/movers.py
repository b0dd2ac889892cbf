"""Tracks obstacles that move, such as people, in depth alone."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from companion.base.arrays import Floats
from companion.mapping.voxel_map import VoxelMap
from companion.perception.pooling import Pooled
from companion.tracking.clusters import Blob, BlobFinder


class LineFit(NamedTuple):
    """A test that a track's last places lie on a line, walked at a steady pace."""

    frames: int
    min_speed_mps: float
    max_error_m: float


RADIUS_M = 0.3
ANY_WAY_S = 0.6  # how long something that may move is remembered, and may walk any way

_HISTORY = 8
_WALKING = LineFit(frames=_HISTORY, min_speed_mps=0.5, max_error_m=0.07)
# A blob whose edges both show is believed on its track alone.
_TENTATIVE = LineFit(frames=4, min_speed_mps=0.7, max_error_m=0.03)
_CONFIRMED = LineFit(frames=6, min_speed_mps=0.75, max_error_m=0.02)
_MAX_SPEED_MPS = 3.0
# Errors in the mount and the depth make a still thing seem to move at this share of our own speed.
_APPARENT_SHARE = 0.08
_GATE_M = 0.4
_MOSTLY_NEW, _PARTLY_NEW = 0.6, 0.2
_FORGET_S = 0.3
_COAST_S = 3.0
_ABOUT_S = 10.0
_VELOCITY_GAIN = 0.3


@dataclass
class MoverTrack:
    """One narrow thing. `history` has the time, x and y of its last sightings.

    `velocity` (m/s, level) is None until it is known to move; `tentative_velocity` may come first.
    `may_move` marks one that has just appeared, or is as high as a person.
    """

    history: deque[tuple[float, ...]] = field(default_factory=lambda: deque(maxlen=_HISTORY))
    velocity: Floats | None = None
    tentative_velocity: Floats | None = None
    may_move: bool = False
    whole_frames: int = 0

    def at(self, time_s: float) -> Floats:
        """Its predicted x and y."""
        seen_s, *centre = self.history[-1]
        velocity = np.zeros(2) if self.velocity is None else self.velocity
        return np.asarray(centre + velocity * (time_s - seen_s))

    def could_be(self, blob: Blob) -> bool:
        """Whether the blob may continue it: a walker who passes a trunk does not become it."""
        return self.velocity is None or blob.new_share > _PARTLY_NEW or blob.person_high

    def fitted_velocity(self, fit: LineFit, apparent_mps: float = 0.0) -> Floats | None:
        """The velocity, if the track passes the test by `apparent_mps` more than it asks."""
        history = np.array(self.history)[-fit.frames :]
        history -= history.mean(axis=0)
        times_s, places = history[:, 0], history[:, 1:]
        velocity = times_s @ places / (times_s @ times_s)
        error_m = np.sqrt(np.mean((places - np.outer(times_s, velocity)) ** 2))
        walking = fit.min_speed_mps + apparent_mps < np.hypot(*velocity) < _MAX_SPEED_MPS
        return velocity if walking and error_m < fit.max_error_m else None

    def is_alive(self, time_s: float) -> bool:
        """Whether it was seen recently enough to be kept."""
        patience_s = ANY_WAY_S if self.may_move else _FORGET_S
        return time_s - self.history[-1][0] < (patience_s if self.velocity is None else _COAST_S)


class MoverTracker:
    """Keeps `tracks` of the narrow things in view, and decides which of them move.

    One moves if its track is straight and it stands where space was just open. The second test
    keeps a trunk that slides into view, or behind another, from counting; one that shows both its
    edges is spared it. What is as high as a person counts from its first frame: at speed there is
    no time to wait.
    """

    def __init__(self) -> None:
        self.tracks: list[MoverTrack] = []
        self._finder = BlobFinder()
        self._moved_s = -math.inf
        self._camera = (-math.inf, np.zeros(3))

    def update(self, depth: Pooled, points: Floats, voxels: VoxelMap) -> None:
        """Take in a frame and its returns. Call it before the map takes in the same frame."""
        time_s, (before_s, before) = depth.time_s, self._camera
        own_mps = math.dist(depth.origin, before) / max(time_s - before_s, 1e-3)
        self._camera = (time_s, depth.origin)
        unmatched = [(track, complex(*track.at(time_s))) for track in self.tracks]
        for blob in self._finder.find(points, depth, voxels):
            apart_m = [
                abs(expected - complex(blob.x, blob.y)) if track.could_be(blob) else math.inf
                for track, expected in unmatched
            ]
            if apart_m and min(apart_m) < _GATE_M:
                track = unmatched.pop(apart_m.index(min(apart_m)))[0]
            else:
                self.tracks.append(track := MoverTrack())
            track.history.append((time_s, blob.x, blob.y))
            track.whole_frames = track.whole_frames + 1 if blob.whole else 0
            new_person = blob.person_high and len(track.history) < _HISTORY
            track.may_move = blob.new_share > _MOSTLY_NEW or new_person
            if new_person:
                self._moved_s = time_s
            self._update_velocity(track, blob, _APPARENT_SHARE * own_mps)
        self.tracks = [track for track in self.tracks if track.is_alive(time_s)]

    def are_about(self, time_s: float) -> bool:
        """Whether anything has been seen to move in the last 10 s."""
        return time_s - self._moved_s < _ABOUT_S

    def others(self, time_s: float, points: Floats) -> Floats:
        """The points that are not on a mover, which would leave a trail on the map."""
        for track in self.tracks:
            if track.velocity is not None and track.history[-1][0] == time_s:
                points = points[np.hypot(*(points[:, :2] - track.at(time_s)).T) > 1.5 * RADIUS_M]
        return points

    def _update_velocity(self, track: MoverTrack, blob: Blob, apparent_mps: float) -> None:
        track.tentative_velocity = velocity = None
        if len(track.history) < _TENTATIVE.frames:
            return
        (first_s, x0, y0), (last_s, x1, y1) = track.history[0], track.history[-1]
        if abs(complex(x1 - x0, y1 - y0)) < _WALKING.min_speed_mps * (last_s - first_s):
            track.velocity = None
        elif track.velocity is not None or blob.person_high:
            velocity = track.fitted_velocity(_WALKING)
        elif blob.new_share > _MOSTLY_NEW and len(track.history) >= _CONFIRMED.frames:
            velocity = track.fitted_velocity(_WALKING, apparent_mps)
        else:
            track.tentative_velocity, velocity = (
                track.fitted_velocity(fit, apparent_mps)
                if track.whole_frames >= fit.frames
                else None
                for fit in (_TENTATIVE, _CONFIRMED)
            )
        if velocity is not None:
            before = velocity if track.velocity is None else track.velocity
            track.velocity, self._moved_s = before + _VELOCITY_GAIN * (velocity - before), last_s
