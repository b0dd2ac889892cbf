"""The estimator on an exactly known motion, and on a real IMU."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from companion.base.frames import Intrinsics, Mount
from companion.odometry.calibration import degrees_apart
from companion.odometry.constraints import gather
from companion.odometry.estimator import Estimator
from companion.odometry.front_end import Features
from companion.odometry.imu import ImuQueue
from companion.odometry.msckf import Msckf
from companion.settings.airframe import GRAVITY
from companion.settings.odometry import OdometrySettings
from tools.benchmarks.odometry.euroc import read_euroc
from tools.benchmarks.odometry.landmarks import Landmarks
from tools.benchmarks.odometry.replay import aligned_rms_m, replay

SETTINGS = OdometrySettings(pixel_sigma=1.0, features=40)
MOUNT = Mount(Rotation.from_euler("y", 0.1).as_matrix(), np.array([0.12, 0.02, -0.03]))
LENS = Intrinsics(460.0, 460.0, 320.0, 240.0)
DT, STEPS_PER_FRAME = 0.004, 8


def pose_at(times_s):
    """At rest for a second, then weaving ahead at about 1.5 m/s."""
    t = np.maximum(np.atleast_1d(times_s) - 1, 0)[:, None]
    eased = t**4 / (1 + t**3)
    places = np.sin(eased * (0, 1.1, 1.7)) * (0, 1, 0.3) + eased * (1.5, 0, 0)
    return Rotation.from_rotvec(np.sin(eased * (2.3, 1.9, 0.9)) * (0.2, 0.15, 0.6)), places


def fly(
    seed,
    seconds=6.0,
    late_s=0.0,
    gyro_gain=1.0,
    spoil=lambda time_s, features: features,
    from_s=0.0,
    given=(MOUNT, 1.0),
):
    """The estimator, its estimates with their times, and the IMU's last biases."""
    rng, edges_s = np.random.default_rng(seed), np.arange(-1, seconds / DT + 2) * DT
    turns, _ = pose_at(edges_s)
    middles, places = pose_at(edges_s + DT / 2)
    rates = (turns[1:-1].inv() * turns[2:]).as_rotvec() / DT
    forces = middles[1:-1].inv().apply(np.diff(places, 2, axis=0) / DT**2 + (0, 0, GRAVITY))
    walks = np.repeat([SETTINGS.gyro_walk, SETTINGS.accel_walk], 3) * DT**0.5
    biases = rng.normal(0, np.repeat([0.01, 0.1], 3))
    biases = biases + rng.normal(0, walks, (len(rates), 6)).cumsum(axis=0)
    noises = np.repeat([SETTINGS.gyro_noise, SETTINGS.accel_noise], 3) / DT**0.5
    read = rng.normal(np.hstack([rates * gyro_gain, forces]) + biases, noises)
    steps = np.insert(read, 0, DT, axis=1)
    landmarks = Landmarks(LENS, np.array([640, 480]), SETTINGS.features, 0.7, seed)
    estimator, estimates, delay_s = Estimator(SETTINGS, *given), [], 0.0
    queue = ImuQueue()
    for end in range(STEPS_PER_FRAME, len(steps) - 20, STEPS_PER_FRAME):
        queue.add(edges_s[2:][: end + 20], steps[: end + 20, 1:4], steps[: end + 20, 4:])
        turn, place = pose_at(end * DT + late_s)
        body = turn.as_matrix()[0]
        seen = landmarks.seen_from(body @ MOUNT.rotation, place[0] + body @ MOUNT.position)
        taken = queue.take(end * DT + delay_s)
        if end * DT < from_s:
            continue
        estimate = estimator.step(taken, spoil(end * DT, seen))
        estimates.append((end * DT + delay_s, estimate))
        delay_s = estimate.delay_s
    return estimator, estimates, biases[end]


def error_of(time_s, estimate):
    turn, place = pose_at(time_s)
    believed = Rotation.from_quat(np.roll(estimate.attitude, -1))
    return np.concatenate([(turn[0] * believed.inv()).as_rotvec(), place[0] - estimate.position])


def test_errors_are_small_and_as_large_as_the_covariance_says_despite_outliers():
    surprises = []
    for seed in range(8):
        estimator, estimates, biases = fly(seed)
        error, covariance = error_of(*estimates[-1]), estimator.filter.pose_covariance
        surprises.append(error @ np.linalg.solve(covariance, error))
        assert np.linalg.norm(error[3:]) < 0.15
        assert estimator.filter.gyro_bias == pytest.approx(biases[:3], abs=0.006)  # 4 σ
    assert 3.3 < np.mean(surprises) < 9.6  # χ² with 48 degrees of freedom, at 99%, over 8


