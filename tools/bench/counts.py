"""What every log and counter boils down to: counts along live time, with the gaps closed up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats
from companion.radiation.background import Background

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Bins:
    """Independent counts in consecutive intervals."""

    widths_s: Floats
    counts: Integers

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    @property
    def live_s(self) -> float:
        return float(self.ends_s[-1])

    @cached_property
    def ends_s(self) -> Floats:
        return np.cumsum(self.widths_s)

    def cut_at(self, edges_s: Floats) -> "Bins":
        """Merged so that each bin ends at the first own edge at or after one of `edges_s`."""
        last = np.searchsorted(self.ends_s, edges_s * (1 - 1e-12))
        last = np.unique(np.minimum(last, len(self.counts) - 1))
        totals = np.cumsum(self.counts)[last]
        return Bins(np.diff(self.ends_s[last], prepend=0.0), np.diff(totals, prepend=0))

    def between(self, start_s: float, end_s: float) -> "Bins | None":
        """The whole bins in that stretch, if there are any."""
        slack_s = 1e-6 * self.widths_s
        kept = (self.ends_s - self.widths_s >= start_s - slack_s) & (self.ends_s <= end_s + slack_s)
        return Bins(self.widths_s[kept], self.counts[kept]) if kept.any() else None


@dataclass(frozen=True)
class Pulses:
    """Pulse times from 0. The wait before each pulse in `joints` spans a break in the log."""

    times_s: Floats
    live_s: float
    joints: Integers

    @property
    def total(self) -> int:
        return len(self.times_s)

    @cached_property
    def gaps_s(self) -> Floats:
        """The waits between pulses that were really seen one after the other."""
        return np.delete(np.diff(self.times_s), self.joints[self.joints > 0] - 1)

    def cut_at(self, edges_s: Floats) -> Bins:
        """The pulses counted in bins that end at `edges_s`."""
        edges_s = np.unique(np.minimum(edges_s, self.live_s))
        totals = np.searchsorted(self.times_s, edges_s * (1 + 1e-15), side="right")
        return Bins(np.diff(edges_s, prepend=0.0), np.diff(totals, prepend=0))

    def between(self, start_s: float, end_s: float) -> "Pulses | None":
        """The pulses in that stretch, timed from its start; None if it has no length."""
        end_s = min(end_s, self.live_s)
        if not end_s > start_s:
            return None
        first, last = self.times_s.searchsorted([start_s or -1.0, end_s], side="right")
        joints = self.joints[(self.joints >= first) & (self.joints < last)] - first
        return Pulses(self.times_s[first:last] - start_s, end_s - start_s, joints)

    def held_off(self, hold_off_s: float) -> "Pulses":
        """The pulses, less each that follows another within `hold_off_s`."""
        kept = np.diff(self.times_s, prepend=-np.inf) >= hold_off_s
        kept[self.joints] = True
        return Pulses(self.times_s[kept], self.live_s, np.cumsum(kept)[self.joints] - 1)


def in_slices(data: Bins | Pulses, slices: int) -> Bins:
    """At most `slices` bins of about equal length that cover all the live time."""
    return data.cut_at(np.linspace(0, data.live_s, slices + 1)[1:])


@dataclass(frozen=True)
class CountLog:
    """The counts of a file or a live session, with what its reader warned of.

    `silent_s` is the time left out as silence that may be a pause, or a dead tube.
    """

    format: str
    data: Bins | Pulses
    warnings: tuple[str, ...] = ()
    silent_s: float = 0.0

    @property
    def background(self) -> Background:
        """The whole log, as a measurement of the background."""
        return Background(self.data.total, self.data.live_s)
