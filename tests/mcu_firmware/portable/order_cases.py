"""Every way to stop a flight, at every stage of a segment's life."""

from mcu_firmware import slots
from protocol import codes, schema
from tests.mcu_firmware.portable.desk import Desk
from tests.mcu_firmware.portable.segment_cases import from_rest, hovering, offer

AWAY = [0.8, 0.0, 0.3]


def distance(a, b):
    return max(abs(a[axis] - b[axis]) for axis in range(3))


def climbing():
    desk = Desk().take_off(0.3)
    return desk, [0.0, 0.0, desk.s[slots.TAKE_OFF_Z] + 0.3]


def being_checked():
    """It is refused if the stop comes before its last check, so either end is right."""
    desk = hovering()
    floats = desk.floats(slots.REFERENCE) + [0] * 9 + AWAY + [1.2, 0, 0, 0, 1]
    desk.send(schema.SEGMENT, [500, 0, desk.clock_us + 50_000], floats)
    desk.run(0.02, lambda: desk.n[slots.CHECKS_LEFT])
    return desk, None


def accepted():
    desk = hovering()
    assert offer(desk, AWAY, 1.2, wait_us=700_000) == codes.ACCEPTED
    return desk, AWAY


def running():
    desk = hovering()
    assert offer(desk, AWAY, 1.2) == codes.ACCEPTED
    desk.run(0.1)
    return desk, AWAY


def about_to_swing_out_and_back():
    """Slow and at its own end, but with the acceleration of the dash that it calls off."""
    desk = hovering()
    start = desk.floats(slots.REFERENCE)
    far = [6.0] + start[1:]
    assert offer(desk, far, 3.0) == codes.ACCEPTED
    first_s, first = desk.start_s, desk.last_id
    desk.run(0.3)
    state = from_rest(start, far, 3.0, desk.seconds + 0.02 - first_s)
    assert state[1][0] < 0.3
    assert offer(desk, state[0], 3.0, state, first, wait_us=20_000) == codes.ACCEPTED
    desk.run(0.02, lambda: desk.n[slots.ACTIVE_ID] != first)
    return desk, state[0]


def ended():
    desk = hovering()
    return desk, desk.floats(slots.REFERENCE)


def land_order(desk):
    desk.send(schema.COMMAND, [900, codes.LAND, 0], [0.0])


def must_land(desk):
    desk.broken = "others"
    desk.tick()
    desk.broken = ""


def must_stop(desk):
    desk.greet(connection=2)


def blind(desk):
    desk.pose, desk.flow = None, False


STAGES = (climbing, being_checked, accepted, running, about_to_swing_out_and_back, ended)


def assert_sinks_only_over_the_end(stop):
    for stage in STAGES:
        desk, end = stage()
        stop(desk)
        desk.run(6, lambda: desk.s[slots.DESCENT] > 0)  # noqa: B023
        assert desk.state == codes.LANDING and desk.s[slots.DESCENT] > 0, stage.__name__
        assert desk.n[slots.PENDING_ID] == slots.NO_SEGMENT, stage.__name__
        end = end or desk.floats(slots.ACTIVE + slots.SEGMENT_END)
        for _ in range(250):
            on_path = desk.floats(slots.REFERENCE)
            on_path[2] += desk.s[slots.DESCENT]
            assert desk.state != codes.LANDING or distance(on_path, end) < 0.11, stage.__name__
            desk.tick()


def case_a_land_order_sinks_only_over_the_end_of_the_last_accepted_segment():
    assert_sinks_only_over_the_end(land_order)


def case_so_does_a_failsafe_that_lands():
    assert_sinks_only_over_the_end(must_land)


def case_so_does_a_failsafe_that_holds_first():
    assert_sinks_only_over_the_end(must_stop)


def case_so_does_a_landing_without_poses_or_flow():
    assert_sinks_only_over_the_end(blind)


def case_a_landing_does_not_wait_out_a_segment_that_goes_nowhere():
    desk = hovering()
    near = [0.05] + desk.floats(slots.REFERENCE + 1, 2)
    assert offer(desk, near, 10.0) == desk.command(codes.LAND) == codes.ACCEPTED
    desk.run(0.1)
    assert desk.s[slots.DESCENT] > 0


def case_a_take_over_drops_every_segment_and_any_descent():
    for stage in STAGES:
        desk, _ = stage()
        land_order(desk)
        desk.run(0.02)
        for desk.manual, state in ((1, codes.MANUAL), (0, codes.HOLDING)):
            desk.run(0.01)
            assert desk.state == state, stage.__name__
        desk.run(0.8)
        assert desk.n[slots.ACTIVE_ID] == codes.OWN_SEGMENT, stage.__name__
        assert distance(desk.floats(slots.REFERENCE), desk.floats(slots.POSITION)) < 0.01
