"""What the camera saw, with the detector's boxes. top_view.js keeps it at the slider's time."""

import base64
import json
import math

from companion.log import foxglove
from companion.log.fields import Fields
from companion.log.mcap_file import FlightLog
from tools.report.page import Html

_MOST_PICTURES = 200


def camera_view(log: FlightLog) -> tuple[Html, str]:
    """The figure, and its data as a line of script. A log without images has no figure."""
    images = log.topics.get(foxglove.IMAGE, [])
    if not images:
        return Html(""), "const pictures = [];\n"
    boxes = {one["time_s"]: one["points"] for one in log.topics.get(foxglove.BOXES, [])}
    pictures = [
        [round(one["time_s"], 2), _checked(one["data"]), _outlines(boxes.get(one["time_s"], []))]
        for one in images[:: math.ceil(len(images) / _MOST_PICTURES)]
    ]
    lens = log.topics[foxglove.CALIBRATION][0]
    width, height = int(lens["width"]), int(lens["height"])
    figure = (
        f'<svg id="camera" viewBox="0 0 {width} {height}" role="img" aria-label="The camera\'s '
        f'view"><image id="picture" width="{width}" height="{height}"/><g id="boxes"></g></svg>'
        '<div class="legend"><span id="taken"></span></div>'
    )
    return Html(figure), f"const pictures = {json.dumps(pictures, separators=(',', ':'))};\n"


def _checked(text: str) -> str:
    """The text as pure base64: a log may come from anyone, and this goes into a script."""
    return base64.b64encode(base64.b64decode(text)).decode()


def _outlines(annotations: list[Fields]) -> list[list[float]]:
    return [
        [float(corner[axis] or 0) for corner in one["points"] for axis in "xy"]
        for one in annotations
    ]
