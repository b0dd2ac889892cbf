"""One flight of the real board code at 1 kHz, with a hot tube and every counter about to wrap."""

import contextlib
import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from companion.base.arrays import Floats
from protocol import codes
from tools.benchmarks.control_sortie import Sortie, reference_airframe
from tools.benchmarks.firmware.pico import Pico
from tools.flash.settings import BoardSettings
from tools.sim.dynamics import Imperfections
from tools.sim.rig import Rig

# Sensors mounted askew, so that a mistake in their axes ends the flight.
SETTINGS = BoardSettings(esc="dshot600", imu_axes="-y-x-z", flow_axes="-y-x")
PULSES_PER_S = 10_000
_DEAD_TIME_S = 20e-6
_FIRST_PULSE_S = 0.5


@dataclass(frozen=True)
class Flight:
    """How a flight of the board code went. `report` is what the board's process measured."""

    completed: bool
    failsafes: list[str]
    worst_error_m: float
    pulses_emitted: int
    pulses_received: int
    pulse_error_us: float
    report: dict[str, Any]


def fly(
    command: Sequence[str],
    seed: int,
    cruise_s: float,
    esc: str = SETTINGS.esc,
    **options: Any,
) -> Flight:
    """Take off, weave for `cruise_s` and land, with the board code run by `command`."""
    rng = np.random.default_rng(seed)
    airframe = reference_airframe()
    settings = dataclasses.replace(SETTINGS, esc=esc)  # type: ignore[arg-type]

    def start(tick_us: int, boot_us: int, _: int) -> Pico:
        return Pico(command, settings, tick_us, boot_us, **options)

    def velocity_at(time_s: float) -> Floats:
        heading = 0.7 * math.sin(1.5 * time_s)
        speed = min(2.5 * time_s, 5.0)
        return np.array([speed * math.cos(heading), speed * math.sin(heading), 0.0])

    errors = [0.0]
    with contextlib.closing(Rig(start, airframe, Imperfections(), rng, settings.tick_us)) as rig:
        gaps_s = _DEAD_TIME_S + rng.exponential(
            1 / PULSES_PER_S - _DEAD_TIME_S, round(PULSES_PER_S * (cruise_s + 3))
        )
        rig.pulses_s.extend(_FIRST_PULSE_S + np.cumsum(gaps_s))
        emitted_us = [rig.counter_us(time_s) for time_s in rig.pulses_s]
        sortie = Sortie(rig, airframe, climb_m=0.8, pose_delay_s=0.03)
        sortie.take_off()
        sortie.cruise(
            velocity_at,
            cruise_s,
            lambda _, segment: errors.append(
                math.dist(rig.position, segment.state_at(sortie.board_s)[0])
            ),
        )
        sortie.land()
    assert sortie.status and isinstance(rig.firmware, Pico)
    received_us = [sortie.link.clock.wrap(t) for batch in sortie.pulses for t in batch.times_s]
    failsafes = codes.fault_names(sortie.status.failsafes)
    return Flight(
        not failsafes and not sortie.pilot.refused and float(rig.body["impact_mps"][0]) < 1,
        failsafes,
        max(errors),
        len(emitted_us),
        len(received_us),
        max((abs(a - b) for a, b in zip(emitted_us, received_us, strict=False)), default=math.inf),
        rig.firmware.report,
    )
