"""From pulse times or gaps, as logged, to pulses along live time."""

import math

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats
from tools.bench.counts import Pulses
from tools.bench.logs.hints import Hints
from tools.bench.logs.notes import Notes, plural

_WIDE, _NEAR = 200, 8
_LONGEST_ECHO_S = 2e-3


def runs_backwards(values: Floats) -> bool:
    """Whether nearly every step is down, as in a log with its newest row first."""
    steps = np.diff(values)
    return bool((steps < 0).sum() > 9 * (steps > 0).sum() + 1)


def strays(values: Floats) -> NDArray[np.bool_]:
    """Which values of a rising series lie outside their two neighbours: a garbled digit."""
    before, here, after = values[:-2], values[1:-1], values[2:]
    found = np.zeros(len(values), dtype=bool)
    found[1:-1] = (before <= after) & ((here < before) | (here > after))
    return found


def from_times(times_s: Floats, hints: Hints, notes: Notes) -> Pulses:
    """Pulses along live time, from their logged times. Restarts and pauses are closed up."""
    if runs_backwards(times_s):
        times_s = times_s[::-1]
    if (np.diff(times_s) < 0).sum() > 0.1 * len(times_s) + 1:
        raise notes.refusal("the pulse times are not in order; if they are gaps, use --format gaps")
    stray = strays(times_s)
    if stray.any():
        notes.warn(f"skipped {plural(int(stray.sum()), 'pulse time')} out of order")
        times_s = times_s[~stray]
    waits_s = np.diff(times_s, prepend=0.0)
    unknown = waits_s < 0
    if restarts := int(unknown[1:].sum()):
        notes.warn(
            f"the clock steps back {plural(restarts, 'time')} (a restart or counter wrap); "
            "the time across each is not counted"
        )
    # A clock that did not start with the log says nothing about the wait for the first pulse.
    typical_s = waits_s[1:][~unknown[1:]].mean() if not unknown[1:].all() else math.inf
    unknown[0] = not 0 < waits_s[0] <= min(10 * typical_s, 1e5)
    return _closed_up(waits_s, unknown, hints, notes)


def from_gaps(gaps_s: Floats, hints: Hints, notes: Notes) -> Pulses:
    """Pulses along live time, from the gaps between them. Pauses are closed up."""
    return _closed_up(gaps_s, np.zeros(len(gaps_s), dtype=bool), hints, notes)


def _closed_up(waits_s: Floats, unknown: NDArray[np.bool_], hints: Hints, notes: Notes) -> Pulses:
    """Pulses from their waits.

    Each unknown wait or pause becomes the mean wait, which leaves the rate as it is.
    """
    if not waits_s[~unknown].sum() > 0:
        raise notes.refusal("its pulses span no time, so they give no rate")
    paused_s, pauses = 0.0, 0
    for _ in range(4):  # a long pause hides a shorter one near it
        waits_s[unknown] = waits_s[~unknown].mean()
        found = (
            _silences_among_echoes(waits_s) if hints.pause_s is None else waits_s > hints.pause_s
        )
        found &= ~unknown
        if not found.any():
            break
        paused_s, pauses = paused_s + waits_s[found].sum(), pauses + int(found.sum())
        unknown |= found
        if not waits_s[~unknown].sum() > 0:
            raise notes.refusal("no time is left between its pauses; see --pause")
    waits_s[unknown] = waits_s[~unknown].mean()
    if pauses:
        gaps = f"{plural(pauses, 'gap')} with no pulse, {paused_s:,.0f} s in all, not counted"
        if hints.pause_s is None:
            notes.silent_s = paused_s
            gaps += ": a pause in logging (say so with --pause SECONDS) or a silent tube"
        notes.warn(gaps)
    times_s = np.cumsum(waits_s)
    return Pulses(times_s, float(times_s[-1]), np.flatnonzero(unknown))


def _silences_among_echoes(waits_s: Floats) -> NDArray[np.bool_]:
    """As `_silences`, with the echoes left out.

    A ringing counter's echoes would make its ordinary waits look far too long.
    """
    long_s = float(np.quantile(waits_s[:100_000], 0.9))
    is_echo = waits_s < min(_LONGEST_ECHO_S, 0.01 * long_s)
    if is_echo.mean() < 0.1:
        return _silences(waits_s)
    found = np.zeros(len(waits_s), dtype=bool)
    found[~is_echo] = _silences(waits_s[~is_echo])
    return found


def _silences(waits_s: Floats) -> NDArray[np.bool_]:
    """Waits too long for the rate on either side: by chance, about one log in 10,000 has one."""
    total = len(waits_s)
    found = np.zeros(total, dtype=bool)
    ends_s = np.concatenate([[0.0], np.cumsum(waits_s)])
    rarity = math.log(total) + 9
    # Only a wait that makes up much of its own block of waits can be one.
    starts = np.arange(0, total, _WIDE)
    longest = np.maximum.reduceat(waits_s, starts)
    for start in starts[longest * _WIDE > 0.4 * rarity * np.add.reduceat(waits_s, starts)]:
        at = start + int(waits_s[start : start + _WIDE].argmax())
        low, high = max(at - _WIDE, 0), min(at + 1 + _WIDE, total)
        sides = [
            (at - low, ends_s[at] - ends_s[low]),
            (high - at - 1, ends_s[high] - ends_s[at + 1]),
        ]
        if high - low <= _NEAR:
            continue
        # n waits that sum to S are followed by one above x with the chance (1 + x/S)^−n.
        sides = [side for side in sides if side[0] >= _WIDE // 4] or [tuple(np.sum(sides, axis=0))]
        rare = all(waits_s[at] > span * math.expm1(rarity / count) for count, span in sides)
        near = (waits_s[max(at - _NEAR, 0) : at], waits_s[at + 1 : at + 1 + _NEAR])
        found[at] = rare and all(waits_s[at] > 6 * np.median(side) for side in near if len(side))
    return found
