"""The real pyrealsense2, with its software device in place of a camera."""

import contextlib
import itertools
import threading
import time

import numpy as np
import pytest

from companion.cameras.realsense import RealSense, Recording
from companion.cameras.stamps import Stamps
from companion.errors import InputError, JobError
from companion.perception.settings import CameraSettings

SMALL = CameraSettings(width=160, height=120)
UNIT_M = 0.00025
BASELINE_M = 0.05
FOCAL = {"depth": 100.0, "color": 150.0}
UIDS = itertools.count(1)


class SoftwareCamera:
    """It sees a wall at 2 m, with a red post at 1 m straight before the depth lens."""

    def __init__(self, rs, usb="3.2", fps=30, serial="001", coeffs=(0.0,) * 5, clock_ms=5e6):
        self.rs, self.clock_ms = rs, clock_ms
        self.device, self.sensors, self.profiles = rs.software_device(), {}, {}
        self.device.register_info(rs.camera_info.serial_number, serial)
        self.device.register_info(rs.camera_info.usb_type_descriptor, usb)
        self._add("depth", rs.format.z16, 2, fps, (0.0,) * 5)
        self._add("color", rs.format.rgb8, 3, fps, coeffs)
        self.sensors["depth"].add_read_only_option(rs.option.depth_units, UNIT_M)
        shift = rs.extrinsics()
        shift.rotation, shift.translation = np.eye(3).ravel().tolist(), [BASELINE_M, 0, 0]
        self.profiles["depth"].register_extrinsics_to(self.profiles["color"], shift)
        self.device.create_matcher(rs.matchers.default)
        self.images = {"depth": np.full((120, 160), 2 / UNIT_M, np.uint16)}
        self.images["depth"][:, 70:90] = 1 / UNIT_M
        self.images["color"] = np.zeros((120, 160, 3), np.uint8)
        self.images["color"][:, 73:102] = (255, 0, 0)

    def _add(self, kind, form, bpp, fps, coeffs):
        rs = self.rs
        lens, stream = rs.intrinsics(), rs.video_stream()
        lens.width, lens.height, lens.ppx, lens.ppy = 160, 120, 79.5, 59.5
        lens.fx = lens.fy = FOCAL[kind]
        lens.model, lens.coeffs = rs.distortion.brown_conrady, list(coeffs)
        stream.type, stream.fmt, stream.uid = getattr(rs.stream, kind), form, next(UIDS)
        stream.width, stream.height, stream.fps, stream.bpp = 160, 120, fps, bpp
        stream.intrinsics = lens
        self.sensors[kind] = self.device.add_sensor(kind)
        self.profiles[kind] = self.sensors[kind].add_video_stream(stream, True)

    def send(self, number, kinds=("depth", "color")):
        rs = self.rs
        for kind in kinds:
            frame, image = rs.software_video_frame(), self.images[kind]
            frame.bpp, frame.stride = image.strides[1], image.strides[0]
            frame.pixels, frame.depth_units = image, UNIT_M
            frame.timestamp, frame.frame_number = self.clock_ms + number * 1000 / 30, number
            frame.domain = rs.timestamp_domain.hardware_clock
            frame.profile = self.profiles[kind].as_video_stream_profile()
            self.sensors[kind].on_video_frame(frame)

    @contextlib.contextmanager
    def streaming(self, first=1, kinds=("depth", "color")):
        stop = threading.Event()

        def stream():
            for number in itertools.count(first):
                if stop.wait(1 / 30):
                    return
                with contextlib.suppress(RuntimeError):  # while it is being reopened
                    self.send(number, kinds)

        thread = threading.Thread(target=stream)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


class Bus:
    """In place of the library's context, which forgets a software device as soon as it is added."""

    def __init__(self, *cameras):
        self.cameras = list(cameras)

    def query_devices(self):
        return [camera.device for camera in self.cameras]


def first_frame(source):
    return next(frame for _ in range(200) if (frame := source.read(0.05)) is not None)


def assert_sees_the_post(frame):
    assert frame.intrinsics.as_tuple() == (150.0, 150.0, 79.5, 59.5)
    red = frame.colour[60, :, 0] == 255
    assert np.flatnonzero(red)[[0, -1]].tolist() == [73, 101]
    assert frame.depth_m[60, red][1:-1] == pytest.approx(1.0)
    assert frame.depth_m[60, [20, 140]] == pytest.approx(2.0)


def test_depth_comes_in_metres_on_the_colour_image_s_pixels_and_in_host_time(rs):
    camera = SoftwareCamera(rs)
    with contextlib.closing(RealSense(SMALL, Bus(camera))) as source, camera.streaming():
        before_s = time.monotonic()
        frames = [first_frame(source) for _ in range(3)]
        assert before_s <= frames[0].host_s < frames[2].host_s <= time.monotonic()
    assert_sees_the_post(frames[0])


def test_a_distorted_colour_image_is_straightened(rs):
    camera = SoftwareCamera(rs, coeffs=(-0.3, 0, 0, 0, 0))
    camera.images["color"][:, 149] = (0, 255, 0)  # x (1 − 0.3 x²) = 69.5/150 at x = 0.501
    with contextlib.closing(RealSense(SMALL, Bus(camera))) as source, camera.streaming():
        assert first_frame(source).colour[60, :, 1].argmax() == 155


