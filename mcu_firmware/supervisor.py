"""The flight state machine. A new failsafe is one condition bit, one row and one test."""

from mcu_firmware import segments
from mcu_firmware.kernels import pilot, trajectory
from mcu_firmware.slots import (
    ARM_CYCLED,
    CONDITIONS,
    DT_US,
    FAILSAFES,
    HELD_US,
    POSE_AWAITED_TIMER,
    RAMP_TIMER,
    STATE,
    STATE_TIMER,
    TESTED_MOTOR,
    TOKEN,
    TOKEN_TIMER,
    Floats,
    Ints,
)
from protocol.clock import advanced
from protocol.codes import (
    ACCEPTED,
    ARM,
    ARM_NOT_CYCLED,
    ARM_OFF,
    ARMED,
    AT_REST,
    BLIND,
    DISARM,
    DISARMED,
    EXCEPTION,
    FLOW_LOST,
    FLYING,
    HANDED_BACK,
    HOLDING,
    HOP_ASKED,
    IMU_CLIPPING,
    IMU_STUCK,
    KILLED,
    LAND,
    LANDING,
    LINK_LOST,
    LOW_BATTERY,
    MANUAL,
    NOT_READY,
    ON_USB,
    OUT_OF_RANGE,
    OUTSIDE_FENCE,
    PILOT_ARMED,
    POSE_JUMPED,
    POSE_LOST,
    RC_LOST,
    RESUME,
    SLOW_LOOP,
    SPIN,
    STALE_TOKEN,
    STICKS_OFF_CENTRE,
    TAKE_OFF,
    TAKEN_OVER,
    TESTING,
    THROTTLE_RAISED,
    TILTED,
    TOUCHED_DOWN,
    TUMBLED,
    UNBALANCED,
    UNCALIBRATED,
    UNCONFIGURED,
    WAITED_OUT,
    WRONG_STATE,
)

CANNOT_FLY = KILLED | ARM_OFF | IMU_STUCK | TUMBLED
MUST_LAND = LOW_BATTERY | OUTSIDE_FENCE | IMU_CLIPPING | SLOW_LOOP | EXCEPTION | UNBALANCED
MUST_STOP = LINK_LOST | POSE_LOST | POSE_JUMPED | RC_LOST
_UNFIT = CANNOT_FLY | MUST_LAND | MUST_STOP | TAKEN_OVER | TILTED | ON_USB
PRE_ARM = _UNFIT | UNCONFIGURED | UNCALIBRATED | ARM_NOT_CYCLED | STICKS_OFF_CENTRE
_UNFIT_TO_HOP = CANNOT_FLY | MUST_LAND | RC_LOST | TILTED | ON_USB | UNCALIBRATED
_FAILSAFES = _UNFIT | FLOW_LOST
BY_ITSELF = 0

# States, command, conditions, next state. A command is refused while any of its conditions holds.
# A row BY_ITSELF is taken as soon as any of its conditions holds; the first such row wins.
TRANSITIONS = (
    ((DISARMED,), ARM, PRE_ARM, ARMED),
    ((DISARMED,), SPIN, KILLED | LINK_LOST | EXCEPTION, TESTING),
    ((ARMED,), TAKE_OFF, PRE_ARM, FLYING),
    ((ARMED, TESTING, PILOT_ARMED), DISARM, 0, DISARMED),
    ((ARMED, PILOT_ARMED), LAND, 0, DISARMED),
    ((FLYING, HOLDING), LAND, 0, LANDING),
    ((HOLDING,), RESUME, MUST_STOP | MUST_LAND, FLYING),
    ((ARMED,), BY_ITSELF, _UNFIT | WAITED_OUT, DISARMED),
    ((TESTING,), BY_ITSELF, KILLED | LINK_LOST | EXCEPTION | WAITED_OUT, DISARMED),
    ((FLYING, HOLDING, LANDING, MANUAL), BY_ITSELF, CANNOT_FLY, DISARMED),
    ((LANDING, MANUAL), BY_ITSELF, TOUCHED_DOWN, DISARMED),
    ((FLYING, HOLDING, LANDING), BY_ITSELF, TAKEN_OVER, MANUAL),
    ((FLYING, HOLDING), BY_ITSELF, MUST_LAND, LANDING),
    ((FLYING,), BY_ITSELF, MUST_STOP, HOLDING),
    ((HOLDING,), BY_ITSELF, BLIND | WAITED_OUT, LANDING),
    ((MANUAL,), BY_ITSELF, RC_LOST, LANDING),
    ((MANUAL,), BY_ITSELF, HANDED_BACK, HOLDING),
    ((DISARMED,), BY_ITSELF, HOP_ASKED, PILOT_ARMED),
    ((PILOT_ARMED,), BY_ITSELF, _UNFIT_TO_HOP | HANDED_BACK | WAITED_OUT, DISARMED),
    ((PILOT_ARMED,), BY_ITSELF, THROTTLE_RAISED, MANUAL),
)

