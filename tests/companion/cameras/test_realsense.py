"""The real pyrealsense2, with its software device in place of a camera."""

import contextlib
import itertools
import json
import threading
import time
from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from companion.base.errors import InputError, JobError
from companion.base.frames import Box, Mount
from companion.cameras import controls, realsense
from companion.cameras.raw import DOTS_SEEN
from companion.cameras.realsense import RealSense, Recording
from companion.cameras.source import Stamps
from companion.perception.registration import Registration
from companion.settings.perception import CameraSettings
from tools.cli.main import main

SMALL = CameraSettings(width=160, height=120)
UNIT_M = 0.00025
BASELINE_M = 0.05
FOCAL = {"depth": 200.0, "infrared": 200.0, "color": 300.0}
ALL = tuple(FOCAL)
OPTIONS = {"emitter_enabled": 1, "emitter_on_off": 1, "visual_preset": 0}
UIDS = itertools.count(1)


class SoftwareCamera:
    """It sees a wall at 2 m, with a red post at 1 m straight before the depth lens.

    It is found as another program left it, with the projector alternating.
    """

    def __init__(
        self, rs, usb="3.2", fps=30, serial="001", coeffs=(0.0,) * 5, clock_ms=5e6, **more
    ):
        self.rs, self.clock_ms, self.colour_ms = rs, clock_ms, 0.0
        self.domain = rs.timestamp_domain.hardware_clock
        self.device, self.profiles = rs.software_device(), {}
        self.device.register_info(rs.camera_info.serial_number, serial)
        self.device.register_info(rs.camera_info.usb_type_descriptor, usb)
        self.stereo, rgb = self.device.add_sensor("stereo"), self.device.add_sensor("rgb")
        self.sensors = {"depth": self.stereo, "infrared": self.stereo, "color": rgb}
        self._add("depth", rs.format.z16, 2, fps, (0.0,) * 5)
        self._add("infrared", rs.format.y8, 1, fps, (0.0,) * 5)
        self._add("color", *(more.get("colour") or (rs.format.rgb8, 3)), fps, coeffs)
        self.stereo.add_read_only_option(rs.option.depth_units, UNIT_M)
        for name, value in OPTIONS.items():
            span = rs.option_range()
            span.min, span.max, span.step, span.default = 0, 5, 1, value
            self.stereo.add_option(getattr(rs.option, name), span)
        self._place("infrared", np.eye(3), 0)
        self._place("color", more.get("turn", np.eye(3)), BASELINE_M)
        self.images = {"depth": np.full((120, 160), 2 / UNIT_M, np.uint16)}
        self.images["depth"][:, 70:90] = 1 / UNIT_M
        self.images["infrared"] = np.where(self.images["depth"] > 1 / UNIT_M, 90, 40).astype("u1")
        self.images["color"] = np.zeros((120, 160, 3), np.uint8)
        self.images["color"][:, 80:110] = (255, 0, 0)

    def _add(self, kind, form, bpp, fps, coeffs):
        rs = self.rs
        lens, stream = rs.intrinsics(), rs.video_stream()
        lens.width, lens.height, lens.ppx, lens.ppy = 160, 120, 79.5, 59.5
        lens.fx = lens.fy = FOCAL[kind]
        lens.model, lens.coeffs = rs.distortion.brown_conrady, list(coeffs)
        stream.type, stream.fmt, stream.uid = getattr(rs.stream, kind), form, next(UIDS)
        stream.width, stream.height, stream.fps, stream.bpp = 160, 120, fps, bpp
        stream.intrinsics, stream.index = lens, int(kind == "infrared")
        self.profiles[kind] = self.sensors[kind].add_video_stream(stream, True)

    def _place(self, kind, turn, right_m):
        shift = self.rs.extrinsics()
        shift.rotation, shift.translation = turn.T.ravel().tolist(), [right_m, 0, 0]
        self.profiles["depth"].register_extrinsics_to(self.profiles[kind], shift)

    def option(self, name):
        return self.stereo.get_option(getattr(self.rs.option, name))

    def send(self, number, kinds=ALL):
        for kind in kinds:
            frame, image = self.rs.software_video_frame(), self.images[kind]
            frame.bpp, frame.stride = image.strides[1], image.strides[0]
            frame.pixels, frame.depth_units = image, UNIT_M
            stamp_ms = self.clock_ms + number * 1000 / 30 + self.colour_ms * (kind == "color")
            frame.timestamp, frame.frame_number = stamp_ms % (2**32 / 1000), number
            frame.domain = self.domain
            frame.profile = self.profiles[kind].as_video_stream_profile()
            self.sensors[kind].on_video_frame(frame)

    def send_opened(self, number):
        opened = [one.stream_type().name for one in self.stereo.get_active_streams()]
        self.send(number, ["color", *opened])

    def record(self, path, kinds, sent):
        """`sent` gives the kinds of each frame in turn."""
        recorder = self.rs.recorder(str(path), self.device)
        groups = [[kind for kind in kinds if (kind == "color") == rgb] for rgb in (False, True)]
        for group in filter(None, groups):
            self.sensors[group[0]].open([self.profiles[kind] for kind in group])
            self.sensors[group[0]].start(lambda frame: None)
        for number, some in enumerate(sent, 1):
            self.send(number, some)
            time.sleep(0.01)
        for group in filter(None, groups):
            self.sensors[group[0]].stop()
            self.sensors[group[0]].close()
        del recorder

    @contextlib.contextmanager
    def streaming(self):
        stop = threading.Event()

        def stream():
            for number in itertools.count(1):
                if stop.wait(1 / 30):
                    return
                with contextlib.suppress(RuntimeError):  # while it is being reopened
                    self.send_opened(number)

        thread = threading.Thread(target=stream)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


