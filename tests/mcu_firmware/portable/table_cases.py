"""Every state against every condition and every command, as docs/reference/board.md promises."""

from mcu_firmware import slots, supervisor
from protocol import codes as c

CANNOT_FLY = (c.KILLED, c.ARM_OFF, c.IMU_STUCK, c.TUMBLED)
MUST_LAND = (c.LOW_BATTERY, c.OUTSIDE_FENCE, c.IMU_CLIPPING, c.SLOW_LOOP, c.EXCEPTION)
MUST_LAND += (c.UNBALANCED,)
MUST_STOP = (c.LINK_LOST, c.POSE_LOST, c.POSE_JUMPED, c.RC_LOST)
UNFIT = CANNOT_FLY + MUST_LAND + MUST_STOP + (c.TAKEN_OVER, c.TILTED, c.ON_USB)
PRE_ARM = UNFIT + (c.UNCONFIGURED, c.UNCALIBRATED, c.ARM_NOT_CYCLED, c.STICKS_OFF_CENTRE)
NO_TEST = (c.KILLED, c.LINK_LOST, c.EXCEPTION)
BITS = [1 << place for place in range(29)]
NO_HOP = CANNOT_FLY + MUST_LAND + (c.RC_LOST, c.TILTED, c.ON_USB, c.UNCALIBRATED)

# State: next state: its causes, the strongest first.
BY_ITSELF = {
    c.DISARMED: ((c.DISARMED, NO_HOP), (c.PILOT_ARMED, (c.HOP_ASKED,))),
    c.PILOT_ARMED: (
        (c.DISARMED, NO_HOP + (c.HANDED_BACK, c.WAITED_OUT)),
        (c.MANUAL, (c.THROTTLE_RAISED,)),
    ),
    c.ARMED: ((c.DISARMED, UNFIT + (c.WAITED_OUT,)),),
    c.TESTING: ((c.DISARMED, NO_TEST + (c.WAITED_OUT,)),),
    c.FLYING: (
        (c.DISARMED, CANNOT_FLY),
        (c.MANUAL, (c.TAKEN_OVER,)),
        (c.LANDING, MUST_LAND),
        (c.HOLDING, MUST_STOP),
    ),
    c.HOLDING: (
        (c.DISARMED, CANNOT_FLY),
        (c.MANUAL, (c.TAKEN_OVER,)),
        (c.LANDING, MUST_LAND + (c.BLIND, c.WAITED_OUT)),
    ),
    c.LANDING: ((c.DISARMED, CANNOT_FLY + (c.TOUCHED_DOWN,)), (c.MANUAL, (c.TAKEN_OVER,))),
    c.MANUAL: (
        (c.DISARMED, CANNOT_FLY + (c.TOUCHED_DOWN,)),
        (c.LANDING, (c.RC_LOST,)),
        (c.HOLDING, (c.HANDED_BACK,)),
    ),
}
COMMANDED = {
    (c.DISARMED, c.ARM): (c.ARMED, PRE_ARM),
    (c.ARMED, c.TAKE_OFF): (c.FLYING, PRE_ARM),
    (c.ARMED, c.DISARM): (c.DISARMED, ()),
    (c.ARMED, c.LAND): (c.DISARMED, ()),
    (c.PILOT_ARMED, c.DISARM): (c.DISARMED, ()),
    (c.PILOT_ARMED, c.LAND): (c.DISARMED, ()),
    (c.TESTING, c.DISARM): (c.DISARMED, ()),
    (c.FLYING, c.LAND): (c.LANDING, ()),
    (c.HOLDING, c.LAND): (c.LANDING, ()),
    (c.HOLDING, c.RESUME): (c.FLYING, MUST_STOP + MUST_LAND),
}
for _motor in range(4):
    COMMANDED[c.DISARMED, c.SPIN + _motor] = (c.TESTING, NO_TEST)


def case_every_state_meets_every_pair_of_conditions_as_promised():
    s, n = slots.new_floats(), slots.new_ints()
    for held in range(len(supervisor.PERSISTENCE)):
        assert slots.HELD_US + held < slots.LAST_GYRO
    for state, rows in BY_ITSELF.items():
        for first in BITS:
            for second in BITS:
                n[slots.STATE], n[slots.STATE_TIMER] = state, 1
                for held in range(len(supervisor.PERSISTENCE)):
                    n[slots.HELD_US + held] = 10_000_000
                supervisor.step(s, n, first | second)
                met = [following for following, why in rows if first in why or second in why]
                assert n[slots.STATE] == (met + [state])[0], (state, first, second)


def case_every_state_meets_every_command_as_promised():
    s, n = slots.new_floats(), slots.new_ints()
    s[slots.FENCE_HEIGHT] = 5.0
    for state in BY_ITSELF:
        for action in range(12):
            following, forbidding = COMMANDED.get((state, action), (None, ()))
            for bit in BITS:
                n[slots.STATE], n[slots.CONDITIONS], s[slots.INBOX] = state, bit, 1.0
                outcome = supervisor.command(s, n, action, n[slots.TOKEN]), n[slots.STATE]
                if following is None:
                    assert outcome == (c.WRONG_STATE, state), (state, action)
                elif bit in forbidding:
                    assert outcome == (c.NOT_READY, state), (state, action, bit)
                else:
                    assert outcome == (c.ACCEPTED, following), (state, action, bit)


def case_every_reason_not_to_arm_has_a_name():
    for bit in PRE_ARM:
        assert len(c.fault_names(bit)) == 1
    assert len(BY_ITSELF) == len(c.STATE_NAMES)
