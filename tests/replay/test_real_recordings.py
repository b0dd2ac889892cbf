"""`replay` on other people's recordings, models and count logs."""

import json
import shutil

import cv2
import numpy as np
import pytest

from tools.bench.logs.read import read_log
from tools.cli.main import main

CAR = ("rgb/example04.jpg", "depth/example04.png")


@pytest.fixture
def replay(tmp_path, capsys):
    def run(path, *flags):
        words = ["replay", path, "--out", tmp_path / "out", "--json", *flags]
        assert main(list(map(str, words))) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def coco(real_data):
    model, labels = real_data("detector/ssd_mobilenet.tflite"), real_data("detector/labels.txt")
    settings = (f"model={model}", f"labels={labels}", "classes=car")
    return [word for one in settings for word in ("--set", f"detector.{one}")]


def count_flags(real_data, folder, added_cps):
    """Four hours of a real background log, and the rest of it as the measured background."""
    minutes = read_log(real_data("geiger/background-cpm.csv")).data.counts
    counts = minutes[:240] + np.random.default_rng(0).poisson(60 * added_cps, 240)
    rows = "".join(f"{60 * k},{count}\n" for k, count in enumerate(counts))
    (folder / "counts.csv").write_text(f"time_s,counts\n{rows}")
    background = f"{minutes[240:].sum()}/{len(minutes) - 240}min"
    return ["--counts", folder / "counts.csv", "--background", background]


@pytest.mark.parametrize(("added_cps", "verdict"), [(0, "no source"), (1.6 / 6.7**2, "source")])
def test_a_parked_car_is_ranged_and_tested(real_data, replay, coco, tmp_path, added_cps, verdict):
    counts = count_flags(real_data, tmp_path, added_cps)
    result = replay(real_data("recordings/d415_outdoor"), *coco, *counts)
    assert (result["frames"], result["odometry"], result["verdict"]) == (4, None, verdict)
    # Its side is 6.7 m ahead and 1 m to the right; the range is to 0.28 m behind that.
    assert result["target_range_m"] == pytest.approx(np.hypot(6.7, 1) + 0.28, abs=0.2)
    said = " ".join(result["assumptions"])
    assert "(example04), is held" in said
    assert "separate scenes" in said
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/") == 4 * 3
    assert f"Verdict: {verdict}" in page


@pytest.mark.parametrize("way", ["named", "own lists", "old lists", "no lists", "loose"])
def test_the_cars_frame_can_be_asked_for_alone(real_data, replay, coco, tmp_path, way):
    whole, path = real_data("recordings/d415_outdoor"), tmp_path / "car"
    for name in (*CAR, "camera.toml"):
        copy = path / (name.split("/")[-1] if way == "loose" else name)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(whole / name, copy)
    for name, image in zip(("rgb.txt", "depth.txt"), CAR, strict=True):
        if way.endswith(("own lists", "old lists")):
            text = f"1.0 {image}\n" if way == "own lists" else (whole / name).read_text()
            (path / name).write_text(text)
    path = whole / CAR[0] if way == "named" else path
    result = replay(path, *coco, *count_flags(real_data, tmp_path, 0))
    assert (result["frames"], result["verdict"]) == (1, "no source")
    assert result["target_range_m"] == pytest.approx(7.05, abs=0.2)
    assert "looks down by 14°" in " ".join(result["assumptions"])


def first_frames(whole, folder, count):
    folder.mkdir()
    for path in whole.iterdir():
        (folder / path.name).symlink_to(path)
    lines = (whole / "rgb.txt").read_text().splitlines()
    (folder / "rgb.txt").unlink()
    (folder / "rgb.txt").write_text("\n".join(lines[:count]))
    return folder


def test_a_real_imu_starts_the_flights_odometry_in_motion(real_data, replay, tmp_path):
    result = replay(first_frames(real_data("recordings/euroc_mh01"), tmp_path / "clip", 60))
    assert (result["odometry"], result["odometry_lost_s"]) == ("visual-inertial", 0)
    assert result["odometry_ate_m"] < 0.03


def test_a_gap_in_the_imu_counts_as_lost_until_the_odometry_is_back(real_data, replay, tmp_path):
    whole = real_data("recordings/euroc_mh01")
    clip = first_frames(whole, tmp_path / "clip", 70)
    lines = (whole / "imu.txt").read_text().splitlines()
    (clip / "imu.txt").unlink()
    (clip / "imu.txt").write_text("\n".join(lines[:370] + lines[430:]))  # 0.3 s
    result = replay(clip)
    assert result["odometry"] == "visual-inertial"
    assert 0.3 < result["odometry_lost_s"] < 1.5


def test_a_stock_tum_folder_needs_no_description(real_data, replay, coco, tmp_path):
    """Depth at 5,000 to the metre, at moments of its own, under the benchmark's titles."""
    whole, folder, start_s = real_data("recordings/7scenes_kitchen"), tmp_path / "tum", 1.305e9
    (folder / "depth").mkdir(parents=True)
    lists = {"rgb": ["# color images", "# timestamp filename"], "depth": ["# depth maps"]}
    for time_s in np.arange(40, 70) / 30:
        lists["rgb"].append(f"{start_s + time_s:.6f} {whole}/rgb/{time_s:.6f}.jpg")
        stamp = f"{start_s + time_s + 0.011:.6f}"
        depth = cv2.imread(f"{whole}/depth/{time_s:.6f}.png", cv2.IMREAD_UNCHANGED)
        cv2.imwrite(f"{folder}/depth/{stamp}.png", 5 * np.where(depth < 13_000, depth, 0))
        lists["depth"].append(f"{stamp} depth/{stamp}.png")
    del lists["depth"][10]
    for kind, lines in lists.items():
        (folder / f"{kind}.txt").write_text("\n".join(lines))
    truth = np.loadtxt(whole / "groundtruth.txt")
    truth[:, 0] += start_s
    np.savetxt(folder / "groundtruth.txt", truth, "%.4f", header="timestamp tx ty tz qx qy qz qw")
    result = replay(folder, *coco)
    assert (result["frames"], result["odometry"], result["odometry_lost_s"]) == (29, "visual", 0)
    assert result["odometry_ate_m"] < 0.02
    assert "There is no camera.toml" in " ".join(result["assumptions"])


def test_a_realsense_file_of_a_wall_shows_no_ground(rs, real_data, replay):
    result = replay(real_data("depth/d435.bag"))
    assert (result["frames"], result["advancing"]) == (1, 0)
    assert "No ground shows" in " ".join(result["assumptions"])
