import numpy as np
import pytest
from scipy import stats

from companion.settings.airframe import GRAVITY
from mcu_firmware.boards.simulated import IN_IMU, IN_SIZE
from protocol.schema import ACCEL_MPS2_PER_COUNT, GYRO_RAD_S_PER_COUNT
from tools.sim.dynamics import Imperfections, new_body
from tools.sim.geiger import Tube
from tools.sim.layouts import lay_out
from tools.sim.raycast import cast
from tools.sim.scenario import load_scenario
from tools.sim.sensors import NORMALS, new_sensors, sense
from tools.sim.solids import Solids, wall
from tools.sim.stage import Stage


def test_dead_reckoning_drifts_about_as_fast_as_on_the_real_euroc_imu():
    rng, dt, drifts_m = np.random.default_rng(0), 0.002, []
    body = new_body(load_scenario("hover").airframe, Imperfections(), rng)
    body["rotors"] = 0.78
    for _ in range(40):
        sensors, readings = new_sensors(False, rng), np.zeros((1500, IN_SIZE), np.int32)
        for normals, inputs in zip(rng.standard_normal((1500, NORMALS)), readings, strict=True):
            sense(sensors, body, normals, dt, inputs)
        per_count = np.repeat([GYRO_RAD_S_PER_COUNT, ACCEL_MPS2_PER_COUNT], 3)
        errors = readings[:, IN_IMU : IN_IMU + 6] * per_count - sensors["bias"]
        sideways = errors[:, 3:5] + GRAVITY * np.cumsum(errors[:, :2], axis=0) * dt
        drifts_m.append(np.hypot(*np.cumsum(sideways, axis=0).sum(axis=0)) * dt * dt)
    assert np.percentile(drifts_m, 95) == pytest.approx(0.25, rel=0.3)  # after 3 s, biases known


def test_depth_is_the_distance_along_the_axis_to_the_first_solid():
    lens, origin = (100.0, 100.0, 50.0, 50.0), np.array([0, 0, 1.0])
    posts, blocks = np.array([[3.0, 0, 0.2, 12]]), wall(4, -9, 4, -1, (0, 2), 0.2)[None]
    depth_m, owners = cast((101, 101), lens, origin, np.eye(3), posts, blocks, 10.0)
    assert [depth_m[50, 50], depth_m[50, 95], depth_m[100, 10]] == pytest.approx(
        [2.8, 3.9, 2.0], abs=1e-4
    )
    assert [owners[50, 50], owners[50, 95], owners[100, 10]] == [0, 1, -1]
    assert depth_m[5, 95] > 1e3  # over the wall


def test_clearance_is_from_the_body_s_surface():
    solids = Solids(np.array([[2.0, 0, 0.2, 12]]), wall(-5, 3, 5, 3, (2, 3), 0.2)[None])
    assert solids.clearance_m(np.array([1.0, 0, 1]), 0.35, 0.2) == pytest.approx(0.45)
    assert solids.clearance_m(np.array([0.0, 3, 1.5]), 0.35, 0.2) == pytest.approx(0.3)
    assert solids.clearance_m(np.array([1.5, 0, 1]), 0.35, 0.2) < 0


def pulses(range_at, seconds, *assignments):
    tube = Tube(load_scenario("patrol", assignments), np.random.default_rng(0))
    starts_s = np.arange(0, seconds, 0.01)
    return np.array(
        [t for start_s in starts_s for t in tube.pulses(start_s, start_s + 0.01, range_at)]
    )


def test_thinning_follows_the_inverse_square_of_a_changing_range():
    times_s = pulses(
        lambda t: 1 + 0.1 * t,
        40,
        "source.cps_at_1m=200",
        "source.background_cps=0",
        "radiation.dead_time_s=0",
    )
    assert len(times_s) == pytest.approx(200 * 10 * (1 - 1 / 5), rel=0.07)
    assert stats.kstest((1 - 1 / (1 + 0.1 * times_s)) / 0.8, "uniform").pvalue > 0.01


def test_dead_time_caps_the_rate():
    times_s = pulses(lambda t: 1.0, 2, "source.cps_at_1m=10000")
    assert np.diff(times_s).min() >= 1e-4 - 1e-12
    assert len(times_s) / 2 == pytest.approx(10_000 / (1 + 10_000 * 1e-4), rel=0.03)


def test_a_poisson_forest_has_its_density_and_trunks():
    layout = lay_out(load_scenario("forest"), np.random.default_rng(0))
    x0, x1, y0, y1 = layout.area
    assert len(layout.solids.posts) / ((x1 - x0) * (y1 - y0)) == pytest.approx(0.18, rel=0.12)
    assert np.percentile(layout.solids.posts[:, 2], [0, 100]) == pytest.approx(
        [0.1, 0.2], abs=0.005
    )


@pytest.mark.parametrize("name", ["patrol", "warehouse"])
def test_the_vehicle_turns_stops_and_changes_speed_and_touches_nothing(name):
    stage = Stage(load_scenario(name), seed=1)
    poses = np.array([stage.traffic.vehicle.at(t) for t in np.arange(10, 280, 0.25)])
    speeds = np.hypot(*np.diff(poses[:, :2], axis=0).T) / 0.25
    assert speeds.min() == 0
    assert speeds.max() == pytest.approx(1.5, abs=0.01)
    assert np.ptp(poses[:, 2]) > 2.5
    assert min(stage.still.clearance_m(np.array([x, y, 0.25]), 0.38, 0.2) for x, y, _ in poses) > 0


def test_a_stem_map_is_crossed_along_its_longer_side(tmp_path):
    rows = [f"{x},{y},0.3" for x in range(0, 21, 5) for y in range(0, 91, 5)]
    (tmp_path / "stems.csv").write_text("\n".join(["x,y,diameter", *rows]))
    stage = Stage(load_scenario("patrol", [f"world.stems={tmp_path / 'stems.csv'}"]), seed=0)
    poses = np.array([stage.traffic.vehicle.at(t) for t in range(280)])
    assert np.ptp(stage.still.posts[:, :2], axis=0) == pytest.approx((90, 20))
    assert poses[:, 0].max() > 75
    assert np.ptp(poses[:, 1]) < 22
