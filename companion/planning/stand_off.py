"""How hard to close on a vehicle or to fall back, along the line of sight.

Speeds and accelerations are positive away from the aircraft.
"""

import math
from typing import NamedTuple

from companion.settings.airframe import GRAVITY

DRAG_PER_S = 0.28  # a guess, typical of a quadrotor's rotors

_PER_METRE = 1.25  # 1/s²
_PER_MPS = 1.2  # 1/s
_SHARE_OF_BRAKING = 0.25
_APPROACH_MPS2 = 1.25
_CLOSING_MPS = (-1.0, 2.5)
_REACTION_S = 0.12
_LEAST_GAP_M = 0.02
_HARDEST_MPS2 = 5.0

# The D435's half height of view, less a margin, and the lowest point that must show for a box.
_VIEW_DOWN_RAD = math.radians(20)
_SHOWN_M = 0.42
_FACE_M = 0.35


class Motion(NamedTuple):
    place_m: float
    speed: float
    acceleration: float


def holding(own: Motion, vehicle: Motion, hold_m: float) -> float:
    """A spring and damper near `hold_m`. From far off, a speed that gentle braking can shed."""
    gap_m = vehicle.place_m - own.place_m - hold_m
    closing = gap_m * _PER_METRE / _PER_MPS
    if gap_m > 0:
        knee = _APPROACH_MPS2 * _PER_MPS / _PER_METRE
        closing = math.sqrt(knee**2 + 2 * _APPROACH_MPS2 * gap_m) - knee
    closing = min(max(closing, _CLOSING_MPS[0]), _CLOSING_MPS[1])
    braking = _SHARE_OF_BRAKING * min(vehicle.acceleration, 0.0)
    return _PER_MPS * (vehicle.speed + closing - own.speed) + braking


def braking_in_view(own: Motion, vehicle: Motion, height_m: float) -> float:
    """The hardest braking that does not lift the camera off the vehicle."""
    down_rad = math.atan2(height_m - _SHOWN_M, max(vehicle.place_m - own.place_m - _FACE_M, 0.5))
    return GRAVITY * math.tan(max(_VIEW_DOWN_RAD - down_rad, 0.1)) + DRAG_PER_S * own.speed


def braking_needed(own: Motion, vehicle: Motion, keep_m: float, reverse_mps: float) -> float:
    """The least steady braking that keeps `keep_m`, if the vehicle brakes on into reverse.

    With a closing speed w, a gap g and the vehicle braking at β, that is β + w²/2g if the speeds
    meet while it still brakes. Otherwise it is v²/2(g + s), where v and the vehicle's braking
    distance s are taken against its final speed.
    """
    beta, final = max(-vehicle.acceleration, 1e-3), min(vehicle.speed, -reverse_mps)
    speed = own.speed + own.acceleration * _REACTION_S
    theirs = max(vehicle.speed - beta * _REACTION_S, final)
    closed_m = (own.speed + speed - vehicle.speed - theirs) * _REACTION_S / 2
    gap_m = max(vehicle.place_m - own.place_m - keep_m - closed_m, _LEAST_GAP_M)
    closing, brakes_s = speed - theirs, (theirs - final) / beta
    if speed <= final:
        return 0.0
    if closing * brakes_s > 2 * gap_m:
        return min(beta + closing**2 / (2 * gap_m), _HARDEST_MPS2)
    return min((speed - final) ** 2 / (2 * gap_m + (theirs - final) * brakes_s), _HARDEST_MPS2)


def at_worst(seen: Motion, unseen_s: float, braking_mps2: float, reverse_mps: float) -> Motion:
    """A vehicle that braked as it was lost, and has backed up since."""
    turning_s = min(max(seen.speed + reverse_mps, 0.0) / braking_mps2, unseen_s)
    gone_m = seen.speed * unseen_s - braking_mps2 * turning_s * (unseen_s - turning_s / 2)
    braking = braking_mps2 if turning_s == unseen_s else 0.0
    return Motion(seen.place_m + gone_m, seen.speed - braking_mps2 * turning_s, -braking)
