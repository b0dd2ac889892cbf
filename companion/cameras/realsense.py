"""Intel RealSense D435, D435i and D455, and their recordings, through pyrealsense2."""

import contextlib
import math
import time
from pathlib import Path
from typing import Any

from companion.base.errors import InputError, JobError
from companion.base.extras import import_extra
from companion.base.frames import CameraFrame
from companion.cameras.controls import (
    REGION_REFUSED,
    ExposureRegion,
    configure,
    first_line,
    set_emitter,
)
from companion.cameras.pairing import Kind
from companion.cameras.raw import DOTS_SEEN
from companion.cameras.reader import Reader
from companion.cameras.source import Stamps
from companion.cameras.streams import Mode, Stream, choose, info, offered
from companion.settings.perception import CameraSettings

WAS_RESET = "the camera stopped, and was reset"
NO_COLOUR = "the camera's colour images have stopped, so no vehicle can be seen"
_SILENT_S = 2.0  # then the device is opened afresh
_RESET_EVERY_S = 10.0  # leaves it time to start up and be found again
_LIVE_WAITING, _RECORDED_WAITING = 3, 60  # depth images, for their partners in other streams


class RealSense:
    """A camera on USB. After a silence or an unplugging, `read` keeps trying to open it again.

    If that brings no frames, it resets the hardware. `aligned` puts depth on the colour image's
    pixels, which narrows the view and is too slow for flight. It drives the sensors directly: the
    library's pipeline waits 15 s for a missing camera.
    """

    # These are made anew at each opening.
    _reader: Reader
    _region: ExposureRegion
    _depth_sensor: Any
    _offset_s: float  # from the camera's clock to the host's
    _colour_s: float | None  # when the last colour image came

    def __init__(
        self, settings: CameraSettings, context: Any = None, aligned: bool = False
    ) -> None:
        self.ended = False
        self.warnings: list[str] = []
        self._rs = import_extra("pyrealsense2", "realsense")
        self._settings, self._aligned, self._serial = settings, aligned, settings.serial
        self._heard_s, self._reset_s = time.monotonic(), -math.inf
        self._streaming: list[Any] = []
        self._reopened = self._saw_dots = False
        try:
            self._context = self._rs.context() if context is None else context
            self._open(self._find())
        except (RuntimeError, JobError) as error:
            self.close()
            if isinstance(error, JobError):
                raise
            raise JobError(
                f"cannot open the RealSense: {first_line(error)}; is another program using it, "
                "and are the udev rules installed?"
            ) from None

    def read(self, timeout_s: float) -> CameraFrame | None:
        if time.monotonic() - self._heard_s > _SILENT_S:
            self._recover()
        until_s = time.monotonic() + timeout_s
        with contextlib.suppress(RuntimeError):  # unplugged
            if self._streaming and (frame := self._next_frame(until_s)) is not None:
                self._heard_s, self._reopened = time.monotonic(), False
                self._watch(frame)
                return frame
        time.sleep(max(until_s - time.monotonic(), 0))
        return None

    def close(self) -> None:
        _stop(self._streaming)

    def _next_frame(self, until_s: float) -> CameraFrame | None:
        """Wait for a frame until `until_s`.

        The first frame must have colour, so that nothing takes off without that stream.
        """
        while True:
            starting = self._colour_s is None
            frame = self._reader.take(self._host_s, wait_for_colour=starting)
            if frame is None:
                wait_ms = max(round(1000 * (until_s - time.monotonic())), 0)
                came, image = self._arrivals.try_wait_for_frame(wait_ms)
                if not came:
                    return None
                if (sent_s := self._reader.add(image)) is not None:
                    self._offset_s = self._stamps.host_s(sent_s, time.monotonic()) - sent_s
            elif frame.colour is not None or not starting:
                return frame

    def _host_s(self, device_s: float) -> float:
        return device_s + self._offset_s

    def _watch(self, frame: CameraFrame) -> None:
        """Set the exposure region, put out a projector that has come on, and warn of faults."""
        now_s = self._heard_s
        if frame.colour is not None or self._colour_s is None:
            self._colour_s = now_s
        self._region.apply(now_s)
        if self._reader.sees_dots and not self._saw_dots:
            with contextlib.suppress(RuntimeError):
                set_emitter(self._rs, self._depth_sensor, on=False)
        self._saw_dots = self._reader.sees_dots
        self._warn(DOTS_SEEN, self._saw_dots)
        self._warn(NO_COLOUR, now_s - self._colour_s > _SILENT_S)
        self._warn(REGION_REFUSED, self._region.refused)

    def _warn(self, words: str, applies: bool = True) -> None:
        if applies and words not in self.warnings:
            self.warnings.append(words)

    def _recover(self) -> None:
        """Open the camera again, or reset it if that has been tried since its last frame."""
        self.close()
        with contextlib.suppress(RuntimeError, JobError):
            device = self._find()
            if self._reopened and time.monotonic() - self._reset_s > _RESET_EVERY_S:
                self._reset_s, self._reopened = time.monotonic(), False
                device.hardware_reset()
                self._warn(WAS_RESET)
            else:
                self._reopened = True
                self._open(device)
        self._heard_s = time.monotonic()

    def _find(self) -> Any:
        devices = self._context.query_devices()
        found = {info(self._rs, one, "serial_number"): one for one in devices}
        if not found:
            raise JobError("no RealSense camera is connected; check its cable and the udev rules")
        if self._serial not in found and (self._serial is not None or len(found) > 1):
            raise JobError(f"camera.serial must be one of those connected: {', '.join(found)}")
        self._serial = self._serial or next(iter(found))
        return found[self._serial]

    def _open(self, device: Any) -> None:
        rs, settings, sensors = self._rs, self._settings, device.query_sensors()
        streams = self._choose(device)
        self._arrivals = rs.frame_queue(len(streams) * _LIVE_WAITING)
        self._stamps, self._offset_s = Stamps(), 0.0
        self._colour_s = None
        self._depth_sensor = sensors[streams["depth"].sensor]
        try:
            _open_sensors(sensors, streams, self._streaming)
            configure(rs, self._depth_sensor, self._streaming, settings)
            self._reader = Reader(
                rs, device, streams, _LIVE_WAITING, settings.readout_s, self._aligned
            )
            modes = {stream.sensor: stream.mode for stream in reversed(streams.values())}
            self._region = ExposureRegion(
                rs, [(sensors[index], mode) for index, mode in modes.items()], settings
            )
            for sensor in self._streaming:
                sensor.start(queue=self._arrivals)  # by position, it would be called from Python
        except (RuntimeError, JobError):
            self.close()
            raise
        self._heard_s = time.monotonic()

    def _choose(self, device: Any) -> dict[Kind, Stream]:
        """Choose the streams to open, and say in `name` where they fall short of the settings."""
        rs, settings = self._rs, self._settings
        usb, offer = info(rs, device, "usb_type_descriptor"), offered(rs, device)
        name = f"{info(rs, device, 'name')} {self._serial}" + (f" on USB {usb}" if usb else "")
        if settings.emitter == "on" or self._aligned:
            offer["infrared"].clear()
        wanted = Mode(settings.width, settings.height, settings.fps)
        streams = choose(offer, wanted, usb.startswith("2"), name)
        if (mode := streams["depth"].mode) != wanted:
            name += f", slowed to {mode} Hz (use a USB 3 port and cable)"
        self.name = name
        return streams


