"""Names for the places in the two arrays that hold all numeric state: floats `s`, integers `n`."""

from array import array

from protocol.schema import IMU, POSE, SEGMENT, SETTING_RANGES, SETTINGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    Floats = array[float]
    Ints = array[int]
else:
    Floats = Ints = array


class _Allotment:
    def __init__(self) -> None:
        self.size = 0

    def take(self, count: int = 1) -> int:
        self.size += count
        return self.size - count


_floats = _Allotment()
_ints = _Allotment()

# Settings, in wire order.
SETTING_COUNT = len(SETTING_RANGES)
SETTING = _floats.take(SETTING_COUNT)


def _setting(name: str) -> int:
    return SETTING + [row[0] for row in SETTING_RANGES].index(name)


MASS = _setting("mass_kg")
INERTIA = _setting("inertia_x")
ARM_LENGTH = _setting("arm_m")
TORQUE_PER_THRUST = _setting("torque_per_thrust_m")
MOTOR_THRUST = _setting("motor_thrust_n")
MOTOR_LAG = _setting("motor_lag_s")
NOMINAL_VOLTS = _setting("nominal_v")
LOW_VOLTS = _setting("low_battery_v")
POSITION_GAIN = _setting("position_gain")
VELOCITY_GAIN = _setting("velocity_gain")
TILT_GAIN = _setting("tilt_gain")
TILT_RATE_GAIN = _setting("tilt_rate_gain")
YAW_GAIN = _setting("yaw_gain")
YAW_RATE_GAIN = _setting("yaw_rate_gain")
MAX_TILT_TANGENT = _setting("max_tilt_tangent")
FEED_FORWARD = _setting("feed_forward")
TOP_SPEED = _setting("top_speed_mps")
FENCE_RADIUS = _setting("fence_radius_m")
FENCE_HEIGHT = _setting("fence_height_m")

# The floats of the message being handled.
INBOX = _floats.take(max(SEGMENT.float_count, SETTINGS.float_count))
IN_POSE_POSITION = INBOX + POSE.float_index("position")
IN_POSE_ATTITUDE = INBOX + POSE.float_index("attitude")
IN_POSITION = INBOX + SEGMENT.float_index("position")
IN_VELOCITY = INBOX + SEGMENT.float_index("velocity")
IN_ACCELERATION = INBOX + SEGMENT.float_index("acceleration")
IN_JERK = INBOX + SEGMENT.float_index("jerk")
IN_END = INBOX + SEGMENT.float_index("end")
IN_DURATION = INBOX + SEGMENT.float_index("duration_s")
IN_YAW = INBOX + SEGMENT.float_index("yaw")
IN_YAW_RATE = INBOX + SEGMENT.float_index("yaw_rate")
IN_END_YAW = INBOX + SEGMENT.float_index("end_yaw")
IN_YAW_DURATION = INBOX + SEGMENT.float_index("yaw_duration_s")

# The estimate. Attitude is a quaternion w, x, y, z; ROTATION is its matrix, row by row.
DT = _floats.take()
POSITION = _floats.take(3)
VELOCITY = _floats.take(3)
ATTITUDE = _floats.take(4)
ROTATION = _floats.take(9)
BODY_RATE = _floats.take(3)
SPECIFIC_FORCE = _floats.take(3)  # in world axes
GYRO_BIAS = _floats.take(3)
ACCEL_BIAS = _floats.take(3)
GROUND_Z = _floats.take()
VOLTS = _floats.take()
MEAN_ACCEL = _floats.take(3)  # while calibrating
UP = _floats.take(3)  # the long mean of the specific force, in body axes, by the IMU alone
RESTING_GYRO = _floats.take(3)  # its bias as calibrated; poses go on to change GYRO_BIAS
FLOW_RATE = _floats.take(2)  # body rates x and y, summed since the last flow sample
FLOW_SPAN = _floats.take()
FLOW_EXCESS = _floats.take()  # the share by which flow reads too fast
FLOW_SEEN = _floats.take()  # ∫ v² dt, over which that was learnt
YAW_ERROR = _floats.take()  # of the last pose that was used

# Past estimates, for poses that come late. Corrections are summed so that an entry can be brought
# up to date with those made since it was stored.
POSITION_SHIFT = _floats.take(3)
ATTITUDE_SHIFT = _floats.take(3)
HISTORY_LENGTH = 32
HISTORY_STRIDE = 10  # position less its shift, attitude, attitude shift

