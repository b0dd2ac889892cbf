"""Batches from a live counter, gathered into the same log that a file gives."""

import math
from array import array
from dataclasses import replace

import numpy as np

from tools.bench.counters.counter import Batch
from tools.bench.counts import Bins, CountLog, Pulses
from tools.bench.logs.notes import plural


class Tally:
    """Gathers the batches of a counter of this `kind`, less the pulses within `hold_off_s`."""

    def __init__(self, kind: str, hold_off_s: float | None = None) -> None:
        self.counts = 0
        self.live_s = 0.0
        self._kind = kind
        self._hold_off_s = hold_off_s or 0.0
        self._last_pulse_s = -math.inf
        self._breaks = 0
        self._times_s, self._joints = array("d"), array("q")
        self._widths_s, self._bin_counts = array("d"), array("q")

    def add(self, batch: Batch) -> Batch:
        """Take in a batch, and return it without the pulses that the hold-off removed."""
        self._breaks += batch.after_break and self.live_s > 0
        if batch.times_s is None:
            self._widths_s.append(batch.live_s)
            self._bin_counts.append(batch.counts)
        else:
            if batch.after_break:
                self._joints.append(self.counts)
            kept_s = tuple(at_s for at_s in batch.times_s if self._stands_alone(at_s))
            self._times_s.extend(self.live_s + at_s for at_s in kept_s)
            batch = replace(batch, counts=len(kept_s), times_s=kept_s)
        self.counts += batch.counts
        self.live_s += batch.live_s
        return batch

    def _stands_alone(self, at_s: float) -> bool:
        before_s, self._last_pulse_s = self._last_pulse_s, self.live_s + at_s
        return not self._hold_off_s or self._last_pulse_s - before_s >= self._hold_off_s

    def log(self) -> CountLog:
        """All that has been counted so far."""
        breaks = f"{plural(self._breaks, 'gap')} in the connection, not counted as live time"
        warnings = (breaks,) if self._breaks else ()
        if self._widths_s:
            bins = Bins(np.array(self._widths_s), np.array(self._bin_counts))
            return CountLog(self._kind, bins, warnings)
        joints = np.unique(np.array(self._joints, dtype=np.int64))
        pulses = Pulses(np.array(self._times_s), self.live_s, joints[joints < self.counts])
        return CountLog(self._kind, pulses, warnings)


def shortened(batch: Batch, most_s: float) -> Batch:
    """The batch cut to `most_s`, if its pulses are timed; a bin cannot be cut."""
    if batch.times_s is None or batch.live_s <= most_s:
        return batch
    times_s = tuple(at_s for at_s in batch.times_s if at_s <= most_s)
    return replace(batch, live_s=most_s, counts=len(times_s), times_s=times_s)
