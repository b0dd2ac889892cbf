"""The file that carries the camera's calibration from one flight to the next."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from companion.odometry.calibration import Calibration
from protocol.codes import POSE_JUMPED
from tools.cli.main import main
from tools.inputs.calibration_file import CalibrationFile
from tools.inputs.config import load_config

VERSION_1 = Path(__file__).parent.parent / "formats" / "calibration-1.toml"
CAMERA, PITCHED = "Intel RealSense D435 0123 on USB 3.2", "camera.mount_deg=[0, 2.5, 0]"


def in_use(path, *assignments, camera=CAMERA):
    return CalibrationFile(path).applied(load_config(None, assignments), camera)


def landed(scale=0.99, failsafes=0, trouble="", navigator="made at take-off"):
    mount = load_config(None, ["camera.mount_deg=[1, -2, 0.5]"]).mount
    return SimpleNamespace(
        calibration=Calibration(mount, scale, np.radians([0.1, 0.1, 0.1]), 0.002),
        status=SimpleNamespace(failsafes=failsafes),
        odometry_trouble=trouble,
        navigator=navigator,
    )


def saved_after(service, path):
    file = CalibrationFile(path)
    file.applied(load_config(None, []), CAMERA)
    return file.update(service)


def test_the_next_flight_begins_where_this_one_ended(tmp_path):
    path = tmp_path / "out" / "calibration.toml"
    assert saved_after(landed(), path) == ""
    config, _ = in_use(path, camera=CAMERA.replace("3.2", "2.1, slowed"))
    assert (config.camera.mount_deg, config.camera.depth_scale) == ((1, -2, 0.5), 0.99)
    assert config.odometry.mount_sigma_deg == pytest.approx([0.51] * 3, abs=0.001)


def test_a_file_of_version_1_opens_and_a_value_with_no_sigma_stays_as_set():
    config, line = in_use(VERSION_1, PITCHED, "odometry.mount_sigma_deg=[2, 0, 2]")
    assert (config.camera.mount_deg, config.camera.depth_scale) == ((0.412, 2.5, -1.06), 1.0132)
    assert "depth scale 1.013" in line


@pytest.mark.parametrize(
    ("mount", "camera"), [("camera.mount_deg=[0, 6, 0]", CAMERA), (PITCHED, "D435 0456")]
)
def test_one_of_another_mount_or_camera_is_passed_over(mount, camera):
    config, line = in_use(VERSION_1, mount, camera=camera)
    assert config == load_config(None, [mount]) and "learns anew" in line


@pytest.mark.parametrize(
    ("flight", "words"),
    [
        ({"failsafes": POSE_JUMPED}, "odometry failed"),
        ({"trouble": "lost"}, "odometry failed"),
        ({"scale": 1.3}, "depth_scale must be between"),
        ({"scale": np.nan}, "finite"),
        ({"navigator": None}, ""),
    ],
)
def test_a_flight_that_learnt_nothing_sound_leaves_the_file_alone(flight, words, tmp_path):
    (path := tmp_path / "calibration.toml").write_bytes(VERSION_1.read_bytes())
    warning = saved_after(landed(**flight), path)
    assert words in warning and bool(words) == bool(warning)
    assert path.read_bytes() == VERSION_1.read_bytes()


def test_a_file_that_cannot_be_written_is_only_a_warning(tmp_path):
    (tmp_path / "out").touch()
    assert "not saved" in saved_after(landed(), tmp_path / "out" / "calibration.toml")


@pytest.mark.parametrize(
    ("good", "bad", "words"),
    [
        ("version = 1", "version = 2", "is version 2"),
        ("3.127", "31.27", "mount_deg must be between"),
        ("1.0132", "nan", "finite"),
        ("depth_scale_sigma = 0.0021", "", "missing key"),
        ("-1.06]", "-1.0", "not valid TOML"),
    ],
)
def test_a_bad_file_is_refused_in_one_line(good, bad, words, tmp_path, capsys):
    (path := tmp_path / "calibration.toml").write_text(VERSION_1.read_text().replace(good, bad))
    assert main(["run", "--port", str(tmp_path / "none"), "--out", str(tmp_path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line and str(path) in line
