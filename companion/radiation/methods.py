"""The two tests behind one interface: stretches of counting in, a reading out."""

import math
from dataclasses import dataclass
from typing import Protocol

from companion.radiation.fixed_window import WindowRatio
from companion.radiation.sequential import SequentialTest
from companion.settings.radiation import RadiationSettings


@dataclass(frozen=True)
class Stretch:
    """Counting at one range. `live_s` is `clock_s` less the tube's dead time."""

    counts: int
    clock_s: float
    live_s: float
    design_cps: float
    least_cps: float


@dataclass(frozen=True)
class Reading:
    """What the statistics say, before the tube's health is taken into account."""

    log_ratio: float
    false_alarm_bound: float = 1.0
    miss_bound: float = 1.0
    source: bool = False
    clear: bool = False
    # The pulses now fit the design source better than they fit the background.
    leans_to_source: bool = False


class Method(Protocol):
    """A statistical test that is fed one stretch at a time."""

    def add(self, stretch: Stretch) -> Reading: ...


class SequentialMethod:
    """The sequential test, for a background of `counts` in `live_s`.

    The bounds are the least α, and the least miss rate, at which it would have decided.
    """

    def __init__(self, settings: RadiationSettings, counts: int, live_s: float) -> None:
        self._test = SequentialTest(settings, counts, live_s)
        self._log_alpha = math.log(settings.alpha)
        self._peak_source = self._peak_clear = 0.0

    def add(self, stretch: Stretch) -> Reading:
        test = self._test
        test.add(stretch.counts, stretch.live_s, stretch.design_cps, stretch.least_cps)
        log_source, log_clear = float(test.log_source), float(test.log_clear)
        self._peak_source = max(self._peak_source, log_source)
        if log_clear < 0:
            self._peak_clear = 0.0
        elif stretch.counts:  # silence is evidence only once a pulse shows that the tube lives
            self._peak_clear = max(self._peak_clear, log_clear)
        return Reading(
            log_ratio=log_source + self._log_alpha,
            false_alarm_bound=math.exp(-self._peak_source),
            miss_bound=math.exp(-self._peak_clear),
            source=bool(test.says_source),
            clear=bool(test.says_clear),
            leans_to_source=log_clear < 0,
        )


class PaperMethod:
    """The paper's fixed-window test, for a background of `counts` in `live_s`.

    The bounds are the paper's Chernoff bounds for a window that ended now. Falling short of γ is
    not enough for `no source`, since a short window misses most sources: the design source must
    also be unlikely, at the miss rate, to give a ratio this low.
    """

    def __init__(self, settings: RadiationSettings, counts: int, live_s: float) -> None:
        self._settings = settings
        margin = 1 + settings.background_margin
        self._for_source = WindowRatio(counts / live_s * margin)
        self._for_clear = WindowRatio(counts / live_s / margin)
        self._left_s = settings.window_s * (1 - 1e-9)
        self._reading = Reading(math.log(settings.alpha))

    def add(self, stretch: Stretch) -> Reading:
        if self._left_s <= 0:
            return self._reading
        self._left_s -= stretch.clock_s
        ratio, clear = self._for_source, self._for_clear
        ratio.add(stretch.counts, stretch.live_s, stretch.design_cps)
        clear.add(stretch.counts, stretch.live_s, stretch.least_cps)
        log_threshold = ratio.log_threshold(self._settings.alpha)
        ended = self._left_s <= 0
        self._reading = Reading(
            log_ratio=ratio.log_ratio - log_threshold,
            false_alarm_bound=max(self._settings.alpha, math.exp(-ratio.divergence)),
            miss_bound=ratio.miss_bound(log_threshold),
            source=ended and ratio.log_ratio >= log_threshold,
            clear=ended and clear.miss_bound(clear.log_ratio) <= self._settings.miss_rate,
        )
        return self._reading
