"""Turns the images that librealsense delivers one by one into frames."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from companion.base.frames import CameraFrame, ColourImager, Intrinsics, Mount
from companion.cameras.pairing import Exposure, Group, Kind, Pairing
from companion.cameras.raw import Converter, RawFrame
from companion.cameras.streams import Stream, estimated_readout_s, info

_WRAP_S = 2**32 / 1e6  # of the camera's counter of microseconds
_MOST_HALF_EXPOSURE_S = 0.1
_GRID_PX = 16
# From the library's axes (right, down, ahead) to the body's (ahead, left, up).
_TO_BODY = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])


class Reader:
    """Makes frames from the opened `streams` of a camera or a recording.

    Its times are the camera's, in seconds. A frame has infrared or colour, unless there is no
    colour stream to fall back on. `aligned` frames have depth on the colour image's pixels instead.
    `readout_s` replaces the estimate.
    """

    def __init__(
        self,
        rs: Any,
        device: Any,
        streams: dict[Kind, Stream],
        most_waiting: int,
        readout_s: float | None = None,
        aligned: bool = False,
    ) -> None:
        self._rs, self._streams, colour = rs, streams, streams.get("colour")
        self._kinds = {stream.profile.stream_type(): kind for kind, stream in streams.items()}
        self._lenses = {kind: _Lens(rs, stream.profile) for kind, stream in streams.items()}
        self._unit_m = float(device.first_depth_sensor().get_depth_scale())
        self._pairing = Pairing(streams, 1 / streams["depth"].mode.fps, most_waiting)
        self._converter = Converter(has_colour=colour is not None)
        self._align = rs.align(rs.stream.color) if aligned and colour is not None else None
        self._sent_s: float | None = None
        self._readout_s, self._imager = 0.0, None
        if colour is not None:
            estimate_s = estimated_readout_s(info(rs, device, "name"), colour.mode.fps)
            self._readout_s = estimate_s if readout_s is None else readout_s
            mount = _mount(colour.profile.get_extrinsics_to(streams["depth"].profile))
            self._imager = ColourImager(self._lenses["colour"].intrinsics, mount)

    @property
    def sees_dots(self) -> bool:
        return self._converter.withholding

    def add(self, image: Any) -> float | None:
        """Take in an image of any stream. For depth, return its stamp."""
        sent_s = float(image.timestamp) / 1000
        if self._sent_s is not None:
            sent_s += _WRAP_S * round((self._sent_s - sent_s) / _WRAP_S)
        self._sent_s, kind = sent_s, self._kinds[image.profile.stream_type()]
        self._pairing.add(kind, Exposure(sent_s + self._exposed_after_s(image, kind), image))
        return sent_s if kind == "depth" else None

    def take(
        self, host_s: Callable[[float], float], wait_for_colour: bool, ended: bool = False
    ) -> CameraFrame | None:
        """The next frame, if its images have come. It waits for colour if the odometry needs it."""
        streams = self._streams
        while group := self._pairing.take(
            wait_for_colour or self.sees_dots or "infrared" not in streams, ended
        ):
            # A change to colour for one lost image would cost the odometry all its tracks.
            if group.infrared is None and "infrared" in streams and not self.sees_dots:
                continue
            raw = self._raw(group)
            frame = self._straightened(self._converter.convert(raw))
            if frame.infrared is not None or frame.colour is not None or "colour" not in streams:
                return replace(frame, host_s=host_s(frame.host_s))
        return None

    def _exposed_after_s(self, image: Any, kind: Kind) -> float:
        """The time from an image's stamp to the middle of its middle row's exposure.

        The camera stamps the start of the readout. With no metadata the host stamps its end.
        """
        half_s = self._readout_s / 2 if kind == "colour" else 0.0
        if image.frame_timestamp_domain == self._rs.timestamp_domain.system_time:
            return -half_s
        keys = self._rs.frame_metadata_value
        sent, exposed = keys.frame_timestamp, keys.sensor_timestamp
        if not (image.supports_frame_metadata(sent) and image.supports_frame_metadata(exposed)):
            return half_s
        before_s = (image.get_frame_metadata(sent) - image.get_frame_metadata(exposed)) / 1e6
        return half_s - (float(before_s) if 0 < before_s < _MOST_HALF_EXPOSURE_S else 0.0)

    def _raw(self, group: Group) -> RawFrame:
        depth, infrared, colour = group
        lens = self._lenses["depth"].intrinsics
        raw = RawFrame(depth.time_s, np.asarray(depth.image.get_data()), self._unit_m, lens)
        if infrared is not None:
            raw = replace(raw, infrared=np.asarray(infrared.image.get_data()))
        if colour is None or self._imager is None:
            return raw
        width, height, _ = self._streams["colour"].mode
        raw = replace(
            raw,
            colour=np.asarray(colour.image.get_data()).view(np.uint8).reshape(height, width, -1),
            colour_format=colour.image.profile.format().name,
            colour_imager=replace(self._imager, after_s=colour.time_s - depth.time_s),
            readout_s=self._readout_s,
        )
        if self._align is None:
            return raw
        aligned = self._align.process(self._joined([depth.image, colour.image])).get_depth_frame()
        return replace(
            raw,
            host_s=colour.time_s,
            depth=np.array(aligned.get_data()),
            intrinsics=self._imager.intrinsics,
            colour_imager=None,
        )

    def _straightened(self, frame: CameraFrame) -> CameraFrame:
        lenses, colour, infrared = self._lenses, frame.colour, frame.infrared
        depth_lens = lenses["depth" if self._align is None else "colour"]
        return replace(
            frame,
            depth_m=depth_lens.straighten(frame.depth_m, cv2.INTER_NEAREST),
            colour=None if colour is None else lenses["colour"].straighten(colour),
            infrared=None if infrared is None else depth_lens.straighten(infrared),
        )

    def _joined(self, images: list[Any]) -> Any:
        """The images as one frameset.

        The library aligns only a frameset, and only a processing block can make one.
        """
        joined = self._rs.frame_queue(1)
        block = self._rs.processing_block(
            lambda _, source: source.frame_ready(source.allocate_composite_frame(images))
        )
        block.start(joined)
        block.invoke(images[0])
        return joined.wait_for_frame().as_frameset()


class _Lens:
    """A stream's intrinsics, and the removal of its distortion. A D435 reports none."""

    def __init__(self, rs: Any, profile: Any) -> None:
        lens = profile.as_video_stream_profile().intrinsics
        self.intrinsics = Intrinsics(lens.fx, lens.fy, lens.ppx, lens.ppy)
        self._map = _undistortion(rs, lens) if any(lens.coeffs) else None

    def straighten(self, image: Any, interpolation: int = cv2.INTER_LINEAR) -> Any:
        return image if self._map is None else cv2.remap(image, self._map, None, interpolation)


def _undistortion(rs: Any, lens: Any) -> Any:
    """Where each ideal pixel lies in the real image, by the library's own lens model."""

    def real(x: int, y: int) -> Any:
        ray = [(x - lens.ppx) / lens.fx, (y - lens.ppy) / lens.fy, 1.0]
        return rs.rs2_project_point_to_pixel(lens, ray)

    xs, ys = (range(0, side + _GRID_PX, _GRID_PX) for side in (lens.width, lens.height))
    coarse = np.array([[real(x, y) for x in xs] for y in ys], np.float32)
    return cv2.warpAffine(coarse, _GRID_PX * np.eye(2, 3), (lens.width, lens.height))


def _mount(extrinsics: Any) -> Mount:
    """The library's extrinsics as a `Mount`. The library's rotation is stored column by column."""
    rotation = np.reshape(extrinsics.rotation, (3, 3)).T
    return Mount(_TO_BODY @ rotation @ _TO_BODY.T, _TO_BODY @ np.array(extrinsics.translation))
