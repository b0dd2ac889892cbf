"""The vehicle's paint: a yellow rover with black wheels, a grille, lamps and a striped tail."""

from companion.base.arrays import compiled

Colour = tuple[float, float, float]

_YELLOW = (0.95, 0.75, 0.08)
_BLACK = (0.07, 0.07, 0.08)
_STEEL = (0.6, 0.62, 0.65)
_RED = (0.85, 0.08, 0.06)
_WHITE = (0.95, 0.95, 0.9)


@compiled
def livery(face: int, x: float, y: float, z: float) -> Colour:
    """The colour at a point of the vehicle.

    `face` is the axis of its normal; x, y and z are metres from under the vehicle's middle.
    """
    if face == 2:
        return _BLACK if abs(x) < 0.2 and abs(y) < 0.14 else _YELLOW
    if z > 0.45:
        return _BLACK
    return _side(x, z) if face == 1 else _end(x > 0, y, z)


@compiled
def _side(x: float, z: float) -> Colour:
    from_hub = (abs(x) - 0.17) ** 2 + (z - 0.115) ** 2
    if from_hub < 0.045**2:
        return _STEEL
    if from_hub < 0.12**2 or z < 0.1:
        return _BLACK
    return _BLACK if 0.3 < z < 0.39 and 0.03 < abs(x) < 0.2 else _YELLOW


@compiled
def _end(front: bool, y: float, z: float) -> Colour:
    if z < 0.17:
        return _STEEL if z > 0.09 and abs(y) < 0.13 else _BLACK
    if 0.33 < z < 0.41 and 0.11 < abs(y) < 0.2:
        return _WHITE if front else _RED
    if front:
        return _BLACK if 0.21 < z < 0.31 and abs(y) < 0.12 else _YELLOW
    return _BLACK if z < 0.29 and (abs(y) + z) % 0.14 < 0.07 else _YELLOW
