"""Turns each motor slowly in turn, with the propellers off, and asks what was seen."""

from companion.base.errors import JobError
from protocol import codes
from tools.check.probe import Finding, Operator, Probe, finding

CORNERS = {"fr": "front right", "rl": "rear left", "fl": "front left", "rr": "rear right"}
_DIRECTIONS = {"fr": "acw", "rl": "acw", "fl": "cw", "rr": "cw"}
_SPIN_S = 1.3


def check_motors(probe: Probe, operator: Operator) -> list[Finding]:
    """Turn each motor, and check its corner and direction by what the operator saw."""
    return [_check_motor(probe, operator, motor, corner) for motor, corner in enumerate(CORNERS)]


def _check_motor(probe: Probe, operator: Operator, motor: int, corner: str) -> Finding:
    name = f"motor {motor + 1}"
    seen = "again"
    while seen == "again":
        operator.tell(f"Turning {name}.")
        _spin(probe, motor)
        seen = operator.ask(
            "Which turned (front or rear, left or right)", (*CORNERS, "none", "again")
        )
    if seen == "none":
        return finding(name, "did not turn", "check the battery, its wire and the esc setting")
    if seen != corner:
        return finding(name, CORNERS[seen], f"its signal wire belongs on the {CORNERS[corner]} ESC")
    direction = operator.ask("Seen from above, clockwise or anticlockwise", ("cw", "acw"))
    fault = "" if direction == _DIRECTIONS[corner] else "swap any two of its three wires"
    return finding(name, f"{CORNERS[corner]}, {direction}", fault)


def _spin(probe: Probe, motor: int) -> None:
    probe.refresh()
    result = probe.command(codes.SPIN + motor)
    if result != codes.ACCEPTED:
        faults = codes.fault_names(probe.status.conditions & (codes.KILLED | codes.EXCEPTION))
        cause = ", ".join(faults) or codes.RESULT_NAMES[result]
        raise JobError(f"the board refused to turn a motor: {cause}")
    probe.wait(_SPIN_S)
