"""Obstacles that move, such as people, found in depth alone."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from companion.arrays import Floats
from companion.mapping.voxel_map import VoxelMap
from companion.perception.clusters import Blob, BlobFinder
from companion.perception.pooling import Pooled
from companion.planning.keep_out import HORIZON_S, disc, no_discs

OVER_HEADS_M = 2.3  # for the aircraft's centre
_STEP_M = 0.4
_HISTORY = 8
_LEAST_FRAMES = 4
_SURE_FRAMES = 6
_SPEEDS = (0.5, 3.0)
_WORST_FIT_M = 0.07
# A thing whose edges both show is believed on its track alone: frames, speed and worst fit.
_LIKELY = (4, 0.7, 0.03)
_PROVEN = (6, 0.75, 0.02)
# Errors in the mount and the depth make a still thing seem to move at this share of our own speed.
_APPARENT_SHARE = 0.08
_MOSTLY_NEW = 0.6
_PARTLY_NEW = 0.2
_FORGET_S = 0.3
_COAST_S = 3.0
_ABOUT_S = 10.0
_RADIUS_M = 0.3
_GROWTH_MPS = 0.15
_DOUBT_MPS = 0.45  # while it is out of view
_VELOCITY_GAIN = 0.3
# Until its direction is known, it may walk any way for this long.
_ANY_WAY_MPS = 1.2
_ANY_WAY_S = 0.6
# A walker may also stop or turn about at any moment, and is then often beside the camera's view.
_TURNS_WEIGHT = 0.3
_TURNS_S = 0.8


@dataclass
class _Thing:
    history: deque[tuple[float, ...]] = field(default_factory=lambda: deque(maxlen=_HISTORY))
    velocity: Floats | None = None  # None while it is not known to move
    suspect: bool = False
    whole_frames: int = 0
    likely: Floats | None = None  # a velocity, before it is known to move

    def at(self, time_s: float) -> Floats:
        seen_s, *centre = self.history[-1]
        velocity = np.zeros(2) if self.velocity is None else self.velocity
        return np.asarray(centre + velocity * (time_s - seen_s))

    def could_be(self, blob: Blob) -> bool:
        """A walker who passes a trunk must not be taken to have become it."""
        return self.velocity is None or blob.new_share > _PARTLY_NEW or blob.person_high

    def fitted(self, frames: int, least_mps: float, worst_m: float) -> Floats | None:
        """The velocity over the last frames, if they lie on a line at a walking pace."""
        history = np.array(self.history)[-frames:]
        history -= history.mean(axis=0)
        times_s, places = history[:, 0], history[:, 1:]
        velocity = times_s @ places / (times_s @ times_s)
        misfit_m = np.sqrt(np.mean((places - np.outer(times_s, velocity)) ** 2))
        straight = least_mps < np.hypot(*velocity) < _SPEEDS[1] and misfit_m < worst_m
        return velocity if straight else None

    def plainly(self, frames: int, least_mps: float, worst_m: float) -> Floats | None:
        return self.fitted(frames, least_mps, worst_m) if self.whole_frames >= frames else None

    def lives(self, time_s: float) -> bool:
        patience_s = _ANY_WAY_S if self.suspect else _FORGET_S
        return time_s - self.history[-1][0] < (patience_s if self.velocity is None else _COAST_S)


class Movers:
    """A narrow thing moves if its track is straight and it stands where space was just open.

    The second test keeps a trunk that slides into view, or behind another, from counting; one that
    shows both its edges is spared it. What is as high as a person is given room from its first
    frame: at speed there is no time to wait.
    """

    def __init__(self, body_radius_m: float) -> None:
        self._keep_m = body_radius_m + _RADIUS_M
        self._finder = BlobFinder()
        self._things: list[_Thing] = []
        self._moved_s = -math.inf
        self._camera = (-math.inf, np.zeros(3))

    def update(self, depth: Pooled, points: Floats, voxels: VoxelMap) -> None:
        """Call before the map takes in the same frame."""
        time_s, (before_s, before) = depth.time_s, self._camera
        own_mps = math.dist(depth.origin, before) / max(time_s - before_s, 1e-3)
        self._camera = (time_s, depth.origin)
        known = [(thing, complex(*thing.at(time_s))) for thing in self._things]
        for blob in self._finder.find(points, depth, voxels):
            apart_m = [
                abs(expected - complex(blob.x, blob.y)) if thing.could_be(blob) else math.inf
                for thing, expected in known
            ]
            if apart_m and min(apart_m) < _STEP_M:
                thing = known.pop(apart_m.index(min(apart_m)))[0]
            else:
                self._things.append(thing := _Thing())
            thing.history.append((time_s, blob.x, blob.y))
            thing.whole_frames = thing.whole_frames + 1 if blob.whole else 0
            unproven = blob.person_high and len(thing.history) < _HISTORY
            thing.suspect = blob.new_share > _MOSTLY_NEW or unproven
            if unproven:
                self._moved_s = time_s
            self._judge(thing, blob, _APPARENT_SHARE * own_mps)
        self._things = [thing for thing in self._things if thing.lives(time_s)]

    def are_about(self, time_s: float) -> bool:
        return time_s - self._moved_s < _ABOUT_S

    def others(self, time_s: float, points: Floats) -> Floats:
        """The points that are not on a mover, which would leave a trail on the map."""
        for thing in self._things:
            if thing.velocity is not None and thing.history[-1][0] == time_s:
                points = points[np.hypot(*(points[:, :2] - thing.at(time_s)).T) > 1.5 * _RADIUS_M]
        return points

    def keep_out(self, time_s: float, ground_z: float) -> Floats:
        discs, top_z = [], ground_z + OVER_HEADS_M
        for thing in self._things:
            if thing.velocity is not None:
                doubt_m = _DOUBT_MPS * (time_s - thing.history[-1][0])
                motion = (thing.velocity, self._keep_m + doubt_m, HORIZON_S, _GROWTH_MPS)
                discs.append(self._if_it_turns(thing, top_z))
            elif thing.likely is not None:
                motion = (thing.likely, self._keep_m, HORIZON_S, _GROWTH_MPS)
            elif thing.suspect:
                motion = (np.zeros(2), self._keep_m, _ANY_WAY_S, _ANY_WAY_MPS)
            else:
                continue
            discs.append(disc(thing.at(time_s), *motion, top_z=top_z))
        return np.array(discs) if discs else no_discs()

    def _if_it_turns(self, thing: _Thing, top_z: float) -> Floats:
        last_seen = np.array(thing.history[-1][1:])
        return disc(
            last_seen, np.zeros(2), self._keep_m, _TURNS_S, _ANY_WAY_MPS, _TURNS_WEIGHT, top_z
        )

    def _judge(self, thing: _Thing, blob: Blob, apparent_mps: float) -> None:
        thing.likely = None
        if len(thing.history) < _LEAST_FRAMES:
            return
        (first_s, x0, y0), (last_s, x1, y1) = thing.history[0], thing.history[-1]
        if abs(complex(x1 - x0, y1 - y0)) < _SPEEDS[0] * (last_s - first_s):
            thing.velocity = None
            return
        sure = blob.new_share > _MOSTLY_NEW and len(thing.history) >= _SURE_FRAMES
        if thing.velocity is not None or blob.person_high:
            velocity = thing.fitted(_HISTORY, _SPEEDS[0], _WORST_FIT_M)
        elif sure:
            velocity = thing.fitted(_HISTORY, _SPEEDS[0] + apparent_mps, _WORST_FIT_M)
        else:
            thing.likely, velocity = (
                thing.plainly(frames, least_mps + apparent_mps, worst_m)
                for frames, least_mps, worst_m in (_LIKELY, _PROVEN)
            )
        if velocity is not None:
            before = velocity if thing.velocity is None else thing.velocity
            thing.velocity, self._moved_s = before + _VELOCITY_GAIN * (velocity - before), last_s
