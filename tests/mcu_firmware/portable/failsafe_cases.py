"""Each condition from its physical cause, and the rules that keep motors from starting."""

import math

from mcu_firmware import slots
from protocol import codes, schema
from tests.mcu_firmware.portable.desk import SETTINGS, Desk, frame


def assert_failsafe(cause, following, soonest_s, latest_s, desk=None, **changes):
    desk = desk or Desk().take_off()
    desk.run(0.1)
    assert desk.state == codes.FLYING
    for name, value in changes.items():
        setattr(desk, name, value)
    began_s = desk.seconds
    desk.run(latest_s, lambda: desk.state != codes.FLYING)
    assert desk.state == following and desk.n[slots.FAILSAFES] & cause
    assert desk.seconds - began_s >= soonest_s
    desk.tick()
    assert any(desk.throttles) == (following != codes.DISARMED)
    return desk


def case_a_lost_link_holds():
    assert_failsafe(codes.LINK_LOST, codes.HOLDING, 0.45, 0.52, talking=False)


def case_a_lost_pose_holds_and_with_flow_lost_too_lands():
    desk = assert_failsafe(codes.POSE_LOST, codes.HOLDING, 0.45, 0.52, pose=None)
    desk.flow = False
    desk.run(0.32)
    assert desk.state == codes.LANDING and desk.n[slots.FAILSAFES] & codes.FLOW_LOST


def case_a_hold_waits_five_seconds_for_poses_but_only_if_nothing_else_is_wrong():
    for talking, least_s, most_s in ((True, 5.9, 6.1), (False, 1.4, 1.6)):
        desk = Desk().take_off(0.5)
        desk.run(1.3)  # the climb
        desk.pose, desk.talking = None, talking
        began_s = desk.seconds
        desk.run(7, lambda: desk.state == codes.LANDING)  # noqa: B023
        assert least_s < desk.seconds - began_s < most_s, desk.seconds - began_s


def case_a_pose_that_jumps_holds_and_is_not_believed():
    desk = Desk().take_off()

    def elsewhere():
        return desk.clock_us, [3.0, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0]

    assert_failsafe(codes.POSE_JUMPED, codes.HOLDING, 0.09, 0.15, desk, pose=elsewhere)
    assert abs(desk.s[slots.POSITION]) < 0.01
    assert desk.command(codes.RESUME) == codes.NOT_READY


def offset(desk, aside_m, turn_rad=0.0):
    """Poses of the desk, which stands still, from an odometry that is this far out."""
    attitude = [math.cos(turn_rad / 2), 0.0, 0.0, math.sin(turn_rad / 2)]
    return lambda: (desk.clock_us, [0.0, aside_m, 0.0], attitude)


def case_a_small_jump_of_place_or_heading_ends_the_use_of_poses_until_it_is_down():
    for aside_m, turn_rad in ((0.2, 0.0), (0.0, 0.08)):
        desk = Desk().take_off()
        desk.run(2)
        jumped = offset(desk, aside_m, turn_rad)
        assert_failsafe(codes.POSE_JUMPED, codes.HOLDING, 0.09, 0.15, desk, pose=jumped)
        desk.run(2)  # long enough for the gate to widen past it
        assert abs(desk.s[slots.POSITION + 1]) < 0.01 and abs(desk.s[slots.ATTITUDE + 3]) < 0.005
        desk.kill = 1
        desk.run(0.1)
        assert not desk.n[slots.CONDITIONS] & (codes.POSE_JUMPED | codes.POSE_LOST)


def case_a_pose_after_a_gap_may_be_as_far_out_as_the_estimate_drifts():
    desk = Desk().take_off()
    desk.pose = None
    desk.run(2)
    desk.pose = offset(desk, 0.25)
    desk.run(2)
    assert abs(desk.s[slots.POSITION + 1] - 0.25) < 0.03
    assert desk.command(codes.RESUME) == codes.ACCEPTED


def case_the_poses_of_a_companion_that_connects_in_flight_are_not_used():
    desk = Desk().take_off().greet(connection=2)
    desk.pose = offset(desk, 0.1)
    desk.run(0.5)
    assert desk.state == codes.HOLDING and abs(desk.s[slots.POSITION + 1]) < 0.01


