"""Messages in Foxglove's well-known schemas, which its panels draw with no set-up."""

from collections.abc import Iterable

import numpy as np

from companion.base.arrays import Floats, Singles
from companion.base.frames import Box, Intrinsics
from companion.log.fields import Fields

POSE, TRANSFORM, CLOUD = "/body/pose", "/tf", "/cloud"
IMAGE, CALIBRATION, BOXES = "/camera/image", "/camera/calibration", "/camera/boxes"

_WORLD, _CAMERA = "odometry", "camera"
_FLOAT32, _LINE_LOOP = 7, 2


def _table(**properties: Fields) -> Fields:
    return {"type": "object", "properties": properties, "required": list(properties)}


def _list(items: Fields) -> Fields:
    return {"type": "array", "items": items}


def _numbers(names: str) -> Fields:
    return _table(**dict.fromkeys(names, _NUMBER))


_NUMBER, _WHOLE, _TEXT = {"type": "number"}, {"type": "integer", "minimum": 0}, {"type": "string"}
_BYTES = {"type": "string", "contentEncoding": "base64"}
_TIME = {**_table(sec=_WHOLE, nsec=_WHOLE), "title": "time"}
_PLACED = {"timestamp": _TIME, "frame_id": _TEXT}
_POSE = _table(position=_numbers("xyz"), orientation=_numbers("xyzw"))
_OUTLINE = _table(
    timestamp=_TIME,
    type=_WHOLE,
    points=_list(_numbers("xy")),
    outline_color=_numbers("rgba"),
    outline_colors=_list(_numbers("rgba")),
    fill_color=_numbers("rgba"),
    thickness=_NUMBER,
)

# Each topic's schema, by the name that Foxglove knows it by.
SCHEMAS = {
    POSE: ("foxglove.PoseInFrame", _table(**_PLACED, pose=_POSE)),
    TRANSFORM: (
        "foxglove.FrameTransform",
        _table(
            timestamp=_TIME,
            parent_frame_id=_TEXT,
            child_frame_id=_TEXT,
            translation=_numbers("xyz"),
            rotation=_numbers("xyzw"),
        ),
    ),
    CLOUD: (
        "foxglove.PointCloud",
        _table(
            **_PLACED,
            pose=_POSE,
            point_stride=_WHOLE,
            fields=_list(_table(name=_TEXT, offset=_WHOLE, type=_WHOLE)),
            data=_BYTES,
        ),
    ),
    IMAGE: ("foxglove.CompressedImage", _table(**_PLACED, data=_BYTES, format=_TEXT)),
    CALIBRATION: (
        "foxglove.CameraCalibration",
        _table(
            **_PLACED,
            width=_WHOLE,
            height=_WHOLE,
            distortion_model=_TEXT,
            **dict.fromkeys("DKRP", _list(_NUMBER)),
        ),
    ),
    BOXES: (
        "foxglove.ImageAnnotations",
        _table(
            timestamp=_TIME, circles=_list(_table()), points=_list(_OUTLINE), texts=_list(_table())
        ),
    ),
}


def pose(time_s: float, position: Floats, wxyz: Floats) -> Fields:
    place = {"position": _named("xyz", position), "orientation": _named("wxyz", wxyz)}
    return {"timestamp": _time(time_s), "frame_id": _WORLD, "pose": place}


def camera_transform(time_s: float, origin: Floats, xyzw: Floats) -> Fields:
    """The transform from the odometry frame to the optical one: x right, y down, z ahead."""
    frames = {"parent_frame_id": _WORLD, "child_frame_id": _CAMERA}
    motion = {"translation": _named("xyz", origin), "rotation": _named("xyzw", xyzw)}
    return {"timestamp": _time(time_s), **frames, **motion}


def cloud(time_s: float, points: Singles) -> Fields:
    """A point cloud. `points` has a row of x, y and z for each, in the odometry frame."""
    axes = [{"name": name, "offset": 4 * k, "type": _FLOAT32} for k, name in enumerate("xyz")]
    packed = {"point_stride": 12, "fields": axes, "data": points.astype("<f4").tobytes()}
    return {**pose(time_s, np.zeros(3), np.eye(4)[0]), **packed}


def image(time_s: float, jpeg: bytes) -> Fields:
    return {"timestamp": _time(time_s), "frame_id": _CAMERA, "data": jpeg, "format": "jpeg"}


def calibration(time_s: float, width: int, height: int, lens: Intrinsics) -> Fields:
    fx, fy, cx, cy = lens.as_tuple()
    return {
        "timestamp": _time(time_s),
        "frame_id": _CAMERA,
        "width": width,
        "height": height,
        "distortion_model": "plumb_bob",
        "D": [0.0] * 5,
        "K": [fx, 0, cx, 0, fy, cy, 0, 0, 1],
        "R": np.eye(3).ravel(),
        "P": [fx, 0, cx, 0, 0, fy, cy, 0, 0, 0, 1, 0],
    }


def boxes(time_s: float, found: Iterable[Box], scale: float) -> Fields:
    """The outlines of boxes, on an image shrunk by `scale`.

    Foxglove counts pixels from the image's corner; a box's edges are pixels' middles.
    """
    outlines = []
    for box in found:
        edges = np.array([box.left, box.top, box.right + 1, box.bottom + 1]) * scale
        left, top, right, bottom = edges.round(1)
        corners = ((left, top), (right, top), (right, bottom), (left, bottom))
        outlines.append(
            {
                "timestamp": _time(time_s),
                "type": _LINE_LOOP,
                "points": [_named("xy", corner) for corner in corners],
                "outline_color": _named("rgba", (1, 0.9, 0, 1)),
                "outline_colors": [],
                "fill_color": _named("rgba", (0, 0, 0, 0)),
                "thickness": 1.5,
            }
        )
    return {"timestamp": _time(time_s), "circles": [], "points": outlines, "texts": []}


def _time(time_s: float) -> Fields:
    sec, nsec = divmod(max(round(time_s * 1e9), 0), 10**9)
    return {"sec": sec, "nsec": nsec}


def _named(names: str, values: Iterable[float]) -> Fields:
    return dict(zip(names, map(float, values), strict=True))
