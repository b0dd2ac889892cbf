"""Intel RealSense D435, D435i and D455, and their recordings, through pyrealsense2."""

import contextlib
import time
from collections import deque
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from companion.cameras.stamps import Stamps
from companion.errors import InputError, JobError
from companion.extras import import_extra
from companion.perception.camera import CameraFrame, Intrinsics
from companion.perception.settings import CameraSettings

_SILENT_S = 2.0  # then the device is opened afresh
_GRID_PX = 16
_MOST_WAITING = 60  # frames of one stream, for their partners in the other
_TO_RGB = {"bgr8": cv2.COLOR_BGR2RGB, "rgba8": cv2.COLOR_RGBA2RGB, "bgra8": cv2.COLOR_BGRA2RGB}
_TO_RGB["yuyv"] = cv2.COLOR_YUV2RGB_YUYV

_Mode = tuple[int, int, int]  # width, height and frames a second


class RealSense:
    """A camera on USB. After a silence or an unplugging, `read` keeps trying to open it again.

    It drives the sensors directly: the library's pipeline waits 15 s for a missing camera.
    """

    def __init__(self, settings: CameraSettings, context: Any = None) -> None:
        self.ended = False
        self._rs = import_extra("pyrealsense2", "realsense")
        self._settings = settings
        self._heard_s = time.monotonic()
        self._streaming: list[Any] = []
        try:
            self._context = self._rs.context() if context is None else context
            self._open()
        except RuntimeError as error:
            self.close()
            raise JobError(
                f"cannot open the RealSense: {_first_line(error)}; is another program using it, "
                "and are the udev rules installed?"
            ) from None

    def read(self, timeout_s: float) -> CameraFrame | None:
        if time.monotonic() - self._heard_s > _SILENT_S:
            self.close()
            self._heard_s = time.monotonic()
            with contextlib.suppress(RuntimeError, JobError):
                self._open()
        try:
            came, frames = self._syncer.try_wait_for_frames(round(1000 * timeout_s))
            arrived_s = time.monotonic()
            pair = self._reader.pair(frames) if came else None
        except RuntimeError:  # unplugged
            time.sleep(timeout_s)
            return None
        if pair is None:
            return None
        self._heard_s = arrived_s
        colour = frames.get_color_frame()
        sent_s = self._stamps.host_s(colour.timestamp / 1000, arrived_s)
        return self._reader.frame(pair, sent_s - self._since_exposure_s(colour))

    def close(self) -> None:
        _stop(self._streaming)

    def _open(self) -> None:
        rs, settings, device = self._rs, self._settings, self._find()
        serial, usb = self._info(device, "serial_number"), self._info(device, "usb_type_descriptor")
        self.name = f"{self._info(device, 'name')} {serial}" + (f" on USB {usb}" if usb else "")
        depths = _modes(device, rs.stream.depth, rs.format.z16)
        colours = _modes(device, rs.stream.color, rs.format.rgb8)
        mode = self._choose(depths.keys() & colours.keys(), slow_link=usb.startswith("2"))
        if mode != (settings.width, settings.height, settings.fps):
            self.name += ", slowed to {}×{} at {} Hz (use a USB 3 port and cable)".format(*mode)
        self._reader, self._syncer, self._stamps = _Reader(rs, device), rs.syncer(), Stamps()
        for sensor, profile in (depths[mode], colours[mode]):
            # Or it would lower the frame rate in dim light, and adjust stamps as it went.
            for option in (rs.option.auto_exposure_priority, rs.option.global_time_enabled):
                if sensor.supports(option):
                    sensor.set_option(option, 0)
            sensor.open(profile)
            self._streaming.append(sensor)
            sensor.start(self._syncer)
        self._heard_s = time.monotonic()

    def _find(self) -> Any:
        found = {self._info(one, "serial_number"): one for one in self._context.query_devices()}
        wanted = self._settings.serial
        if not found:
            raise JobError("no RealSense camera is connected; check its cable and the udev rules")
        if wanted not in found and (wanted is not None or len(found) > 1):
            raise JobError(f"camera.serial must be one of those connected: {', '.join(found)}")
        return found[wanted or next(iter(found))]

    def _choose(self, both: set[_Mode], slow_link: bool) -> _Mode:
        """The one asked for; on USB 2, the fastest and then largest that is no more than it."""
        settings = self._settings
        if (wanted := (settings.width, settings.height, settings.fps)) in both:
            return wanted
        lesser = [mode for mode in both if mode[0] <= wanted[0] and 15 <= mode[2] <= wanted[2]]
        if slow_link and lesser:
            return max(lesser, key=lambda mode: (mode[2], mode))
        offered = ", ".join("{}×{} at {}".format(*mode) for mode in sorted(both)) or "none"
        raise JobError(
            "{} has no colour and depth of {}×{} at {} Hz".format(self.name, *wanted)
            + f"; it offers {offered}"
        )

    def _info(self, device: Any, name: str) -> str:
        key = getattr(self._rs.camera_info, name)
        return str(device.get_info(key)) if device.supports(key) else ""

    def _since_exposure_s(self, colour: Any) -> float:
        """A frame is stamped when it is sent. Its metadata may hold the middle of its exposure."""
        keys = self._rs.frame_metadata_value
        sent, exposed = keys.frame_timestamp, keys.sensor_timestamp
        if not (colour.supports_frame_metadata(sent) and colour.supports_frame_metadata(exposed)):
            return 0.0
        apart_s = (colour.get_frame_metadata(sent) - colour.get_frame_metadata(exposed)) / 1e6
        return float(apart_s) if 0 < apart_s < 0.1 else 0.0


