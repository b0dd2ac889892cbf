"""The shortest duration in which a segment to a given end can be flown.

A segment is linear in its displacement d, so for each duration the motion with d = 0 is tabulated
once a frame, and an end point then costs a few vector operations.
"""

import math
from typing import NamedTuple

import numpy as np

from companion.base.arrays import Floats, Singles, compiled
from companion.planning.minimum_snap import derivatives_at, fill_coefficients
from companion.planning.stand_off import DRAG_PER_S

_SAMPLES = 16
_RATIO = 1.06
_SHORTEST_S = 0.4
_LONGEST_S = 4.5
_VERTICAL_WEIGHT = 2.0  # thrust has less to spare up and down than sideways
_SLACK = 1.01


class Envelope(NamedTuple):
    """Limits on a segment's motion, in m/s, m/s², m/s³ and m/s⁴.

    `forward` limits acceleration plus drag along the heading: they tip the camera down.
    """

    speed: float
    acceleration: float
    forward: float
    jerk: float
    snap: float


class Timetable(NamedTuple):
    """The motion from one state, for each of a range of durations.

    `motion[duration, derivative, axis]` holds samples; axis 3 is the response to d = 1.
    """

    durations_s: Floats
    motion: Singles
    first_snap: Floats
    heading: tuple[float, float]
    envelope: Envelope


@compiled
def tabulate(
    state: Floats, heading: float, least_s: float, slowest_s: float, e: Envelope
) -> Timetable:
    """The timetable from `state`, for durations from `least_s` up to about `slowest_s`."""
    first_s = max(least_s, _SHORTEST_S)
    count = 1 + int(math.log(max(slowest_s, _LONGEST_S, first_s) / first_s) / math.log(_RATIO))
    durations_s = first_s * _RATIO ** np.arange(count)
    motion = np.empty((count, 3, 4, _SAMPLES), np.float32)
    first_snap = np.empty((count, 4))
    c, unit = np.empty((8, 3)), np.empty((8, 3))
    fill_coefficients(np.zeros((4, 3)), np.ones(3), 1.0, unit)
    for row in range(count):
        rate = 1 / durations_s[row]
        fill_coefficients(state, state[0], durations_s[row], c)
        for axis in range(4):
            source, column = (c, axis) if axis < 3 else (unit, 0)
            first_snap[row, axis] = 24 * source[4, column] * rate**4
            for sample in range(_SAMPLES):
                tau = ((sample + 0.7) / _SAMPLES) ** 1.3  # closer together where it matters
                values = derivatives_at(source, column, tau, rate)
                for order in range(3):
                    motion[row, order, axis, sample] = values[order]
    v, a, j = state[1], state[2], state[3]
    push = a + DRAG_PER_S * v
    ahead = (math.cos(heading), math.sin(heading))
    # What has already been reached cannot be forbidden.
    allowed = Envelope(
        max(e.speed, math.sqrt((v * v).sum()) + 0.002),
        max(
            e.acceleration,
            _SLACK * math.sqrt(a[0] ** 2 + a[1] ** 2 + (_VERTICAL_WEIGHT * a[2]) ** 2),
        ),
        max(e.forward, _SLACK * (push[0] * ahead[0] + push[1] * ahead[1])),
        max(e.jerk, _SLACK * math.sqrt((j * j).sum())),
        e.snap,
    )
    return Timetable(durations_s, motion, first_snap, ahead, allowed)


@compiled
def first_feasible(table: Timetable, dx: float, dy: float, dz: float, from_row: int) -> int:
    """The first row from `from_row` whose duration suits this displacement, or −1."""
    e, m, s = table.envelope, table.motion, table.first_snap
    least_s = math.sqrt(dx * dx + dy * dy + dz * dz) / e.speed
    x, y, z = np.float32(dx), np.float32(dy), np.float32(dz)
    hx, hy = np.float32(table.heading[0]), np.float32(table.heading[1])
    speed2, acceleration2 = np.float32(e.speed**2), np.float32(e.acceleration**2)
    jerk2, forward, weight = (
        np.float32(e.jerk**2),
        np.float32(e.forward),
        np.float32(_VERTICAL_WEIGHT),
    )
    drag = np.float32(DRAG_PER_S)
    for row in range(from_row, len(table.durations_s)):
        sx, sy, sz = (
            s[row, 0] + dx * s[row, 3],
            s[row, 1] + dy * s[row, 3],
            s[row, 2] + dz * s[row, 3],
        )
        if table.durations_s[row] < least_s or sx * sx + sy * sy + sz * sz > e.snap**2:
            continue
        over = False
        for n in range(m.shape[3]):
            vx = m[row, 0, 0, n] + x * m[row, 0, 3, n]
            vy = m[row, 0, 1, n] + y * m[row, 0, 3, n]
            vz = m[row, 0, 2, n] + z * m[row, 0, 3, n]
            ax = m[row, 1, 0, n] + x * m[row, 1, 3, n]
            ay = m[row, 1, 1, n] + y * m[row, 1, 3, n]
            az = (m[row, 1, 2, n] + z * m[row, 1, 3, n]) * weight
            jx = m[row, 2, 0, n] + x * m[row, 2, 3, n]
            jy = m[row, 2, 1, n] + y * m[row, 2, 3, n]
            jz = m[row, 2, 2, n] + z * m[row, 2, 3, n]
            over |= vx * vx + vy * vy + vz * vz > speed2
            over |= ax * ax + ay * ay + az * az > acceleration2
            over |= jx * jx + jy * jy + jz * jz > jerk2
            over |= (ax + drag * vx) * hx + (ay + drag * vy) * hy > forward
        if not over:
            return row
    return -1
