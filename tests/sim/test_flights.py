"""Whole flights: the service, the wire, the firmware and the world."""

import numpy as np
import pytest

from tools.sim.flight import Flight
from tools.sim.scenario import load_scenario
from tools.sim.stage import Stage


class Track:
    def __init__(self):
        self.positions = []

    def record(self, topic, time_s, fields):
        if topic == "/truth/state":
            self.positions.append(fields["position"].copy())


def fly(name, *assignments, seed=0, track=None):
    scenario = load_scenario(name, ["sim.perception=ideal", "sim.firmware=cpython", *assignments])
    return Flight(Stage(scenario, seed), track).fly()


def test_a_seed_gives_one_flight_on_the_vm_and_on_cpython_and_another_seed_another():
    short = "mission.goal=[10, 0, 1.2]"
    on_vm, local = fly("forest", short, "sim.firmware=micropython"), fly("forest", short)
    assert (on_vm.firmware_runtime, local.firmware_runtime) == ("micropython", "cpython")
    assert on_vm.outcome == "completed"
    assert on_vm.digest == local.digest != fly("forest", short, seed=1).digest


def test_patrol_finds_the_source_and_keeps_its_distance():
    result = fly("patrol", "source.cps_at_1m=5", "radiation.cps_at_1m=5")  # stronger, to be brief
    assert (result.outcome, result.verdict, result.failsafes) == ("completed", "source", [])
    assert result.pulses_received == result.pulses_emitted > 0
    assert result.min_range_m >= 2.0
    assert result.target_in_view > 0.95
    assert result.target_rms_m < 0.15


def test_a_vehicle_without_a_source_is_cleared():
    result = fly("clean", "source.background_cps=4", "radiation.cps_at_1m=25")
    assert (result.outcome, result.verdict) == ("completed", "no source")


def test_the_paper_s_planner_and_test_find_a_strong_source():
    paper = ("planner.method=paper", "radiation.method=paper", "radiation.window_s=12")
    result = fly(
        "patrol", *paper, "source.cps_at_1m=30", "radiation.cps_at_1m=30", "world.density=0.02"
    )
    assert (result.outcome, result.verdict) == ("completed", "source")


def test_a_vehicle_behind_the_aircraft_is_found_by_turning():
    result = fly("patrol", "vehicle.bearing_deg=170", "vehicle.wait_s=30", "source.cps_at_1m=50")
    assert result.verdict == "source"


def test_it_follows_through_a_hiding_a_crossing_and_reversals():
    result = fly("follow", "mission.max_s=35", "mission.land_on_verdict=false", seed=5)
    assert result.outcome == "completed"
    assert result.refound_s < 2
    assert result.on_target > 0.99
    assert result.min_range_m >= 2.0


def test_a_silent_tube_is_a_fault_and_never_an_all_clear():
    result = fly("clean", "source.background_cps=3", "faults=[tube_silent@4]")
    assert (result.outcome, result.verdict, result.ending) == ("landed", "undecided", "tube fault")


@pytest.mark.parametrize("fault", ["companion_kill@5.5", "link_cut@7.3"])
@pytest.mark.parametrize("flow", [True, False])
def test_without_its_companion_it_stops_and_lands(fault, flow):
    result = fly("forest", f"faults=[{fault}]", f"aircraft.flow_sensor={flow}")
    assert result.outcome == "landed"
    assert "link lost" in result.failsafes
    assert result.landing_drift_m < (0.25 if flow else 0.8)


def test_a_short_cut_of_the_link_loses_no_pulse_and_the_flight_goes_on():
    result = fly("forest", "faults=[link_cut@5, link_restored@5.8]", "source.background_cps=40")
    assert (result.outcome, result.failsafes) == ("completed", ["link lost", "pose lost"])
    assert result.pulses_received == result.pulses_emitted > 400


def test_a_flat_battery_lands_the_aircraft():
    result = fly("hover", "aircraft.battery_s=25", "mission.max_s=60")
    assert (result.outcome, result.failsafes) == ("landed", ["low battery"])


@pytest.mark.parametrize(
    ("name", "outcome"),
    [
        ("dead-end", "completed"),
        ("doorway", "completed"),
        ("closed-room", "stuck"),
        ("crossing", "completed"),
    ],
)
def test_the_default_planner_in_hard_places(name, outcome):
    assert fly(name).outcome == outcome


@pytest.mark.parametrize("cap", [0.5, 2.0])
def test_it_sets_off_under_a_low_speed_cap_and_keeps_to_it(cap):
    result = fly("forest", f"planner.max_speed={cap}", f"mission.goal=[{6 * cap}, 0, 1.2]")
    assert result.outcome == "completed"
    assert 0.5 * cap < result.mean_speed_mps < cap


def test_it_passes_branches_and_stays_under_a_roof():
    assert fly("forest", "world.branches=1.5", "world.density=0.1").outcome == "completed"
    assert fly("warehouse", "mission.max_s=20").outcome == "completed"


def test_it_lands_beside_a_branch_that_is_under_its_goal():
    branch = "world.walls=[[6,-1,6,0.2,1.0,1.08]]"
    result = fly("dead-end", branch, "mission.goal=[6, 0, 2.0]")
    assert (result.outcome, result.hit) == ("completed", None)


def test_it_goes_over_a_low_wall_and_under_a_beam():
    walls, track = "world.walls=[[5,-30,5,30,0,1.0], [11,-30,11,30,1.3,9]]", Track()
    assert fly("dead-end", walls, track=track).outcome == "completed"
    assert np.abs(np.array(track.positions)[:, 1]).max() < 5


def test_it_does_not_leave_the_fence_to_get_round_a_wall():
    walls, track = "world.walls=[[3,-5.2,3,5.2,0,9]]", Track()
    fenced = ("mission.goal=[4.5, 0, 1.2]", "planner.fence_m=6", "mission.max_s=15")
    assert fly("dead-end", walls, *fenced, track=track).outcome == "stuck"
    assert np.hypot(*np.array(track.positions)[:, :2].T).max() < 6


@pytest.mark.parametrize("name", ["spruces", "longleaf"])
def test_a_patrol_in_a_real_forest_over_a_real_background(name, real_data):
    stems, log = real_data(f"forests/{name}.csv"), real_data("geiger/background-cpm.csv")
    result = fly(
        "patrol", f"world.stems={stems}", f"source.background_log={log}", "mission.max_s=25"
    )
    assert result.outcome == "completed"
    assert result.pulses_received == result.pulses_emitted > 0