# A segment: polynomials in normalised time, and where it comes to rest.
SEGMENT_AXES = 0  # eight coefficients for each of x, y, z
SEGMENT_YAW = 24
SEGMENT_DURATION = 28
SEGMENT_YAW_DURATION = 29
SEGMENT_END = 30
SEGMENT_END_YAW = 33
SEGMENT_SIZE = 34
ACTIVE = _floats.take(SEGMENT_SIZE)

# A point on a segment: position and four derivatives, then yaw and two.
POINT_VELOCITY = 3
POINT_ACCELERATION = 6
POINT_JERK = 9
POINT_SNAP = 12
POINT_YAW = 15
REFERENCE = _floats.take(18)
PROBE = _floats.take(18)
DESCENT = _floats.take()
DESCENT_SPEED = _floats.take()
HOME = _floats.take(3)  # of the take-off; the centre of the fence
TAKE_OFF_Z = HOME + 2
PILOT_YAW = _floats.take()  # the heading, less the one that the pilot has asked for

# Control.
DISTURBANCE = _floats.take(3)  # acceleration that the model does not explain
TORQUE_TRIM = _floats.take(3)
WANTED_AXES = _floats.take(9)  # b1d, b2d, b3d
WANTED_RATE = _floats.take(3)
WANTED_SPIN_UP = _floats.take(3)
THRUST = _floats.take()
MOMENT = _floats.take(3)
MOTOR_FORCE = _floats.take(4)
ROTOR_SPEED = _floats.take(4)  # modelled, as a fraction of full speed

# Seldom used, so last: one instruction reaches only the first 256 floats.
PENDING = _floats.take(SEGMENT_SIZE)  # accepted, and waiting for its start time
CANDIDATE = _floats.take(SEGMENT_SIZE)  # being checked
HISTORY = _floats.take(HISTORY_LENGTH * HISTORY_STRIDE)

# Integers. What the board reads, and what it is told.
NOW_US = _ints.take()
GYRO = _ints.take(3)  # counts, body axes
ACCEL = _ints.take(3)
FLOW = _ints.take(2)  # mrad/s about body x and y; a turn in place reads as its body rate
NEW_FLOW = _ints.take()  # the board sets each NEW flag, and the tick clears it
RANGE_MM = _ints.take()  # 0 when there is no echo
NEW_RANGE = _ints.take()
STICKS = _ints.take(4)  # roll right, pitch forward, throttle up, yaw right; ±FULL_STICK
ARM_SWITCH = _ints.take()
MANUAL_SWITCH = _ints.take()
KILL_SWITCH = _ints.take()
NEW_RC = _ints.take()
BATTERY_MV = _ints.take()
LINK_IS_USB = _ints.take()
BUSY_US = _ints.take()  # how long the last tick took
THROTTLE = _ints.take(4)  # 0 stops a motor; FULL_THROTTLE is the most

FULL_STICK = 1000
FULL_THROTTLE = 2000

# The loop.
TICK_US = _ints.take()
TICK_MS = _ints.take()  # at least 1; scales the work that a tick takes on
LAST_US = _ints.take()
DT_US = _ints.take()
MEAN_PERIOD = _ints.take()  # in 64ths of a microsecond
TICKS = _ints.take()
SHORTEST_US = _ints.take()
LONGEST_US = _ints.take()
BUSIEST_US = _ints.take()
RAISED = _ints.take()  # whether any exception has been caught since boot

# Timers: microseconds left, counted down by each tick's length, so no wrap can confuse them.
FIRST_TIMER = _ints.size
HISTORY_TIMER = _ints.take()
POSE_STALE_TIMER = _ints.take()
POSE_TIMER = _ints.take()
POSE_AWAITED_TIMER = _ints.take()  # while it runs, a hold waits for the poses to come back
FLOW_TIMER = _ints.take()
RC_TIMER = _ints.take()
LINK_TIMER = _ints.take()
STATE_TIMER = _ints.take()
RAMP_TIMER = _ints.take()  # a hop's spool-up, and then the rise of its thrust
TOKEN_TIMER = _ints.take()
STATUS_TIMER = _ints.take()
PULSE_TIMER = _ints.take()
RESEND_TIMER = _ints.take()
TIMERS_END = _ints.size

