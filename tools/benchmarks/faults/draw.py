"""From a seed to a faulted flight: its faults, their moments and sizes, and its task."""

import math
from collections.abc import Sequence

import numpy as np

from tools.benchmarks.campaign import Run
from tools.sim.faults.catalogue import KINDS

# A `forest` flight leaves the ground at 1 s, and cannot reach its goal before 12 s.
_KILLED_BETWEEN_S = (1.2, 12.0)

# From the climb to, on the way to a goal, about the start of the descent.
_FIRST_BETWEEN_S = (1.0, 10.0)
_SECOND_WITHIN_S = 2.0
_GOAL = ("mission.goal=[25, 0, 1.2]", "mission.max_s=30")
# The paper's counts in a twentieth of the time, so a verdict takes about 5 s. A survey goes on
# past its verdict, which leaves a faulty tube all the time there is to cause a false one.
_SURVEY = (
    "source.background_cps=5",
    "source.background_s=90",
    "radiation.cps_at_1m=32",
    "mission.land_on_verdict=false",
)
_SOURCE = "source.cps_at_1m=32"
_UNDER_WAY_S = 2.5
_SURVEY_AFTER_S = 6.0
_SURVEY_AFTER_TUBE_S = 10.0
# In the open there is no tree to end a fly-away before it shows.
_TASKS = {"forest": 0.5, "open": 0.15, "clean": 0.25, "patrol": 0.1}


def campaign_faults(has_pixels: bool) -> list[str]:
    """The names of the faults of the aircraft and its equipment, and of the operator's orders."""
    return [
        name
        for name, kind in KINDS.items()
        if kind.part != "world" and name != "link_restored"
        if has_pixels or not kind.needs_pixels
    ]


def faulted_run(
    seed: int, firsts: Sequence[str], seconds: Sequence[str], assignments: Sequence[str]
) -> Run:
    """The faulted flight of a seed.

    Successive seeds take `firsts` in turn: one round alone, the next each with another fault.
    """
    rng = np.random.default_rng([seed, 1])  # apart from the streams of the flight itself
    round_, turn = divmod(seed, len(firsts))
    moments_s = {firsts[turn]: rng.uniform(*_FIRST_BETWEEN_S)}
    if round_ % 2:
        second = str(rng.choice([name for name in seconds if name != firsts[turn]]))
        moments_s[second] = moments_s[firsts[turn]] + rng.uniform(0, _SECOND_WITHIN_S)
    faults = ", ".join(_with_size(name, time_s, rng) for name, time_s in moments_s.items())
    scenario, task = _task(list(moments_s), max(moments_s.values()), rng)
    return Run(scenario, seed, (*task, *assignments, f"faults=[{faults}]"))


def killed_runs(seed: int, count: int, flow: bool, assignments: Sequence[str]) -> list[Run]:
    """Whole `forest` flights whose companion dies, at the same moments with flow and without."""
    settings = (*assignments, f"aircraft.flow_sensor={str(flow).lower()}")
    return [
        Run("forest", seed + k, (*settings, f"faults=[companion_kill@{time_s:.2f}]"))
        for k, time_s in enumerate(np.random.default_rng(seed).uniform(*_KILLED_BETWEEN_S, count))
    ]


def _with_size(name: str, time_s: float, rng: np.random.Generator) -> str:
    size = KINDS[name].size
    if size is None:
        return f"{name}@{time_s:.2f}"
    return f"{name}@{time_s:.2f}:{math.exp(rng.uniform(*np.log([size.low, size.high]))):.3g}"


def _task(names: list[str], last_s: float, rng: np.random.Generator) -> tuple[str, tuple[str, ...]]:
    """Draw a scenario and its settings.

    A fault of the tube or the detector matters only to a survey.
    """
    task = str(rng.choice(list(_TASKS), p=list(_TASKS.values())))
    of_tube = any(KINDS[name].part == "tube" for name in names)
    if task in ("forest", "open") and (of_tube or any("boxes" in name for name in names)):
        task = "clean"
    if task in ("forest", "open"):
        return "forest", (*_GOAL, "world.density=0") if task == "open" else _GOAL
    end_s = last_s + (_SURVEY_AFTER_TUBE_S if of_tube else _SURVEY_AFTER_S)
    settings = (*_SURVEY, f"mission.max_s={end_s - _UNDER_WAY_S:.1f}")
    return task, (*settings, _SOURCE) if task == "patrol" else settings
