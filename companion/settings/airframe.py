"""The `airframe.*` settings: what the companion tells the board, and what it plans within."""

from dataclasses import dataclass
from typing import Annotated

from companion.base.errors import InputError
from companion.base.ranges import Within
from protocol.schema import SETTING_RANGES

GRAVITY = 9.80665


@dataclass(frozen=True)
class Airframe:
    """The aircraft's mass, motors, gains and limits. hw/airframes/f450.toml explains each value."""

    mass_kg: float
    inertia_x: float
    inertia_y: float
    inertia_z: float
    arm_m: float
    torque_per_thrust_m: float
    motor_thrust_n: float
    motor_lag_s: float
    nominal_v: float
    low_battery_v: float
    position_gain: float
    velocity_gain: float
    tilt_gain: float
    tilt_rate_gain: float
    yaw_gain: float
    yaw_rate_gain: float
    max_tilt_tangent: float
    feed_forward: float
    top_speed_mps: float
    fence_radius_m: float
    fence_height_m: float
    radius_m: Annotated[float, Within(0.05, 0.6)]
    half_height_m: Annotated[float, Within(0.02, 0.4)]
    camera_ahead_m: Annotated[float, Within(0, 0.5)]

    def __post_init__(self) -> None:
        for name, least, most in SETTING_RANGES:
            value, allowed = getattr(self, name), Within(least, most)
            if value not in allowed:
                raise InputError(f"airframe.{name} must be {allowed}, not {value:g}")
        if self.most_thrust_mps2 < 1.3 * GRAVITY:
            raise InputError(
                f"airframe: thrust is {self.most_thrust_mps2 / GRAVITY:.2f} times the weight; "
                "at least 1.3 is needed to brake"
            )

    @property
    def most_thrust_mps2(self) -> float:
        """The full thrust of all four motors, per unit mass."""
        return 4 * self.motor_thrust_n / self.mass_kg

    def board_values(self) -> list[float]:
        """The floats of a SETTINGS message, in order."""
        return [getattr(self, name) for name, _, _ in SETTING_RANGES]
