"""Minimum-snap motion to rest. A state is a 4 × 3 array: position, velocity, acceleration, jerk."""

import math

import numpy as np

from companion.base.arrays import Floats, compiled, inlined

_SCAN_S = np.geomspace(0.1, 30.0, 192)  # 3% apart


@inlined
def fill_coefficients(state: Floats, end: Floats, duration_s: float, into: Floats) -> None:
    """The 8 × 3 coefficients in τ = t/T. With d = pT − p0, v = v0 T, a = a0 T², j = j0 T³:

    c4 =  35d − 20v −   5a − 2j/3        c5 = −84d + 45v + 10a + j
    c6 =  70d − 36v − 7.5a − 2j/3        c7 = −20d + 10v +  2a + j/6
    """
    for axis in range(3):
        d = end[axis] - state[0, axis]
        v = state[1, axis] * duration_s
        a = state[2, axis] * duration_s**2
        j = state[3, axis] * duration_s**3
        into[0, axis] = state[0, axis]
        into[1, axis] = v
        into[2, axis] = a / 2
        into[3, axis] = j / 6
        into[4, axis] = 35 * d - 20 * v - 5 * a - 2 * j / 3
        into[5, axis] = -84 * d + 45 * v + 10 * a + j
        into[6, axis] = 70 * d - 36 * v - 7.5 * a - 2 * j / 3
        into[7, axis] = -20 * d + 10 * v + 2 * a + j / 6


@inlined
def position_at(c: Floats, axis: int, tau: float) -> float:
    """One coordinate of the position at τ = t/T."""
    value: float = c[7, axis]
    for power in range(6, -1, -1):
        value = value * tau + c[power, axis]
    return value


@inlined
def derivatives_at(c: Floats, axis: int, tau: float, rate: float) -> tuple[float, float, float]:
    """Velocity, acceleration and jerk, where `rate` is 1/T."""
    c1, c2, c3, c4 = c[1, axis], c[2, axis], c[3, axis], c[4, axis]
    c5, c6, c7 = c[5, axis], c[6, axis], c[7, axis]
    v = 4 * c4 + tau * (5 * c5 + tau * (6 * c6 + tau * (7 * c7)))
    v = c1 + tau * (2 * c2 + tau * (3 * c3 + tau * v))
    a = 2 * c2 + tau * (
        6 * c3 + tau * (12 * c4 + tau * (20 * c5 + tau * (30 * c6 + tau * (42 * c7))))
    )
    j = 6 * c3 + tau * (24 * c4 + tau * (60 * c5 + tau * (120 * c6 + tau * (210 * c7))))
    return v * rate, a * (rate * rate), j * (rate * rate * rate)


@compiled
def state_at(state: Floats, end: Floats, duration_s: float, time_s: float) -> Floats:
    """The state at `time_s` after the start; after `duration_s`, rest at `end`."""
    result = np.zeros((4, 3))
    if time_s >= duration_s:
        result[0] = end
        return result
    c = np.empty((8, 3))
    fill_coefficients(state, end, duration_s, c)
    tau = time_s / duration_s
    for axis in range(3):
        result[0, axis] = position_at(c, axis, tau)
        result[1, axis], result[2, axis], result[3, axis] = derivatives_at(
            c, axis, tau, 1 / duration_s
        )
    return result


@compiled
def cost(state: Floats, end: Floats, duration_s: float, k: float) -> float:
    """The segment's cost J = ∫ (k + ‖snap‖²/2) dt."""
    c = np.empty((8, 3))
    fill_coefficients(state, end, duration_s, c)
    factors = (24.0, 120.0, 360.0, 840.0)
    total = 0.0
    for axis in range(3):
        for m in range(4):
            for n in range(4):
                total += factors[m] * c[4 + m, axis] * factors[n] * c[4 + n, axis] / (m + n + 1)
    return k * duration_s + total / (2 * duration_s**7)


@compiled
def weight_for_speed(distance_m: float, speed_mps: float) -> float:
    """The k at which a move from rest peaks at this speed: (840 r/T⁴)²/2 with T = 35r/(16v)."""
    duration_s = 35 * distance_m / (16 * speed_mps)
    return (840 * distance_m / duration_s**4) ** 2 / 2


@inlined
def _end_condition(state: Floats, end: Floats, k: float, into: Floats) -> None:
    """T⁸ (‖snap(T)‖² − 2k) by rising powers, with snap(T) T⁴ = −840d + 360vT + 60aT² + 4jT³."""
    for power in range(8):
        into[power] = 0.0
    into[8] = -2 * k
    for axis in range(3):
        d = end[axis] - state[0, axis]
        terms = (-840 * d, 360 * state[1, axis], 60 * state[2, axis], 4 * state[3, axis])
        for m in range(4):
            for n in range(4):
                into[m + n] += terms[m] * terms[n]


@inlined
def _value(p: tuple[float, ...], x: float) -> float:
    """The polynomial p at x.

    Written out, on a tuple, so that a scan over x keeps p in registers.
    """
    upper = (((p[8] * x + p[7]) * x + p[6]) * x + p[5]) * x + p[4]
    return (((upper * x + p[3]) * x + p[2]) * x + p[1]) * x + p[0]


@compiled
def end_times(state: Floats, end: Floats, k: float) -> Floats:
    """Each T from 0.1 to 30 s at which ‖snap(T)‖² = 2k.

    Two roots within 3% of each other can be missed; J barely differs between them.
    """
    work = np.empty(17 + len(_SCAN_S))
    p, roots, values, count = work[:9], work[9:17], work[17:], 0
    _end_condition(state, end, k, p)
    polynomial = (p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8])
    for step in range(len(_SCAN_S)):
        values[step] = _value(polynomial, _SCAN_S[step])
    for step in range(len(_SCAN_S) - 1):
        if (values[step] > 0) != (values[step + 1] > 0) and count < len(roots):
            low, high, at_low, at_high = (
                _SCAN_S[step],
                _SCAN_S[step + 1],
                values[step],
                values[step + 1],
            )
            for _ in range(5):
                middle = (low + high) / 2
                value = _value(polynomial, middle)
                if (value > 0) == (at_low > 0):
                    low, at_low = middle, value
                else:
                    high, at_high = middle, value
            roots[count] = low + (high - low) * at_low / (at_low - at_high)
            count += 1
    return roots[:count]


@compiled
def best_duration(state: Floats, end: Floats, k: float) -> float:
    """The end time of least cost, or NaN if there is none."""
    best_s, least = math.nan, math.inf
    roots = end_times(state, end, k)
    for duration_s in roots:
        value = cost(state, end, duration_s, k) if len(roots) > 1 else 0.0
        if value < least:
            best_s, least = duration_s, value
    return best_s
