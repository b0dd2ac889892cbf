from tools.benchmarks.campaign import Run
from tools.benchmarks.faults.draw import campaign_faults, faulted_run
from tools.benchmarks.faults.score import fault_tally
from tools.sim.scenario import load_scenario

NAMES = campaign_faults(has_pixels=False)


def test_two_rounds_fly_every_fault_alone_and_in_a_pair():
    runs = [
        faulted_run(seed, NAMES, NAMES, ["sim.perception=ideal"]) for seed in range(2 * len(NAMES))
    ]
    flown = [load_scenario(run.scenario, run.assignments).parsed_faults() for run in runs]
    for count in (1, 2):
        assert sorted(faults[0].name for faults in flown if len(faults) == count) == sorted(NAMES)


def test_each_kind_of_lapse_is_counted_and_comes_with_its_command():
    good = {"outcome": "landed", "verdict": "undecided", "stray_m": 0.1}
    good |= {"pulses_received": 5, "pulses_emitted": 5, "response": "x", "response_s": 0.5}
    flights = [
        ("clean", "tube_ringing@1", good | {"verdict": "source"}),
        (
            "patrol",
            "tube_ringing@2",
            good | {"verdict": "source", "response_s": 1.5, "touchdown_mps": 0.9},
        ),
        ("forest", "pose_frozen@1", good | {"stray_m": 2.1}),
        ("forest", "link_cut@1", {"outcome": "error", "error": "still flying 60 s after"}),
        ("forest", "link_cut@2", good | {"pulses_received": 1, "disarmed_motor_ticks": 1}),
        ("forest", "link_garbage@1", good | {"pulses_received": 4, "corrupt_frames_used": 2}),
        ("forest", "link_cut@1, imu_stuck@1", good | {"outcome": "collision", "hit": "it"}),
    ]
    tally = fault_tally({Run(name, 0, (f"faults=[{f}]",)): one for name, f, one in flights})
    expected = {"fly_aways": 2, "motors_while_disarmed": 1, "false_sources": 1, "collisions": 1}
    expected |= {"corrupt_frames_used": 1, "pulses_differ": 1, "sound_aircraft_collisions": 0}
    assert {key: tally[key] for key in expected} == expected
    assert len(tally["failures"]) == 8
    link = tally["parts"][0]
    assert [link[key] for key in ("part", "alone", "paired_collisions")] == ["link", 3, 1]
    ringing = next(row for row in tally["faults"] if row["fault"] == "tube_ringing")
    assert (ringing["median_response_s"], ringing["max_response_s"]) == (1.0, 1.5)
    assert ringing["max_touchdown_mps"] == 0.9
