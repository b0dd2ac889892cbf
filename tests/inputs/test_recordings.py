import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from companion.base.errors import InputError
from companion.base.frames import CameraFrame, ColourImager, Intrinsics, Mount
from tools.inputs.frame_files import list_frames
from tools.inputs.motion import read_imu, read_positions
from tools.inputs.tum import TumFolder, save_frame

LENS = Intrinsics(9.0, 9.5, 3.5, 2.5)
MOUNT = Mount(Rotation.from_rotvec([0.01, -0.02, 0.005]).as_matrix(), np.array([0, 0.015, 0.001]))
COLOUR_LENS = Intrinsics(14.0, 14.5, 5.5, 4.0)


def frames_of(folder, **options):
    camera = TumFolder(folder, **options)
    return list(iter(lambda: camera.read(0), None))


def test_a_folder_keeps_infrared_unaligned_colour_and_frames_without_either(tmp_path):
    rng = np.random.default_rng(0)
    # The second frame's colour is nearer in time to the third frame's depth.
    afters_s, saved = (None, 0.025, None, -0.004, None), []
    for k, after_s in enumerate(afters_s):
        coloured = after_s is not None
        frame = CameraFrame(
            7 + k / 30,
            np.full((6, 8), 1 + k, np.float32),
            LENS,
            colour=np.full((9, 12, 3), (50 * k, 100, 0), np.uint8) if coloured else None,
            infrared=rng.integers(0, 256, (6, 8), np.uint8) if k < 3 else None,
            colour_imager=ColourImager(COLOUR_LENS, MOUNT, after_s) if coloured else None,
            readout_s=0.03 * coloured,
        )
        saved.append(frame)
        save_frame(tmp_path, frame.host_s, frame)
    for before, after in zip(saved, frames_of(tmp_path, own_clock=True), strict=True):
        assert (after.host_s, after.intrinsics) == (pytest.approx(before.host_s), LENS)
        assert after.depth_m == pytest.approx(before.depth_m)
        assert np.array_equal(after.infrared, before.infrared)
        if before.colour is None:
            assert after.colour is None
            continue
        imager = after.colour_imager
        assert after.colour.astype(int) == pytest.approx(before.colour, abs=3)
        assert (imager.intrinsics, after.readout_s) == (COLOUR_LENS, 0.03)
        assert imager.after_s == pytest.approx(before.colour_imager.after_s, abs=2e-6)
        assert imager.mount.rotation == pytest.approx(MOUNT.rotation)
        assert imager.mount.position == pytest.approx(MOUNT.position)


@pytest.mark.parametrize(
    ("described", "fx", "depth_m"),
    [(None, 525, 0.4), ("version = 1\nfx = 9.0\ndepth_per_m = 1000.0", 9, 2)],
    ids=["the benchmark's", "version 1"],
)
def test_an_older_folder_gives_a_frame_for_each_colour_image(tmp_path, described, fx, depth_m):
    frame = CameraFrame(0, np.full((6, 8), 2, np.float32), LENS, None, np.zeros((6, 8, 3), "u1"))
    for time_s in (1, 2):
        save_frame(tmp_path, time_s, frame)
    (tmp_path / "camera.toml").unlink()
    if described:
        (tmp_path / "camera.toml").write_text(described)
    (tmp_path / "rgb.txt").write_text("# timestamp filename\n2.01 rgb/1.000000.jpg\n")
    (found,) = frames_of(tmp_path, own_clock=True)
    assert (found.host_s, found.intrinsics.fx, found.colour_imager) == (2.01, fx, None)
    assert found.depth_m == pytest.approx(depth_m)


def test_a_pasted_camera_file_is_read_and_a_missing_depth_unit_is_pointed_out(tmp_path):
    save_frame(tmp_path, 1, CameraFrame(0, np.ones((6, 8), np.float32), LENS))
    (tmp_path / "camera.toml").write_text(
        "```toml\nfx\xa0= 9\nfy = 9.5\ncx = 3.5\ncy = 2.5\nversion = 2\n```\n", encoding="utf-8"
    )
    camera = TumFolder(tmp_path)
    assert camera.read(0).intrinsics == LENS
    (note,) = camera.notes
    assert "depth_per_m = 5000 is taken" in note


@pytest.mark.parametrize(
    "text", ["file,time\ndepth/a.png,1.5", "time;file;note\n1,5;depth/a.png;ok", "1.5 depth\\a.png"]
)
def test_a_list_may_be_a_table(tmp_path, text):
    (tmp_path / "depth.txt").write_text(text)
    (files,), _ = list_frames(tmp_path, by_colour=False)
    assert (files.time_s, files.depth) == (1.5, tmp_path / "depth" / "a.png")


def test_a_spoilt_first_entry_is_not_taken_for_a_title(tmp_path):
    (tmp_path / "depth.txt").write_text("My walk\nn/a depth/a.png\n2 depth/b.png")
    with pytest.raises(InputError, match="line 2 is not a time"):
        list_frames(tmp_path, by_colour=False)


def test_a_later_version_is_refused(tmp_path):
    (tmp_path / "camera.toml").write_text("version = 3")
    with pytest.raises(InputError, match="version must be"):
        TumFolder(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "# camera_from_imu_m 0.1 0.2 0.3\n1.5 0.1 0.2 0.3 0.5 -9.8 1.5\n1.0 0 0 0 0 -9.8 0",
        "# camera_from_imu_m;0,1;0,2;0,3\n1,0;0;0;0;0;-9,8;0\n1,5;0,1;0,2;0,3;0,5;-9,8;1,5",
        "# camera_from_imu_m,0.1,0.2,0.3\nTime (s),ax,ay,az,gx,gy,gz\n1,0,-9.8,0,0,0,0\n"
        "1.5,0.5,-9.8,1.5,0.1,0.2,0.3",
    ],
)
def test_imu_samples_come_in_time_order_with_x_forward(tmp_path, text):
    (tmp_path / "imu.txt").write_text(text)
    imu = read_imu(tmp_path / "imu.txt")
    assert imu.times_s.tolist() == [1, 1.5]
    assert imu.gyro_rad_s[1].tolist() == imu.camera_m.tolist() == [0.3, -0.1, -0.2]
    assert imu.accel_mps2[1].tolist() == [1.5, -0.5, 9.8]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 0 0 0 0 -1 0", "in m/s²"),
        ("1 0 -9.8 0 0 0 0", "columns 5 to 7"),
        ("1 25 0 0 0 -9.8 0", "in rad/s"),
        ("1 0 -9.8 0", "each row must hold"),
        ("# camera_from_imu_m 65 20 8\n1 0 0 0 0 -9.8 0", "in metres"),
    ],
)
def test_an_imu_in_other_units_or_columns_is_refused(tmp_path, text, cause):
    (tmp_path / "imu.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_imu(tmp_path / "imu.txt")


def test_a_trajectory_keeps_the_microseconds_of_its_stamps(tmp_path):
    path = tmp_path / "groundtruth.txt"
    path.write_text("# timestamp tx ty tz qx qy qz qw\n1305031098.665901 1.3 0.6 1.6 0 0 0 1\n")
    assert read_positions(path).tolist() == [[1305031098.665901, 1.3, 0.6, 1.6]]
