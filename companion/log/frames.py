"""Camera frames as fields and back: every pixel, or only what the navigator reads."""

import base64
import math

import cv2
import numpy as np
import zstandard
from numpy.typing import NDArray

from companion.base.arrays import Singles
from companion.base.frames import (
    Box,
    CameraFrame,
    ColourImager,
    Image,
    Intrinsics,
    Mount,
)
from companion.log.fields import Fields
from companion.perception.pooling import block_size, nearest_returns, white_blocks
from companion.perception.target import depth_window

_MOST_PIXELS = 4_000_000


def frame_bytes(frame: CameraFrame) -> int:
    images = (frame.depth_m, frame.colour, frame.infrared)
    return sum(image.nbytes for image in images if image is not None)


def pack_whole(frame: CameraFrame) -> Fields:
    """Every pixel of the frame, without loss. What it lacks is left out."""
    fields = {**_about(frame), "depth": _squeeze(frame.depth_m), "readout_s": frame.readout_s}
    if frame.colour is not None:
        fields["colour"] = _png(frame.colour[:, :, ::-1])
    if frame.infrared is not None:
        fields["infrared"] = _png(frame.infrared)
    if (imager := frame.colour_imager) is not None:
        lens, after_s = imager.intrinsics.as_tuple(), imager.after_s
        fields["colour_imager"] = {"lens": lens, "after_s": after_s, **vars(imager.mount)}
    return fields


def unpack_whole(fields: Fields) -> CameraFrame:
    """The frame that `pack_whole` gave these fields for."""
    shape, imager = _shape(fields["shape"]), None
    colour = infrared = None
    if (about := fields.get("colour_imager")) is not None:
        mount = Mount(np.array(about["rotation"], float), np.array(about["position"], float))
        imager = ColourImager(Intrinsics(*about["lens"]), mount, float(about["after_s"]))
    if "colour" in fields:
        colour = _from_png(fields["colour"], cv2.IMREAD_COLOR, None if imager else shape)
        colour = colour[:, :, ::-1].copy()
    if "infrared" in fields:
        infrared = _from_png(fields["infrared"], cv2.IMREAD_GRAYSCALE, shape)
    depth_m, lens = _expand(fields["depth"], shape), Intrinsics(*fields["lens"])
    readout_s = float(fields.get("readout_s", 0.0))
    return CameraFrame(fields["host_s"], depth_m, lens, None, colour, infrared, imager, readout_s)


def pack_thinned(frame: CameraFrame) -> Fields:
    """The holes, each block's nearest return and whiteness, and all depth about each box.

    The frame that this unpacks to pools and locates exactly as the original does.
    """
    depth_m, lens = frame.depth_m, frame.intrinsics
    block = block_size(lens, depth_m.shape)
    white = None if frame.infrared is None else white_blocks(frame.infrared, block)
    windows = [depth_window(box, depth_m.shape) for box in frame.boxes or ()]
    return {
        **_about(frame),
        "block": block,
        "returns": _pack_mask(depth_m > 0),
        "nearest": _squeeze(nearest_returns(depth_m, block)[0]),
        "white": None if white is None else _pack_mask(white),
        "boxes": None if frame.boxes is None else [vars(box) for box in frame.boxes],
        "windows": [
            {
                "edges": (top, bottom, left, right),
                "depth": _squeeze(depth_m[top:bottom, left:right]),
            }
            for top, bottom, left, right in windows
        ],
    }


def unpack_thinned(fields: Fields) -> CameraFrame:
    """A frame that the navigator cannot tell from the one given to `pack_thinned`."""
    (rows, columns), block = _shape(fields["shape"]), int(fields["block"])
    nearest_m = _expand(fields["nearest"], (rows // block, columns // block))
    depth_m = np.ones((rows, columns), np.float32)  # `pool` leaves out the rim
    spread_m = nearest_m.repeat(block, axis=0).repeat(block, axis=1)
    depth_m[: spread_m.shape[0], : spread_m.shape[1]] = spread_m
    depth_m *= _unpack_mask(fields["returns"], (rows, columns))
    infrared = None
    if fields.get("white") is not None:
        white = _unpack_mask(fields["white"], (rows // block, columns // block))
        spread = (255 * white).repeat(block, axis=0).repeat(block, axis=1)
        infrared = np.pad(spread, ((0, rows % block), (0, columns % block)))
    for window in fields["windows"]:
        top, bottom, left, right = window["edges"]
        part = depth_m[top:bottom, left:right]
        part[:] = _expand(window["depth"], part.shape)
    boxes = fields["boxes"]
    found = None if boxes is None else tuple(Box(**numbers(box)) for box in boxes)
    lens = Intrinsics(*fields["lens"])
    return CameraFrame(fields["host_s"], depth_m, lens, found, infrared=infrared)


def numbers(fields: Fields) -> Fields:
    """The fields with lists as arrays, and null as NaN."""
    arrays = {name: np.array(value, float) for name, value in fields.items()}
    return {name: array if array.ndim else float(array) for name, array in arrays.items()}


def _about(frame: CameraFrame) -> Fields:
    lens = frame.intrinsics.as_tuple()
    return {"host_s": frame.host_s, "shape": frame.depth_m.shape, "lens": lens}


def _shape(listed: list[int]) -> tuple[int, int]:
    rows, columns = listed
    if min(rows, columns) < 1 or rows * columns > _MOST_PIXELS:
        raise ValueError(f"no camera has {columns} × {rows} pixels")
    return rows, columns


def _pack_mask(mask: NDArray[np.bool_]) -> bytes:
    return zstandard.compress(np.packbits(mask).tobytes(), 1)


def _unpack_mask(text: str, shape: tuple[int, int]) -> Image:
    bits = np.frombuffer(_inflate(text, math.ceil(math.prod(shape) / 8)), np.uint8)
    return np.unpackbits(bits, count=math.prod(shape)).reshape(shape)


def _png(image: Image) -> bytes:
    return bytes(cv2.imencode(".png", image)[1])


def _from_png(text: str, mode: int, shape: tuple[int, int] | None) -> Image:
    png = base64.b64decode(text)
    image = cv2.imdecode(np.frombuffer(png, np.uint8), mode) if png else None
    if image is None or image.shape[:2] != (shape or image.shape[:2]):
        raise ValueError("an image does not fit its depth")
    return np.asarray(image, np.uint8)


def _squeeze(depth_m: Singles) -> bytes:
    """Compress depth one byte plane at a time, since only its high bytes compress."""
    planes = np.ascontiguousarray(depth_m, "<f4").reshape(-1).view(np.uint8).reshape(-1, 4).T
    return zstandard.compress(planes.tobytes(), 1)


def _expand(text: str, shape: tuple[int, ...]) -> Singles:
    planes = np.frombuffer(_inflate(text, 4 * math.prod(shape)), np.uint8).reshape(4, -1)
    return planes.T.copy().reshape(-1).view("<f4").reshape(shape)


def _inflate(text: str, size_bytes: int) -> bytes:
    data = base64.b64decode(text)
    try:
        if zstandard.frame_content_size(data) == size_bytes:
            return zstandard.decompress(data)
    except zstandard.ZstdError:
        pass
    raise ValueError("a depth image is damaged")
