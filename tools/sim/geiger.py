"""The tube: background and source pulses, by thinning, with a dead time after each."""

from collections.abc import Callable

import numpy as np

from companion.radiation.background import Background
from companion.radiation.source import source_cps
from tools.sim.scenario import Scenario
from tools.sim.split import split_for_flight

_SPARE_S = 30.0
_CONNECTED_S = 0.006  # the board reports no pulse from before the companion greeted it
_SHORTEST_DISCHARGE_S = 1e-4
_FASTEST_CLOSING_MPS = 12.0


class Tube:
    """The simulated Geiger tube.

    `measured` is the background measurement that was made before the flight.
    """

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        source, flight_s = scenario.source, scenario.mission.max_s + _SPARE_S
        self.emitted = 0
        self.silent = False
        self.echo_after_s: float | None = None  # a ringing circuit gives each pulse twice
        self._echoes_s: list[float] = []
        self._discharge: tuple[float, np.random.Generator] | None = None
        self._rng = rng
        self._cps_at_1m = source.cps_at_1m
        self._chi_m2 = scenario.radiation.chi_m2
        self._dead_time_s = scenario.radiation.dead_time_s
        self._live_from_s = _CONNECTED_S
        if source.background_log is None:
            cps = source.background_cps
            counts = rng.poisson(cps / (1 + cps * self._dead_time_s) * source.background_s)
            self.measured = Background(int(counts), source.background_s)
            times_s = np.sort(rng.uniform(0, flight_s, rng.poisson(cps * flight_s)))
        else:
            split = split_for_flight(source.background_log, source.background_s, flight_s, rng)
            self.measured, times_s = split
        self._background_s: list[float] = times_s[::-1].tolist()

    def discharge(self, dead_share: float, rng: np.random.Generator) -> None:
        """Make it fire by itself from now on, fast enough to be dead for this share of time."""
        dead_time_s = max(self._dead_time_s, _SHORTEST_DISCHARGE_S)
        self._discharge = (dead_share / (1 - dead_share) / dead_time_s, rng)

    def pulses(
        self, start_s: float, end_s: float, range_at: Callable[[float], float] | None
    ) -> list[float]:
        """The times of the pulses in a stretch of time. Call it for each stretch in turn.

        `range_at` is None where there is no vehicle.
        """
        arrivals_s = []
        while self._background_s and self._background_s[-1] < end_s:
            arrivals_s.append(self._background_s.pop())
        if range_at is not None and self._cps_at_1m:
            arrivals_s += self._from_source(start_s, end_s, range_at)
        if self._discharge is not None:
            cps, rng = self._discharge
            arrivals_s += rng.uniform(start_s, end_s, rng.poisson(cps * (end_s - start_s))).tolist()
        counted_s = []
        for time_s in sorted(arrivals_s):
            if time_s >= self._live_from_s and not self.silent:
                self._live_from_s = time_s + self._dead_time_s
                counted_s.append(time_s)
        if self.echo_after_s is not None and not self.silent:
            counted_s = self._with_echoes(counted_s, end_s, self.echo_after_s)
        self.emitted += len(counted_s)
        return counted_s

    def _with_echoes(self, pulses_s: list[float], end_s: float, after_s: float) -> list[float]:
        echoes_s = self._echoes_s + [time_s + after_s for time_s in pulses_s]
        self._echoes_s = [time_s for time_s in echoes_s if time_s >= end_s]
        return sorted(pulses_s + [time_s for time_s in echoes_s if time_s < end_s])

    def _from_source(
        self, start_s: float, end_s: float, range_at: Callable[[float], float]
    ) -> list[float]:
        """Draw at a rate that the true one cannot exceed, and keep each in their proportion."""
        rng, span_s = self._rng, end_s - start_s
        most_cps = self._cps(range_at(start_s) - _FASTEST_CLOSING_MPS * span_s)
        count = rng.poisson(most_cps * span_s)
        drawn_s = rng.uniform(start_s, end_s, count).tolist() if count else []
        return [t for t in drawn_s if rng.random() * most_cps < self._cps(range_at(t))]

    def _cps(self, range_m: float) -> float:
        return source_cps(self._cps_at_1m, self._chi_m2, max(range_m, 0.3))
