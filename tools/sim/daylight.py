"""The light of one flight: where the sun stands, how it dazzles, and how far stereo reaches."""

import math
from dataclasses import dataclass

import numpy as np

from companion.base.arrays import Floats, Singles, compiled
from companion.base.frames import Intrinsics
from companion.perception.pooling import Lens
from tools.sim.raycast import NOBODY, Owners
from tools.sim.scenario import Scenario

_ELEVATIONS_DEG = (5.0, 70.0)
# A guess, since no recording looks into the sun: the radius that it blanks.
_GLARES_DEG = (6.0, 16.0)
# The outdoor recordings see the ground to about the datasheet's 10 m.
_REACHES_M = (8.0, 12.0)


@dataclass(frozen=True)
class Daylight:
    """The sun and the reach of stereo, for one flight.

    `sun` is a unit vector. `reach_m` is where half of a well-textured surface gives depth.
    """

    sun: Floats
    glare_rad: float
    reach_m: float
    outdoors: bool = True

    def glare(self, lens: Intrinsics, rotation: Floats, owners: Owners) -> Singles | None:
        """How dazzled each pixel is, from 0 to 1 (blind); None if the sun is hidden or behind."""
        ahead, left, up = self.sun @ rotation
        if not (self.outdoors and self.glare_rad > 0 and ahead > 0.2):
            return None
        rows, columns = owners.shape
        row = min(max(round(lens.cy - lens.fy * up / ahead), 0), rows - 1)
        column = min(max(round(lens.cx - lens.fx * left / ahead), 0), columns - 1)
        if owners[row, column] != NOBODY:
            return None
        return _glare((rows, columns), lens.as_tuple(), ahead, left, up, self.glare_rad)


def draw_daylight(scenario: Scenario, rng: np.random.Generator) -> Daylight:
    """Draw whatever the scenario's `sim` settings leave open."""
    sim, spans = scenario.sim, ((-180.0, 180.0), _ELEVATIONS_DEG, _GLARES_DEG, _REACHES_M)
    bearing_deg, elevation_deg, glare_deg, reach_m = (rng.uniform(*span) for span in spans)
    bearing, elevation = np.radians(sim.sun_deg or (bearing_deg, elevation_deg))
    level = math.cos(elevation)
    return Daylight(
        np.array([level * math.cos(bearing), level * math.sin(bearing), math.sin(elevation)]),
        math.radians(glare_deg if sim.glare_deg is None else sim.glare_deg),
        sim.reach_m or reach_m,
        scenario.world.layout != "warehouse",
    )


@compiled
def _glare(
    shape: tuple[int, int], lens: Lens, ahead: float, left: float, up: float, radius_rad: float
) -> Singles:
    """1 within the radius of the sun's direction, fading to 0 at half as far again."""
    (rows, columns), (fx, fy, cx, cy) = shape, lens
    inner, outer = math.cos(radius_rad), math.cos(1.5 * radius_rad)
    glare = np.empty(shape, np.float32)
    for row in range(rows):
        z = (cy - row) / fy
        for column in range(columns):
            y = (cx - column) / fx
            cosine = (ahead + y * left + z * up) / math.sqrt(1 + y * y + z * z)
            glare[row, column] = min(max((cosine - outer) / (inner - outer), 0.0), 1.0)
    return glare
