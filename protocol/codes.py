"""The values that the integer fields of messages take."""

RUNTIME_NAMES = ("cpython", "micropython", "circuitpython")

# COMMAND.action
ARM = 1
TAKE_OFF = 2
LAND = 3
DISARM = 4
RESUME = 5
SPIN = 6  # and the next three: turn motor 0, 1, 2 or 3 slowly for a second

# STATUS.state
DISARMED = 0
ARMED = 1
FLYING = 2
HOLDING = 3
LANDING = 4
MANUAL = 5
TESTING = 6
PILOT_ARMED = 7  # by the radio alone, for a hop; the motors idle
STATE_NAMES = ("disarmed", "armed", "flying", "hold", "land", "manual", "motor test", "pilot armed")

# STATUS.segment while the board follows a reference of its own making.
OWN_SEGMENT = 0

# ACK.result
ACCEPTED = 0
WRONG_STATE = 1
OUT_OF_RANGE = 2
LATE = 3
WRONG_PARENT = 4
DISCONTINUOUS = 5
STALE_TOKEN = 6
NOT_READY = 7
BEYOND_LIMITS = 8
BEYOND_FENCE = 9
POSE_IN_DOUBT = 10
RESULT_NAMES = (
    "accepted",
    "not allowed in this state",
    "a value is out of range",
    "its start time had passed",
    "it continues another segment",
    "it does not join the segment in hand",
    "the arming token is stale",
    "a pre-arm check fails",
    "it asks too much speed, thrust, tilt or turn",
    "it leaves the fence",
    "the last pose was refused",
)

# Bits of STATUS.conditions. STATUS.failsafes holds those that have cut this flight short.
LINK_LOST = 1 << 0
POSE_LOST = 1 << 1
FLOW_LOST = 1 << 2
LOW_BATTERY = 1 << 3
UNCONFIGURED = 1 << 4
UNCALIBRATED = 1 << 5
TILTED = 1 << 6
AT_REST = 1 << 7
TOUCHED_DOWN = 1 << 8
WAITED_OUT = 1 << 9
BLIND = 1 << 10  # pose and flow are both lost
POSE_JUMPED = 1 << 11
IMU_STUCK = 1 << 12
IMU_CLIPPING = 1 << 13
RC_LOST = 1 << 14
KILLED = 1 << 15
ARM_OFF = 1 << 16
ARM_NOT_CYCLED = 1 << 17
TAKEN_OVER = 1 << 18
HANDED_BACK = 1 << 19
STICKS_OFF_CENTRE = 1 << 20
OUTSIDE_FENCE = 1 << 21
TUMBLED = 1 << 22
SLOW_LOOP = 1 << 23
EXCEPTION = 1 << 24
ON_USB = 1 << 25
UNBALANCED = 1 << 26
HOP_ASKED = 1 << 27  # for the one tick in which the arm switch goes on
THROTTLE_RAISED = 1 << 28
FAULT_NAMES = (
    (LINK_LOST, "link lost"),
    (POSE_LOST, "pose lost"),
    (FLOW_LOST, "flow lost"),
    (LOW_BATTERY, "low battery"),
    (UNCONFIGURED, "no settings"),
    (UNCALIBRATED, "gyro not calibrated"),
    (TILTED, "not level"),
    (POSE_JUMPED, "pose jumped"),
    (IMU_STUCK, "IMU absent or stuck"),
    (IMU_CLIPPING, "IMU clipping"),
    (RC_LOST, "RC lost"),
    (KILLED, "kill switch on"),
    (ARM_OFF, "arm switch off"),
    (ARM_NOT_CYCLED, "arm switch must go off first"),
    (TAKEN_OVER, "manual switch on"),
    (STICKS_OFF_CENTRE, "sticks not centred"),
    (OUTSIDE_FENCE, "outside the fence"),
    (TUMBLED, "tumbled"),
    (SLOW_LOOP, "loop too slow"),
    (EXCEPTION, "firmware exception"),
    (ON_USB, "link is on USB"),
    (UNBALANCED, "motors out of balance"),
)


def fault_names(bits: int) -> list[str]:
    """The names of the faults among these bits of STATUS.conditions or STATUS.failsafes."""
    return [name for bit, name in FAULT_NAMES if bits & bit]
