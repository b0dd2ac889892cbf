"""The simulated airframe: a rigid body, four lagging rotors with drag, a battery and gusts."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats, compiled
from companion.base.ranges import Within
from companion.base.rotations import matrix, turned
from companion.settings.airframe import GRAVITY, Airframe
from mcu_firmware.slots import FULL_THROTTLE

# In the mixer's order: the signs of each rotor's x and y, and of its torque on the body.
ROTORS = ((1.0, -1.0, -1.0), (-1.0, 1.0, -1.0), (1.0, 1.0, 1.0), (-1.0, -1.0, 1.0))

_GUST_S = 2.0
_GUST_SHARES = (0.7, 0.7, 0.2)
_SAG = 0.04  # of the nominal voltage, at the power of hover

# An array of one record, which compiled code reads by name.
Record = NDArray[Any]
BODY = np.dtype(
    [
        *((name, float, 3) for name in ("position", "velocity", "rate", "wind", "inertia")),
        ("specific_force", float, 3),  # in body axes
        ("attitude", float, 4),
        ("rotors", float, 4),  # as fractions of full speed at the nominal voltage
        ("motor_thrust_n", float, 4),
        *((name, float) for name in ("mass_kg", "lever_m", "torque_per_thrust_m", "lag_s")),
        *((name, float) for name in ("rotor_drag", "inflow_drag", "body_drag", "gust_mps")),
        *((name, float) for name in ("nominal_v", "volts", "spent", "battery_s", "hover_power")),
        ("rest_z", float),
        ("impact_mps", float),  # the fastest that it has met the ground
    ]
)


@dataclass(frozen=True)
class Imperfections:
    """The `aircraft.*` settings: how the real aircraft differs from what the board is told."""

    mass_error: Annotated[float, Within(-0.5, 0.5)] = 0.04
    inertia_error: Annotated[float, Within(-0.5, 1)] = 0.1
    motor_spread: Annotated[float, Within(0, 0.2)] = 0.02  # σ of each motor's thrust
    gust_mps: Annotated[float, Within(0, 15)] = 1.0  # RMS
    battery_s: Annotated[float, Within(1, 1e5)] = 300.0  # of hover, down to the low voltage
    flow_sensor: bool = True  # downward optical flow and range


def new_body(airframe: Airframe, flaws: Imperfections, rng: np.random.Generator) -> Record:
    """The record of an aircraft at rest on the ground at the origin, facing along x.

    The drag figures are guesses.
    """
    body = np.zeros(1, BODY)
    body["mass_kg"] = mass_kg = airframe.mass_kg * (1 + flaws.mass_error)
    inertia = np.array([airframe.inertia_x, airframe.inertia_y, airframe.inertia_z])
    body["inertia"] = inertia * (1 + flaws.inertia_error)
    body["motor_thrust_n"] = airframe.motor_thrust_n * rng.normal(1, flaws.motor_spread, 4)
    body["lever_m"] = airframe.arm_m / math.sqrt(2)
    body["torque_per_thrust_m"] = airframe.torque_per_thrust_m
    body["lag_s"] = airframe.motor_lag_s
    body["rotor_drag"] = 0.08 * mass_kg  # N per m/s, for one rotor at full speed
    body["inflow_drag"] = 0.1 * mass_kg
    body["body_drag"] = 0.012 * mass_kg  # N per (m/s)²
    body["gust_mps"] = flaws.gust_mps
    body["nominal_v"] = body["volts"] = airframe.nominal_v
    body["battery_s"] = flaws.battery_s
    body["hover_power"] = 4 * (mass_kg * GRAVITY / 4 / airframe.motor_thrust_n) ** 1.5
    body["attitude"] = (1, 0, 0, 0)
    body["rest_z"] = airframe.half_height_m
    body["position"] = (0, 0, airframe.half_height_m)
    body["specific_force"] = (0, 0, GRAVITY)
    return body


@compiled
def advance(bodies: Record, throttles: NDArray[np.int32], normals: Floats, dt: float) -> None:
    """One step under these ESC commands. `normals` holds three standard normal draws."""
    body = bodies[0]
    for axis in range(3):
        kick = body.gust_mps * _GUST_SHARES[axis] * math.sqrt(2 * dt / _GUST_S) * normals[axis]
        body.wind[axis] += kick - body.wind[axis] * dt / _GUST_S
    _drain(body, dt)
    wanted = throttles[:4] / FULL_THROTTLE * (body.volts / body.nominal_v)
    fly(bodies, wanted, dt)
    if body.position[2] <= body.rest_z and body.velocity[2] <= 0:
        _stand(body, dt)


@compiled
def fly(bodies: Record, wanted: Floats, dt: float) -> None:
    """Free flight towards these rotor speeds, with forces taken at the middle of the step."""
    body = bodies[0]
    half = 1 - math.exp(-dt / 2 / body.lag_s)
    body.rotors[:] += half * (wanted - body.rotors)
    w, j = body.rate, body.inertia
    rotation = matrix(turned(body.attitude, w[0] * dt / 2, w[1] * dt / 2, w[2] * dt / 2))
    force, moment = _wrench(body, rotation)
    body.rotors[:] += half * (wanted - body.rotors)
    before = w.copy()
    for axis in range(3):
        u, v = (axis + 1) % 3, (axis + 2) % 3
        w[axis] += (moment[axis] - (j[v] - j[u]) * before[u] * before[v]) / j[axis] * dt
        body.specific_force[axis] = force[axis] / body.mass_kg
    turn = (before + w) * (dt / 2)
    body.attitude[:] = turned(body.attitude, turn[0], turn[1], turn[2])
    for axis in range(3):
        a = (rotation[axis] * body.specific_force).sum() - (GRAVITY if axis == 2 else 0.0)
        body.position[axis] += (body.velocity[axis] + a * dt / 2) * dt
        body.velocity[axis] += a * dt


@compiled
def _wrench(body: Any, rotation: Floats) -> tuple[Floats, Floats]:
    """The force and moment on the body, in its axes.

    Each rotor gives thrust ∝ ω² and drag ∝ ω × its own airspeed; the body, drag ∝ v².
    """
    air = np.zeros(3)
    for axis in range(3):
        air += rotation[axis] * (body.velocity[axis] - body.wind[axis])
    force = -body.body_drag * math.sqrt((air * air).sum()) * air
    moment = np.zeros(3)
    w = body.rate
    for rotor in range(4):
        ahead, left, spin = ROTORS[rotor]
        x, y, speed = ahead * body.lever_m, left * body.lever_m, body.rotors[rotor]
        thrust = body.motor_thrust_n[rotor] * speed * speed
        fx = -speed * body.rotor_drag * (air[0] - w[2] * y)
        fy = -speed * body.rotor_drag * (air[1] + w[2] * x)
        fz = thrust - speed * body.inflow_drag * (air[2] + w[0] * y - w[1] * x)
        force[0] += fx
        force[1] += fy
        force[2] += fz
        moment[0] += y * fz
        moment[1] -= x * fz
        moment[2] += x * fy - y * fx + spin * body.torque_per_thrust_m * thrust
    return force, moment


@compiled
def _drain(body: Any, dt: float) -> None:
    """A lithium pack: a slow slope, a knee over its last tenth, and sag under load."""
    load = (body.rotors**3).sum() / body.hover_power
    body.spent += load * dt / body.battery_s
    knee = max(body.spent - 0.9, 0.0) / 0.1
    share = 1.108 - 0.108 * body.spent - 0.054 * knee * knee - _SAG * load
    body.volts = body.nominal_v * max(share, 0.5)


@compiled
def _stand(body: Any, dt: float) -> None:
    """Soft legs on flat ground: they stop the aircraft within some 40 ms and level it."""
    velocity, q = body.velocity, body.attitude
    body.impact_mps = max(body.impact_mps, math.sqrt((velocity * velocity).sum()))
    rotation = matrix(q)
    flying = np.zeros(3)
    for axis in range(3):
        flying[axis] = (rotation[axis] * body.specific_force).sum()
    flying[2] -= GRAVITY
    before = velocity - flying * dt
    velocity[:] = before * (1 - dt / 0.02)
    body.position[:] -= flying * dt * dt / 2
    felt = (velocity - before) / dt
    felt[2] += GRAVITY
    for axis in range(3):
        body.specific_force[axis] = (rotation[:, axis] * felt).sum()
    body.rate[0] = -10 * rotation[2, 1]
    body.rate[1] = 10 * rotation[2, 0]
    body.rate[2] = 0.0