class Patched:
    """One of the library's objects, with what its software device lacks added."""

    def __init__(self, real, **added):
        vars(self).update(added, real=real)

    def __getattr__(self, name):
        return getattr(self.real, name)


class Bus:
    """In place of the library's context, which forgets a software device as soon as it is added."""

    def __init__(self, *cameras):
        self.cameras = list(cameras)

    def query_devices(self):
        return [camera.device for camera in self.cameras]


def patch_stereo(camera, **added):
    sensors = [Patched(camera.stereo, **added), camera.sensors["color"]]
    camera.device = Patched(camera.device, query_sensors=lambda: sensors)


def opened(camera, aligned=False, **changes):
    return contextlib.closing(RealSense(replace(SMALL, **changes), Bus(camera), aligned))


def first_frame(source):
    return next(frame for _ in range(200) if (frame := source.read(0.05)) is not None)


def shot(camera, source, number=1):
    camera.send_opened(number)
    return source.read(0.05)


def assert_sees_the_post(frame):
    """On the depth's own pixels; the box around it in the colour image is carried there."""
    assert frame.intrinsics.as_tuple() == (200.0, 200.0, 79.5, 59.5)
    assert frame.depth_m[60, [69, 70, 89, 90]] == pytest.approx([2, 1, 1, 2])
    left, right = np.flatnonzero(frame.colour[60, :, 0] > 200)[[0, -1]]
    box = Registration(frame).box(Box(left - 0.5, 20, right + 0.5, 100))
    assert (box.left, box.right) == pytest.approx((69.5, 89.5), abs=0.01)


def test_depth_comes_in_metres_with_its_infrared_and_unaligned_colour_in_host_time(rs):
    camera = SoftwareCamera(rs)
    with opened(camera) as source, camera.streaming():
        before_s = time.monotonic()
        frames = [first_frame(source) for _ in range(3)]
        assert before_s - 0.1 <= frames[0].host_s < frames[2].host_s <= time.monotonic()
    assert_sees_the_post(frames[0])
    assert np.array_equal(frames[0].infrared, camera.images["infrared"])
    assert frames[0].colour_imager.mount.position == pytest.approx([0, BASELINE_M, 0])


def test_aligned_depth_lies_on_the_colour_image_s_pixels(rs):
    camera = SoftwareCamera(rs)
    with opened(camera, aligned=True) as source:
        frame = shot(camera, source)
    assert (frame.intrinsics.fx, frame.colour_imager, frame.infrared) == (300, None, None)
    assert frame.depth_m[60, frame.colour[60, :, 0] == 255][1:-1] == pytest.approx(1.0)
    assert frame.depth_m[60, [20, 140]] == pytest.approx(2.0)


