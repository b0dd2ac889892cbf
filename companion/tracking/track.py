"""One vehicle's motion, by a constant-acceleration Kalman filter."""

import math
from dataclasses import dataclass, field

import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import Sighting

_JERK_DENSITY = 12.0  # m²/s⁵
_FIRST_SIGMA_MPS, _FIRST_SIGMA_MPS2 = 1.2, 1.0
# A vehicle does not keep accelerating, so a prediction coasts, and later keeps its steady pace.
_ACCELERATES_S = 0.4
_HARDEST_MPS2 = 2.0
_COASTS_S = 0.8
_STEADY_S = 0.7
_LEVEL = np.array([1.0, 1.0, 0.0])


@dataclass(frozen=True)
class Track:
    """One vehicle's filtered motion.

    `state` has rows position, velocity, acceleration. The axes share one covariance. `steady` is
    the velocity over the last second: the newest one is spoilt as the box is cut off.
    """

    id: int
    born_s: float
    seen_s: float
    hits: int
    state: Floats
    covariance: Floats
    steady: Floats
    born_at: Floats = field(default_factory=lambda: np.full(3, np.inf))

    @classmethod
    def begin(cls, identity: int, time_s: float, sighting: Sighting) -> "Track":
        """A new track, at rest at its first sighting."""
        state = np.zeros((3, 3))
        state[0] = sighting.position
        covariance = np.diag(np.square([sighting.sigma_m, _FIRST_SIGMA_MPS, _FIRST_SIGMA_MPS2]))
        return cls(identity, time_s, time_s, 1, state, covariance, np.zeros(3), sighting.position)

    @property
    def speed_sigma(self) -> float:
        """The σ of each component of the velocity, in m/s."""
        return float(np.sqrt(self.covariance[1, 1]))

    def predict(self, time_s: float) -> tuple[Floats, Floats]:
        """Position and velocity, keeping to the height at which it was last seen."""
        dt = time_s - self.seen_s
        position, velocity, acceleration = self.state
        acceleration = acceleration / max(math.hypot(*acceleration[:2]) / _HARDEST_MPS2, 1.0)
        pushed_s = min(dt, _ACCELERATES_S)
        slowing = -float(velocity[:2] @ acceleration[:2])
        if slowing > 0:  # braking ends in a stop, not in driving backwards
            pushed_s = min(pushed_s, float(velocity[:2] @ velocity[:2]) / slowing)
        early_s = min(dt, _COASTS_S)
        moved = velocity * early_s + acceleration * pushed_s * (early_s - pushed_s / 2)
        velocity = velocity + acceleration * pushed_s if dt <= _COASTS_S else self.steady
        return position + (moved + velocity * (dt - early_s)) * _LEVEL, velocity * _LEVEL

    def surprise(self, time_s: float, sighting: Sighting) -> tuple[float, float]:
        """The squared Mahalanobis distance of a sighting, and the variance that it is against."""
        state, covariance = self._advanced(time_s)
        miss = sighting.position - state[0]
        variance = float(covariance[0, 0]) + sighting.sigma_m**2
        return float(miss @ miss) / variance, variance

    def updated(self, time_s: float, sighting: Sighting) -> "Track":
        """The track after one more sighting."""
        state, covariance = self._advanced(time_s)
        gain = covariance[0] / (covariance[0, 0] + sighting.sigma_m**2)
        state = state + np.outer(gain, sighting.position - state[0])
        covariance = covariance - np.outer(gain, covariance[0])
        share = max(min((time_s - self.seen_s) / _STEADY_S, 1.0), 1 / self.hits)
        steady = self.steady + share * (state[1] - self.steady)
        hits = self.hits + 1
        return Track(self.id, self.born_s, time_s, hits, state, covariance, steady, self.born_at)

    def _advanced(self, time_s: float) -> tuple[Floats, Floats]:
        t = time_s - self.seen_s
        step = np.array([[1, t, t**2 / 2], [0, 1, t], [0, 0, 1]])
        noise = [
            [t**5 / 20, t**4 / 8, t**3 / 6],
            [t**4 / 8, t**3 / 3, t**2 / 2],
            [t**3 / 6, t**2 / 2, t],
        ]
        covariance = step @ self.covariance @ step.T + _JERK_DENSITY * np.array(noise)
        return step @ self.state, covariance