class Recording:
    """A `.bag` or `.db3` file, frame by frame. Its stamps keep their spacing, starting now.

    It must hold depth. Unless `aligned` is false, depth is put on the colour image's pixels, if
    there is one. `readout_s` replaces the estimate of the colour image's readout time.
    """

    def __init__(self, path: Path, aligned: bool = True, readout_s: float | None = None) -> None:
        self.name, self.ended = str(path), False
        self.warnings: list[str] = []
        self._rs = rs = import_extra("pyrealsense2", "realsense")
        self._offset_s: float | None = None
        self._arrivals = rs.frame_queue(_RECORDED_WAITING, keep_frames=True)
        self._sensors: list[Any] = []
        self._drained = False
        try:
            self._context = rs.context()
            self._playback = playback = self._context.load_device(str(path))
            streams = self._streams(aligned)
            self._reader = Reader(rs, playback, streams, _RECORDED_WAITING, readout_s, aligned)
            playback.set_real_time(False)
            playback.pause()  # or the first stream would run ahead of the second's start
            _open_sensors(playback.query_sensors(), streams, self._sensors)
            for sensor in self._sensors:
                sensor.start(queue=self._arrivals)
            playback.resume()
        except RuntimeError as error:
            raise InputError(f"{path}: not a RealSense recording: {first_line(error)}") from None

    def read(self, timeout_s: float) -> CameraFrame | None:
        while (frame := self._take()) is None and not self._drained:
            stopped = self._stopped()
            came, image = self._arrivals.try_wait_for_frame(round(1000 * timeout_s))
            if came:
                self._reader.add(image)
            elif not self._stopped():
                return None
            self._drained = stopped and not came
        if self._reader.sees_dots and not self.warnings:
            self.warnings.append(DOTS_SEEN)
        self.ended = frame is None
        return frame

    def close(self) -> None:
        self._playback.set_real_time(True)  # a player that waits for room cannot be stopped
        while self._arrivals.poll_for_frame():
            pass
        _stop(self._sensors)

    def _streams(self, aligned: bool) -> dict[Kind, Stream]:
        offer = offered(self._rs, self._playback)
        if not offer["depth"]:
            raise InputError(f"{self.name}: the recording holds no depth")
        streams = {kind: next(iter(modes.values())) for kind, modes in offer.items() if modes}
        if streams["depth"].mode not in offer["infrared"] or (aligned and "colour" in streams):
            streams.pop("infrared", None)
        return streams

    def _take(self) -> CameraFrame | None:
        return self._reader.take(self._host_s, wait_for_colour=True, ended=self._drained)

    def _stopped(self) -> bool:
        return bool(self._playback.current_status() == self._rs.playback_status.stopped)

    def _host_s(self, device_s: float) -> float:
        if self._offset_s is None:
            self._offset_s = time.monotonic() - device_s
        return device_s + self._offset_s


def _open_sensors(sensors: Any, streams: dict[Kind, Stream], opened: list[Any]) -> None:
    """Open each sensor once, with all its streams, and add it to `opened`."""
    for index in sorted({stream.sensor for stream in streams.values()}):
        sensors[index].open([one.profile for one in streams.values() if one.sensor == index])
        opened.append(sensors[index])


def _stop(sensors: list[Any]) -> None:
    while sensors:
        sensor = sensors.pop()
        for finish in (sensor.stop, sensor.close):
            with contextlib.suppress(RuntimeError):
                finish()
