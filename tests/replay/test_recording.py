"""`replay` on small drawn recordings, and its parts."""

import json
import math
import shutil

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from companion.base.frames import Box, CameraFrame, Intrinsics, View
from companion.perception.detector import Detector
from tools.cli.main import main
from tools.inputs.detector import BUILT_IN
from tools.inputs.tum import save_frame
from tools.replay.recording.accuracy import position_errors
from tools.replay.recording.counts import equivalent_ranges_m
from tools.replay.recording.ground_plane import find_ground

LENS = Intrinsics(120.0, 120.0, 119.5, 79.5)
ROWS, COLUMNS = np.mgrid[:160, :240]
RAYS = np.dstack([np.ones(ROWS.shape), (LENS.cx - COLUMNS) / LENS.fx, (LENS.cy - ROWS) / LENS.fy])
TEXTURE = cv2.GaussianBlur(np.random.default_rng(0).integers(0, 256, (160, 400), "u1"), (0, 0), 1.5)
TEXTURE = cv2.normalize(TEXTURE, None, 0, 255, cv2.NORM_MINMAX)


def depth_of(up, height_m, wall_m):
    """Of the ground, and of a wall that faces the camera."""
    downward = np.maximum(-RAYS @ up, 1e-6)
    return np.minimum(height_m / downward, wall_m).astype(np.float32)


def view_of(depth_m):
    return View(0.0, depth_m, LENS, np.zeros(3), np.eye(3))


