"""Every fault that the simulator can inject, and the text `NAME@SECONDS:SIZE` that asks for one."""

import math
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

from companion.base.errors import InputError
from companion.base.ranges import Within

Part = Literal[
    "link", "companion", "camera", "pose", "tube", "aircraft", "disk", "operator", "world"
]


@dataclass(frozen=True)
class Size:
    """A campaign draws from `low` to `high`, evenly in the logarithm."""

    unit: str
    usual: float
    low: float
    high: float
    allowed: Within


@dataclass(frozen=True)
class Kind:
    part: Part
    size: Size | None = None
    needs_pixels: bool = False


# docs/reference/faults.md says what each does.
KINDS = {
    "link_cut": Kind("link"),
    "link_restored": Kind("link"),
    "link_to_board_cut": Kind("link"),
    "link_to_companion_cut": Kind("link"),
    "link_bit_errors": Kind("link", Size("a bit", 1e-4, 1e-5, 3e-3, Within(0, 0.5))),
    "link_garbage": Kind("link", Size("s", 0.1, 0.02, 0.8, Within(0, 5))),
    "link_delay": Kind("link", Size("s", 0.02, 0.005, 0.4, Within(0, 10))),
    "link_duplicates": Kind("link", Size("of frames", 0.2, 0.05, 1, Within(0, 1))),
    "companion_stall": Kind("companion", Size("s", 1, 0.1, 4, Within(0, 30))),
    "companion_kill": Kind("companion"),
    "companion_restart": Kind("companion", Size("s", 1, 0.2, 8, Within(0, 30))),
    "depth_frozen": Kind("camera"),
    "depth_blank": Kind("camera"),
    "boxes_false": Kind("camera", Size("a frame", 1, 0.3, 3, Within(0, 20))),
    "boxes_missing": Kind("camera", Size("of boxes", 1, 0.5, 1, Within(0, 1))),
    "camera_frozen": Kind("camera", needs_pixels=True),
    "lens_covered": Kind("camera", needs_pixels=True),
    "camera_unplugged": Kind("camera", needs_pixels=True),
    "darkness": Kind("camera", Size("s", 2, 0.3, 6, Within(0, 1e4))),
    "pose_lost": Kind("pose"),
    "pose_nan": Kind("pose"),
    "pose_frozen": Kind("pose"),
    "pose_jump": Kind("pose", Size("m", 1, 0.05, 5, Within(0, 1e6))),
    "pose_twist": Kind("pose", Size("degrees", 30, 3, 180, Within(0, 180))),
    "tube_silent": Kind("tube"),
    "tube_saturated": Kind("tube", Size("of the time", 0.9, 0.3, 0.98, Within(0.01, 0.99))),
    "tube_ringing": Kind("tube", Size("s", 5e-4, 1.5e-4, 2e-3, Within(1e-6, 1))),
    "imu_stuck": Kind("aircraft"),
    "flow_lost": Kind("aircraft"),
    "battery_low": Kind("aircraft", Size("of its charge", 1, 1, 1.03, Within(0, 1.2))),
    "motor_weak": Kind("aircraft", Size("of its thrust", 0.25, 0.1, 0.4, Within(0, 1))),
    "rc_lost": Kind("aircraft"),
    "clock_wrap": Kind("aircraft"),
    "clock_drift": Kind("aircraft", Size("ppm", 300, 50, 2000, Within(0, 1e5))),
    "disk_full": Kind("disk"),
    "land_order": Kind("operator"),
    "hold_order": Kind("operator", Size("s", 2, 0.1, 5, Within(0, 1e4))),
    "vehicle_hidden": Kind("world", Size("s", 3, 1, 6, Within(0, 1e4))),
}


@dataclass(frozen=True, order=True)
class Fault:
    """`size` is 0 for a kind that has none."""

    time_s: float
    name: str
    size: float


def parse_fault(text: str) -> Fault:
    name, _, rest = (part.strip() for part in text.lower().partition("@"))
    if name not in KINDS:
        nearest = get_close_matches(name, KINDS, n=1, cutoff=0.0)[0]
        raise InputError(f"faults: unknown fault {name!r}; the nearest is {nearest!r}")
    when, colon, given = rest.partition(":")
    time_s, size = _number(when), KINDS[name].size
    if not 0 <= time_s < math.inf:
        raise InputError(f"faults: {text!r} must be NAME@SECONDS, such as {name}@12.5")
    if not colon:
        return Fault(time_s, name, 0.0 if size is None else size.usual)
    if size is None:
        raise InputError(f"faults: {text!r}: {name} has no size")
    if _number(given) not in size.allowed:
        raise InputError(f"faults: {text!r}: the size ({size.unit}) must be {size.allowed}")
    return Fault(time_s, name, _number(given))


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