def case_a_lasting_trim_about_both_axes_lands():
    desk = Desk().take_off()
    for roll, pitch, seconds, state in (  # in rad/s²; the limit is 8.6
        (10, -10, 0.9, codes.FLYING),
        (7, -20, 1.1, codes.FLYING),
        (10, -10, 1.1, codes.LANDING),
    ):
        desk.trim = [roll, pitch]
        desk.run(seconds)
        assert desk.state == state
    assert codes.fault_names(desk.n[slots.FAILSAFES]) == ["motors out of balance"]


def case_a_lost_radio_holds_until_it_is_back():
    desk = assert_failsafe(codes.RC_LOST, codes.HOLDING, 0.49, 0.51, radio=False)
    assert desk.command(codes.RESUME) == codes.NOT_READY
    desk.radio = True
    desk.tick()
    assert desk.command(codes.RESUME) == codes.ACCEPTED


def case_the_kill_switch_and_the_arm_switch_stop_the_motors():
    assert_failsafe(codes.KILLED, codes.DISARMED, 0.03, 0.04, kill=1)
    assert_failsafe(codes.ARM_OFF, codes.DISARMED, 0.03, 0.04, arm=0)


def case_one_bad_radio_frame_does_not_kill():
    desk = Desk().take_off()
    desk.kill = 1
    desk.run(0.02)
    desk.kill = 0
    desk.run(0.1)
    assert desk.state == codes.FLYING


def case_a_stuck_gyro_stops_the_motors():
    assert_failsafe(codes.IMU_STUCK, codes.DISARMED, 0.1, 0.11, noise=0)


def case_a_clipping_imu_lands():
    desk = Desk().take_off()
    desk.pose = None
    assert_failsafe(codes.IMU_CLIPPING, codes.LANDING, 0.1, 0.11, desk, accel=[0, 32767, 0])


def case_a_tumble_stops_the_motors():
    desk = Desk().take_off()
    desk.flow = False
    assert_failsafe(codes.TUMBLED, codes.DISARMED, 0.5, 0.6, desk, gyro=[4700, 0, 0])


def case_a_low_battery_lands_but_a_dip_does_not():
    desk = Desk().take_off()
    desk.battery_mv = 12_000
    desk.run(1.5)
    desk.battery_mv = 16_000
    desk.run(0.5)
    assert_failsafe(codes.LOW_BATTERY, codes.LANDING, 2.0, 2.6, desk, battery_mv=12_000)


def case_leaving_the_fence_lands():
    for axis, metres in ((1, -31.5), (2, 16.5)):
        desk = Desk().take_off()
        desk.s[slots.POSITION + axis] = metres - (1 if metres > 0 else -1)
        desk.tick()
        assert desk.state == codes.FLYING
        desk.s[slots.POSITION + axis] = metres
        desk.tick()
        assert desk.state == codes.LANDING and desk.n[slots.FAILSAFES] == codes.OUTSIDE_FENCE


def case_a_slow_loop_lands():
    assert_failsafe(codes.SLOW_LOOP, codes.LANDING, 0.0, 0.2, period_us=3000)


def case_an_exception_beside_the_control_lands():
    for part in ("others", "link"):
        desk = assert_failsafe(codes.EXCEPTION, codes.LANDING, 0.0, 0.01, broken=part)
        assert desk.errors and desk.ticks == round(desk.seconds / 0.002)


def case_an_exception_in_the_control_stops_the_motors_for_good():
    desk = assert_failsafe(codes.EXCEPTION, codes.DISARMED, 0.04, 0.06, broken="imu")
    desk.broken, desk.arm = "", 0
    desk.run(0.1)
    desk.arm = 1
    desk.run(0.1)
    assert desk.command(codes.ARM) == desk.command(codes.SPIN) == codes.NOT_READY


def case_touchdown_disarms():
    desk = Desk().take_off(0.3)
    desk.run(1)
    assert desk.command(codes.LAND) == codes.ACCEPTED
    desk.run(5, lambda: desk.state != codes.LANDING)
    assert desk.state == codes.DISARMED and not desk.n[slots.FAILSAFES]


def case_a_take_off_to_a_height_out_of_range_is_refused():
    desk = Desk().make_ready()
    assert desk.command(codes.ARM) == codes.ACCEPTED
    for height in (0.2, 11.0, float("nan")):
        assert desk.command(codes.TAKE_OFF, height) == codes.OUT_OF_RANGE
    assert desk.state == codes.ARMED


