"""The segment in hand, the one that waits for its start time, and the one being checked."""

from mcu_firmware.kernels import limits, trajectory
from mcu_firmware.slots import (
    ACTIVE,
    ACTIVE_ID,
    ACTIVE_START_US,
    ACTIVE_US,
    CANDIDATE,
    CANDIDATE_US,
    CHECKS_LEFT,
    IN_INTS,
    MOVING,
    NO_SEGMENT,
    NOW_US,
    PENDING,
    PENDING_ID,
    PENDING_START_US,
    PENDING_US,
    POSES_REFUSED,
    REPLY,
    REQUEST_RESULT,
    SEGMENT_US,
    STATE,
    TICK_MS,
    Floats,
    Ints,
)
from protocol.clock import elapsed
from protocol.codes import (
    ACCEPTED,
    AT_REST,
    FLYING,
    LATE,
    OUT_OF_RANGE,
    OWN_SEGMENT,
    POSE_IN_DOUBT,
    WRONG_PARENT,
    WRONG_STATE,
)
from protocol.schema import ACK, SEGMENT

UNDECIDED = -1
_FARTHEST_START_US = 1_000_000
_SAMPLES = 18
_SAMPLES_PER_MS = 3
_ID = IN_INTS + SEGMENT.ints.index("id")
_PARENT = IN_INTS + SEGMENT.ints.index("parent")
_START_US = IN_INTS + SEGMENT.ints.index("start_us")


def step(s: Floats, n: Ints) -> int:
    """Set the reference for this tick. Returns AT_REST once the segment has ended."""
    if n[PENDING_ID] != NO_SEGMENT and elapsed(n[NOW_US], n[PENDING_START_US]) >= 0:
        trajectory.copy(s, PENDING, ACTIVE)
        n[ACTIVE_ID] = n[PENDING_ID]
        n[ACTIVE_START_US] = n[PENDING_START_US]
        n[ACTIVE_US] = n[PENDING_US]
        n[PENDING_ID] = NO_SEGMENT
        n[MOVING] = 1
    n[SEGMENT_US] = _time_into(n, n[NOW_US])
    trajectory.follow(s, n)
    if n[SEGMENT_US] < n[ACTIVE_US]:
        return 0
    n[MOVING] = 0  # latched, because the start time means nothing once the clock has wrapped
    return AT_REST if n[PENDING_ID] == NO_SEGMENT else 0


def offer(n: Ints) -> int:
    """Start checking the segment in the inbox. Returns the ACK result, or UNDECIDED."""
    if n[_ID] == OWN_SEGMENT:
        return OUT_OF_RANGE
    if n[_ID] == n[ACTIVE_ID] or n[_ID] == n[PENDING_ID]:  # resent because the ACK was lost
        return ACCEPTED
    n[CHECKS_LEFT] = _SAMPLES + 1
    return UNDECIDED


def check_further(s: Floats, n: Ints) -> int:
    """First the join, then a few points a tick against the limits: all at once would overrun."""
    result = _timeliness(n)
    if result == ACCEPTED:
        result = _check_join(s, n) if n[CHECKS_LEFT] > _SAMPLES else _check_points(s, n)
    if result != ACCEPTED:
        n[CHECKS_LEFT] = 0
    elif n[CHECKS_LEFT]:
        return UNDECIDED
    else:
        _queue(s, n, n[_ID], n[_START_US])
    return result


def take_off(s: Floats, n: Ints) -> int:
    """Queue a climb to the height in the inbox. Returns whether that height is allowed."""
    if trajectory.draft_take_off(s, n) != ACCEPTED:
        return 0
    trajectory.load_inbox(s, n)
    _queue(s, n, OWN_SEGMENT, n[NOW_US])
    return 1


def stop_here(s: Floats, n: Ints) -> None:
    """Brake from the estimated motion, starting with this very tick."""
    if n[CHECKS_LEFT]:  # the candidate is about to be overwritten
        n[CHECKS_LEFT] = 0
        n[REPLY] = ACK.kind
        n[REQUEST_RESULT] = WRONG_STATE
    trajectory.draft_stop(s, n)
    trajectory.load_inbox(s, n)
    _queue(s, n, OWN_SEGMENT, n[NOW_US])
    step(s, n)


def _check_join(s: Floats, n: Ints) -> int:
    n[CHECKS_LEFT] -= 1
    n[SEGMENT_US] = _time_into(n, n[_START_US])
    result = trajectory.check_inbox(s, n)
    if result == ACCEPTED:
        trajectory.load_inbox(s, n)
    return result


def _check_points(s: Floats, n: Ints) -> int:
    for _ in range(min(n[CHECKS_LEFT], _SAMPLES_PER_MS * n[TICK_MS])):
        trajectory.probe_candidate(s, float(n[CHECKS_LEFT]) / _SAMPLES)
        n[CHECKS_LEFT] -= 1
        result = limits.judge_probe(s)
        if result != ACCEPTED:
            return result
    return ACCEPTED


def _timeliness(n: Ints) -> int:
    wait_us = elapsed(n[_START_US], n[NOW_US])
    if n[STATE] != FLYING:
        return WRONG_STATE
    if n[POSES_REFUSED]:  # it was planned on a view that such a pose has placed
        return POSE_IN_DOUBT
    if wait_us > _FARTHEST_START_US:
        return OUT_OF_RANGE
    if wait_us < 0:
        return LATE
    if n[_PARENT] != n[ACTIVE_ID] or n[PENDING_ID] == OWN_SEGMENT:
        return WRONG_PARENT
    return ACCEPTED


def _time_into(n: Ints, time_us: int) -> int:
    return elapsed(time_us, n[ACTIVE_START_US]) if n[MOVING] else n[ACTIVE_US]


def _queue(s: Floats, n: Ints, identity: int, start_us: int) -> None:
    trajectory.copy(s, CANDIDATE, PENDING)
    n[PENDING_ID] = identity
    n[PENDING_START_US] = start_us
    n[PENDING_US] = n[CANDIDATE_US]
