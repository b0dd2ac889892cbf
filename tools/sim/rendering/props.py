"""Crates and barrels of about the vehicle's size, which a detector must not take for it."""

import math

import numpy as np
from scipy.spatial import KDTree

from companion.base.arrays import Floats
from tools.sim.layouts import Layout
from tools.sim.scenario import Scenario
from tools.sim.solids import Solids
from tools.sim.traffic import Traffic

_CLEAR_M = 2.0  # of the start, the goal and the vehicle's way
_MOST_PROPS = 2000


def scatter_props(
    scenario: Scenario, layout: Layout, traffic: Traffic, rng: np.random.Generator
) -> Solids:
    """Crates and barrels over the layout's area, clear of the start, the goal and the route."""
    x0, x1, y0, y1 = layout.area
    count = min(rng.poisson(scenario.sim.props * (x1 - x0) * (y1 - y0)), _MOST_PROPS)
    places = rng.uniform((x0, y0), (x1, y1), (count, 2))
    room_m = KDTree(kept_clear(scenario, traffic)).query(places)[0]
    return props_at(places[room_m > _CLEAR_M], rng)


def kept_clear(scenario: Scenario, traffic: Traffic) -> Floats:
    """The x and y of the start, the goal and each point of the vehicle's way."""
    ends = np.array([(0, 0), scenario.mission.goal[:2]])
    return ends if traffic.vehicle is None else np.vstack([ends, traffic.vehicle.poses[:, :2]])


def props_at(places: Floats, rng: np.random.Generator) -> Solids:
    """A prop on each row of x and y; two in three are crates."""
    barrels, crates = places[::3], np.delete(places, np.s_[::3], axis=0)
    barrel_sizes = rng.uniform((0.18, 0.4), (0.3, 0.9), (len(barrels), 2))
    crate_sizes = rng.uniform((0.2, 0.15, 0, 0, 0.3), (0.4, 0.3, math.pi, 0, 0.7), (len(crates), 5))
    return Solids(np.hstack([barrels, barrel_sizes]), np.hstack([crates, crate_sizes]))
