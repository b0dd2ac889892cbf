"""Conditions of the IMU, the radio, the link and the firmware itself, at this instant."""

from mcu_firmware.slots import (
    ACCEL,
    ARM_CYCLED,
    ARM_SWITCH,
    CLIPPED_US,
    CONFIGURED,
    DT_US,
    GYRO,
    HOP_ALLOWED,
    HOP_READY_US,
    KILL_SWITCH,
    LAST_GYRO,
    LINK_IS_USB,
    LINK_TIMER,
    MANUAL_SWITCH,
    NEW_RC,
    RAISED,
    RAMP_TIMER,
    RC_TIMER,
    STATE,
    STICKS,
    Ints,
)
from protocol.codes import (
    ARM_NOT_CYCLED,
    ARM_OFF,
    ARMED,
    DISARMED,
    EXCEPTION,
    HANDED_BACK,
    HOP_ASKED,
    IMU_CLIPPING,
    IMU_STUCK,
    KILLED,
    LINK_LOST,
    ON_USB,
    PILOT_ARMED,
    RC_LOST,
    STICKS_OFF_CENTRE,
    TAKEN_OVER,
    THROTTLE_RAISED,
    UNCONFIGURED,
)

_CLIPPED_COUNTS = 32_000
_MOST_CLIPPED_US = 100_000
_RC_LOST_US = 500_000
_CENTRED = 150
_STEERING_STICKS = (0, 1, 3)
_THROTTLE_DOWN = -850
_THROTTLE_RAISED = -600  # asks for more thrust than counts as a touchdown
_HOP_READY_US = 200_000


def observe(n: Ints) -> int:
    conditions = _imu(n) | _radio(n)
    if n[LINK_TIMER] <= 0:
        conditions |= LINK_LOST
    if not n[CONFIGURED]:
        conditions |= UNCONFIGURED
    if n[LINK_IS_USB]:
        conditions |= ON_USB
    if n[RAISED]:
        conditions |= EXCEPTION
    return conditions


def _imu(n: Ints) -> int:
    """Noise changes a live gyro's counts. Clipping must fill a fifth of the time to count."""
    conditions = IMU_STUCK
    clipped_us = n[CLIPPED_US]
    step_us = -(n[DT_US] >> 2)
    for axis in range(3):
        rate = n[GYRO + axis]
        if rate != n[LAST_GYRO + axis]:
            n[LAST_GYRO + axis] = rate
            conditions = 0
        if abs(rate) > _CLIPPED_COUNTS or abs(n[ACCEL + axis]) > _CLIPPED_COUNTS:
            step_us = n[DT_US]
    if clipped_us > 0 or step_us > 0:
        n[CLIPPED_US] = min(clipped_us + step_us, 2 * _MOST_CLIPPED_US)
    return conditions | IMU_CLIPPING if clipped_us >= _MOST_CLIPPED_US else conditions


def _radio(n: Ints) -> int:
    if n[NEW_RC]:
        n[NEW_RC] = 0
        n[RC_TIMER] = _RC_LOST_US
    conditions = KILLED if n[KILL_SWITCH] else 0
    if n[RC_TIMER] <= 0:
        n[HOP_READY_US] = 0
        return conditions | RC_LOST
    conditions |= TAKEN_OVER if n[MANUAL_SWITCH] else HANDED_BACK
    if not n[ARM_SWITCH]:
        conditions |= ARM_OFF
        n[ARM_CYCLED] = 1
    if n[STATE] == DISARMED or n[STATE] == ARMED:
        if not n[ARM_CYCLED]:
            conditions |= ARM_NOT_CYCLED
        # The throttle too: its centre is a hover, should the pilot take over.
        for stick in range(4):
            if abs(n[STICKS + stick]) > _CENTRED:
                conditions |= STICKS_OFF_CENTRE
        conditions |= _hop_asked(n)
    elif n[STATE] == PILOT_ARMED and n[RAMP_TIMER] <= 0 and n[STICKS + 2] > _THROTTLE_RAISED:
        conditions |= THROTTLE_RAISED
    return conditions


def _hop_asked(n: Ints) -> int:
    """The arm switch goes on, a while after all else was set: so never by a radio's first frame.

    A board with a link is not armed this way, because `check` has the user move every control.
    """
    ready_us = n[HOP_READY_US]
    n[HOP_READY_US] = 0
    if not n[HOP_ALLOWED] or n[LINK_TIMER] > 0 or not n[MANUAL_SWITCH]:
        return 0
    if n[STICKS + 2] > _THROTTLE_DOWN:
        return 0
    for stick in _STEERING_STICKS:
        if abs(n[STICKS + stick]) > _CENTRED:
            return 0
    if n[ARM_SWITCH]:
        return HOP_ASKED if ready_us == _HOP_READY_US else 0
    n[HOP_READY_US] = min(ready_us + n[DT_US], _HOP_READY_US)
    return 0
