"""Charts that several findings share."""

from collections.abc import Sequence

import numpy as np

from tools.bench.counts import Bins, Pulses, in_slices
from tools.bench.gaps import Gaps
from tools.bench.rates import rate_interval
from tools.report.chart import Axis, Bars, Level, Line, Points, chart
from tools.report.page import Html


def rate_chart(data: Bins | Pulses, levels: Sequence[Level]) -> Html:
    """The count rate against live time, with 95% intervals and these reference levels."""
    bins = in_slices(data, int(np.clip(data.total // 10, 4, 48)))
    low, high = np.transpose(list(map(rate_interval, bins.counts, bins.widths_s)))
    unit, size = ("h", 3600) if data.live_s > 20_000 else ("s", 1)
    middles = (bins.ends_s - bins.widths_s / 2) / size
    points = Points("measured, with 95% intervals", middles, bins.counts / bins.widths_s, low, high)
    return chart("Count rate", Axis(f"live time ({unit})", 0), Axis("cps"), [points, *levels])


def gap_chart(gaps: Gaps) -> Html:
    """The gaps' histogram, on logarithmic axes, where ringing and the dead time's edge show."""
    shortest_s = max(float(gaps.ordered_s[0]), gaps.tick_s, 1e-6)
    edges_s = np.geomspace(shortest_s / 2, max(gaps.ordered_s[-1], shortest_s) * 1.2, 41)
    seen = np.diff(gaps.shorter_than(edges_s[1:]), prepend=0)
    expected = np.diff(gaps.expected_shorter_than(edges_s))
    middles_s = np.sqrt(edges_s[1:] * edges_s[:-1])
    return chart(
        "Gaps between pulses",
        Axis("gap (s)", log=True),
        Axis("gaps in the bin", low=0.5, log=True),
        [Bars("seen", edges_s, seen), Line("exponential", middles_s, expected)],
    )
