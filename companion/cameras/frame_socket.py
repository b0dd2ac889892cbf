"""Frames between two programs on one computer, over a Unix socket: the simulator's camera.

Each starts with a mark whose last letter is its version, its size, its time and its lens.
Version 1 then has float32 depth and aligned RGB. Version 2 has the images as a RealSense sends
them, so the reader does the driver's own conversions: 16-bit depth, then infrared, then colour.
"""

import contextlib
import socket
import struct
import time
from pathlib import Path

import cv2
import numpy as np

from companion.base.errors import InputError, JobError
from companion.base.frames import CameraFrame, ColourImager, Intrinsics, Mount
from companion.cameras.raw import DOTS_SEEN, Converter, RawFrame

_ALIGNED, _RAW = b"GHF1", b"GHF2"
_HEADER = struct.Struct("<4sHH5d")  # mark, rows, columns, monotonic time and lens
_TIME = slice(8, 16)
# Whether there is infrared; colour's rows, columns and bytes a pixel; whether it has an imager of
# its own; the depth's unit and the readout time; that imager's lens, rotation, place and lateness.
_LAYOUT = struct.Struct("<?HHB?x2d17d")
_ALIGNED_BYTES_PER_PIXEL = 7
_COLOUR_FORMATS = {2: "yuyv", 3: "rgb8"}
_UNIT_M = 0.001
_MOST_BYTES = 50_000_000


def packed(frame: CameraFrame) -> bytes:
    """The frame as bytes, in the lowest version that holds it."""
    colour, infrared, imager = frame.colour, frame.infrared, frame.colour_imager
    start = (*frame.depth_m.shape, frame.host_s, *frame.intrinsics.as_tuple())
    if colour is not None and infrared is None and imager is None and not frame.readout_s:
        return _HEADER.pack(_ALIGNED, *start) + frame.depth_m.tobytes() + colour.tobytes()
    if colour is not None and colour.shape[1] % 2 == 0:  # YUYV comes in pairs of pixels
        colour = np.asarray(cv2.cvtColor(colour, cv2.COLOR_RGB2YUV_YUYV))
    numbers = np.zeros(17)
    if imager is not None:
        lens, mount = imager.intrinsics.as_tuple(), imager.mount
        numbers = np.r_[lens, mount.rotation.ravel(), mount.position, imager.after_s]
    shape = (0, 0, 0) if colour is None else colour.shape
    layout = (infrared is not None, *shape, imager is not None, _UNIT_M, frame.readout_s, *numbers)
    depth = np.clip(np.rint(frame.depth_m / _UNIT_M), 0, 65535).astype(np.uint16)
    images = [image.tobytes() for image in (depth, infrared, colour) if image is not None]
    return b"".join([_HEADER.pack(_RAW, *start), _LAYOUT.pack(*layout), *images])


def restamp(data: bytearray, host_s: float) -> None:
    """Change the time of a packed frame."""
    data[_TIME] = struct.pack("<d", host_s)


def unpacked(data: bytes | bytearray | memoryview, converter: Converter) -> CameraFrame:
    """The frame that `packed` gave these bytes for, as the driver would convert it."""
    mark, rows, columns, host_s, *lens = _HEADER.unpack_from(data)
    if mark == _ALIGNED:
        depth_m = np.frombuffer(data, np.float32, rows * columns, _HEADER.size)
        rgb = np.frombuffer(data, np.uint8, offset=_HEADER.size + depth_m.nbytes)
        depth_m, rgb = depth_m.reshape(rows, columns).copy(), rgb.reshape(rows, columns, 3).copy()
        return CameraFrame(host_s, depth_m, Intrinsics(*lens), colour=rgb)
    layout = _LAYOUT.unpack_from(data, _HEADER.size)
    has_infrared, colour_shape = layout[0], layout[1:4]
    has_imager, unit_m, readout_s = layout[4:7]
    images = np.frombuffer(data, np.uint8, offset=_HEADER.size + _LAYOUT.size)
    depth, infrared, colour = np.split(images, np.array([2, 2 + has_infrared]) * rows * columns)
    return converter.convert(
        RawFrame(
            host_s,
            depth.view(np.uint16).reshape(rows, columns),
            unit_m,
            Intrinsics(*lens),
            infrared.reshape(rows, columns) if has_infrared else None,
            colour.reshape(colour_shape) if colour.size else None,
            _COLOUR_FORMATS.get(colour_shape[2], f"of {colour_shape[2]} bytes a pixel"),
            _imager(layout[7:]) if has_imager else None,
            readout_s,
        )
    )


class SocketCamera:
    """A `Camera` that reads packed frames from the Unix socket at `path`."""

    def __init__(self, path: Path) -> None:
        self.name, self.ended = f"the simulator's camera at {path}", False
        self.warnings: list[str] = []
        self._socket = socket.socket(socket.AF_UNIX)
        self._buffer, self._filled = bytearray(), 0
        self._converter = Converter()
        try:
            self._socket.connect(str(path))
        except OSError as error:
            self._socket.close()
            raise JobError(f"no camera answers at {path}: {error.strerror}") from None

    def read(self, timeout_s: float) -> CameraFrame | None:
        while self._filled < (size := self._known_size()):
            if not self._fill(size, timeout_s):
                return None
        self._filled = 0  # the buffer is used again, as the library's are
        frame = unpacked(memoryview(self._buffer)[:size], self._converter)
        if self._converter.withholding and not self.warnings:
            self.warnings.append(DOTS_SEEN)
        return None if frame.infrared is None and frame.colour is None else frame

    def close(self) -> None:
        self._socket.close()

    def _known_size(self) -> int:
        """The bytes of the frame that is coming, as far as its headers have told."""
        if self._filled < (size := _HEADER.size):
            return size
        mark, rows, columns, *_ = _HEADER.unpack_from(self._buffer)
        if mark == _ALIGNED:
            size += _ALIGNED_BYTES_PER_PIXEL * rows * columns
        elif self._filled >= (size := size + _LAYOUT.size):
            infrared, height, width, channels, *_ = _LAYOUT.unpack_from(self._buffer, _HEADER.size)
            size += (2 + infrared) * rows * columns + height * width * channels
        if mark not in (_ALIGNED, _RAW) or not rows * columns or size > _MOST_BYTES:
            raise InputError(f"{self.name} is not that of this version's `virtual-flight`")
        return size

    def _fill(self, size: int, timeout_s: float) -> bool:
        if len(self._buffer) < size:
            grown = bytearray(size)
            grown[: self._filled] = self._buffer[: self._filled]
            self._buffer = grown
        self._socket.settimeout(timeout_s)
        with contextlib.suppress(TimeoutError, ConnectionError):
            while self._filled < size:
                count = self._socket.recv_into(memoryview(self._buffer)[self._filled : size])
                if not count:
                    time.sleep(timeout_s)  # the other end has gone
                    break
                self._filled += count
        return self._filled >= size


def _imager(numbers: tuple[float, ...]) -> ColourImager:
    mount = Mount(np.reshape(numbers[4:13], (3, 3)), np.array(numbers[13:16]))
    return ColourImager(Intrinsics(*numbers[:4]), mount, numbers[16])
