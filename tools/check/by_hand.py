"""The checks in which the operator moves the aircraft and the radio's controls."""

import numpy as np

from companion.link.messages import Health
from companion.settings.airframe import GRAVITY
from protocol import codes
from tools.check.probe import Finding, Operator, Probe, finding

_PATIENCE_S = 30.0
_TIPPED = 0.45 * GRAVITY  # 27°
_LEVEL = 0.15 * GRAVITY
_TURNING_RAD_S = 0.2
_LEAST_TURN_RAD = 0.15
_FLOW_HEIGHT_M = 0.2
# What to lower; the axis along which the accelerometer then reads less; the axis and sign of turn.
_TIPS = (("nose", 0, 1, 1), ("left side", 1, 0, -1))
_STICK_MOVES = ("roll stick right", "pitch stick forward", "throttle up", "yaw stick right")
_SWITCHES = (("kill", codes.KILLED), ("manual", codes.TAKEN_OVER), ("arm", codes.ARM_OFF))


def check_orientation(probe: Probe, operator: Operator) -> list[Finding]:
    """Have the operator tip the aircraft, and check the axes of the IMU and the flow sensor."""
    if not probe.imu:
        return [finding("orientation", "no data", "the IMU is absent")]
    samples: list[Health] = []
    faults = [_tip(probe, operator, samples, *tip) for tip in _TIPS]
    fault = "; ".join(filter(None, faults))
    return [
        finding("orientation", "nose and left side tipped", fault and f"{fault}; correct imu_axes"),
        _flow_axes(samples),
    ]


def check_radio(probe: Probe, operator: Operator) -> Finding:
    """Have the operator move each stick and switch, and check its channel and direction."""
    wrong = [move for stick, move in enumerate(_STICK_MOVES) if not _moves(probe, operator, stick)]
    wrong += [f"{name} switch" for name, bit in _SWITCHES if not _flips(probe, operator, name, bit)]
    fault = f"wrong channel or direction for {', '.join(wrong)}" if wrong else ""
    return finding("rc controls", "four sticks and three switches tried", fault)


def _tip(
    probe: Probe,
    operator: Operator,
    samples: list[Health],
    side: str,
    along: int,
    about: int,
    sign: int,
) -> str:
    def lean() -> float:
        return float(np.linalg.norm(probe.specific_force(4)[:2]))

    def tipped() -> bool:
        samples.append(probe.health())
        probe.wait(0.03)
        return lean() > _TIPPED

    operator.tell("Hold the aircraft level, half a metre above a patterned floor.")
    probe.wait(_PATIENCE_S, lambda: lean() < _LEVEL)
    first = len(probe.imu)
    operator.tell(f"Tip its {side} down by 45°, in about a second.")
    if not probe.wait(_PATIENCE_S, tipped):
        return f"the {side} was not seen to tip"
    turn = sum(batch.gyro_rad_s[:, about].sum() * batch.period_s for batch in probe.imu[first:])
    force = probe.specific_force(4)
    if -force[along] < abs(force[1 - along]):
        return f"the accelerometer saw another side than the {side} go down"
    return "" if sign * turn > _LEAST_TURN_RAD else f"the gyro missed the {side} going down"


def _flow_axes(samples: list[Health]) -> Finding:
    """Check the flow's axes: turned in place, the module must see the gyro's rates."""
    rows = [(*s.body_rate[:2], *s.flow_rad_s) for s in samples if s.range_m > _FLOW_HEIGHT_M]
    rates, flows = np.hsplit(np.reshape(rows, (-1, 4)), 2)
    if not (np.abs(rates) > _TURNING_RAD_S).any(axis=0).all():
        return Finding("flow axes", "note", "not tried: no range to the floor while tipping", {})
    slopes = (rates * flows).sum(axis=0) / (rates * rates).sum(axis=0)
    fault = "" if slopes.min() > 0.5 else "both should be near 1; correct flow_axes"
    seen = f"flow is {slopes[0]:+.1f} of the roll rate and {slopes[1]:+.1f} of the pitch rate"
    return finding("flow axes", seen, fault, roll=slopes[0], pitch=slopes[1])


def _moves(probe: Probe, operator: Operator, stick: int) -> bool:
    operator.tell("Centre the sticks, the throttle too.")
    probe.wait(_PATIENCE_S, lambda: max(map(abs, probe.health().sticks)) < 0.2)
    operator.tell(f"Push the {_STICK_MOVES[stick]}.")
    probe.wait(_PATIENCE_S, lambda: max(map(abs, probe.health().sticks)) > 0.7)
    return probe.health().sticks[stick] > 0.5


def _flips(probe: Probe, operator: Operator, name: str, bit: int) -> bool:
    def is_on() -> bool:
        return bool(probe.status.conditions & bit) != (bit == codes.ARM_OFF)

    operator.tell(f"Turn the {name} switch on.")
    if not probe.wait(_PATIENCE_S, is_on):
        return False
    operator.tell(f"Turn the {name} switch off.")
    return probe.wait(_PATIENCE_S, lambda: not is_on())
