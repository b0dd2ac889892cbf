"""The checks that need only an aircraft that stands level and still."""

import math

import numpy as np

from companion.settings.airframe import GRAVITY, Airframe
from protocol import codes
from tools.check.probe import Finding, Probe, finding

_WATCH_S = 2.0
_SLOWEST_ROUND_TRIP_MS = 20.0  # a segment is sent 50 ms ahead, and may need resending
_LEAST_RATE_SHARE = 0.95
_MOST_TILT_DEG = 10.0
_MOST_GRAVITY_ERROR = 0.6
_MOST_GYRO_BIAS = 0.1
_FULL_CHARGE = 4.25 / 3.7
_ENOUGH_PULSES = 5


def check_at_rest(probe: Probe, airframe: Airframe, tube_s: float) -> list[Finding]:
    """Check the link, loop, IMU, radio, battery and flow, and the tube for up to `tube_s`."""
    damaged_before = _damaged_frames(probe)
    loop = _loop(probe)
    findings = [_link(probe, _damaged_frames(probe) - damaged_before), loop, _imu(probe)]
    return [*findings, _radio(probe), _battery(probe, airframe), _flow(probe), _tube(probe, tube_s)]


def _damaged_frames(probe: Probe) -> int:
    decoder = probe.link.decoder
    return probe.status.bad_frames + decoder.bad_frames + decoder.missed_frames


def _link(probe: Probe, damaged: int) -> Finding:
    median_ms = float(np.median(probe.round_trips_s)) * 1000
    fault = ""
    if damaged:
        fault = f"{damaged} frames were damaged; check the ground wire"
    elif median_ms > _SLOWEST_ROUND_TRIP_MS:
        fault = (
            f"over {_SLOWEST_ROUND_TRIP_MS:g} ms; a USB adapter's latency timer may be the cause"
        )
    seen = f"round trip {median_ms:.1f} ms"
    if probe.status.conditions & codes.ON_USB:
        seen += " on USB, over which the board will not arm"
    return finding("link", seen, fault, round_trip_ms=median_ms, damaged_frames=damaged)


def _loop(probe: Probe) -> Finding:
    """Check the loop's rate and jitter, by the board's own clock."""
    assert probe.link.identity
    tick_us = probe.link.identity.tick_us
    first = probe.health()
    probe.wait(_WATCH_S)
    last = probe.health()
    rate_hz = last.ticks / (last.time_s - first.time_s)
    jitter_us = max(last.longest_us - tick_us, tick_us - last.shortest_us)
    fault = ""
    if probe.status.conditions & codes.EXCEPTION:
        fault = "the firmware has raised an exception"
    elif rate_hz < _LEAST_RATE_SHARE * 1e6 / tick_us:
        fault = f"too slow to fly at {1e6 / tick_us:.0f} Hz"
    elif jitter_us > tick_us:
        fault = "a whole tick was missed"
    seen = f"{rate_hz:.0f} Hz, jitter {jitter_us} µs, busiest tick {last.busiest_us} µs"
    return finding(
        "loop", seen, fault, rate_hz=rate_hz, jitter_us=jitter_us, busiest_us=last.busiest_us
    )


def _imu(probe: Probe) -> Finding:
    conditions = probe.status.conditions
    if conditions & codes.IMU_STUCK or not probe.imu:
        return finding("imu", "no data", "it is absent or stuck; check its wires")
    force = probe.specific_force(40)
    gravity = float(np.linalg.norm(force))
    tilt_deg = math.degrees(math.atan2(math.hypot(force[0], force[1]), force[2]))
    bias = float(np.abs(probe.health().gyro_bias).max())
    fault = ""
    if conditions & codes.UNCALIBRATED:
        fault = "the gyro is not calibrated; keep the aircraft still"
    elif abs(gravity - GRAVITY) > _MOST_GRAVITY_ERROR or bias > _MOST_GYRO_BIAS:
        fault = "its readings at rest are out of range"
    elif tilt_deg > _MOST_TILT_DEG:
        fault = "stand the aircraft level, or correct imu_axes"
    seen = f"gravity {gravity:.2f} m/s², tilt {tilt_deg:.1f}°, gyro bias {bias:.3f} rad/s"
    return finding("imu", seen, fault, gravity_mps2=gravity, tilt_deg=tilt_deg, gyro_bias=bias)


def _radio(probe: Probe) -> Finding:
    conditions = probe.status.conditions
    if conditions & codes.RC_LOST:
        return finding("rc", "no frames", "turn the transmitter on, and bind the receiver")
    sticks = " ".join(f"{stick:+.2f}" for stick in probe.health().sticks)
    wrong = conditions & (codes.KILLED | codes.TAKEN_OVER | codes.STICKS_OFF_CENTRE)
    seen = f"sticks {sticks}, arm switch {'off' if conditions & codes.ARM_OFF else 'on'}"
    return finding("rc", seen, ", ".join(codes.fault_names(wrong)))


def _battery(probe: Probe, airframe: Airframe) -> Finding:
    volts = probe.status.battery_v
    fault = ""
    if volts < airframe.nominal_v:
        fault = f"under the nominal {airframe.nominal_v:g} V; charge it, or correct battery_divider"
    elif volts > _FULL_CHARGE * airframe.nominal_v:
        fault = "more than a full pack; correct battery_divider or nominal_v"
    return finding("battery", f"{volts:.2f} V", fault, volts=volts)


def _flow(probe: Probe) -> Finding:
    range_m = probe.health().range_m
    if probe.status.conditions & codes.FLOW_LOST:
        detail = (
            f"no flow at a range of {range_m:.2f} m; without it a lost pose means a blind descent"
        )
        return Finding("flow", "note", detail, {"range_m": range_m})
    return finding("flow", f"tracking, range {range_m:.2f} m", range_m=range_m)


def _tube(probe: Probe, seconds: float) -> Finding:
    def counts() -> int:
        return sum(len(batch.times_s) for batch in probe.pulses)

    def live_s() -> float:
        return sum(batch.end_s - batch.start_s for batch in probe.pulses)

    probe.wait(seconds - live_s(), lambda: counts() >= _ENOUGH_PULSES)
    fault = ""
    if not counts():
        fault = "check its high voltage and the pulse wire"
    elif any(batch.lost for batch in probe.pulses):
        fault = "pulses were lost; the input may be ringing"
    seen = f"{counts()} pulses in {live_s():.1f} s"
    return finding("tube", seen, fault, counts=counts(), live_s=live_s())
