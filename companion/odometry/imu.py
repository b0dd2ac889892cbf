"""IMU samples that wait for the frame whose motion they explain."""

import math

import numpy as np

from companion.arrays import Floats

_MOST_SAMPLES = 2000


class ImuQueue:
    """A sample holds from the one before it to its own time.

    A lost batch is bridged by one long sample, the mean of those on either side.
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
        steps = self._rows[: np.searchsorted(self._rows[:, 0], until_s) + 1].copy()
        self._rows = self._rows[self._rows[:, 0] > until_s]
        ends_s = np.minimum(steps[:, 0], until_s)
        steps[:, 0] = np.diff(ends_s, prepend=self._taken_s)
        self._taken_s = max(self._taken_s, until_s)
        return steps[(steps[:, 0] > 0) & np.isfinite(steps[:, 0])]
