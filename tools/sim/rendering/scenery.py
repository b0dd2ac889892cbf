"""How a world looks: its textures, the colour of each thing, and the light."""

import colorsys
import math

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats
from tools.sim.rendering.textures import make_textures
from tools.sim.solids import Solids

_TREE_M = 2.5  # a shorter post is a barrel or a person
_WALL_M = 1.0  # a lower block is a crate
_PAINTS = 64


class Scenery:
    """One world's colours, textures and light. Colours are red, green and blue from 0 to 1."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.textures = make_textures(rng)
        self.ground = _colours(rng, 2, hue=(0.05, 0.33), saturation=(0.05, 0.6), value=(0.55, 0.8))
        self.ground[0] *= 0.2
        self.sky = _colours(rng, 1, hue=(0.52, 0.65), saturation=(0.0, 0.35), value=(0.6, 0.9))[0]
        self._barks = _colours(rng, _PAINTS, (0.04, 0.14), (0.1, 0.55), (0.35, 0.75))
        self._plasters = _colours(rng, _PAINTS, (0, 1), (0, 0.25), (0.5, 0.9))
        self._paints = _colours(rng, _PAINTS, (0, 1), (0.2, 0.95), (0.3, 0.95))
        # A fifth of the things lying about share the vehicle's yellow, so colour alone fails.
        self._paints[::5] = _colours(rng, 13, (0.1, 0.16), (0.75, 0.95), (0.8, 0.95))
        self._azimuth, self._elevation, self._phase = rng.uniform((0, 0.3, 0), (math.tau, 1.3, 99))
        self._tint = rng.uniform(0.88, 1.12, 3) * rng.uniform(0.8, 1.25)

    def post_colours(self, solids: Solids) -> Floats:
        return self._pick(solids.posts[:, 3] >= _TREE_M, self._barks)

    def block_colours(self, solids: Solids) -> Floats:
        return self._pick(solids.blocks[:, 6] >= _WALL_M, self._plasters)

    def sun(self) -> Floats:
        """The unit vector towards the sun."""
        level = math.cos(self._elevation)
        x, y = level * math.cos(self._azimuth), level * math.sin(self._azimuth)
        return np.array([x, y, math.sin(self._elevation)])

    def light(self, time_s: float) -> Floats:
        """The light's colour. Passing clouds change it by up to a factor of two within seconds."""
        t = time_s + self._phase
        return np.asarray(self._tint * (1 + 0.22 * math.sin(0.45 * t) + 0.12 * math.sin(1.7 * t)))

    def _pick(self, tall: NDArray[np.bool_], palette: Floats) -> Floats:
        index = np.arange(len(tall)) % _PAINTS
        return np.where(tall[:, None], palette[index], self._paints[index])


_Span = tuple[float, float]


def _colours(
    rng: np.random.Generator, count: int, hue: _Span, saturation: _Span, value: _Span
) -> Floats:
    low, high = zip(hue, saturation, value, strict=True)
    return np.array([colorsys.hsv_to_rgb(*hsv) for hsv in rng.uniform(low, high, (count, 3))])
