"""How long the sequential test takes, and what it can find in a given time."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from companion.base.arrays import Floats
from companion.base.errors import InputError
from companion.radiation.background import Background
from companion.radiation.sequential import SequentialTest, wald_time_s
from companion.settings.radiation import RadiationSettings
from tools.inputs.isotopes import GAMMA_CONSTANT, mr_per_h_at_1m
from tools.inputs.profile import Profile

RUNS = 2000
_SEED = 0  # the same question always gets the same answer
_LOOKS = 300
_MOST_COUNTS = 1e15


def decision_times_s(
    settings: RadiationSettings,
    background: Background,
    source_cps: float,
    looks_s: Floats,
    present: bool = True,
) -> Floats:
    """When each simulated run says `source` or, with none present, `no source`; else infinity.

    Each run measures its own background, for as long as `background` was measured.
    """
    rng = np.random.default_rng(_SEED)
    measured = rng.poisson(background.counts, RUNS)
    test = SequentialTest(settings, measured, np.full(RUNS, background.live_s))
    cps, times_s = background.cps + source_cps * present, np.full(RUNS, np.inf)
    for look_s, step_s in zip(looks_s, np.diff(looks_s, prepend=0.0), strict=True):
        counts = rng.poisson(min(cps * step_s, _MOST_COUNTS), RUNS)
        test.add(counts, step_s, source_cps, source_cps)
        decided = test.says_source if present else test.says_clear
        times_s[decided & np.isinf(times_s)] = look_s
    return times_s


def looks_for(settings: RadiationSettings, background: Background, source_cps: float) -> Floats:
    """Times about 2% apart, that reach far past the usual time to decide."""
    typical_s = wald_time_s(background.cps, source_cps, settings.alpha)
    return np.geomspace(typical_s / 20, typical_s * 100, _LOOKS)


def weakest_source_cps(
    settings: RadiationSettings, background: Background, seconds: float
) -> float:
    """The rate that is found within `seconds` in 95% of the runs; infinity if none is."""
    looks_s = np.linspace(0, seconds, 41)[1:]

    def surplus(log_cps: float) -> float:
        times_s = decision_times_s(settings, background, math.exp(log_cps), looks_s)
        return float(np.isfinite(times_s).mean()) - 0.95

    shortest_s = min(seconds, background.live_s)
    noise_cps = math.sqrt(background.cps / shortest_s) + 1 / shortest_s
    low = math.log(noise_cps / 2)
    high = math.log(200 * noise_cps + 10 * settings.background_margin * background.cps)
    if surplus(low) >= 0 or surplus(high) <= 0:
        return math.inf
    return math.exp(brentq(surplus, low, high, xtol=0.01))


@dataclass(frozen=True)
class SourceRate:
    """What a source adds at 1 m.

    `estimate` says how the rate was worked out, if it was not calibrated.
    """

    cps_at_1m: float
    estimate: str | None = None


def rate_from_activity(profile: Profile, isotope: str, activity_bq: float) -> SourceRate:
    """A source's rate at 1 m, from its activity.

    It comes from a calibration with the same isotope, or else from the tube's gamma sensitivity.
    """
    known = profile.check_source
    if known and known.isotope == isotope and known.activity_bq:
        return SourceRate(known.cps_at_1m.value * activity_bq / known.activity_bq)
    if isotope not in GAMMA_CONSTANT:
        raise InputError(
            f"a rate can be estimated only for {' and '.join(GAMMA_CONSTANT)}; calibrate with a "
            f"{isotope} source, or give --source"
        )
    stated = {"Cs-137": profile.cs137_cps_per_mr_h, "Co-60": profile.co60_cps_per_mr_h}
    at = isotope if stated[isotope] else next((name for name in stated if stated[name]), isotope)
    if (sensitivity := stated[at]) is None or not sensitivity.value:
        raise InputError("an activity needs the tube's sensitivity: give --profile, such as sbm-20")
    return SourceRate(
        sensitivity.value * mr_per_h_at_1m(isotope, activity_bq),
        f"the rate is an estimate, for unshielded gamma rays alone, from {sensitivity.value:g} cps "
        f"per mR/h of {at} ({sensitivity.source}); `bench calibrate` measures it",
    )


def range_for(cps: float, cps_at_1m: float, chi_m2: float) -> float | None:
    """The range in metres at which a source adds `cps`; None if it gives less even at contact."""
    squared_m2 = cps_at_1m * (2 * chi_m2 + 1) / cps - 2 * chi_m2
    return math.sqrt(squared_m2) if squared_m2 > 0 else None
