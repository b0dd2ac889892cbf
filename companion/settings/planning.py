"""The `planner.*` and `follow.*` settings. Heights are above the ground."""

from dataclasses import dataclass
from typing import Annotated, Literal

from companion.base.ranges import Within


@dataclass(frozen=True)
class PlannerSettings:
    method: Literal["default", "paper"] = "default"
    max_speed: Annotated[float, Within(0.2, 8)] = 5.0
    # Depth beyond this places no obstacle.
    range_m: Annotated[float, Within(2, 8)] = 5.0
    # Kept between the body and an obstacle, for tracking error and the size of a voxel.
    margin_m: Annotated[float, Within(0.1, 0.5)] = 0.15
    min_height_m: Annotated[float, Within(0.5, 2.5)] = 0.6
    max_height_m: Annotated[float, Within(0.8, 2.7)] = 2.6
    # It stays within this distance of the take-off spot.
    fence_m: Annotated[float, Within(2, 2000)] = 450.0


@dataclass(frozen=True)
class FollowSettings:
    # The least distance, over the ground, from the aircraft's centre to the vehicle's.
    stand_off_m: Annotated[float, Within(1, 4.5)] = 2.0
    # Just above a vehicle 0.5 m high; any higher, and braking lifts the camera off it.
    height_m: Annotated[float, Within(0.5, 2.7)] = 0.77
    # From the vehicle's centre to the faces that the camera sees.
    vehicle_radius_m: Annotated[float, Within(0, 1.5)] = 0.28
    # The hardest that the vehicle can brake.
    vehicle_braking_mps2: Annotated[float, Within(0.1, 20)] = 2.0
    # The fastest that it backs up.
    vehicle_reverse_mps: Annotated[float, Within(0, 3)] = 1.0