def replayed(capsys, path, out, *flags):
    assert main(["replay", str(path), "--out", str(out), "--json", *map(str, flags)]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.fixture
def along_a_wall(tmp_path):
    """12 frames at 30 Hz of a wall 3 m away, 5 cm to the right each, with their true places."""
    folder, depth_m = tmp_path / "wall", np.full(ROWS.shape, 3, np.float32)
    for k in range(12):
        colour = np.dstack([TEXTURE[:, 2 * k : 2 * k + 240]] * 3)
        save_frame(folder, 50 + k / 30, CameraFrame(0, depth_m, LENS, colour=colour))
    truth = (f"{50 + k / 30} 1 {0.05 * k} 2 0 0 0 1\n" for k in range(-1, 13))
    (folder / "groundtruth.txt").write_text("".join(truth))
    return folder


@pytest.mark.parametrize(("pitch_deg", "roll_deg", "height_m"), [(0, 0, 1.2), (40, -10, 0.4)])
def test_the_ground_is_found_under_a_tilted_camera(pitch_deg, roll_deg, height_m):
    up = Rotation.from_euler("xy", [roll_deg, pitch_deg], degrees=True).as_matrix()[2]
    ground = find_ground(view_of(depth_of(up, height_m, 4.0)))
    assert ground.up == pytest.approx(up, abs=0.01)
    assert ground.height_m == pytest.approx(height_m, abs=0.03)


def test_the_ground_is_the_floor_and_not_a_larger_table():
    up = Rotation.from_euler("y", 35, degrees=True).as_matrix()[2]
    depth_m = np.where(COLUMNS < 60, depth_of(up, 1.5, 9.0), depth_of(up, 0.7, 9.0))
    assert find_ground(view_of(depth_m)).height_m == pytest.approx(1.5, abs=0.02)


@pytest.mark.parametrize("depth_m", [0.0, 1.0, 3.0])
def test_a_wall_or_a_blank_image_holds_no_ground(depth_m):
    assert find_ground(view_of(np.full(ROWS.shape, depth_m, np.float32))) is None


def test_a_bin_takes_the_range_of_its_mean_rate_and_the_last_range_is_held():
    edges_s = np.array([0.0, 1, 3, 4, 5, 500])
    ranges_m = equivalent_ranges_m(edges_s, [0, 1, 2, 3, 4], [None, 2.0, 4.0, None, None])
    mixed_m = ((2**-2 + 4**-2) / 2) ** -0.5
    assert ranges_m == [None, pytest.approx(mixed_m), None, pytest.approx(4), pytest.approx(4)]


def test_the_error_of_a_path_ignores_a_rigid_motion_but_not_a_scale_or_a_mirror():
    times_s = np.linspace(0, 6, 61)
    true = np.column_stack([np.cos(times_s), np.sin(times_s), times_s / 3])
    truth = np.column_stack([times_s, true])
    moved = Rotation.from_rotvec([0.3, -1, 2]).apply(true) + 5

    def worst_m(places):
        return position_errors(np.column_stack([times_s, places]), truth)[:, 1].max()

    assert worst_m(moved) < 1e-9
    assert worst_m(1.1 * moved) > 0.1
    assert worst_m(-moved) > 0.1
    assert position_errors(np.column_stack([times_s + 100, moved]), truth) is None


def test_with_no_imu_features_give_the_path_and_the_truth_only_scores_it(
    along_a_wall, tmp_path, capsys
):
    scored = replayed(capsys, along_a_wall, tmp_path)
    assert (scored["frames"], scored["odometry"], scored["odometry_lost_s"]) == (12, "visual", 0)
    assert scored["odometry_ate_m"] < 0.005
    assert scored["verdict"] is None
    assert "No ground shows" in " ".join(scored["assumptions"])
    (along_a_wall / "groundtruth.txt").unlink()
    assert replayed(capsys, along_a_wall, tmp_path) == {**scored, "odometry_ate_m": None}


def test_infrared_frames_are_tracked_where_colour_is_absent(tmp_path, capsys):
    depth_m = np.full(ROWS.shape, 3, np.float32)
    for k in range(6):
        frame = CameraFrame(0, depth_m, LENS, infrared=TEXTURE[:, 2 * k : 2 * k + 240])
        save_frame(tmp_path / "grey", k / 30, frame)
    result = replayed(capsys, tmp_path / "grey", tmp_path)
    assert (result["odometry"], result["odometry_lost_s"]) == ("visual", 0)
    assert "the detector did not run" in " ".join(result["assumptions"])


def test_an_imu_on_another_clock_is_set_aside_and_said_to_be(along_a_wall, tmp_path, capsys):
    (along_a_wall / "imu.txt").write_text("".join(f"{k / 200} 0 0 0 0 -9.8 0\n" for k in range(99)))
    result = replayed(capsys, along_a_wall, tmp_path)
    assert result["odometry"] == "visual"
    assert "imu.txt is not used" in result["assumptions"][0]


@pytest.mark.parametrize(("wall_m", "advancing"), [(7.0, 1), (1.0, 0)])
def test_a_plan_advances_over_open_ground_but_not_at_a_wall(tmp_path, capsys, wall_m, advancing):
    depth_m = depth_of(np.array([0, 0, 1.0]), 1.2, wall_m)
    save_frame(tmp_path / "<b>one", 0, CameraFrame(0, depth_m, LENS))
    result = replayed(capsys, tmp_path / "<b>one", tmp_path)
    assert (result["advancing"], result["odometry_lost_s"]) == (advancing, None)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/") == 2  # depth and map
    assert "<b>one" not in page


def test_pulses_with_no_vehicle_give_no_verdict(tmp_path, capsys):
    save_frame(tmp_path / "a", 0, CameraFrame(0, np.full(ROWS.shape, 3, np.float32), LENS))
    counts = np.random.default_rng(0).poisson(15, 600)
    rows = "".join(f"{60 * k},{count}\n" for k, count in enumerate(counts))
    (tmp_path / "log.csv").write_text(f"time_s,counts\n{rows}")
    flags = ("--counts", tmp_path / "log.csv", "--background", "15cpm")
    result = replayed(capsys, tmp_path / "a", tmp_path, *flags)
    assert (result["verdict"], result["target_range_m"]) == ("undecided", None)
    assert "No vehicle was ranged" in result["assumptions"][0]


@pytest.mark.parametrize(
    ("cpm", "flags", "verdict"),
    [
        (15, [], "undecided"),
        (15, ["--set", f"detector.model={BUILT_IN}"], "undecided"),
        (15, ["--simulated"], "no source"),
        (60, [], "source"),
    ],
)
def test_the_built_in_detector_clears_only_a_simulated_vehicle(
    tmp_path, capsys, monkeypatch, cpm, flags, verdict
):
    depth_m = depth_of(np.array([0, 0, 1.0]), 1.2, 7.0)
    depth_m[108:128, 105:135] = 3.0  # a crate on the ground, which is taken for the vehicle
    crate = Box(105, 108, 135, 128, 0.9)
    monkeypatch.setattr(Detector, "detect", lambda *_: (crate,))
    colour = np.dstack([TEXTURE[:, :240]] * 3)
    save_frame(tmp_path / "a", 0, CameraFrame(0, depth_m, LENS, colour=colour))
    counts = np.random.default_rng(0).poisson(cpm, 100)
    rows = "".join(f"{60 * k},{count}\n" for k, count in enumerate(counts))
    (tmp_path / "log.csv").write_text(f"time_s,counts\n{rows}")
    flags = ["--counts", tmp_path / "log.csv", "--background", "15cpm", *flags]
    result = replayed(capsys, tmp_path / "a", tmp_path, *flags)
    assert (result["verdict"], result["target_range_m"]) == (verdict, pytest.approx(3.4, abs=0.3))
    is_withheld = verdict == "undecided"
    assert ("`no source` is withheld" in " ".join(result["warnings"])) == is_withheld
    assert (result["decision_s"] is None) == ("all-clear" in result["statement"]) == is_withheld


def test_a_folder_without_lists_is_timed_by_its_names(along_a_wall, tmp_path, capsys):
    for name in ("rgb.txt", "depth.txt"):
        (along_a_wall / name).unlink()
    result = replayed(capsys, along_a_wall, tmp_path)
    assert math.isclose(result["duration_s"], 11 / 30, abs_tol=1e-5)
    assert result["odometry_ate_m"] < 0.005


@pytest.mark.parametrize(
    ("spoil", "flags", "cause"),
    [
        (lambda folder: (folder / "camera.toml").unlink(), [], "240 × 160 need a camera.toml"),
        (lambda folder: (folder / "camera.toml").write_text("fx = 9"), [], "do not fit images"),
        (lambda folder: shutil.rmtree(folder / "depth"), [], "no other listed frame is whole"),
        (lambda folder: (folder / "depth.txt").unlink(), [], "depth.txt: no such file"),
        (lambda folder: (folder / "imu.txt").write_text("none"), [], "imu.txt: holds no rows"),
        (lambda folder: (folder / "report.html").write_text("mine"), [], "is not a report"),
        (lambda folder: shutil.rmtree(folder) or folder.mkdir(), [], "neither flight.mcap nor"),
        (lambda folder: (folder / "flight.mcap").touch(), [], "a flight log takes only"),
        (lambda folder: None, ["--background", "0.25"], "need --counts"),
        (lambda folder: None, ["--counts", "log.csv"], "needs --background"),
        (lambda folder: None, ["--no-pixels"], "is for a flight log"),
    ],
)
def test_what_cannot_be_replayed_is_refused_in_one_line(along_a_wall, capsys, spoil, flags, cause):
    spoil(along_a_wall)
    assert main(["replay", str(along_a_wall), "--out", str(along_a_wall), *flags]) == 2
    (line,) = capsys.readouterr().err.strip().split("\n")
    assert cause in line
