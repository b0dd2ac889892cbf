"""Notices a tube that is silent, weak or saturated: each would look like `no source`."""

import math
from typing import Literal

from companion.radiation.background import Background
from companion.settings.radiation import RadiationSettings

Fault = Literal["silent", "weak", "saturated"]

# Each of the two low-rate checks wrongly stops a survey of any length at most this often.
FALSE_FAULT_RATE = 1e-3
# A paralysable tube's reading peaks at 1/e of 1/τ, and falls as the field grows further.
SATURATED_BUSY_FRACTION = 0.25
_WEAK_FRACTION = 0.25
_SHORTEST_DEAD_TIME_S = 2e-5
_SATURATION_COUNTS = 200
_ORDINARY_SILENCE_COUNTS = 5


def is_saturated(counts: float, clock_s: float, dead_time_s: float) -> bool:
    """Whether the tube was dead for more than a quarter of the time."""
    return counts * max(dead_time_s, _SHORTEST_DEAD_TIME_S) > SATURATED_BUSY_FRACTION * clock_s


class TubeWatch:
    """Sets `fault` when the count rate is too low or too high for a sound tube.

    The low checks are Page's CUSUM for a rate of zero, and of a quarter of the lowest credible
    background. The limit after N pulses is log((N + 1)(N + 2) / FALSE_FAULT_RATE), so that the
    chances of all the restarts add up to FALSE_FAULT_RATE. A fault stays: the evidence is already
    tainted.
    """

    def __init__(self, settings: RadiationSettings, background: Background) -> None:
        self._dead_time_s = settings.dead_time_s
        # √N is normal with σ = ½, so this is three σ low.
        low_counts = max(math.sqrt(background.counts) - 1.5, 0.0) ** 2
        self._low_cps = low_counts / background.live_s / (1 + settings.background_margin)
        self._counts = self._recent_counts = 0
        self._silent = self._weak = self._recent_s = 0.0
        self.fault: Fault | None = None
        if background.counts == 0:
            self.fault = "silent"
        elif is_saturated(background.counts, background.live_s, settings.dead_time_s):
            self.fault = "saturated"

    @property
    def heard_lately(self) -> bool:
        """Whether a pulse came within five mean gaps.

        A sound tube is quiet for longer than this less than 1% of the time.
        """
        return self._silent < _ORDINARY_SILENCE_COUNTS

    def add(self, counts: int, clock_s: float) -> None:
        """Take in `counts` pulses over `clock_s`."""
        if self.fault is None:
            self.fault = self._check_high(counts, clock_s) or self._check_low(counts, clock_s)

    def _check_low(self, counts: int, clock_s: float) -> Fault | None:
        expected = self._low_cps * clock_s
        self._counts += counts
        self._silent = 0.0 if counts else self._silent + expected
        step = (1 - _WEAK_FRACTION) * expected + counts * math.log(_WEAK_FRACTION)
        self._weak = max(self._weak + step, 0.0)
        limit = math.log((self._counts + 1) * (self._counts + 2) / FALSE_FAULT_RATE)
        if self._silent > limit:
            return "silent"
        # In a long silence the other check is about to give the better name.
        return "weak" if self._weak > limit and counts else None

    def _check_high(self, counts: int, clock_s: float) -> Fault | None:
        self._recent_counts += counts
        self._recent_s += clock_s
        if self._recent_counts < _SATURATION_COUNTS:
            return None
        saturated = is_saturated(self._recent_counts, self._recent_s, self._dead_time_s)
        self._recent_counts, self._recent_s = 0, 0.0
        return "saturated" if saturated else None
