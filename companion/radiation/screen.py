"""Keeps a tube's echoes and its own discharges out of the evidence."""

import dataclasses
import math

import numpy as np

from companion.radiation.survey import Exposure
from companion.radiation.tube_watch import Fault

_FIRST_PULSES = 200
_HOT_CPS = 1000.0
_LEAST_SCATTER = 0.3  # of the gaps, over their mean; a discharge is more regular than this
_ECHOES_BY_CHANCE = 4


class PulseScreen:
    """Drops each pulse within `hold_off_s` of the one before, dropped or not, so a burst is one.

    That time is not live either, so what remains is still Poisson at the true rate. A tube that
    saturates may be discharging by itself, and then proves nothing. The exception is one that has
    counted fast, and at random, from its first pulse: that is a strong field, and all of it passes.
    """

    def __init__(self, hold_off_s: float) -> None:
        self._hold_off_s = hold_off_s
        self._first_s: list[float] = []
        self._in_strong_field = self._last_was_kept = False
        self._last_s = -math.inf
        self._kept = self._echoed = 0
        self._blind_s = self._clock_s = 0.0

    @property
    def rings(self) -> bool:
        """Whether three times as many pulses have an echo as chance would give one."""
        by_chance = self._kept * self._blind_s / max(self._clock_s, 1e-9)
        return self._echoed > _ECHOES_BY_CHANCE + 3 * by_chance

    def screened(self, exposure: Exposure, fault: Fault | None) -> Exposure:
        """The exposure without its echoes, and without its range if the tube is saturated.

        Call with each exposure in turn, and the tube's fault as known before it.
        """
        self._judge_field(exposure)
        if self._in_strong_field:
            return exposure
        kept_s, blind_s = [], 0.0
        for time_s in exposure.pulse_times_s:
            blind_s += self._blind_between(exposure.start_s, time_s)
            is_kept = time_s - self._last_s >= self._hold_off_s
            if is_kept:
                kept_s.append(time_s)
            elif self._last_was_kept:
                self._echoed += 1
            self._last_s, self._last_was_kept = time_s, is_kept
        blind_s += self._blind_between(exposure.start_s, exposure.end_s)
        self._kept += len(kept_s)
        self._blind_s += blind_s
        self._clock_s += exposure.end_s - exposure.start_s
        return dataclasses.replace(
            exposure,
            range_m=None if fault == "saturated" else exposure.range_m,
            pulse_times_s=kept_s,
            held_off=len(exposure.pulse_times_s) - len(kept_s),
            blind_s=blind_s,
        )

    def _blind_between(self, start_s: float, end_s: float) -> float:
        """How much of this time the last pulse holds off."""
        return max(min(self._last_s + self._hold_off_s, end_s) - max(self._last_s, start_s), 0.0)

    def _judge_field(self, exposure: Exposure) -> None:
        if len(self._first_s) < _FIRST_PULSES:
            self._first_s.extend(exposure.pulse_times_s)
            clock_s = self._clock_s + exposure.end_s - exposure.start_s
            if len(self._first_s) >= max(_FIRST_PULSES, _HOT_CPS * clock_s):
                gaps_s = np.diff(self._first_s)
                self._in_strong_field = bool(gaps_s.std() > _LEAST_SCATTER * gaps_s.mean())
