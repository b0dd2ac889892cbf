"""Runs the estimator: what is due, and whether each source of corrections is alive."""

from mcu_firmware.kernels import corrections, inertial
from mcu_firmware.slots import (
    DT_US,
    FLOW_TIMER,
    HISTORY,
    HISTORY_AT,
    HISTORY_LENGTH,
    HISTORY_NEWEST,
    HISTORY_STORED,
    HISTORY_STRIDE,
    HISTORY_TIMER,
    HISTORY_TIMES,
    NEW_FLOW,
    NEW_RANGE,
    NOW_US,
    POSE_AGE_US,
    POSE_AWAITED_TIMER,
    POSE_FRESH,
    POSE_SKEW_US,
    POSE_STALE_TIMER,
    POSE_TIMER,
    POSES_REFUSED,
    RANGE_MM,
    STATE,
    STILL_TICKS,
    TICK_US,
    UNAIDED_US,
    Floats,
    Ints,
)
from protocol.clock import elapsed
from protocol.codes import (
    BLIND,
    DISARMED,
    FLOW_LOST,
    MANUAL,
    PILOT_ARMED,
    POSE_JUMPED,
    POSE_LOST,
    UNCALIBRATED,
)

_CALIBRATION_US = 500_000
_HISTORY_PERIOD_US = 8000
_POSE_STALE_US = 150_000
_POSE_LOST_US = 500_000
_POSE_AWAITED_US = 5_000_000  # time for an odometry to see again, and to restart
_FLOW_LOST_US = 300_000
_POSE_EARLY_US = 10_000  # allows for error in the companion's idea of this clock
_NEAREST_FLOW_MM = 80  # the flow sensor cannot focus closer
_POSES_IN_A_JUMP = 4  # fewer, and they were only outliers
_MOST_UNAIDED_US = 6_000_000
_DRIFT_WITHOUT_FLOW = 3  # times that with it


def step(s: Floats, n: Ints) -> int:
    """Bring the estimate up to this tick; returns its conditions."""
    conditions = 0
    inertial.propagate(s, n)
    inertial.follow_up(s, n)
    if not _calibrated(n):
        inertial.calibrate(s, n)
        conditions = UNCALIBRATED
    n[POSE_FRESH] = n[POSE_STALE_TIMER] > 0
    if n[NEW_RANGE] and n[RANGE_MM]:
        corrections.correct_range(s, n)
    if n[NEW_FLOW] and n[RANGE_MM] >= _NEAREST_FLOW_MM and corrections.correct_flow(s, n):
        n[FLOW_TIMER] = _FLOW_LOST_US
    n[NEW_RANGE] = n[NEW_FLOW] = 0
    if n[FLOW_TIMER] <= 0:
        conditions |= FLOW_LOST
    if not n[POSE_FRESH] and n[UNAIDED_US] < _MOST_UNAIDED_US:
        n[UNAIDED_US] += n[DT_US] * (_DRIFT_WITHOUT_FLOW if conditions & FLOW_LOST else 1)
    if n[POSES_REFUSED] == _POSES_IN_A_JUMP:
        conditions |= POSE_JUMPED
    if n[POSE_TIMER] <= 0:
        conditions |= POSE_LOST | BLIND if conditions & FLOW_LOST else POSE_LOST
        if n[STATE] == DISARMED or n[STATE] == PILOT_ARMED:
            inertial.stand_still(s, n)
        elif n[STATE] == MANUAL:
            inertial.seek_level(s)
    if n[HISTORY_TIMER] <= 0:
        _remember(s, n)
    return conditions


def take_pose(s: Floats, n: Ints, time_us: int) -> None:
    """Use the pose in the inbox, unless it is too old or jumps.

    After a jump none is used until the aircraft is down: the gate would widen to let it in.
    """
    if n[POSES_REFUSED] == _POSES_IN_A_JUMP and n[STATE] != DISARMED:
        return
    age_us = elapsed(n[NOW_US], time_us)
    if age_us > HISTORY_LENGTH * _HISTORY_PERIOD_US or age_us < -_POSE_EARLY_US:
        return
    if not (_calibrated(n) and corrections.pose_is_sane(s, n)):
        return
    n[POSE_AGE_US] = age_us
    if n[STATE] == DISARMED and n[POSE_TIMER] <= 0:
        corrections.adopt_pose(s, n)
        n[HISTORY_STORED] = 0
    elif not _find_entry(n, time_us):
        return
    elif not corrections.correct_pose(s, n):
        n[POSES_REFUSED] = min(n[POSES_REFUSED] + 1, _POSES_IN_A_JUMP)
        return
    n[POSES_REFUSED] = 0
    n[UNAIDED_US] -= n[UNAIDED_US] >> 4  # more slowly than the error dies away
    n[POSE_STALE_TIMER] = _POSE_STALE_US
    n[POSE_TIMER] = _POSE_LOST_US
    n[POSE_AWAITED_TIMER] = _POSE_AWAITED_US


def distrust_poses(n: Ints) -> None:
    n[POSES_REFUSED] = _POSES_IN_A_JUMP


def _calibrated(n: Ints) -> int:
    return n[STILL_TICKS] * n[TICK_US] >= _CALIBRATION_US


def _remember(s: Floats, n: Ints) -> None:
    n[HISTORY_TIMER] = _HISTORY_PERIOD_US
    n[HISTORY_NEWEST] = newest = (n[HISTORY_NEWEST] + 1) % HISTORY_LENGTH
    n[HISTORY_STORED] = min(n[HISTORY_STORED] + 1, HISTORY_LENGTH)
    n[HISTORY_TIMES + newest] = n[NOW_US]
    n[HISTORY_AT] = HISTORY + newest * HISTORY_STRIDE
    corrections.remember(s, n)


def _find_entry(n: Ints, time_us: int) -> int:
    for back in range(n[HISTORY_STORED]):
        entry = (n[HISTORY_NEWEST] - back) % HISTORY_LENGTH
        skew_us = elapsed(time_us, n[HISTORY_TIMES + entry])
        if skew_us >= -_HISTORY_PERIOD_US // 2:
            n[HISTORY_AT] = HISTORY + entry * HISTORY_STRIDE
            n[POSE_SKEW_US] = skew_us
            return 1
    return 0