def test_a_repeated_image_and_half_a_pair_are_no_new_frames(rs):
    camera = SoftwareCamera(rs)
    with contextlib.closing(RealSense(SMALL, Bus(camera))) as source:
        came = []
        for number in (1, 2, 3, 4, 4, 4, 5):
            camera.send(number)
            frames = [source.read(0.02) for _ in range(3)]
            came.append(any(frames))
        assert came[2:] == [True, True, False, False, True]
        with camera.streaming(first=6, kinds=("depth",)):
            assert [source.read(0.05) for _ in range(8)] == [None] * 8


def test_frames_resume_when_the_camera_is_plugged_in_again(rs, monkeypatch):
    bus = Bus(SoftwareCamera(rs))
    with contextlib.closing(RealSense(SMALL, bus)) as source:
        with bus.cameras[0].streaming():
            first_frame(source)
        bus.cameras.clear()
        monkeypatch.setattr("companion.cameras.realsense._SILENT_S", 0.5)
        assert [source.read(0.1) for _ in range(7)][2:] == [None] * 5
        bus.cameras.append(SoftwareCamera(rs, clock_ms=0))
        with bus.cameras[0].streaming():
            before_s = time.monotonic()
            assert_sees_the_post(frame := first_frame(source))
        assert before_s < frame.host_s < time.monotonic()


def test_a_usb_2_link_is_slowed_to_what_it_offers_and_a_usb_3_one_is_not(rs):
    slow, fast = SoftwareCamera(rs, usb="2.1", fps=15), SoftwareCamera(rs, fps=15)
    with contextlib.closing(RealSense(CameraSettings(), Bus(slow))) as source:
        assert "on USB 2.1, slowed to 160×120 at 15 Hz" in source.name
    with pytest.raises(JobError, match="640×480 at 30 Hz; it offers 160×120 at 15"):
        RealSense(CameraSettings(), Bus(fast))


def test_no_camera_and_a_choice_of_cameras_are_refused(rs):
    with pytest.raises(JobError, match=r"no RealSense camera is connected|camera\.serial"):
        RealSense(CameraSettings(serial="no such camera"))
    both = SoftwareCamera(rs, serial="001"), SoftwareCamera(rs, serial="002")
    with pytest.raises(JobError, match=r"camera\.serial must be one of those connected: 00., 00."):
        RealSense(SMALL, Bus(*both))


@pytest.mark.parametrize("colour_from", [1, 80])
def test_a_recording_written_by_the_library_plays_every_frame(rs, tmp_path, colour_from):
    camera, path = SoftwareCamera(rs), tmp_path / "flight.db3"
    recorder = rs.recorder(str(path), camera.device)
    for kind, sensor in camera.sensors.items():
        sensor.open(camera.profiles[kind])
        sensor.start(lambda frame: None)
    for number in range(1, colour_from + 6):
        camera.send(number, ("depth", "color")[: 1 + (number >= colour_from)])
        time.sleep(0.01)
    for sensor in camera.sensors.values():
        sensor.stop()
        sensor.close()
    del recorder
    with contextlib.closing(Recording(path)) as source:
        frames = list(iter(lambda: source.read(0.7), None))
        assert source.ended
    assert np.diff([frame.host_s for frame in frames]) == pytest.approx([1 / 30] * 5, abs=1e-4)
    assert_sees_the_post(frames[-1])
    with contextlib.closing(Recording(path)) as source:
        time.sleep(0.3)  # its queue fills, and it must still close
        assert not source.ended


def test_the_real_recording_gives_the_device_s_own_lens_and_scale(rs, real_data):
    with contextlib.closing(Recording(real_data("depth/d435.bag"))) as source:
        frame = first_frame(source)
    assert frame.colour.shape == (480, 640, 3)
    assert frame.intrinsics.as_tuple() == pytest.approx((613.2, 613.4, 319.9, 239.2), abs=0.1)
    assert 0.9 < (frame.depth_m > 0).mean() < 1
    assert 0.2 < np.median(frame.depth_m) < 5


def test_a_file_that_is_no_recording_is_named(rs, tmp_path):
    (tmp_path / "notes.bag").write_text("not a recording")
    with pytest.raises(InputError, match=r"notes\.bag: not a RealSense recording"):
        Recording(tmp_path / "notes.bag")


def test_stamps_shed_the_jitter_of_arrival_and_survive_a_wrap():
    stamps, rng = Stamps(), np.random.default_rng(0)
    true_s = 100 + np.arange(600) / 30
    device_s = (true_s * (1 + 5e-5) + 4185) % 4295
    arrived_s = true_s + 0.02 + rng.exponential(0.008, 600)
    errors_s = np.array(list(map(stamps.host_s, device_s, arrived_s))) - true_s - 0.02
    assert np.ptp(device_s) > 4000
    assert np.abs(errors_s[np.r_[40:290, 340:600]]).max() < 0.001