class Recording:
    """A `.bag` or `.db3` file, frame by frame. Its stamps keep their spacing, starting now.

    It pairs the streams itself: on a busy computer the library's syncer drops and mismatches them.
    """

    def __init__(self, path: Path) -> None:
        self.name, self.ended = str(path), False
        self._rs = rs = import_extra("pyrealsense2", "realsense")
        self._offset_s: float | None = None
        self._arrivals = rs.frame_queue(_MOST_WAITING, keep_frames=True)
        self._waiting: dict[Any, deque[Any]] = {
            stream: deque(maxlen=_MOST_WAITING) for stream in (rs.stream.depth, rs.stream.color)
        }
        try:
            self._context = rs.context()
            self._playback = self._context.load_device(str(path))
            found = [_modes(self._playback, stream) for stream in self._waiting]
            if not all(found):
                raise InputError(f"{path}: the recording must hold both depth and colour")
            self._reader = _Reader(rs, self._playback)
            streams = [next(iter(modes.values())) for modes in found]
            self._sensors = [sensor for sensor, _ in streams]
            self._apart_ms = 500 / max(profile.fps() for _, profile in streams)
            self._playback.set_real_time(False)
            self._playback.pause()  # or the first stream would run ahead of the second's start
            for sensor, profile in streams:
                sensor.open(profile)
                sensor.start(queue=self._arrivals)  # by position, it would be called from Python
            self._playback.resume()
        except RuntimeError as error:
            raise InputError(f"{path}: not a RealSense recording: {_first_line(error)}") from None

    def read(self, timeout_s: float) -> CameraFrame | None:
        while (both := self._next_two(timeout_s)) is not None:
            if (pair := self._reader.pair(self._joined(both))) is not None:
                device_s = both[1].timestamp / 1000
                if self._offset_s is None:
                    self._offset_s = time.monotonic() - device_s
                return self._reader.frame(pair, device_s + self._offset_s)
        return None

    def close(self) -> None:
        self._playback.set_real_time(True)  # a player that waits for room cannot be stopped
        while self._arrivals.poll_for_frame():
            pass
        _stop(self._sensors)

    def _next_two(self, timeout_s: float) -> list[Any] | None:
        """Within half a period of each other; or the nearest two, in a clip that has none such."""
        streams = self._waiting.values()
        while True:
            if all(streams):
                older, newer = sorted(streams, key=lambda frames: frames[0].timestamp)
                if newer[0].timestamp - older[0].timestamp <= self._apart_ms:
                    return [frames.popleft() for frames in streams]
                if len(older) > 1:
                    older.popleft()
                    continue
            stopped = self._playback.current_status() == self._rs.playback_status.stopped
            came, frame = self._arrivals.try_wait_for_frame(round(1000 * timeout_s))
            if came:
                self._waiting[frame.profile.stream_type()].append(frame)
            elif stopped and all(streams) and self._offset_s is None:
                return [frames.popleft() for frames in streams]
            elif stopped or self._playback.current_status() != self._rs.playback_status.stopped:
                self.ended = stopped
                return None

    def _joined(self, both: list[Any]) -> Any:
        """The library aligns only a frameset, and only a processing block can make one."""
        joined = self._rs.frame_queue(1)
        block = self._rs.processing_block(
            lambda _, source: source.frame_ready(source.allocate_composite_frame(both))
        )
        block.start(joined)
        block.invoke(both[0])
        return joined.wait_for_frame().as_frameset()