def case_an_armed_aircraft_that_does_not_take_off_disarms():
    desk = Desk().make_ready()
    assert desk.command(codes.ARM) == codes.ACCEPTED
    desk.run(9.9)
    assert desk.throttles == [240] * 4
    desk.run(0.2)
    assert desk.state == codes.DISARMED and not any(desk.throttles)


def case_each_reason_not_to_arm_comes_from_its_cause():
    for cause, name, value in (
        (codes.STICKS_OFF_CENTRE, "sticks", [0, 0, -1000, 0]),
        (codes.TAKEN_OVER, "manual", 1),
        (codes.LOW_BATTERY, "battery_mv", 12_000),
        (codes.TILTED, "gyro", [700, 0, 0]),
        (codes.SLOW_LOOP, "period_us", 2600),
    ):
        desk = Desk().make_ready()
        setattr(desk, name, value)
        desk.run(0.8)
        assert desk.command(codes.ARM) == codes.NOT_READY, name
        assert desk.n[slots.CONDITIONS] & cause, name


def case_a_board_that_is_moved_does_not_calibrate():
    desk = Desk()
    desk.noise = 100
    assert desk.make_ready().command(codes.ARM) == codes.NOT_READY
    assert desk.n[slots.CONDITIONS] & codes.UNCALIBRATED


def case_an_arm_switch_that_is_on_at_boot_or_after_a_disarm_must_go_off_first():
    desk = Desk()
    desk.arm = 1
    desk.make_ready()
    for _ in range(2):
        assert desk.command(codes.ARM) == codes.NOT_READY
        assert codes.fault_names(desk.n[slots.CONDITIONS]) == ["arm switch must go off first"]
        for desk.arm in (0, 1):
            desk.run(0.01)
        assert desk.command(codes.ARM) == desk.command(codes.DISARM) == codes.ACCEPTED


def case_an_old_or_repeated_arm_message_does_not_arm():
    desk = Desk().make_ready()
    old = frame(schema.COMMAND, [900, codes.ARM, desk.n[slots.TOKEN]], [0.0])
    desk.run(1.1)
    assert desk.answer_to(old) == codes.STALE_TOKEN
    used = frame(schema.COMMAND, [901, codes.ARM, desk.n[slots.TOKEN]], [0.0])
    assert desk.answer_to(used) == desk.command(codes.DISARM) == codes.ACCEPTED
    for desk.arm in (0, 1):
        desk.run(0.01)
    assert desk.answer_to(used) == codes.STALE_TOKEN
    rebooted = Desk(entropy=777).make_ready()
    assert rebooted.answer_to(used) == codes.STALE_TOKEN
    assert not any(desk.throttles + rebooted.throttles)


def case_a_motor_test_turns_one_motor_slowly_for_a_second():
    desk = Desk().greet()
    for motor in range(4):
        assert desk.command(codes.SPIN + motor) == codes.ACCEPTED
        desk.run(0.9)
        assert desk.throttles == [240 if other == motor else 0 for other in range(4)]
        desk.run(0.12)
        assert desk.state == codes.DISARMED and not any(desk.throttles)


def case_settings_are_taken_whole_and_only_on_the_ground():
    desk = Desk().greet()
    for wrong in (float("nan"), 1e9, -1.0):
        assert desk.request(schema.SETTINGS, [], SETTINGS[:-1] + [wrong]) == codes.OUT_OF_RANGE
    assert desk.s[slots.MASS] < 1 and desk.n[slots.CONDITIONS] & codes.UNCONFIGURED
    for column in (1, 2):
        limits = [row[column] for row in schema.SETTING_RANGES]
        assert desk.request(schema.SETTINGS, [], limits) == codes.ACCEPTED
    assert Desk().take_off().request(schema.SETTINGS, [], SETTINGS) == codes.WRONG_STATE


def case_only_a_disarmed_board_gives_up_its_repl():
    for desk, released in ((Desk(), 1), (Desk().take_off(), 0)):
        desk.send(schema.RELEASE, [])
        desk.run(0.02)
        assert desk.n[slots.RELEASED] == released
        desk.n[slots.RELEASED], desk.broken = 0, "link"
        desk.tick()
        assert desk.n[slots.RELEASED] == released
