"""The board's own sensors: IMU, downward flow and range, and battery voltage."""

import math

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats, compiled
from companion.base.rotations import matrix
from mcu_firmware.boards.simulated import (
    IN_BATTERY_MV,
    IN_FLOW,
    IN_IMU,
    IN_NEW_FLOW,
    IN_NEW_RANGE,
    IN_RANGE_MM,
)
from protocol.schema import ACCEL_MPS2_PER_COUNT, GYRO_RAD_S_PER_COUNT
from tools.sim.dynamics import Record

NORMALS = 15  # standard normal draws that one call of `sense` takes

# Gyro (rad/s), then accelerometer (m/s²). The wander makes dead reckoning drift about as fast as
# it does on the real IMU of the EuRoC flights.
_BIAS = (0.01, 0.1)
_WANDER = (0.0015, 0.045)
_WANDER_S = 3.0
_NOISE = (0.003, 0.05)
_VIBRATION = (0.03, 1.0)  # amplitude at full rotor speed
_SCALE_ERROR = 0.003
_PER_COUNT = (GYRO_RAD_S_PER_COUNT, ACCEL_MPS2_PER_COUNT)
_FULL_SPEED_RAD_S = 880.0

_DOWNWARD_PERIOD_S = 0.02
_FLOW_NOISE = 0.04  # rad/s
_FLOW_SCALE_ERROR = 0.04
_FASTEST_FLOW = 7.4  # rad/s, as the PMW3901
_RANGE_NOISE_M = 0.008
_FARTHEST_RANGE_M = 4.0

SENSORS = np.dtype(
    [
        *((name, float, 6) for name in ("bias", "wander", "scale")),
        ("flow", float, 2),  # summed over `flow_s`
        *((name, float) for name in ("flow_s", "flow_scale", "phase")),
        ("looks_down", bool),
    ]
)


def new_sensors(looks_down: bool, rng: np.random.Generator) -> Record:
    """The record of one aircraft's sensors, with their biases and scale errors drawn."""
    sensors = np.zeros(1, SENSORS)
    sensors["bias"] = rng.normal(0, np.repeat(_BIAS, 3))
    sensors["scale"] = rng.normal(1, _SCALE_ERROR, 6)
    sensors["flow_scale"] = rng.normal(1, _FLOW_SCALE_ERROR)
    sensors["looks_down"] = looks_down
    return sensors


@compiled
def sense(
    records: Record, bodies: Record, normals: Floats, dt: float, inputs: NDArray[np.int32]
) -> None:
    """Fill the simulated board's input record for one tick."""
    sensors, body = records[0], bodies[0]
    speed = body.rotors.mean()
    sensors.phase += speed * _FULL_SPEED_RAD_S * dt
    for channel in range(6):
        kind = channel // 3
        true = body.specific_force[channel - 3] if kind else body.rate[channel]
        kick = _WANDER[kind] * math.sqrt(2 * dt / _WANDER_S) * normals[channel]
        sensors.wander[channel] += kick - sensors.wander[channel] * dt / _WANDER_S
        read = true * sensors.scale[channel] + sensors.bias[channel] + sensors.wander[channel]
        read += _NOISE[kind] * normals[6 + channel]
        read += _VIBRATION[kind] * speed * speed * math.sin(sensors.phase + 2 * channel)
        inputs[IN_IMU + channel] = min(max(round(read / _PER_COUNT[kind]), -32768), 32767)
    inputs[IN_BATTERY_MV] = round(body.volts * 1000)
    inputs[IN_NEW_RANGE] = inputs[IN_NEW_FLOW] = 0
    if sensors.looks_down:
        _look_down(records, bodies, normals[12:], dt, inputs)


@compiled
def _look_down(
    records: Record, bodies: Record, normals: Floats, dt: float, inputs: NDArray[np.int32]
) -> None:
    sensors, body = records[0], bodies[0]
    rotation = matrix(body.attitude)
    distance_m = max(body.position[2], 0.02) / max(rotation[2, 2], 0.01)
    sensors.flow[0] += (body.rate[0] + (rotation[:, 1] * body.velocity).sum() / distance_m) * dt
    sensors.flow[1] += (body.rate[1] - (rotation[:, 0] * body.velocity).sum() / distance_m) * dt
    sensors.flow_s += dt
    if sensors.flow_s < _DOWNWARD_PERIOD_S - dt / 2:
        return
    flow = sensors.flow / sensors.flow_s * sensors.flow_scale + _FLOW_NOISE * normals[:2]
    sensors.flow[:] = 0.0
    sensors.flow_s = 0.0
    inputs[IN_NEW_RANGE] = 1
    in_reach = distance_m < _FARTHEST_RANGE_M
    inputs[IN_RANGE_MM] = round(1000 * (distance_m + _RANGE_NOISE_M * normals[2])) * in_reach
    inputs[IN_NEW_FLOW] = np.abs(flow).max() < _FASTEST_FLOW
    inputs[IN_FLOW] = round(1000 * flow[0])
    inputs[IN_FLOW + 1] = round(1000 * flow[1])
