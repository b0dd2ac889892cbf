"""One survey of one vehicle: exposures in, evidence and a verdict out."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from companion.radiation.background import Background
from companion.radiation.methods import Method, PaperMethod, Reading, SequentialMethod, Stretch
from companion.radiation.source import source_cps
from companion.radiation.tube_watch import Fault, TubeWatch
from companion.settings.radiation import RadiationSettings

__all__ = ["Background", "Evidence", "Exposure", "Survey", "Verdict"]

Verdict = Literal["source", "no source", "undecided"]

# A dead tube with a few noise pulses must not clear a vehicle before the watch can tell.
MIN_COUNTS_TO_CLEAR = 10
_RECENT_RANGES = 15


@dataclass(frozen=True)
class Exposure:
    """A stretch of time whose pulses are all known.

    `range_m` is the tracked range as known before `start_s`, or None with no vehicle tracked.
    A hold-off has dropped `held_off` more pulses, and left the tube blind for `blind_s`.
    """

    start_s: float
    end_s: float
    range_m: float | None
    pulse_times_s: Sequence[float] | NDArray[np.float64]
    held_off: int = 0
    blind_s: float = 0.0


@dataclass(frozen=True)
class Evidence:
    """The state of a survey. Times are on the exposures' clock.

    `counts` and `live_s` cover the exposures with a tracked range. `log_ratio` is log(L/γ).
    """

    time_s: float
    verdict: Verdict
    decision_s: float | None
    counts: int
    live_s: float
    log_ratio: float
    false_alarm_bound: float
    miss_bound: float
    fault: Fault | None


class Survey:
    """Weighs exposures, and keeps the `evidence` and the verdict.

    `source` is final. `no source` is given only at a pulse from a healthy tube, and is withdrawn by
    a fault or by later evidence of a source, so it pays to keep counting.
    """

    def __init__(self, settings: RadiationSettings, background: Background) -> None:
        self._settings = settings
        self._watch = TubeWatch(settings, background)
        self._method: Method | None = None  # a faulty tube's background supports no verdict
        if self._watch.fault is None:
            method = PaperMethod if settings.method == "paper" else SequentialMethod
            live_s = self._live_s(background.counts, background.live_s)
            self._method = method(settings, background.counts, live_s)
        self._ranges: deque[float] = deque(maxlen=_RECENT_RANGES)
        self._reading = Reading(math.log(settings.alpha))
        self.evidence = Evidence(
            0.0, "undecided", None, 0, 0.0, self._reading.log_ratio, 1.0, 1.0, self._watch.fault
        )

    def update(self, exposure: Exposure) -> Evidence:
        """Take in the next exposure, and return the evidence so far."""
        stretch = (exposure.start_s, exposure.end_s, exposure.range_m)
        counts = len(exposure.pulse_times_s)
        return self.count(*stretch, counts, exposure.held_off, exposure.blind_s)

    def count(
        self,
        start_s: float,
        end_s: float,
        range_m: float | None,
        counts: int,
        held_off: int = 0,
        blind_s: float = 0.0,
    ) -> Evidence:
        """`update` for binned counts: at one range, the times within a bin carry no evidence."""
        clock_s, before = end_s - start_s, self.evidence
        if not clock_s > 0:
            return before
        self._watch.add(counts + held_off, clock_s)
        total, live_s = before.counts, before.live_s
        if range_m is not None and math.isfinite(range_m):
            total, live_s = total + counts, live_s + clock_s
            if self._method is not None:
                self._reading = self._method.add(self._stretch(counts, clock_s, blind_s, range_m))
        # A fixed window seldom ends at a pulse, so for it a recent one must do.
        is_alive = counts > 0 or (self._settings.method == "paper" and self._watch.heard_lately)
        verdict = self._verdict(proven_alive=is_alive and total >= MIN_COUNTS_TO_CLEAR)
        decision_s = before.decision_s if verdict == before.verdict else end_s
        self.evidence = Evidence(
            time_s=end_s,
            verdict=verdict,
            decision_s=None if verdict == "undecided" else decision_s,
            counts=total,
            live_s=live_s,
            log_ratio=self._reading.log_ratio,
            false_alarm_bound=self._reading.false_alarm_bound,
            miss_bound=self._reading.miss_bound,
            fault=self._watch.fault,
        )
        return self.evidence

    def _verdict(self, proven_alive: bool) -> Verdict:
        reading, standing = self._reading, self.evidence.verdict
        if standing == "source" or reading.source:
            return "source"
        if self._watch.fault is not None or reading.leans_to_source:
            return "undecided"
        return "no source" if reading.clear and proven_alive else standing

    def _stretch(self, counts: int, clock_s: float, blind_s: float, range_m: float) -> Stretch:
        settings = self._settings
        # One range that is far too short would promise many pulses, and clear the vehicle.
        self._ranges.append(range_m)
        range_m = max(range_m, median_high(self._ranges), settings.min_range_m)
        farthest_m = range_m * (1 + settings.range_margin)
        return Stretch(
            counts=counts,
            clock_s=clock_s,
            live_s=min(self._live_s(counts, clock_s), max(clock_s - blind_s, 0.0)),
            design_cps=source_cps(settings.cps_at_1m, settings.chi_m2, range_m),
            least_cps=source_cps(settings.cps_at_1m, settings.chi_m2, farthest_m),
        )

    def _live_s(self, counts: int, clock_s: float) -> float:
        return max(clock_s - counts * self._settings.dead_time_s, 0.0)
