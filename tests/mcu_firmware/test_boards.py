"""The real boards' code, on interpreters and emulators, against fakes of their hardware."""

import pytest

from companion.base.errors import JobError
from mcu_firmware.boards import simulated as fields
from protocol import codes
from tests.mcu_firmware.boards import RUNTIMES, booted
from tools.benchmarks.firmware import pico
from tools.benchmarks.firmware.flight import fly

# Past 30 bits only if it is on the board; a 64-bit VM would never notice.
OUTGROW_A_SMALL_INTEGER = """
def read_imu(n, read=board.read_imu):
    read(n)
    (n[0] | 1 << 29) * 4
board.read_imu = read_imu
"""


def assert_flawless(flight):
    assert flight.completed and flight.worst_error_m < 0.1
    assert flight.pulses_received == flight.pulses_emitted > 30_000 and flight.pulse_error_us == 0
    assert flight.report["errors"] == 0, flight.report["first_error"]


def test_the_arm_code_flies_and_matches_the_python_within_its_instruction_budget():
    flight = fly(pico.on_arm(), seed=1, cruise_s=0.8, aged=True)
    assert_flawless(flight)
    assert flight.report["float_error"] < 2e-4
    assert flight.report["rounding"] <= 1 and flight.report["mismatches"] == 0
    assert 2000 < flight.report["instructions"][1] <= 5000


def test_ten_thousand_ticks_across_every_wrap_need_no_heap_with_31_bit_integers():
    flight = fly(pico.on_32_bit_vm(), seed=2, cruise_s=4.0, aged=True)
    assert_flawless(flight)
    assert flight.report["largest_small_int"] == 2**30 - 1 and flight.report["ticks"] >= 10_000


def test_an_integer_past_31_bits_would_be_caught():
    with booted("micropython", command=pico.on_32_bit_vm(), sabotage=OUTGROW_A_SMALL_INTEGER) as s:
        s.wait(0.02)
    assert s.rig.firmware.report["allocations"] >= 20


@pytest.mark.parametrize("esc", ["dshot600", "pwm"])
@pytest.mark.parametrize("runtime", RUNTIMES)
def test_the_board_boots_silent_arms_and_climbs_on_a_300_kb_heap(runtime, esc):
    with booted(runtime, esc=esc) as sortie:
        rig = sortie.rig
        rig.pulses_s.extend([0.3, 0.4])
        sortie.wait_until(lambda: rig.motors_turn, "arm")
        assert rig.time_s > 0.5 and list(rig.firmware.outputs[:4]) == [240] * 4
        sortie.take_off()
        assert rig.position[2] == pytest.approx(0.5, abs=0.05)
        assert sortie.status.battery_v == pytest.approx(rig.body["volts"][0], abs=0.3)
        assert not codes.fault_names(sortie.status.conditions)
        assert [t for batch in sortie.pulses for t in batch.times_s] == pytest.approx(
            [sortie.link.clock.board_s(0.3), sortie.link.clock.board_s(0.4)], abs=0.002
        )
    report = rig.firmware.report
    assert not report.get("errors") and 0 < report["watchdog_ms"] <= 1000
    assert report["bauds"] == [921_600, 420_000]
    # The simulator hung up in flight, and the board stopped its motors on the way out.
    assert report["last_escs"] == pytest.approx([1e6 * (esc == "pwm")] * 4, abs=40)


def test_the_arm_code_hops_on_the_airframe_in_its_settings_file():
    with booted("micropython", command=pico.on_arm(), hops=True) as sortie:
        rig, inputs = sortie.rig, sortie.rig.firmware.inputs  # the companion is never run
        inputs[fields.IN_MANUAL_SWITCH] = 1
        for arm, sticks, seconds in (
            (0, (0, 0, -1000, 0), 0.25),
            (0, (0, 0, -1000, 0), 0.35),  # the rig's own pilot has turned it on meanwhile
            (1, (0, 0, -1000, 0), 0.05),
            (1, (0, 0, 400, 0), 2.2),
            (1, (200, 300, 400, 300), 0.3),
        ):
            inputs[fields.IN_ARM_SWITCH] = arm
            for at, value in enumerate(sticks):
                inputs[fields.IN_STICKS + at] = value
            for _ in range(round(seconds / rig.tick_s)):
                rig.tick()
        assert rig.position[2] > 0.4 and rig.velocity[0] > 0.05 and rig.velocity[1] < 0
    report = rig.firmware.report
    assert report["errors"] == report["mismatches"] == 0 and report["float_error"] < 2e-4
    assert report["instructions"][1] <= 5000


def test_a_board_whose_loop_is_too_slow_does_bench_work_but_will_not_arm():
    with booted("circuitpython", tick_us=15_000) as sortie:
        sortie.rig.pulses_s.extend(1 + 0.01 * k for k in range(500))
        with pytest.raises(JobError, match=r"cannot take off: .*loop too slow"):
            sortie.wait_until(lambda: sortie.rig.motors_turn, "arm")
    assert sum(len(batch.times_s) for batch in sortie.pulses) == 500
