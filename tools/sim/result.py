"""What a simulated flight came to: the keys of `gammahound sim --json`."""

import math
from dataclasses import dataclass, field
from typing import Literal

from companion.flight.phases import Ending
from companion.radiation.survey import Verdict

Outcome = Literal["completed", "collision", "stuck", "landed"]


@dataclass(frozen=True)
class Result:
    """The figures of one flight.

    docs/reference/simulator.md says what each is. One that does not apply is NaN or None.
    """

    outcome: Outcome
    verdict: Verdict
    statement: str
    decision_s: float | None
    flight_s: float
    wall_s: float
    min_clearance_m: float
    mean_speed_mps: float
    tracking_rms_m: float
    target_in_view: float
    target_rms_m: float
    odometry_drift: float
    replan_p95_ms: float
    pulses_emitted: int
    pulses_received: int
    failsafes: list[str]
    firmware_runtime: str | None
    ending: Ending | None
    hit: str | None
    underway_s: float
    path_m: float
    min_range_m: float
    on_target: float
    landing_drift_m: float
    refound_s: float
    digest: str
    odometry_nees: float = math.nan
    alarm: str | None = None
    warnings: list[str] = field(default_factory=list)
    response: str | None = None
    response_s: float = math.nan
    stray_m: float = math.nan
    disarmed_motor_ticks: int = 0
    damaged_frames: int = 0
    corrupt_frames_used: int = 0
    mount_error_deg: float = math.nan
    depth_scale_error: float = math.nan
    touchdown_mps: float = math.nan


def outcome_of(hit: str | None, ending: Ending | None, has_goal: bool) -> Outcome:
    """The flight's outcome. `landed` is a safe landing before the job was done."""
    if hit is not None:
        return "collision"
    if ending == "stuck" or (ending == "time" and has_goal):
        return "stuck"
    return "completed" if ending in ("arrived", "verdict", "time") else "landed"
