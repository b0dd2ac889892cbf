"""Carries a detector's boxes forward to the present frame, through the camera's turn since."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from companion.base.arrays import Floats
from companion.base.frames import Box, Intrinsics

_KEPT_FRAMES = 20  # older boxes mask nothing


@dataclass(frozen=True)
class Vehicles:
    """The detector's boxes in the frame that was exposed at `host_s`."""

    host_s: float = -np.inf
    boxes: tuple[Box, ...] = ()


class Masks:
    """Remembers the camera's recent turns, to say where vehicles are in the present frame."""

    def __init__(self) -> None:
        self._turns: deque[tuple[float, Floats]] = deque(maxlen=_KEPT_FRAMES)

    def boxes(self, host_s: float, turn: Floats, lens: Intrinsics, seen: Vehicles) -> list[Box]:
        """The boxes of `seen`, moved into this frame.

        Call for every frame, with the turn from the one before.
        """
        self._turns.append((host_s, turn))
        if seen.host_s < self._turns[0][0]:
            return []
        since = np.eye(3)
        for time_s, step in self._turns:
            since = step @ since if time_s > seen.host_s else since
        return [_turned(box, since, lens) for box in seen.boxes]


def _turned(box: Box, turn: Floats, lens: Intrinsics) -> Box:
    x, y = (box.left + box.right) / 2, (box.top + box.bottom) / 2
    ahead, left, up = turn @ (1, (lens.cx - x) / lens.fx, (lens.cy - y) / lens.fy)
    dx = lens.cx - lens.fx * left / max(ahead, 0.1) - x
    dy = lens.cy - lens.fy * up / max(ahead, 0.1) - y
    return Box(box.left + dx, box.top + dy, box.right + dx, box.bottom + dy)