def test_a_turned_colour_imager_is_placed_where_the_library_places_it(rs):
    turn = Rotation.from_euler("xyz", (1, -2, 3), degrees=True).as_matrix()
    camera = SoftwareCamera(rs, turn=turn)
    with opened(camera) as source:
        frame = shot(camera, source)
    depth, colour = (camera.profiles[kind].as_video_stream_profile() for kind in ALL[::2])
    point = rs.rs2_deproject_pixel_to_point(depth.intrinsics, [100, 30], 1.5)
    moved = rs.rs2_transform_point_to_point(depth.get_extrinsics_to(colour), point)
    pixel = np.array([rs.rs2_project_point_to_pixel(colour.intrinsics, moved)])
    assert Registration(frame).pixels(pixel, 1.5)[0] == pytest.approx([100, 30], abs=0.01)


def test_the_camera_s_own_colour_format_is_converted(rs):
    camera = SoftwareCamera(rs, colour=(rs.format.yuyv, 2))
    camera.images["color"] = cv2.cvtColor(camera.images["color"], cv2.COLOR_RGB2YUV_YUYV)
    with opened(camera) as source:
        assert shot(camera, source).colour[60, 90].tolist() == pytest.approx([255, 0, 0], abs=2)


def test_each_image_is_timed_by_the_middle_of_its_middle_row_s_exposure(rs):
    camera, keys = SoftwareCamera(rs), rs.frame_metadata_value
    camera.colour_ms = -20
    camera.stereo.set_metadata(keys.frame_timestamp, 1_004_000)
    camera.stereo.set_metadata(keys.sensor_timestamp, 1_000_000)
    with opened(camera, readout_s=0.024) as source:
        frame = shot(camera, source)
    assert frame.readout_s == 0.024
    assert frame.colour_imager.after_s == pytest.approx(-0.020 + 0.012 + 0.004)


def test_with_no_metadata_a_stamp_is_the_end_of_the_readout(rs):
    camera = SoftwareCamera(rs)
    camera.domain, camera.colour_ms = rs.timestamp_domain.system_time, 10
    with opened(camera) as source:
        assert shot(camera, source).colour_imager.after_s == pytest.approx(0.010 - 0.015)


def test_no_frame_is_lost_when_the_camera_s_counter_wraps(rs):
    camera = SoftwareCamera(rs, clock_ms=2**32 / 1000 - 95)
    camera.colour_ms = -10
    with opened(camera) as source:
        after_s = [shot(camera, source, number).colour_imager.after_s for number in range(1, 7)]
    assert after_s == pytest.approx([0.005] * 6)


def test_a_distorted_colour_image_is_straightened(rs):
    camera = SoftwareCamera(rs, coeffs=(-1.2, 0, 0, 0, 0))
    camera.images["color"][:, 149] = (0, 255, 0)  # x (1 − 1.2 x²) = 69.5/300 at x = 0.2505
    with opened(camera) as source:
        assert shot(camera, source).colour[60, :, 1].argmax() == 155


def test_a_repeat_is_no_new_frame_and_nor_is_depth_whose_infrared_was_lost(rs):
    camera = SoftwareCamera(rs)
    with opened(camera) as source:
        came = [shot(camera, source, number) is not None for number in (1, 2, 2, 2, 3)]
        assert came == [True, True, False, False, True]
        camera.send(4, ("depth", "color"))
        assert shot(camera, source, 5).infrared is not None
        assert source.read(0.05) is None


def test_it_starts_only_with_colour_and_later_goes_on_without_it_and_warns(rs, monkeypatch):
    camera = SoftwareCamera(rs)
    with opened(camera) as source:
        for number in range(1, 6):
            camera.send(number, ALL[:2])
            assert source.read(0.02) is None
        assert shot(camera, source, 6).colour is not None
        monkeypatch.setattr(realsense, "_SILENT_S", 1.0)
        for number in range(7, 31):
            camera.send(number, ALL[:2])
            assert source.read(0.05).colour is None
            time.sleep(0.045)
        assert source.warnings == [realsense.NO_COLOUR]


def test_the_projector_is_put_out_after_a_preset_that_lights_it(rs):
    camera = SoftwareCamera(rs)

    def set_option(option, value):
        camera.stereo.set_option(option, value)
        if option == rs.option.visual_preset:
            camera.stereo.set_option(rs.option.emitter_enabled, 1)

    patch_stereo(camera, set_option=set_option)
    with opened(camera, preset="high_accuracy"):
        assert [camera.option(name) for name in OPTIONS] == [0, 0, 3]


def test_a_preset_that_the_camera_refuses_is_named(rs):
    def refuse(option, value):
        raise RuntimeError("Device is not in Advanced-Mode.")

    patch_stereo(camera := SoftwareCamera(rs), set_option=refuse)
    with pytest.raises(JobError, match=r"refused camera\.preset \(Device is not in Advanced"):
        opened(camera, preset="default")
    assert not camera.stereo.get_active_streams()


