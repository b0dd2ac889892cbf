"""`board.json`: how this aircraft is wired. It stays on the board from one flash to the next."""

import json
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from companion.base.errors import InputError
from companion.base.ranges import Within
from companion.settings.airframe import Airframe
from mcu_firmware.boards.real import SETTINGS_FILE, SETTINGS_VERSION
from mcu_firmware.drivers.axes import mounting
from tools.inputs.settings import Table, as_table, build, merge


@dataclass(frozen=True)
class BoardSettings:
    """docs/reference/board.md explains each."""

    esc: Literal["dshot300", "dshot600", "pwm"] = "dshot300"
    imu_axes: str = "+x+y+z"
    flow_axes: str = "+x-y"
    battery_divider: Annotated[float, Within(1, 30)] = 11.0
    tick_us: Annotated[int, Within(1000, 2000)] = 1000
    airframe: Airframe | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"([+-][xyz]){3}", self.imu_axes) or _handedness(self.imu_axes) < 0.5:
            raise InputError(
                "imu_axes must be the chip's axes along forward, left and up, such as +y-x+z, "
                f"and a rotation, not {self.imu_axes!r}"
            )
        if not re.fullmatch(r"[+-]x[+-]y|[+-]y[+-]x", self.flow_axes):
            raise InputError(
                "flow_axes must be the module's axes along forward and left, such as +x-y, "
                f"not {self.flow_axes!r}"
            )

    def stored(self) -> bytes:
        return json.dumps({"version": SETTINGS_VERSION, **as_table(self)}, indent=1).encode()


def _handedness(axes: str) -> float:
    pairs = mounting(axes)
    return float(np.linalg.det(np.eye(3)[pairs[::2]] * np.array(pairs[1::2])[:, None]))


def updated(stored: bytes | None, changes: Table) -> BoardSettings:
    """What was on the board, if anything, with `changes` laid over it."""
    if stored is None:
        return build(BoardSettings, changes)
    try:
        kept: Any = json.loads(stored)
        if not isinstance(kept, dict) or kept.pop("version", None) != SETTINGS_VERSION:
            raise InputError(f"it is not of version {SETTINGS_VERSION}")
        return build(BoardSettings, merge(kept, changes))
    except (ValueError, RecursionError, InputError) as error:
        raise InputError(
            f"the board's {SETTINGS_FILE} cannot be used ({error}); nothing was changed. "
            "--default-settings replaces it"
        ) from None
