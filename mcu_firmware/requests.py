"""What the board does with each message from the companion. Nothing on the wire is trusted."""

from mcu_firmware import estimator, pulses, segments, supervisor
from mcu_firmware.kernels import limits
from mcu_firmware.slots import (
    CONFIGURED,
    CONNECTED_US,
    CONNECTION,
    GREETED,
    IN_INTS,
    LAST_COMMAND,
    LINK_TIMER,
    NOW_US,
    PULSE_COUNT,
    PULSE_FIRST,
    RELEASED,
    REPLY,
    REQUEST_KIND,
    REQUEST_RESULT,
    STATE,
    Floats,
    Ints,
)
from protocol.codes import ACCEPTED, DISARMED, TESTING, WRONG_STATE
from protocol.schema import (
    ACK,
    ASK_HEALTH,
    COMMAND,
    HEALTH,
    HELLO,
    IDENTITY,
    POSE,
    PULSE_ACK,
    RELEASE,
    SEGMENT,
    SETTINGS,
    SYNC,
    SYNC_REPLY,
    VERSION,
)

_LINK_LOST_US = 500_000
_HELLO_VERSION = IN_INTS + HELLO.ints.index("version")
_HELLO_CONNECTION = IN_INTS + HELLO.ints.index("connection")
_COMMAND_ID = IN_INTS + COMMAND.ints.index("id")
_COMMAND_ACTION = IN_INTS + COMMAND.ints.index("action")
_COMMAND_TOKEN = IN_INTS + COMMAND.ints.index("token")
_POSE_TIME = IN_INTS + POSE.ints.index("time_us")
_PULSE_NEXT = IN_INTS + PULSE_ACK.ints.index("next")


def handle(s: Floats, n: Ints, kind: int) -> None:
    """Act on the message in the inbox, and note in REPLY what is owed for it."""
    if kind == RELEASE.kind:
        n[RELEASED] = n[STATE] == DISARMED
        return
    if kind == HELLO.kind:
        _greet(n)
    if not n[GREETED]:
        return
    n[LINK_TIMER] = _LINK_LOST_US
    n[REQUEST_KIND] = kind
    if kind == POSE.kind:
        estimator.take_pose(s, n, n[_POSE_TIME])
    elif kind == PULSE_ACK.kind:
        pulses.acknowledge(n, n[_PULSE_NEXT])
    elif kind == SYNC.kind:
        n[REPLY] = SYNC_REPLY.kind
    elif kind == ASK_HEALTH.kind:
        n[REPLY] = HEALTH.kind
    elif kind == SEGMENT.kind:
        answer(n, segments.offer(n))
    elif kind == COMMAND.kind:
        answer(n, _command(s, n))
    elif kind == SETTINGS.kind:
        answer(n, _settings(s, n))


def answer(n: Ints, result: int) -> None:
    if result != segments.UNDECIDED:
        n[REPLY] = ACK.kind
        n[REQUEST_RESULT] = result


def _greet(n: Ints) -> None:
    n[GREETED] = n[_HELLO_VERSION] == VERSION
    if n[_HELLO_CONNECTION] != n[CONNECTION]:
        n[CONNECTION] = n[_HELLO_CONNECTION]
        n[CONNECTED_US] = n[NOW_US]
        n[LAST_COMMAND] = -1
        if n[STATE] != DISARMED and n[STATE] != TESTING:  # a new companion has a new frame
            estimator.distrust_poses(n)
        n[PULSE_FIRST] = n[PULSE_COUNT]
        pulses.acknowledge(n, n[PULSE_COUNT])
    n[REPLY] = IDENTITY.kind


def _command(s: Floats, n: Ints) -> int:
    if n[_COMMAND_ID] == n[LAST_COMMAND]:  # resent because the ACK was lost
        return ACCEPTED
    result = supervisor.command(s, n, n[_COMMAND_ACTION], n[_COMMAND_TOKEN])
    if result == ACCEPTED:
        n[LAST_COMMAND] = n[_COMMAND_ID]
    return result


def _settings(s: Floats, n: Ints) -> int:
    if n[STATE] != DISARMED:
        return WRONG_STATE
    result = limits.adopt_settings(s, n)
    if result == ACCEPTED:
        n[CONFIGURED] = 1
    return result