def test_with_the_projector_on_a_frame_has_colour_and_no_infrared(rs):
    camera = SoftwareCamera(rs)
    with opened(camera, emitter="on") as source:
        assert [camera.option(name) for name in OPTIONS] == [1, 0, 0]
        frame = shot(camera, source)
        camera.send(2, ["depth"])
        assert (frame.infrared, source.read(0.05)) == (None, None)
    assert_sees_the_post(frame)


def test_dots_are_believed_over_the_metadata_and_the_projector_is_put_out_again(rs, projected):
    camera = SoftwareCamera(rs)
    camera.stereo.set_metadata(rs.frame_metadata_value.frame_laser_power_mode, 0)
    with opened(camera) as source:
        assert shot(camera, source, 1).infrared is not None
        camera.stereo.set_option(rs.option.emitter_enabled, 1)
        camera.images["infrared"] = projected(camera.images["infrared"], FOCAL["infrared"])
        frame = shot(camera, source, 2)
        assert (frame.infrared, source.warnings) == (None, [DOTS_SEEN])
        assert camera.option("emitter_enabled") == 0
    assert_sees_the_post(frame)


@pytest.mark.parametrize("refusals", [2, 99])
def test_the_exposure_region_is_offered_until_it_is_taken_or_given_up(rs, monkeypatch, refusals):
    camera, asked = SoftwareCamera(rs), []

    def set_region(region):
        asked.append((region.min_x, region.min_y, region.max_x, region.max_y))
        if len(asked) <= refusals:
            raise RuntimeError("Invalid parameter")

    roi_sensor = Patched(None, set_region_of_interest=set_region)
    patch_stereo(camera, is_roi_sensor=lambda: True, as_roi_sensor=lambda: roi_sensor)
    monkeypatch.setattr(controls, "_REGION_RETRY_S", 0)
    with opened(camera, exposure_region=(0, 0.6, 1, 1)) as source:
        assert all(shot(camera, source, number) for number in range(1, 10))
    assert asked == [(0, 71, 159, 119)] * min(refusals + 1, 6)
    assert source.warnings == [controls.REGION_REFUSED] * (refusals > 6)


def test_frames_resume_when_the_camera_is_plugged_in_again(rs, monkeypatch):
    bus = Bus(SoftwareCamera(rs))
    with contextlib.closing(RealSense(SMALL, bus)) as source:
        assert shot(bus.cameras.pop(), source)
        monkeypatch.setattr(realsense, "_SILENT_S", 0.3)
        assert [source.read(0.1) for _ in range(5)] == [None] * 5
        bus.cameras += [SoftwareCamera(rs, clock_ms=0), SoftwareCamera(rs, serial="another")]
        with bus.cameras[0].streaming():
            before_s = time.monotonic()
            assert_sees_the_post(frame := first_frame(source))
        assert before_s - 0.1 < frame.host_s < time.monotonic()


@pytest.mark.parametrize("opens", [True, False])
def test_the_hardware_is_reset_once_when_opening_it_again_does_not_help(rs, monkeypatch, opens):
    camera, done = SoftwareCamera(rs), []

    def open_streams(profiles):
        done.append("open")
        if not opens and done == ["open", "open"]:
            raise RuntimeError("Device or resource busy")
        camera.stereo.open(profiles)

    patch_stereo(camera, open=open_streams)
    camera.device.hardware_reset = lambda: done.append("reset")
    with opened(camera) as source:
        monkeypatch.setattr(realsense, "_SILENT_S", 0.01)
        assert [source.read(0.02) for _ in range(7)] == [None] * 7
        assert (done[:4], done.count("reset")) == (["open", "open", "reset", "open"], 1)
        monkeypatch.setattr(realsense, "_SILENT_S", 2.0)
        assert_sees_the_post(shot(camera, source))
    assert source.warnings == [realsense.WAS_RESET]


def test_a_usb_2_link_is_slowed_to_what_it_offers_and_a_usb_3_one_is_not(rs):
    slow, fast = SoftwareCamera(rs, usb="2.1", fps=15), SoftwareCamera(rs, fps=15)
    with contextlib.closing(RealSense(CameraSettings(), Bus(slow))) as source:
        assert "on USB 2.1, slowed to 160×120 at 15 Hz" in source.name
    with pytest.raises(JobError, match="848×480 at 30 Hz; it offers 160×120 at 15"):
        RealSense(CameraSettings(), Bus(fast))


