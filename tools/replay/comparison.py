"""Compares what a replay gives with what the flight gave, a batch of inputs at a time."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from companion.log.fields import Fields, dumps
from companion.log.mcap_file import time_ns

_SENT = "bytes to the board"
_COMPARED = ("/pose", "/target", "/plan", "/evidence")
_COMPARED_WITH_PIXELS = (*_COMPARED, "/odometry", "/detection")
_NOT_COMPUTED = {"replan_ms", "took_ms", "trouble"}  # wall time, and words about the outside


class Comparison:
    """The replay's `Recorder`, which compares its messages with the logged ones.

    `differences` holds when each part first differed.
    """

    def __init__(self) -> None:
        self.differences: dict[str, float] = {}
        self.segments: Counter[str] = Counter()  # logged, replayed and identical
        self.emergencies: Counter[str] = Counter()
        self.shifts_m: list[float] = []  # between the ends of segments that start together
        self.evidence: dict[str, Fields] = {"logged": {}, "replayed": {}}
        self._logged: dict[str, list[Fields]] = defaultdict(list)
        self._replayed: dict[str, list[Fields]] = defaultdict(list)
        self._flown_instead: dict[int, Fields] = {}

    def expect(self, topic: str, fields: Fields) -> None:
        """Take in a message from the log."""
        if topic in _COMPARED_WITH_PIXELS:
            self._logged[topic].append(fields)

    def record(self, topic: str, time_s: float, fields: Mapping[str, Any]) -> None:
        """Take in a message from the replay."""
        if topic in _COMPARED_WITH_PIXELS:
            message = {**json.loads(dumps(fields)), "time_s": time_ns(time_s) / 1e9}
            self._replayed[topic].append(message)
            if topic == "/plan":
                self._pair(message, time_ns(time_s))

    def flown_instead(self, start_s: float) -> Fields | None:
        """The logged segment of that start, once, if the replayed one differed from it."""
        return self._flown_instead.pop(time_ns(start_s), None)

    def settle(self, batch: Fields, sent_crc: int, from_pixels: bool) -> None:
        """Compare the two sides' messages and bytes sent for one batch, then forget them."""
        for topic in _COMPARED_WITH_PIXELS if from_pixels else _COMPARED:
            logged, replayed = self._logged[topic], self._replayed[topic]
            if len(logged) != len(replayed) or not all(map(_same, logged, replayed)):
                self.differences.setdefault(topic, batch["time_s"])
        if sent_crc != batch["sent_crc"]:
            self.differences.setdefault(_SENT, batch["time_s"])
        for side, messages in (("logged", self._logged), ("replayed", self._replayed)):
            self.segments[side] += len(messages["/plan"])
            self.emergencies[side] += sum(plan["emergency"] for plan in messages["/plan"])
            if messages["/evidence"]:
                self.evidence[side] = messages["/evidence"][-1]
            messages.clear()

    def _pair(self, replayed: Fields, start_ns: int) -> None:
        for logged in self._logged["/plan"]:
            if logged["time_s"] == replayed["time_s"]:
                self.shifts_m.append(math.dist(logged["end"], replayed["end"]))
                if _same(logged, replayed):
                    self.segments["identical"] += 1
                else:
                    self._flown_instead[start_ns] = logged


def _same(logged: Fields, replayed: Fields) -> bool:
    """Whether two messages are equal as text, which tells any two floats apart.

    A field that the log lacks is newer than it.
    """
    names = logged.keys() - _NOT_COMPUTED
    return all(repr(logged[name]) == repr(replayed.get(name)) for name in names)
