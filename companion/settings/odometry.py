"""The `odometry.*` settings. The IMU's defaults suit the simulated one, rotor vibration and all."""

from dataclasses import dataclass
from typing import Annotated, Literal

from companion.base.ranges import Within

_Density = Annotated[float, Within(1e-7, 1)]
_Degrees = Annotated[float, Within(0, 10)]


@dataclass(frozen=True)
class OdometrySettings:
    # `external` takes poses from UDP datagrams sent to `listen`.
    source: Literal["msckf", "external"] = "msckf"
    listen: str = "127.0.0.1:14600"
    features: Annotated[int, Within(20, 400)] = 80
    # σ of a feature's place, in pixels of the tracked image, and of its inverse depth, in 1/m.
    pixel_sigma: Annotated[float, Within(0.05, 5)] = 0.4
    inverse_depth_sigma: Annotated[float, Within(1e-4, 1)] = 0.004
    # White noise in rad/s/√Hz and m/s²/√Hz; the biases' random walk in rad/s/√s and m/s²/√s.
    gyro_noise: _Density = 8e-4
    accel_noise: _Density = 0.015
    gyro_walk: _Density = 1.2e-3
    accel_walk: _Density = 0.035
    # σ of `camera.mount_deg`, and of `camera.depth_scale` as a share. With 0 it is not estimated.
    mount_sigma_deg: tuple[_Degrees, _Degrees, _Degrees] = (2.0, 2.0, 2.0)
    depth_scale_sigma: Annotated[float, Within(0, 0.1)] = 0.015
