"""Whole flights on rendered pixels: the network, the odometry, the service and the firmware."""

import numpy as np
import pytest

from companion.base.errors import JobError
from companion.base.frames import Box
from companion.base.rotations import matrix
from companion.odometry.calibration import degrees_apart
from protocol.codes import ACCEPTED
from protocol.schema import COMMAND
from tools.sim.camera import d435_lens
from tools.sim.flight import Flight
from tools.sim.raycast import cast
from tools.sim.rendering.visibility import RANGE_M, cast_in_strips
from tools.sim.scenario import load_scenario
from tools.sim.stage import Stage

CHEAP = ("sim.perception=camera", "sim.firmware=cpython", "sim.image=[224,126]")
STRONG = ("source.cps_at_1m=30", "radiation.cps_at_1m=30")


def stage_of(name, *assignments):
    return Stage(load_scenario(name, [*CHEAP, *assignments]), seed=0)


class Imaginative:
    """Adds a false box to every frame."""

    def __init__(self, detector):
        self.detector, self.rng = detector, np.random.default_rng(0)

    def detect(self, image):
        left, top = self.rng.uniform((0, 40), (200, 100))
        return (Box(left, top, left + 20, top + 20), *self.detector.detect(image))


def test_it_follows_the_vehicle_to_a_verdict_and_false_boxes_do_not_lead_it_off():
    timing = ("vehicle.wait_s=1", "mission.max_s=12", "mission.land_on_verdict=false")
    stage = stage_of("patrol", *STRONG, *timing)
    stage.detector = Imaginative(stage.detector)
    result = Flight(stage).fly()
    assert (result.outcome, result.verdict, result.failsafes) == ("completed", "source", [])
    assert result.path_m > 6
    assert result.on_target == 1
    assert result.target_rms_m < 0.15
    assert result.odometry_drift < 0.01


def test_a_slow_detector_delays_neither_poses_nor_plans(monkeypatch):
    monkeypatch.setattr("tools.sim.perception._DETECTION_S", 0.9)
    flight = Flight(stage_of("patrol", "mission.max_s=2"))
    flight.fly()
    rates = {name: meter.mean_hz for name, meter in flight.perception.pipeline.meters.items()}
    assert [rates["odometry"], rates["planning"]] == pytest.approx([30, 15], abs=1)
    assert rates["detection"] < 1.2


@pytest.mark.parametrize(
    ("fault", "words"), [("lens_covered", "lens covered"), ("camera_unplugged", "unplugged")]
)
def test_a_camera_that_fails_in_flight_ends_in_a_landing_that_says_why(fault, words):
    result = Flight(stage_of("forest", "planner.max_speed=3", f"faults={fault}@5.5")).fly()
    assert (result.outcome, result.hit) == ("landed", None)
    assert result.path_m > 3
    assert words in result.alarm


def test_a_wrong_mount_is_learnt_and_two_seconds_of_darkness_are_ridden_out():
    route = ("world.density=0", "planner.max_speed=3", "mission.goal=[14, 3, 1.2]")
    stage = stage_of("forest", "sim.sensors=real", "faults=darkness@5:2", *route)
    result = Flight(stage).fly()
    assert (result.outcome, result.alarm, result.failsafes) == ("completed", None, ["pose lost"])
    assert degrees_apart(stage.scenario.mount, stage.miscalibration.mount) > 1
    assert result.mount_error_deg < 0.5
    assert result.stray_m < 0.25


def test_it_refuses_to_arm_with_the_lens_covered():
    flight = Flight(stage_of("hover", "faults=lens_covered@0"))
    with pytest.raises(JobError, match=r"cannot take off.*is the lens covered"):
        flight.fly()
    assert flight.rig.position[2] == pytest.approx(0.2)


def test_it_waits_for_the_start_stops_for_a_hold_and_lands_when_told():
    flight = Flight(stage_of("forest", "sim.perception=ideal", "world.density=0"))
    service, speeds = flight.service, {}
    service.started = False

    def operate(flight):
        second = round(flight.rig.time_s)
        speeds[second] = np.linalg.norm(flight.rig.velocity) if flight.rig.motors_turn else None
        service.started, service.holding = second >= 12, 16 <= second < 21
        if second == 23:
            service.abort("told to")

    result = flight.fly(operate)
    assert speeds[12] is None
    assert min(speeds[16], speeds[23]) > 0.5 > 0.2 > speeds[21]
    assert (result.outcome, result.alarm, service.finished) == ("landed", "told to", True)


def test_an_abort_while_arming_never_leaves_the_ground():
    flight = Flight(stage_of("hover", "sim.perception=ideal"))
    heard, on_ack = [], flight.service.sequencer.on_ack

    def abort_once_armed(ack):
        on_ack(ack)
        if (ack.kind, ack.result) == (COMMAND.kind, ACCEPTED):
            flight.service.abort("told to")

    flight.service.sequencer.on_ack = abort_once_armed
    flight.service.journal.event = lambda time_s, text, position: heard.append(text)
    flight.fly()
    assert heard == ["flight ends: told to", "armed", "disarmed"]
    assert flight.service.finished


def test_casting_in_strips_sees_what_casting_everything_does():
    still, rng = stage_of("forest", "world.branches=1").still, np.random.default_rng(0)
    for _ in range(10):
        attitude = rng.normal((1, 0, 0, 0), (0, 0.12, 0.1, 1))
        rotation = matrix(attitude / np.linalg.norm(attitude))
        view = ((45, 80), d435_lens((45, 80)).as_tuple(), np.array([0, 0, 1.2]), rotation)
        depth_m, owners = cast(*view, still.posts, still.blocks, RANGE_M)
        _, in_strips = cast_in_strips(*view, still.posts, still.blocks)
        assert (in_strips == owners)[depth_m < 15].mean() > 0.999