def test_a_d415_s_infrared_is_not_passed_off_as_a_global_shutter_s(rs):
    camera = SoftwareCamera(rs)
    camera.device.register_info(rs.camera_info.name, "Intel RealSense D415")
    with opened(camera) as source:
        assert shot(camera, source).infrared is None


def test_no_camera_and_a_choice_of_cameras_are_refused(rs):
    with pytest.raises(JobError, match=r"no RealSense camera is connected|camera\.serial"):
        RealSense(CameraSettings(serial="no such camera"))
    both = SoftwareCamera(rs, serial="001"), SoftwareCamera(rs, serial="002")
    with pytest.raises(JobError, match=r"camera\.serial must be one of those connected: 00., 00."):
        RealSense(SMALL, Bus(*both))


def played(path, **options):
    with contextlib.closing(Recording(path, **options)) as source:
        frames = []
        while not source.ended:
            frames += filter(None, [source.read(0.2)])
    return frames


@pytest.mark.parametrize("kinds", [ALL, ALL[::2], ALL[:2], ALL[:1]], ids="+".join)
def test_a_recording_plays_every_frame_with_the_streams_that_it_has(rs, tmp_path, capsys, kinds):
    SoftwareCamera(rs).record(path := tmp_path / "flight.db3", kinds, [kinds] * 6)
    frames = played(path, aligned=False)
    assert np.diff([frame.host_s for frame in frames]) == pytest.approx([1 / 30] * 5, abs=1e-4)
    has = {(frame.infrared is not None, frame.colour is not None) for frame in frames}
    assert has == {("infrared" in kinds, "color" in kinds)}
    if "color" in kinds:
        assert_sees_the_post(frames[-1])
    assert main(["camera", str(path), "--json", "--frames", "5"]) == 0
    assert json.loads(capsys.readouterr().out)["infrared_share"] == ("infrared" in kinds)
    assert main(["replay", str(path), "--json", "--out", str(tmp_path)]) == 0
    assert json.loads(capsys.readouterr().out)["frames"] == 6


def test_a_recording_whose_colour_starts_late_plays_from_there_and_closes_unread(rs, tmp_path):
    path, kinds = tmp_path / "flight.db3", ALL[::2]
    SoftwareCamera(rs).record(path, kinds, [["depth"]] * 79 + [kinds] * 6)
    assert [frame.intrinsics.fx for frame in played(path)] == [FOCAL["color"]] * 6
    with contextlib.closing(Recording(path)) as source:
        time.sleep(0.3)  # its queue fills, and it must still close
        assert not source.ended


def test_a_recording_with_no_depth_is_refused(rs, tmp_path):
    SoftwareCamera(rs).record(path := tmp_path / "film.db3", ["color"], [["color"]] * 2)
    with pytest.raises(InputError, match=r"film\.db3: the recording holds no depth"):
        Recording(path)


def same_depth_share(frame, aligned):
    same = []
    for row, column in itertools.product(range(20, 480, 40), range(20, 640, 40)):
        if depth_m := aligned.depth_m[row, column]:
            ((x, y),) = Registration(frame).pixels(np.array([[column, row]]), depth_m).round()
            same.append(frame.depth_m[int(y), int(x)] == depth_m)
    return np.mean(same)


def test_the_real_recording_gives_the_device_s_own_lenses_and_scale(rs, real_data):
    (frame,), (aligned,) = (played(real_data("depth/d435.bag"), aligned=on) for on in (False, True))
    assert frame.intrinsics.as_tuple() == pytest.approx((390.4, 390.4, 331.4, 242.2), abs=0.1)
    assert aligned.intrinsics == frame.colour_imager.intrinsics
    assert aligned.intrinsics.as_tuple() == pytest.approx((613.2, 613.4, 319.9, 239.2), abs=0.1)
    assert (frame.colour.shape, frame.infrared) == ((480, 640, 3), None)
    assert (frame.depth_m == 0).mean() == pytest.approx(0.067, abs=0.005)
    # A colour pixel, carried over, finds the depth that the library's alignment gives it.
    unplaced = replace(frame.colour_imager, mount=Mount(np.eye(3), np.zeros(3)))
    assert same_depth_share(frame, aligned) > 0.5
    assert same_depth_share(replace(frame, colour_imager=unplaced), aligned) < 0.25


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
