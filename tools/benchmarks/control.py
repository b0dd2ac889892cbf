"""How closely the firmware follows a slalom at 5 m/s, in calm and in trouble."""

import contextlib
import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from companion.base.arrays import Floats
from companion.planning.segment import Segment
from companion.settings.airframe import Airframe
from tools.benchmarks.control_sortie import Sortie
from tools.sim.dynamics import Imperfections
from tools.sim.firmware import LocalFirmware
from tools.sim.rig import Rig

SPEED_MPS = 5.0
_RUN_UP_S = 3.0
_SLALOM_S = 10.0
_SWING_RAD = math.radians(40)
_RISE_MPS = 0.5


@dataclass(frozen=True)
class Conditions:
    """The aircraft's flaws in a slalom, and how late its poses come."""

    flaws: Imperfections
    pose_delay_s: float


NOMINAL = Conditions(Imperfections(), 0.0)
DISTURBED = Conditions(Imperfections(mass_error=0.15, gust_mps=3.0), 0.08)


@dataclass(frozen=True)
class Tracking:
    """The true position against the reference, on every tick of the slalom."""

    rms_m: float
    worst_m: float
    mean_speed_mps: float
    peak_acceleration_mps2: float


def without_feed_forward(airframe: Airframe) -> Airframe:
    """The airframe under the paper's law: no rates or moments from the segment's jerk and snap."""
    return dataclasses.replace(airframe, feed_forward=0.0)


def fly_slalom(airframe: Airframe, conditions: Conditions, seed: int) -> Tracking:
    """Fly one slalom through the real firmware, and measure how closely it was followed."""
    rng = np.random.default_rng(seed)
    period_s = rng.uniform(4, 5)

    def velocity_at(time_s: float) -> Floats:
        share = min(time_s / 2, 1.0)
        phase = math.tau * time_s / period_s
        heading = _SWING_RAD * math.sin(phase)
        level = SPEED_MPS * np.array([math.cos(heading), math.sin(heading)])
        return np.append(share * level, share * _RISE_MPS * math.sin(0.7 * phase))

    rows: list[tuple[Floats, Floats, Floats]] = []

    def watch(time_s: float, segment: Segment) -> None:
        if time_s >= _RUN_UP_S:
            position, velocity, acceleration, _ = segment.state_at(sortie.board_s)
            rows.append((rig.position - position, velocity, acceleration))

    with contextlib.closing(Rig(LocalFirmware, airframe, conditions.flaws, rng)) as rig:
        sortie = Sortie(rig, airframe, 2.0, conditions.pose_delay_s)
        sortie.take_off()
        sortie.cruise(velocity_at, _RUN_UP_S + _SLALOM_S, watch)
    errors, speeds, accelerations = np.linalg.norm(rows, axis=2).T
    return Tracking(
        float(np.sqrt(np.mean(errors**2))),
        float(errors.max()),
        float(speeds.mean()),
        float(accelerations.max()),
    )