# The estimator.
STILL_TICKS = _ints.take()
HISTORY_AT = _ints.take()  # slot of the entry to write or read
HISTORY_NEWEST = _ints.take()
HISTORY_STORED = _ints.take()
HISTORY_TIMES = _ints.take(HISTORY_LENGTH)
POSE_AGE_US = _ints.take()
POSE_SKEW_US = _ints.take()  # the pose's time less its history entry's
POSE_FRESH = _ints.take()
POSES_REFUSED = _ints.take()  # in a row
UNAIDED_US = _ints.take()  # recent time without poses, weighted by how fast it drifts

# Segments.
ACTIVE_ID = _ints.take()
ACTIVE_START_US = _ints.take()
ACTIVE_US = _ints.take()  # its length
SEGMENT_US = _ints.take()  # time into the active segment
MOVING = _ints.take()
PENDING_ID = _ints.take()
PENDING_START_US = _ints.take()
PENDING_US = _ints.take()
CANDIDATE_US = _ints.take()
CHECKS_LEFT = _ints.take()  # of the segment on offer

NO_SEGMENT = -1

# The supervisor.
STATE = _ints.take()
CONDITIONS = _ints.take()
FAILSAFES = _ints.take()
TOKEN = _ints.take()
TESTED_MOTOR = _ints.take()
ARM_CYCLED = _ints.take()
HOP_ALLOWED = _ints.take()  # the board has an airframe of its own
HOP_READY_US = _ints.take()  # how long all but the arm switch has been set for a hop
HELD_US = _ints.take(7)  # how long each condition that must persist has done so
LAST_GYRO = _ints.take(3)
CLIPPED_US = _ints.take()

# The link.
IN_INTS = _ints.take(3)  # of the message being handled
CHUNK_AT = _ints.take()
CHUNK_END = _ints.take()
GATHERED = _ints.take()
BAD_FRAMES = _ints.take()
GREETED = _ints.take()  # by a companion of this protocol version
CONFIGURED = _ints.take()
RELEASED = _ints.take()
OWN_VERSION = _ints.take()
RUNTIME = _ints.take()
CONNECTION = _ints.take()
CONNECTED_US = _ints.take()
LAST_COMMAND = _ints.take()
REPLY = _ints.take()  # the kind of the message that is owed, or 0
REQUEST_KIND = _ints.take()
REQUEST_RESULT = _ints.take()
SEQUENCE = _ints.take()
CREDIT = _ints.take()  # bytes that the wire can take now
SPEAKERS_TURN = _ints.take()

# The IMU stream.
IMU_SUMS = _ints.take(6)
IMU_SUMMED = _ints.take()
IMU_PERIOD_US = _ints.take()
IMU_TIME_US = _ints.take()
IMU_COUNT = _ints.take()
IMU_ITEMS = _ints.take(6 * IMU.max_items)

# Geiger pulses, by their running count.
PULSE_COUNT = _ints.take()
PULSE_FIRST = _ints.take()  # of this connection
PULSE_OLDEST = _ints.take()
PULSE_UNSENT = _ints.take()
PULSES_READ_US = _ints.take()  # the board has added every pulse up to this time
PULSES_THROUGH_US = _ints.take()
PULSE_CAPACITY = 2048  # a power of two, so that the count indexes the ring across its wrap
PULSE_TIMES = _ints.take(PULSE_CAPACITY)


def new_floats() -> Floats:
    s = array("f", [0.0] * _floats.size)
    for index, (_, least, _) in enumerate(SETTING_RANGES):
        s[SETTING + index] = least
    s[ATTITUDE] = s[ROTATION] = s[ROTATION + 4] = s[ROTATION + 8] = 1.0
    s[ACTIVE + SEGMENT_DURATION] = s[ACTIVE + SEGMENT_YAW_DURATION] = 1.0
    return s


def zeros(count: int) -> Ints:
    """From a range, because a list or bytes to copy from would need as much heap again."""
    values = array("i", range(count))
    for index in range(count):
        values[index] = 0
    return values


def new_ints() -> Ints:
    n = zeros(_ints.size)
    n[PENDING_ID] = NO_SEGMENT
    n[CONNECTION] = n[LAST_COMMAND] = -1
    return n
