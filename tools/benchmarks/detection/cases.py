"""The situations that the detection benchmark simulates."""

from dataclasses import dataclass, replace

STAND_OFF_M = 2.5
# As large a loss at 1 cps as 190 µs causes at 260 cps.
_LONG_DEAD_TIME_S = 0.05


@dataclass(frozen=True)
class Case:
    """One simulated situation. A source, if there is one, adds `source_cps` at the stand-off.

    `background_s` is None where the background and the strength are both known. With
    `misjudged`, each run's design source is off by a factor drawn log-uniformly from ¼ to 4.
    """

    name: str
    background_cps: float
    source_cps: float
    background_s: float | None = 1800.0
    misjudged: bool = False
    dead_time_s: float = 0.0
    wrong_range: bool = False


_LOW = Case("30-minute background", 0.25, 0.25)
_HIGH = Case("30-minute background", 1.0, 0.6)
_KNOWN = [replace(case, name="both known", background_s=None) for case in (_LOW, _HIGH)]
_SHORT = [replace(case, name="5-minute background", background_s=300.0) for case in (_LOW, _HIGH)]
_WRONG_RANGE = [replace(case, name="wrong range", wrong_range=True) for case in (_LOW, _HIGH)]

SOURCE_FREE = [
    _LOW,
    _HIGH,
    *_SHORT,
    _KNOWN[0],
    replace(_HIGH, name="dead time", dead_time_s=_LONG_DEAD_TIME_S),
    _WRONG_RANGE[0],
    replace(
        _SHORT[1],
        name="5-minute background, dead time, wrong range",
        dead_time_s=_LONG_DEAD_TIME_S,
        wrong_range=True,
    ),
]
WITH_SOURCE = [
    *_KNOWN,
    _LOW,
    _HIGH,
    *(replace(case, name="strength misjudged", misjudged=True) for case in (_LOW, _HIGH)),
    *_SHORT,
    *_WRONG_RANGE,
]
