"""Keeps a replay that plans differently on the path that the aircraft really took."""

import dataclasses

import numpy as np

from companion.base.frames import CameraFrame
from companion.flight.service import Service
from companion.link.board_link import BoardLink
from companion.planning.segment import Turn
from companion.radiation.background import Background
from companion.settings import Settings
from tools.replay.comparison import Comparison


class AnchoredService(Service):
    """A `Service` that plans from the logged segments, not from its own.

    Each plan continues the segment that was flown, since the logged frames were taken on it. A
    replay that matches is never touched.
    """

    def __init__(
        self, link: BoardLink, settings: Settings, background: Background, comparison: Comparison
    ) -> None:
        super().__init__(link, settings, background, comparison)
        self._comparison = comparison

    def on_frame(self, frame: CameraFrame, host_s: float) -> bool:
        in_hand = self.sender.in_hand
        if in_hand is not None and (flown := self._comparison.flown_instead(in_hand.start_s)):
            self.sender.in_hand = dataclasses.replace(
                in_hand,
                state=np.array(flown["state"], float),
                end=np.array(flown["end"], float),
                duration_s=flown["duration_s"],
                turn=Turn(**flown["turn"]),
            )
        return super().on_frame(frame, host_s)
