"""The planners' time for each frame, on one core, along a flight with perfect tracking."""

import math
import resource
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import View
from companion.base.rotations import matrix, turned
from companion.flight.navigator import Navigator
from companion.flight.segment_sender import LEAD_S
from companion.onboard.warm_up import warm_up
from companion.perception.pooling import Pooled, pool
from companion.planning.paper.cloud import voxel_cloud
from companion.planning.paper.ensemble import field_of_view
from companion.planning.paper.planner import PaperPlanner
from companion.planning.planner import Aim
from companion.planning.segment import Segment
from companion.settings.airframe import GRAVITY
from tools.sim.scenario import Scenario
from tools.sim.solids import Solids
from tools.sim.stage import Stage

FRAME_SHAPE = (480, 848)
PAPER_POINTS = 1400
PAPER_SHAPE = (12, 5)  # at five ranges: 300 candidates
_FRAME_S = 1 / 15
_LATENCY_S = 0.04
_WARM_UP_FRAMES = 5  # they load or compile the machine code


@dataclass(frozen=True)
class Timing:
    """One frame's planning times, with the distance flown and the peak memory so far."""

    frame_ms: float
    candidates: int
    paper_load_ms: float
    flown_m: float
    peak_mb: float


def measure(scenario: Scenario, seed: int, progress: Callable[[float], None]) -> dict[str, float]:
    """Plan a whole flight, and return percentiles of the time a frame and the memory's growth."""
    warm_up(scenario)
    timings = []
    for timing in _fly(scenario, seed):
        timings.append(timing)
        progress(timing.flown_m)
    timings = timings[_WARM_UP_FRAMES:] or timings
    frame_ms = np.array([timing.frame_ms for timing in timings])
    quarter = max(len(timings) // 4, 1)
    return {
        "frames": len(timings),
        "flown_m": timings[-1].flown_m,
        "frame_p50_ms": float(np.median(frame_ms)),
        "frame_p95_ms": float(np.percentile(frame_ms, 95)),
        "frame_max_ms": float(frame_ms.max()),
        "candidates": int(np.median([timing.candidates for timing in timings])),
        "candidates_p5": int(np.percentile([timing.candidates for timing in timings], 5)),
        "paper_load_p95_ms": float(np.percentile([timing.paper_load_ms for timing in timings], 95)),
        "first_quarter_p95_ms": float(np.percentile(frame_ms[:quarter], 95)),
        "last_quarter_p95_ms": float(np.percentile(frame_ms[-quarter:], 95)),
        "memory_growth_mb": timings[-1].peak_mb - timings[quarter - 1].peak_mb,
    }


def _fly(scenario: Scenario, seed: int) -> Iterator[Timing]:
    rng = np.random.default_rng(seed)
    stage, airframe = Stage(scenario, seed), scenario.airframe
    still, camera = stage.still, stage.depth_camera(FRAME_SHAPE)
    navigator = Navigator(scenario, np.array([0, 0, airframe.half_height_m]), np.eye(4)[0])
    paper = PaperPlanner(scenario.planner, airframe, np.zeros(3))
    in_hand = Segment.resting(0.0, np.array([0, 0, scenario.height_m]), 0.0)
    goal, flown_m = np.array(scenario.mission.goal), 0.0
    for time_s in np.arange(0, scenario.mission.max_s, _FRAME_S).tolist():
        state = in_hand.state_at(time_s)
        if math.dist(state[0], goal) < 0.5:
            return
        attitude = _attitude(state[2], in_hand.yaw_at(time_s)[0])
        frame = camera.shoot(time_s, state[0], attitude, still, Solids()).frame
        rotation = matrix(attitude)
        origin = state[0] + rotation[:, 0] * airframe.camera_ahead_m
        view = View(time_s, frame.depth_m, frame.intrinsics, origin, rotation, frame.infrared)
        start_s = time_s + min(_LATENCY_S + LEAD_S, _FRAME_S)
        paper_ms = _at_the_papers_load(paper, pool(view), in_hand, start_s, goal, rng)
        began_s = time.thread_time()
        navigator.observe(view, ())
        plan = navigator.plan(in_hand, start_s)
        frame_ms = 1000 * (time.thread_time() - began_s)
        in_hand = plan.segment
        flown_m += math.hypot(*state[1]) * _FRAME_S
        yield Timing(frame_ms, plan.candidates, paper_ms, flown_m, _peak_mb())


def _attitude(acceleration: Floats, yaw: float) -> Floats:
    """The tilt that gives this acceleration."""
    level = np.array([math.cos(yaw / 2), 0, 0, math.sin(yaw / 2)])
    up = (acceleration + np.array([0, 0, GRAVITY])) @ matrix(level)
    scale = 2 / (np.linalg.norm(up) + up[2])
    return turned(level, -up[1] * scale, up[0] * scale, 0.0)


def _at_the_papers_load(
    paper: PaperPlanner,
    depth: Pooled,
    in_hand: Segment,
    start_s: float,
    goal: Floats,
    rng: np.random.Generator,
) -> float:
    """The milliseconds from a cloud to a segment, as the paper timed it.

    The cloud is this frame's, resampled.
    """
    cloud = voxel_cloud(np.vstack([depth.points(5.0), goal]))
    short = cloud.shape[1] < PAPER_POINTS
    cloud = np.ascontiguousarray(cloud[:, rng.choice(cloud.shape[1], PAPER_POINTS, replace=short)])
    fan = field_of_view(depth.half_angles(), np.linspace(1, 5, 5), PAPER_SHAPE)
    ends = depth.origin + fan @ depth.rotation.T
    began_s = time.thread_time()
    paper.plan_among(ends, cloud, in_hand, start_s, Aim(goal))
    return 1000 * (time.thread_time() - began_s)


def _peak_mb() -> float:
    per_mb = 1e6 if sys.platform == "darwin" else 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_mb
