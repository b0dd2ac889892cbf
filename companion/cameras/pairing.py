"""Gives each depth image the infrared and colour images that belong with it.

The library's own syncer holds depth back until colour has come, repeats old images to fill gaps,
and on a busy computer mismatches them.
"""

from collections import deque
from collections.abc import Collection
from typing import Any, Literal, NamedTuple

Kind = Literal["depth", "infrared", "colour"]

_OLDEST_COLOUR_PERIODS = 2


class Exposure(NamedTuple):
    """One image, and the middle of its exposure by the camera's clock."""

    time_s: float
    image: Any


class Group(NamedTuple):
    """A depth image with the infrared and colour images that belong with it."""

    depth: Exposure
    infrared: Exposure | None
    colour: Exposure | None


class Pairing:
    """Groups the images of the streams `kinds`, whose depth comes every `period_s`.

    No image is given out twice. Infrared is exposed with the depth, and colour at moments of its
    own. Once `most_waiting` depth images wait, the oldest goes without its partners.
    """

    def __init__(self, kinds: Collection[Kind], period_s: float, most_waiting: int) -> None:
        self._period_s, self._most_waiting = period_s, most_waiting
        self._waiting: dict[Kind, deque[Exposure]] = {
            kind: deque(maxlen=2 * most_waiting) for kind in kinds
        }
        self._last_s: dict[Kind, float] = {}

    def add(self, kind: Kind, exposure: Exposure) -> None:
        last_s = self._last_s.get(kind, -float("inf"))
        if exposure.time_s < last_s:  # its clock has been set back
            self._waiting[kind].clear()
        if exposure.time_s != last_s:
            self._waiting[kind].append(exposure)
        self._last_s[kind] = exposure.time_s

    def take(self, wait_for_colour: bool, ended: bool = False) -> Group | None:
        """The oldest depth image, once its partners have come or are known to be missing.

        Unless it is to `wait_for_colour`, it takes the nearest colour that is already here.
        """
        depths = self._waiting["depth"]
        if not depths:
            return None
        time_s, half_s = depths[0].time_s, self._period_s / 2
        if not ended and len(depths) < self._most_waiting:
            awaited: list[Kind] = ["infrared", "colour"] if wait_for_colour else ["infrared"]
            for kind in filter(self._waiting.__contains__, awaited):
                if self._last_s.get(kind, -float("inf")) < time_s - half_s:
                    return None
        oldest_s = _OLDEST_COLOUR_PERIODS * self._period_s
        return Group(
            depths.popleft(),
            self._nearest("infrared", time_s, half_s),
            self._nearest("colour", time_s, oldest_s),
        )

    def _nearest(self, kind: Kind, time_s: float, oldest_s: float) -> Exposure | None:
        """Remove the images up to half a period after `time_s`, and return the nearest of them."""
        waiting, passed = self._waiting.get(kind), []
        while waiting and waiting[0].time_s <= time_s + self._period_s / 2:
            passed.append(waiting.popleft())
        recent = (one for one in passed if one.time_s >= time_s - oldest_s)
        return min(recent, key=lambda one: abs(one.time_s - time_s), default=None)
