"""IMU samples that wait for the frame whose motion they explain."""

import math

import numpy as np

from companion.base.arrays import Floats

_MOST_SAMPLES = 2000
_KEPT_S = 0.15  # before the last frame: longer than a colour image can be older than its depth


class ImuQueue:
    """Keeps IMU samples, and cuts them into the steps between frames.

    A sample applies from the one before it to its own time. A lost batch is bridged by one long
    sample, the mean of those on either side.
    """

    def __init__(self) -> None:
        self.through_s = -math.inf
        self._taken_s = -math.inf
        self._rows, self._last = np.empty((0, 7)), np.full(7, np.nan)

    def add(self, times_s: Floats, gyro_rad_s: Floats, accel_mps2: Floats) -> None:
        rows = np.column_stack([times_s, gyro_rad_s, accel_mps2])[times_s > self.through_s]
        if len(rows) > 1 and rows[0, 0] - self._last[0] > 1.5 * (period_s := np.ptp(rows[:2, 0])):
            rows = np.vstack([(self._last + rows[0]) / 2, rows])
            rows[0, 0] = rows[1, 0] - period_s
        if len(rows):
            self._last = rows[-1]
            self._rows = np.vstack([self._rows[-_MOST_SAMPLES:], rows])
            self.through_s = float(rows[-1, 0])

    def take(self, until_s: float) -> Floats:
        """Rows of duration, gyro and accelerometer, from the last call's time to `until_s`."""
        waiting = self._rows[self._rows[:, 0] > self._taken_s]
        steps = waiting[: np.searchsorted(waiting[:, 0], until_s) + 1]
        self._rows = self._rows[self._rows[:, 0] > until_s - _KEPT_S]
        ends_s = np.minimum(steps[:, 0], until_s)
        steps[:, 0] = np.diff(ends_s, prepend=self._taken_s)
        self._taken_s = max(self._taken_s, until_s)
        return steps[(steps[:, 0] > 0) & np.isfinite(steps[:, 0])]

    def around(self, time_s: float) -> Floats:
        """The samples near that moment, as rows of the time after it and the gyro."""
        rows = self._rows[np.abs(self._rows[:, 0] - time_s) < _KEPT_S, :4]
        rows[:, 0] -= time_s
        return rows
