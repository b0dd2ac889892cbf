"""Which streams a RealSense offers, and which of them to open."""

import re
from typing import Any, NamedTuple

from companion.base.errors import JobError
from companion.cameras.pairing import Kind

_LEFT_IMAGER = 1  # depth lies on its pixels
_ROLLING_INFRARED = re.compile(r"D4(00|10|15)")
_GLOBAL_COLOUR = re.compile(r"D4(05|36|5\d)")
_READOUT_S, _READOUT_SHARE = 0.03, 0.9  # estimates: the datasheet gives no line time
_USB_2_BYTES_PER_S = 30e6  # half of its signalling rate
_LEAST_FPS = 15
_SAME_SHAPE = 0.05
_BYTES_PER_PIXEL: dict[Kind, int] = {"depth": 2, "infrared": 1, "colour": 2}  # on the cable


class Mode(NamedTuple):
    width: int
    height: int
    fps: int

    def __str__(self) -> str:
        return f"{self.width}×{self.height} at {self.fps}"


class Stream(NamedTuple):
    """One stream that a device offers. `sensor` is an index into the device's sensors."""

    sensor: int
    profile: Any
    mode: Mode


Offer = dict[Kind, dict[Mode, Stream]]


def info(rs: Any, device: Any, name: str) -> str:
    """The device's `camera_info` of that name; empty if it has none."""
    key = getattr(rs.camera_info, name)
    return str(device.get_info(key)) if device.supports(key) else ""


def offered(rs: Any, device: Any) -> Offer:
    """The modes of each stream that can be used. Infrared can only with a global shutter."""
    offer: Offer = {"depth": {}, "infrared": {}, "colour": {}}
    global_shutter = not _ROLLING_INFRARED.search(info(rs, device, "name"))
    formats = [rs.format.yuyv, rs.format.rgb8]  # what the camera sends is the cheapest

    def rank(profile: Any) -> int:
        return formats.index(profile.format()) if profile.format() in formats else len(formats)

    for index, sensor in enumerate(device.query_sensors()):
        for profile in sorted(sensor.profiles, key=rank):
            kind = _kind(rs, profile)
            if kind is not None and (kind != "infrared" or global_shutter):
                video = profile.as_video_stream_profile()
                mode = Mode(video.width(), video.height(), video.fps())
                offer[kind].setdefault(mode, Stream(index, profile, mode))
    return offer


def choose(offer: Offer, wanted: Mode, slow_link: bool, name: str) -> dict[Kind, Stream]:
    """The streams of the `wanted` mode, with infrared if it is offered in that mode.

    On a `slow_link`, the best that the link carries and that is no more than `wanted`: first by
    rate, then by keeping its shape, and so the field of view, and then by size.
    """
    choices = []
    for depth in offer["depth"]:
        lesser = depth.width <= wanted.width and _LEAST_FPS <= depth.fps <= wanted.fps
        for colour in offer["colour"] if depth == wanted or (slow_link and lesser) else ():
            modes: dict[Kind, Mode] = {"depth": depth, "infrared": depth, "colour": colour}
            streams = {
                kind: offer[kind][mode] for kind, mode in modes.items() if mode in offer[kind]
            }
            fits = not slow_link or _bytes_per_s(streams) <= _USB_2_BYTES_PER_S
            if fits and colour.fps == depth.fps and colour.width <= wanted.width:
                choices.append(streams)
    if not choices:
        modes_text = ", ".join(map(str, sorted(offer["depth"].keys() & offer["colour"].keys())))
        raise JobError(
            f"{name} has no colour and depth of {wanted} Hz; it offers {modes_text or 'none'}"
        )
    return max(choices, key=lambda streams: _merit(streams, wanted))


def estimated_readout_s(model: str, fps: int) -> float:
    """The time from the colour image's first row to its last, for the device of that name."""
    return 0.0 if _GLOBAL_COLOUR.search(model) else min(_READOUT_S, _READOUT_SHARE / fps)


def _kind(rs: Any, profile: Any) -> Kind | None:
    stream, form = profile.stream_type(), profile.format()
    if stream == rs.stream.depth and form == rs.format.z16:
        return "depth"
    if stream == rs.stream.infrared and form == rs.format.y8:
        return "infrared" if profile.stream_index() == _LEFT_IMAGER else None
    return "colour" if stream == rs.stream.color else None


def _bytes_per_s(streams: dict[Kind, Stream]) -> int:
    return sum(
        _BYTES_PER_PIXEL[kind] * mode.width * mode.height * mode.fps
        for kind, (_, _, mode) in streams.items()
    )


def _merit(streams: dict[Kind, Stream], wanted: Mode) -> tuple[int, ...]:
    modes = [streams["depth"].mode, streams["colour"].mode]
    shape = wanted.width / wanted.height
    alike = [abs(mode.width / mode.height - shape) < _SAME_SHAPE for mode in modes]
    sizes = [mode.width * mode.height for mode in modes]
    return (modes[0].fps, "infrared" in streams, *alike, *sizes)