def exact_tracks(count, rng):
    """What twelve cameras far from the origin see of some points, and the cameras' poses."""
    turns, places = pose_at(2 + np.arange(12) / 30)
    places = places + np.array([40, -25, 0])
    points = places[-1] + turns[-1].apply(rng.uniform((2, -1, -1), (5, 1, 1), (count, 3)))
    local = np.einsum("vji,fvj->fvi", turns.as_matrix(), points[:, None] - places)
    tracks = np.dstack([local[..., 1:], np.ones((count, 12))]) / local[..., :1]
    return tracks, turns.as_matrix(), places


@pytest.mark.parametrize("depth", [1, 0])
def test_tracks_say_nothing_of_where_in_the_world_the_cameras_are(depth):
    tracks, *poses = exact_tracks(20, np.random.default_rng(0))
    tracks[..., 2] *= depth
    information, _, used = gather(tracks, *poses, np.zeros((72, 72)), np.array([500.0, 500, 250]))
    all_together = np.tile(np.eye(6), 12)
    assert used == 20
    assert np.abs(all_together @ information @ all_together.T).max() < 1e-3


def test_tracks_that_slide_err_more_one_way_and_keep_a_depth_error_are_given_their_true_weight():
    rng, sigmas, count = np.random.default_rng(0), np.array([2e-4, 2e-4, 2e-3]), 3000
    tracks, rotations, places = exact_tracks(count, rng)
    shapes = rng.normal(0, 1, (count, 2, 2)) + 2 * np.eye(2)
    white, steps = rng.normal(0, 1, (2, count, 12, 2))
    errors = np.einsum("fij,fvj->fvi", shapes, white + (0.5**0.5 * steps).cumsum(axis=1))
    tracks += np.dstack([errors, rng.normal(rng.normal(0, 2, (count, 1)), 1, (count, 12))]) * sigmas
    spreads = (shapes @ shapes.transpose(0, 2, 1))[:, None, (0, 0, 1), (0, 1, 1)].repeat(12, 1)
    tracks = np.dstack([tracks, spreads, np.tile(0.5 * np.arange(12), (count, 1))])
    tracks = np.insert(tracks, 7, 2**2, axis=2)
    # The filter keeps its poses in a ring, so the oldest is not the first.
    tracks, poses = np.roll(tracks, 5, 1), [np.roll(one, 5, 0) for one in (rotations, places)]
    ratios, passed = [], 0
    for some in np.split(tracks, 100):
        information, pull, used = gather(some, *poses, np.zeros((72, 72)), 1 / sigmas)
        travel = np.kron(np.roll(np.arange(12) - 5.5, 5), np.eye(6)[3:])  # a steady drift
        ratios.append((travel @ pull) ** 2 / np.diag(travel @ information @ travel.T))
        passed += used
    assert passed / count == pytest.approx(0.95, abs=0.025)
    assert np.mean(ratios) == pytest.approx(1, abs=0.25)


def test_a_gyro_that_reads_too_much_is_found_out():
    estimator, _, _ = fly(0, seconds=12, gyro_gain=np.array([1.01, 0.99, 1.01]))
    assert estimator.filter.gyro_scale == pytest.approx([0.01, -0.01, 0.01], abs=0.005)


def test_frames_taken_later_than_their_stamps_are_found_out():
    _, estimates, _ = fly(0, late_s=0.015)
    assert estimates[-1][1].delay_s == pytest.approx(0.015, abs=0.002)


def test_features_on_something_that_moves_are_gated_out():
    def sliding(time_s, features):
        seen = features.seen.copy()
        seen[:12, 0] += 0.06 * np.sin(3 * max(time_s - 1, 0))
        return dataclasses.replace(features, seen=seen)

    _, estimates, _ = fly(0, spoil=sliding)
    assert np.linalg.norm(error_of(*estimates[-1])[3:]) < 0.15


