from mcu_firmware import slots
from protocol import codes, schema
from tests.mcu_firmware.portable.desk import Desk

REST = [[0.0, 0.0, 0.3], [0.0] * 3, [0.0] * 3, [0.0] * 3]


def hovering(tick_us=2000):
    desk = Desk(tick_us).take_off(0.3)
    desk.run(1)
    return desk


def offer(desk, end, duration, state=None, parent=0, wait_us=50_000, turn=(0, 0, 0, 1)):
    state = state or [desk.floats(slots.REFERENCE)] + REST[1:]
    floats = [value for row in state for value in row] + end + [duration] + list(turn)
    desk.start_s = desk.seconds + wait_us / 1e6
    return desk.request(schema.SEGMENT, [parent, desk.clock_us + wait_us], floats)


def from_rest(start, end, duration, time):
    """Position to jerk on the rest-to-rest curve 35τ⁴ − 84τ⁵ + 70τ⁶ − 20τ⁷."""
    terms, rows = [(35, 4), (-84, 5), (70, 6), (-20, 7)], []
    for order in range(4):
        shape = sum(c * (time / duration) ** power for c, power in terms) / duration**order
        rows.append([(a if order == 0 else 0) + (b - a) * shape for a, b in zip(start, end)])
        terms = [(c * power, power - 1) for c, power in terms]
    return rows


def case_a_segment_is_refused_while_the_last_pose_is():
    desk = hovering()
    desk.talking = False
    desk.send(schema.POSE, [desk.clock_us], [0.0, 2.0, 0.0, 1.0, 0.0, 0.0, 0.0])
    assert offer(desk, [1.0, 0.0, 0.3], 2.0) == codes.POSE_IN_DOUBT
    desk.talking = True
    desk.run(0.05)
    assert offer(desk, [1.0, 0.0, 0.3], 2.0) == codes.ACCEPTED


def case_the_switch_over_is_continuous_through_jerk():
    for tick_us in (1000, 2000):
        desk = hovering(tick_us)
        start, end = desk.floats(slots.REFERENCE), [6.0, 2.0, 1.0]
        assert offer(desk, end, 3.0) == codes.ACCEPTED
        first_s, first = desk.start_s, desk.last_id
        desk.run(1)
        state = from_rest(start, end, 3.0, desk.seconds + 0.05 - first_s)
        assert abs(state[3][0]) > 2
        assert offer(desk, [4.0, -2.0, 1.5], 3.0, state, first) == codes.ACCEPTED
        assert desk.n[slots.ACTIVE_ID] == first
        for _ in range(100):
            before = desk.floats(slots.REFERENCE, 15)
            desk.tick()
            after = desk.floats(slots.REFERENCE, 15)
            for at in range(12):  # each changes by no more than its own derivative allows
                slope = max(abs(before[at + 3]), abs(after[at + 3]))
                assert abs(after[at] - before[at]) <= 1.05 * slope * tick_us / 1e6 + 1e-3
        assert desk.n[slots.ACTIVE_ID] == desk.last_id
        desk.run(3)
        assert desk.floats(slots.REFERENCE, 15) == [4.0, -2.0, 1.5] + [0.0] * 12


def case_a_segment_that_is_not_safe_is_refused_and_changes_nothing():
    desk = hovering()
    here = desk.floats(slots.REFERENCE)
    assert offer(desk, [1.0, 0.0, 1.0], 2.0, wait_us=900_000) == codes.ACCEPTED
    waiting = desk.last_id
    nan, inf = float("nan"), float("inf")
    refusals = [
        (codes.OUT_OF_RANGE, offer(desk, [nan, 0.0, 1.0], 2.0)),
        (codes.OUT_OF_RANGE, offer(desk, [inf, 0.0, 1.0], 2.0)),
        (codes.OUT_OF_RANGE, offer(desk, here, nan)),
        (codes.OUT_OF_RANGE, offer(desk, here, 0.0)),
        (codes.OUT_OF_RANGE, offer(desk, here, 2.0, turn=(0, 0, nan, 1))),
        (codes.OUT_OF_RANGE, offer(desk, here, 2.0, wait_us=2_000_000)),
        (codes.LATE, offer(desk, here, 2.0, wait_us=-1000)),
        (codes.LATE, offer(desk, here, 2.0, wait_us=6000)),  # the checks take longer than that
        (codes.WRONG_PARENT, offer(desk, here, 2.0, parent=77)),
        (codes.DISCONTINUOUS, offer(desk, here, 2.0, turn=(0.5, 0, 0, 1))),
        (codes.BEYOND_LIMITS, offer(desk, [4.0, 0.0, 1.0], 1.4)),  # thrust
        (codes.BEYOND_LIMITS, offer(desk, [0.0, 28.0, 1.0], 5.5)),  # speed
        (codes.BEYOND_LIMITS, offer(desk, here, 2.0, turn=(0, 0, 3, 0.4))),
        (codes.BEYOND_FENCE, offer(desk, [25.0, 25.0, 1.0], 20.0)),
        (codes.BEYOND_FENCE, offer(desk, [0.0, 0.0, 16.0], 20.0)),
    ]
    for order in range(4):
        for wrong in (0.6, nan):
            state = [list(here)] + [[0.0] * 3 for _ in range(3)]
            state[order][1] += wrong
            refusals.append((codes.DISCONTINUOUS, offer(desk, here, 2.0, state)))
    assert [found for _, found in refusals] == [wanted for wanted, _ in refusals]
    desk.run(3)
    assert desk.n[slots.ACTIVE_ID] == waiting and desk.floats(slots.REFERENCE) == [1.0, 0.0, 1.0]


def case_the_hardest_segment_of_the_planner_is_accepted():
    assert offer(hovering(), [9.0, 0.0, 0.3], 2.48) == codes.ACCEPTED  # 7.9 m/s, 11 m/s²


def case_a_segment_needs_a_flying_aircraft():
    assert offer(Desk().make_ready(), [1.0, 0.0, 1.0], 2.0) == codes.WRONG_STATE


def case_a_take_over_in_the_middle_of_a_check_refuses_the_segment():
    desk = hovering(1000)
    desk.talking = False
    floats = desk.floats(slots.REFERENCE) + [0] * 9 + [1, 0, 1, 2, 0, 0, 0, 1]
    desk.send(schema.SEGMENT, [500, 0, desk.clock_us + 50_000], floats)
    desk.run(0.02, lambda: desk.n[slots.CHECKS_LEFT])
    desk.manual = 1
    assert desk.answer_to(b"") == codes.WRONG_STATE
    desk.run(0.1)
    assert desk.state == codes.MANUAL and desk.n[slots.ACTIVE_ID] == codes.OWN_SEGMENT
