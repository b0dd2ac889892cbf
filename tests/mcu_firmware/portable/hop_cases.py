"""When the radio alone arms the board, and when it must not."""

from protocol import codes, schema
from tests.mcu_firmware.portable.desk import SETTINGS, Desk

AIRFRAME = {row[0]: value for row, value in zip(schema.SETTING_RANGES, SETTINGS)}


def ready(airframe=AIRFRAME, **changes):
    desk = Desk()
    desk.loop.allow_hops(airframe)
    desk.talking, desk.manual, desk.sticks = False, 1, [0, 0, -1000, 0]
    for name, value in changes.items():
        setattr(desk, name, value)
    desk.run(0.6)
    return desk


def switched_on(desk):
    desk.arm = 1
    desk.run(0.05)
    return desk


def assert_stays_off(desk):
    assert switched_on(desk).state == codes.DISARMED and not any(desk.throttles)


def case_the_motors_idle_for_a_second_and_then_the_thrust_ramps_up():
    desk = switched_on(ready())
    desk.sticks[2] = 0
    desk.run(0.9)
    assert desk.state == codes.PILOT_ARMED and desk.throttles == [240] * 4
    for _ in range(600):
        before = desk.throttles[0]
        desk.tick()
        assert abs(desk.throttles[0] - before) < 40
    assert desk.state == codes.MANUAL and 1400 < desk.throttles[0] < 1500


def case_no_hop_is_armed_without_a_whole_airframe_on_the_board():
    assert_stays_off(ready({}))
    for wrong in (1e9, "heavy", float("nan")):
        assert_stays_off(ready(dict(AIRFRAME, fence_height_m=wrong)))
    desk = ready({}).greet()
    assert desk.request(schema.SETTINGS, [], SETTINGS) == codes.ACCEPTED
    desk.run(0.8)
    assert_stays_off(desk)


def case_no_hop_is_armed_unless_everything_is_set_for_it():
    for name, value in (
        ("manual", 0),
        ("kill", 1),
        ("arm", 1),  # since power-up
        ("sticks", [0, 0, -700, 0]),
        ("sticks", [0, 0, -1000, 400]),
        ("battery_mv", 12_000),
        ("noise", 100),
    ):
        assert_stays_off(ready(**{name: value}))


def case_no_hop_is_armed_while_a_program_talks_to_the_board():
    assert_stays_off(ready().greet())


def case_a_radio_that_comes_back_with_its_arm_switch_on_arms_nothing():
    desk = ready()
    desk.radio = False
    desk.run(0.6)
    desk.radio = True
    assert_stays_off(desk)


def case_a_refused_hop_does_not_arm_later_by_itself():
    desk = switched_on(ready(kill=1))
    desk.kill = 0
    desk.run(0.5)
    assert_stays_off(desk)


def case_a_hop_that_is_not_flown_disarms_and_stays_so():
    for name, value, seconds in (("manual", 0, 0.01), ("radio", False, 0.52), ("arm", 1, 10)):
        desk = switched_on(ready())
        assert desk.state == codes.PILOT_ARMED
        setattr(desk, name, value)
        desk.run(seconds)
        assert desk.state == codes.DISARMED
        desk.manual, desk.radio = 1, True
        desk.run(0.3)
        assert_stays_off(desk)
