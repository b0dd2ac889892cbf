"""What faulted flights came to: in all, by the part that failed, and by fault."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tools.benchmarks.campaign import Flown, Run
from tools.benchmarks.tally import drift_tally
from tools.sim.faults.catalogue import KINDS
from tools.sim.scenario import load_scenario

FLY_AWAY_M = 2.0
# These leave nobody to hear the last pulses.
_ENDS_HEARING = {
    "link_cut",
    "link_to_board_cut",
    "link_to_companion_cut",
    "companion_kill",
    "companion_restart",
}


@dataclass(frozen=True)
class _Flight:
    run: Run
    flown: Flown
    faults: list[str]
    is_clean_survey: bool

    @classmethod
    def of(cls, run: Run, flown: Flown) -> "_Flight":
        scenario = load_scenario(run.scenario, run.assignments)
        clean = scenario.mission.task == "survey" and not scenario.source.cps_at_1m
        return cls(run, flown, [name for _, name in scenario.fault_times()], clean)

    @property
    def parts(self) -> set[str]:
        return {KINDS[name].part for name in self.faults}

    @property
    def collided(self) -> bool:
        return bool(self.flown["outcome"] == "collision")

    @property
    def flew_away(self) -> bool:
        """Whether it went far from where it was told to be, or never came down."""
        never_landed = self.flown.get("error", "").startswith("still flying")
        return bool(never_landed or self.flown.get("stray_m", 0.0) > FLY_AWAY_M)

    @property
    def owes_every_pulse(self) -> bool:
        landed = self.flown["outcome"] not in ("collision", "error")
        return landed and _ENDS_HEARING.isdisjoint(self.faults)


# The key under which each is counted, its words, and whether a flight had it.
_LAPSES: tuple[tuple[str, str, Callable[[_Flight], Any]], ...] = (
    ("fly_aways", "flew away", lambda one: one.flew_away),
    (
        "motors_while_disarmed",
        "a motor turned while disarmed",
        lambda one: one.flown.get("disarmed_motor_ticks"),
    ),
    (
        "false_sources",
        "false `source`",
        lambda one: one.is_clean_survey and one.flown.get("verdict") == "source",
    ),
    (
        "corrupt_frames_used",
        "used a corrupt frame",
        lambda one: one.flown.get("corrupt_frames_used"),
    ),
    (
        "pulses_differ",
        "pulses went missing",
        lambda one: (
            one.owes_every_pulse and one.flown["pulses_received"] != one.flown["pulses_emitted"]
        ),
    ),
)


def fault_tally(flights: Mapping[Run, Flown]) -> dict[str, Any]:
    """Sum up a fault campaign. docs/reference/faults.md says what each key is."""
    every = [_Flight.of(run, flown) for run, flown in flights.items()]
    tally = drift_tally(flights)
    for key, why, had in _LAPSES:
        lapsed = [one for one in every if had(one)]
        tally[key] = len(lapsed)
        tally["failures"] += [{"why": why, "command": one.run.command()} for one in lapsed]
    sound = [one for one in every if "aircraft" not in one.parts]
    parts = dict.fromkeys(kind.part for kind in KINDS.values())
    return {
        **tally,
        "pairs": sum(len(one.faults) > 1 for one in every),
        "sound_aircraft_runs": len(sound),
        "sound_aircraft_collisions": sum(one.collided for one in sound),
        "max_stray_m": max(one.flown.get("stray_m", 0.0) for one in every),
        "clean_surveys": sum(one.is_clean_survey for one in every),
        "damaged_frames": sum(one.flown.get("damaged_frames", 0) for one in every),
        "pulses_compared": sum(one.owes_every_pulse for one in every),
        "parts": [
            {"part": part, **_outcomes(found)}
            for part in parts
            if (found := [one for one in every if part in one.parts])
        ],
        "faults": [
            {"fault": name, **_outcomes(found), **_responses(found), **_touchdown(found)}
            for name in KINDS
            if (found := [one for one in every if name in one.faults])
        ],
    }


def _outcomes(flights: list[_Flight]) -> dict[str, int]:
    alone = [one for one in flights if len(one.faults) == 1]
    paired = [one for one in flights if len(one.faults) > 1]
    return {
        "alone": len(alone),
        "alone_completed": sum(one.flown["outcome"] == "completed" for one in alone),
        "alone_collisions": sum(one.collided for one in alone),
        "paired": len(paired),
        "paired_collisions": sum(one.collided for one in paired),
    }


def _touchdown(flights: list[_Flight]) -> dict[str, float]:
    """The hardest, of the flights with this fault alone."""
    alone = [one.flown for one in flights if len(one.faults) == 1]
    speeds = [flown["touchdown_mps"] for flown in alone if "touchdown_mps" in flown]
    return {"max_touchdown_mps": max(speeds, default=math.nan)}


def _responses(flights: list[_Flight]) -> dict[str, float]:
    """The response times of flights with this fault alone.

    In a pair, it is not known which fault was answered.
    """
    alone = [one.flown for one in flights if len(one.faults) == 1]
    times_s = [flown["response_s"] for flown in alone if flown.get("response")]
    return {
        "responded": len(times_s),
        "median_response_s": float(np.median(times_s or [math.nan])),
        "max_response_s": max(times_s, default=math.nan),
    }