def test_it_coasts_through_a_blink_is_lost_in_the_dark_and_comes_back_in_motion():
    def dark(time_s, features):
        blind = 2 < time_s < 2.4 or 3.5 < time_s < 5.5
        return Features(features.ids * (not blind), features.seen, features.pixel)

    _, estimates, _ = fly(0, seconds=8, spoil=dark)
    lost = [(time_s, estimate) for time_s, estimate in estimates if estimate.state == "lost"]
    assert 4.3 < lost[0][0] < 4.7 and 6 < lost[-1][0] < 6.4
    assert "lens covered" in lost[0][1].trouble and lost[0][1].position is None
    back = estimates[estimates.index(lost[-1]) + 1 :]
    first, last = error_of(*back[0]), error_of(*back[-1])
    assert np.linalg.norm(last[3:] - first[3:]) < 0.06
    assert last @ np.linalg.solve(back[-1][1].covariance, last) < 16.8  # χ² at 99%


@pytest.mark.parametrize("seed", range(3))
def test_it_starts_in_motion(seed):
    _, estimates, _ = fly(seed, from_s=2.5 + 0.4 * seed)
    times_s, believed = zip(
        *((time_s, one.position) for time_s, one in estimates if one.state == "tracking"),
        strict=True,
    )
    assert times_s[0] - estimates[0][0] < 1.1
    # Over these 4 m, mostly from the degree of tilt that the accelerometer's bias hides at first.
    assert aligned_rms_m(np.array(believed), pose_at(times_s)[1]) < 0.08


def test_it_does_not_start_on_a_picture_that_the_imu_contradicts():
    def shaking(time_s, features):
        seen = features.seen.copy()
        seen[:, 0] += 0.1 * np.sin(12 * time_s)
        return dataclasses.replace(features, seen=seen)

    _, estimates, _ = fly(0, seconds=3, spoil=shaking)
    assert {one.trouble for _, one in estimates} == {"the aircraft must stand still"}
    assert fly(0, seconds=1.1)[1][-1][1].state == "tracking"


@pytest.mark.parametrize("wrong_deg", [(3, 0, 0), (0, -3, 0), (0, 0, 3)])
def test_a_wrong_mount_and_depth_scale_are_found_out(wrong_deg):
    turn = Rotation.from_rotvec(np.radians(wrong_deg)).as_matrix()
    _, estimates, _ = fly(0, seconds=12, given=(Mount(turn @ MOUNT.rotation, MOUNT.position), 1.03))
    learnt = estimates[-1][1].calibration
    assert "lost" not in {one.state for _, one in estimates}
    assert degrees_apart(learnt.mount, MOUNT) < 0.4
    assert learnt.depth_scale == pytest.approx(1, abs=0.015)


def test_the_queue_splits_a_sample_between_frames_and_bridges_a_lost_batch():
    queue = ImuQueue()
    for times_s in ([1.0, 1.004, 1.008], [1.008, 1.04, 1.044]):
        queue.add(np.array(times_s), np.outer(times_s, np.ones(3)), np.zeros((3, 3)))
    queue.take(1.001)
    assert queue.take(1.006)[:, :2] == pytest.approx(np.array([[0.003, 1.004], [0.002, 1.008]]))
    bridged = [[0.002, 1.008], [0.028, 1.024], [0.004, 1.04]]
    assert queue.take(1.04)[:, :2] == pytest.approx(np.array(bridged))


def test_lost_samples_leave_the_filter_less_sure_than_the_same_time_of_real_ones():
    def tilt_sigma(durations_s):
        msckf = Msckf(SETTINGS, MOUNT, np.zeros(3), np.array([0, 0, GRAVITY]))
        msckf.propagate(np.array([[dt, 0, 0, 0, 0, 0, GRAVITY] for dt in durations_s]))
        return msckf.pose_covariance[0, 0] ** 0.5

    assert tilt_sigma([0.2]) > 3 * tilt_sigma([DT] * 50)


def test_alignment_forgives_heading_and_place_but_not_scale():
    true = np.random.default_rng(0).normal(0, 1, (500, 3))
    assert aligned_rms_m(Rotation.from_euler("z", 2).apply(true) + 5, true) < 1e-9
    assert aligned_rms_m(1.1 * true, true) == pytest.approx(0.1 * 3**0.5, rel=0.1)


def test_the_real_euroc_imu_with_simulated_features(real_data):
    result = replay(read_euroc(real_data("euroc_v101")), OdometrySettings(), 1.0, seed=0)
    assert result.path_m > 55
    assert result.rms_m < 0.08
    assert result.gyro_bias_error < 0.005
    assert result.accel_bias_error < 0.2
