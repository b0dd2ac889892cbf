"""A real count log as the background of a simulated flight."""

from pathlib import Path

import numpy as np

from companion.base.arrays import Floats
from companion.base.errors import InputError
from companion.radiation.background import Background
from tools.bench.counts import Pulses
from tools.bench.logs.hints import Hints
from tools.bench.logs.read import read_log


def split_for_flight(
    path: Path, measurement_s: float, flight_s: float, rng: np.random.Generator
) -> tuple[Background, Floats]:
    """A stretch from a random place in the log as the measurement, and the next as pulse times.

    The times are sorted and lie in [0, `flight_s`). Binned counts are spread within their bins.
    """
    data = read_log(path, Hints(format="radpro" if path.suffix == ".bin" else None)).data
    too_short = InputError(
        f"{path}: holds {data.live_s:,.0f} s of counts, too few for a background measurement "
        f"of {measurement_s:g} s and a flight of {flight_s:g} s"
    )
    if isinstance(data, Pulses):
        if data.live_s < measurement_s + flight_s:
            raise too_short
        start_s = rng.uniform(0, data.live_s - measurement_s - flight_s)
        take_off_s = start_s + measurement_s
        first, middle, last = np.searchsorted(
            data.times_s, [start_s, take_off_s, take_off_s + flight_s]
        )
        measured = Background(int(middle - first), measurement_s)
        return measured, data.times_s[middle:last] - take_off_s

    edges_s = np.concatenate([[0.0], data.ends_s])
    take_offs = np.flatnonzero((edges_s >= measurement_s) & (edges_s + flight_s <= data.live_s))
    if not len(take_offs):
        raise too_short
    middle = rng.choice(take_offs)
    first = np.searchsorted(edges_s, edges_s[middle] - measurement_s, side="right") - 1
    last = np.searchsorted(edges_s, edges_s[middle] + flight_s)
    bins = np.repeat(np.arange(middle, last), data.counts[middle:last])
    times_s = edges_s[bins] - edges_s[middle] + rng.random(len(bins)) * data.widths_s[bins]
    measured = Background(
        int(data.counts[first:middle].sum()), float(edges_s[middle] - edges_s[first])
    )
    return measured, np.sort(times_s[times_s < flight_s])