class _Reader:
    """From the library's framesets to metres, on the pixels of an undistorted colour image."""

    def __init__(self, rs: Any, device: Any) -> None:
        self._rs, self._align = rs, rs.align(rs.stream.color)
        self._unit_m = np.float32(device.first_depth_sensor().get_depth_scale())
        self._numbers = (-1, -1)
        self._map: Any = None

    def pair(self, frames: Any) -> Any:
        """None if either image is missing, or is a repeat: the library fills gaps with those."""
        depth, colour = frames.get_depth_frame(), frames.get_color_frame()
        if not depth or not colour:
            return None
        if depth.frame_number == self._numbers[0] or colour.frame_number == self._numbers[1]:
            return None
        self._numbers = (depth.frame_number, colour.frame_number)
        return self._align.process(frames)

    def frame(self, pair: Any, host_s: float) -> CameraFrame:
        image = pair.get_color_frame()
        lens, form = image.profile.as_video_stream_profile().intrinsics, image.profile.format().name
        depth_m = np.asarray(pair.get_depth_frame().get_data()) * self._unit_m
        colour = np.array(image.get_data()).view(np.uint8).reshape(lens.height, lens.width, -1)
        if form in _TO_RGB:
            colour = cv2.cvtColor(colour, _TO_RGB[form])
        elif form != "rgb8":
            raise InputError(f"the camera's colour format {form} cannot be read")
        if any(lens.coeffs):
            if self._map is None:
                self._map = self._undistortion(lens)
            colour = cv2.remap(colour, self._map, None, cv2.INTER_LINEAR)
            depth_m = cv2.remap(depth_m, self._map, None, cv2.INTER_NEAREST)
        intrinsics = Intrinsics(lens.fx, lens.fy, lens.ppx, lens.ppy)
        return CameraFrame(host_s, depth_m, intrinsics, colour=colour)

    def _undistortion(self, lens: Any) -> Any:
        """Where each ideal pixel lies in the real image, by the library's own lens model."""

        def real(x: int, y: int) -> Any:
            ray = [(x - lens.ppx) / lens.fx, (y - lens.ppy) / lens.fy, 1.0]
            return self._rs.rs2_project_point_to_pixel(lens, ray)

        xs, ys = (range(0, side + _GRID_PX, _GRID_PX) for side in (lens.width, lens.height))
        coarse = np.array([[real(x, y) for x in xs] for y in ys], np.float32)
        return cv2.warpAffine(coarse, _GRID_PX * np.eye(2, 3), (lens.width, lens.height))


def _stop(sensors: list[Any]) -> None:
    while sensors:
        sensor = sensors.pop()
        for finish in (sensor.stop, sensor.close):
            with contextlib.suppress(RuntimeError):
                finish()


def _modes(device: Any, stream: Any, form: Any = None) -> dict[_Mode, tuple[Any, Any]]:
    """The sensor and the profile that give each."""
    modes = {}
    for sensor in device.query_sensors():
        for profile in sensor.profiles:
            if profile.stream_type() == stream and form in (None, profile.format()):
                video = profile.as_video_stream_profile()
                modes[video.width(), video.height(), video.fps()] = (sensor, profile)
    return modes


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]