# Conditions that count only once they have held for so many microseconds.
PERSISTENCE = (
    (KILLED, 30_000),
    (ARM_OFF, 30_000),
    (IMU_STUCK, 100_000),
    (TUMBLED, 300_000),
    (TOUCHED_DOWN, 250_000),
    (LOW_BATTERY, 2_000_000),  # the voltage dips with every burst of thrust
    (UNBALANCED, 1_000_000),  # and the trim swings with every hard turn
)

_ARMED_WAIT_US = 10_000_000
_WAIT_US = 1_000_000  # of a motor test, and at rest in a hold
_TOKEN_LIFE_US = 500_000
_ROWS = tuple((sum(1 << state for state in row[0]),) + row[1:] for row in TRANSITIONS)
_COMMANDED = tuple(row for row in _ROWS if row[1] != BY_ITSELF)
_UNBIDDEN = tuple(row for row in _ROWS if row[1] == BY_ITSELF)
_PERSISTING = tuple((HELD_US + index,) + row for index, row in enumerate(PERSISTENCE))


def step(s: Floats, n: Ints, observed: int) -> None:
    conditions = observed
    for slot, condition, needed_us in _PERSISTING:
        if not observed & condition:
            n[slot] = 0
        elif n[slot] < needed_us:
            n[slot] += n[DT_US]
            conditions &= ~condition
    state = n[STATE]
    if state == DISARMED:  # any doubt forbids arming
        conditions |= observed & (KILLED | ARM_OFF | LOW_BATTERY)
        if conditions & _UNFIT_TO_HOP:
            conditions &= ~HOP_ASKED
    elif state == HOLDING and (not observed & AT_REST or _awaits_poses(n, observed)):
        n[STATE_TIMER] = _WAIT_US
    elif n[STATE_TIMER] <= 0:
        conditions |= WAITED_OUT
    if n[TOKEN_TIMER] <= 0:
        n[TOKEN_TIMER] = _TOKEN_LIFE_US
        n[TOKEN] = advanced(n[TOKEN], 1)
    n[CONDITIONS] = conditions
    following = _unbidden(n, 1 << state, conditions)
    if following >= 0:
        _enter(s, n, following)


def command(s: Floats, n: Ints, action: int, token: int) -> int:
    """Obey if that is allowed; returns the ACK result.

    Leaving DISARMED takes the token of a recent STATUS, so no old or repeated message can do it.
    """
    motor = action - SPIN
    if motor > 0 and motor < 4:
        action = SPIN
    following = -1
    for states, row_action, forbidding, row_following in _COMMANDED:
        if action == row_action and states >> n[STATE] & 1:
            if n[STATE] == DISARMED and token != n[TOKEN] and advanced(token, 1) != n[TOKEN]:
                return STALE_TOKEN
            if n[CONDITIONS] & forbidding:
                return NOT_READY
            following = row_following
    if following < 0:
        return WRONG_STATE
    if action == TAKE_OFF and not segments.take_off(s, n):
        return OUT_OF_RANGE
    if action == ARM:
        n[FAILSAFES] = 0
    n[TESTED_MOTOR] = motor
    _switch(n, following)
    return ACCEPTED


def give_up(n: Ints) -> None:
    """For when the tick itself keeps failing."""
    n[FAILSAFES] |= EXCEPTION
    _switch(n, DISARMED)


def _awaits_poses(n: Ints, observed: int) -> int:
    """Whether nothing but the poses is missing, and an odometry may yet start again."""
    return n[POSE_AWAITED_TIMER] > 0 if observed & MUST_STOP == POSE_LOST else 0


def _unbidden(n: Ints, state_bit: int, conditions: int) -> int:
    for states, _, causes, following in _UNBIDDEN:
        if conditions & causes and states & state_bit:
            if conditions & causes & BLIND:
                n[FAILSAFES] |= POSE_LOST | FLOW_LOST
            n[FAILSAFES] |= conditions & causes & _FAILSAFES
            return following
    return -1


def _enter(s: Floats, n: Ints, state: int) -> None:
    """The pilot starts from where the aircraft is, and so does whatever follows the pilot."""
    if state == MANUAL or n[STATE] == MANUAL:
        segments.stop_here(s, n)
    if state == PILOT_ARMED:
        n[FAILSAFES] = 0
        trajectory.mark_home(s)
    if state == PILOT_ARMED or n[STATE] == PILOT_ARMED:
        n[RAMP_TIMER] = pilot.RAMP_US
    _switch(n, state)


def _switch(n: Ints, state: int) -> None:
    if state == DISARMED and n[STATE] != TESTING:
        n[ARM_CYCLED] = 0
        n[CONDITIONS] |= ARM_NOT_CYCLED
    n[STATE] = state
    n[STATE_TIMER] = _ARMED_WAIT_US if state == ARMED or state == PILOT_ARMED else _WAIT_US
    n[TOKEN] = advanced(n[TOKEN], 2)
