"""The flights of one setting, summed up, with 95% intervals."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from tools.benchmarks.campaign import Flown, Run

# `benchmark follow` counts the vehicle as found again if that took no longer than this.
FOUND_WITHIN_S = 10.0
_ON_TARGET = 0.98


def share_interval(count: int, total: int) -> tuple[float, float]:
    """Clopper and Pearson's exact 95% interval of a share."""
    if not total:
        return 0.0, 1.0
    low, high = stats.binomtest(count, total).proportion_ci()
    return float(low), float(high)


def mean_interval(values: Sequence[float]) -> tuple[float, float, float]:
    """The mean and the ends of its t interval; NaN where there are too few values."""
    mean = float(np.mean(values)) if values else math.nan
    if len(values) < 2:
        return mean, math.nan, math.nan
    half = float(stats.t.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / len(values) ** 0.5)
    return mean, mean - half, mean + half


def _values(flights: Sequence[Flown], key: str) -> list[float]:
    known = (flight.get(key) for flight in flights)
    return [value for value in known if value is not None and not math.isnan(value)]


def forest_tally(flights: Mapping[Run, Flown]) -> dict[str, Any]:
    """Sum up the flights' outcomes, speeds and clearances.

    Speeds are those of completed flights: a crash would flatter or spoil them by chance.
    """
    every = list(flights.values())
    outcomes = [flight["outcome"] for flight in every]
    done = [flight for flight in every if flight["outcome"] == "completed"]
    speed, *speed_ends = mean_interval(_values(done, "mean_speed_mps"))
    return {
        "runs": len(every),
        "completed": len(done),
        "collisions": outcomes.count("collision"),
        "stuck": outcomes.count("stuck"),
        "landed": outcomes.count("landed"),
        "errors": outcomes.count("error"),
        "completed_interval": share_interval(len(done), len(every)),
        "collisions_interval": share_interval(outcomes.count("collision"), len(every)),
        "mean_speed_mps": speed,
        "mean_speed_interval": speed_ends,
        "mean_underway_s": mean_interval(_values(done, "underway_s"))[0],
        "min_clearance_m": min(_values(every, "min_clearance_m"), default=math.nan),
        "failures": [
            {"why": _why(flight), "command": run.command()}
            for run, flight in flights.items()
            if flight["outcome"] != "completed"
        ],
    }


def follow_tally(flights: Mapping[Run, Flown], stand_off_m: float) -> dict[str, Any]:
    """`forest_tally`, with the figures of following and of the verdict.

    A flight with no verdict counts as the slowest, so the median time may be infinite.
    """
    tally, every = forest_tally(flights), list(flights.values())
    lapses = {run: _lapses(flight, stand_off_m) for run, flight in flights.items()}
    tally["failures"] += [
        {"why": ", ".join(found), "command": run.command()}
        for run, found in lapses.items()
        if found
    ]
    watched = [one for one in every if not math.isnan(one.get("target_in_view", math.nan))]
    seconds = [one["underway_s"] for one in watched]
    in_view = np.dot(_values(watched, "target_in_view"), seconds) / (sum(seconds) or math.nan)
    refound_s = _values(every, "refound_s")
    found = sum(time_s <= FOUND_WITHIN_S for time_s in refound_s)
    decided_s = [one["decision_s"] if one.get("verdict") == "source" else math.inf for one in every]
    return {
        **tally,
        "target_in_view": float(in_view),
        "hidden": len(refound_s),
        "found_again": found,
        "found_again_interval": share_interval(found, len(refound_s)),
        "stand_off_broken": sum("stand-off broken" in one for one in lapses.values()),
        "min_range_m": min(_values(every, "min_range_m"), default=math.nan),
        "wrong_vehicle": sum("took another vehicle" in one for one in lapses.values()),
        "source_verdicts": sum(map(math.isfinite, decided_s)),
        "no_source_verdicts": sum(one.get("verdict") == "no source" for one in every),
        "median_decision_s": sorted(decided_s)[len(every) // 2],
    }


def drift_tally(flights: Mapping[Run, Flown]) -> dict[str, Any]:
    """`forest_tally`, with how far from the planned stop they came down.

    It is for flights that are cut short on purpose.
    """
    tally = forest_tally(flights)
    drifts_m = _values(list(flights.values()), "landing_drift_m") or [math.nan]
    return {
        **tally,
        "failures": [failure for failure in tally["failures"] if failure["why"] != "landed"],
        "median_drift_m": float(np.median(drifts_m)),
        "max_drift_m": max(drifts_m),
    }


def _why(flight: Flown) -> str:
    return f"hit {flight['hit']}" if flight.get("hit") else flight.get("error") or flight["outcome"]


def _lapses(flight: Flown, stand_off_m: float) -> list[str]:
    checks = {
        "stand-off broken": flight.get("min_range_m", math.nan) < stand_off_m,
        "not found again": flight.get("refound_s", math.nan) > FOUND_WITHIN_S,
        "took another vehicle": flight.get("on_target", math.nan) < _ON_TARGET,
    }
    return [name for name, failed in checks.items() if failed]
