"""The flight from above, beside the camera, over a slider and a timeline. top_view.js moves all."""

import json
import math
from html import escape

import numpy as np

from companion.base.arrays import Floats
from companion.base.rotations import matrix
from companion.log.mcap_file import FlightLog
from tools.report.flight.camera_view import camera_view
from tools.report.flight.series import column
from tools.report.flight.timeline import timeline
from tools.report.page import Html

_BORDER_M = 5.0
_ASPECT = 2.0
_MOST_FRAMES = 6000
_OVERHEAD_M = 2.0


def top_view(log: FlightLog) -> tuple[Html, str]:
    """The figure, and its data as a line of script. A real flight has no truth, so no trees."""
    simulated = "/truth/state" in log.topics
    states = log.topics["/truth/state" if simulated else "/status"]
    frames = []
    for state in states[:: math.ceil(len(states) / _MOST_FRAMES)]:
        nose = matrix(np.array(state["attitude"], float))[:, 0]
        own = [*state["position"], math.atan2(nose[1], nose[0])]
        parts = (state["time_s"], own, state.get("vehicles", []), state.get("walkers", []))
        frames.append([np.round(np.array(part, float), 2).tolist() for part in parts])
    flown = np.array([frame[1][:2] for frame in frames])
    driven = np.array([frame[2][0][:2] for frame in frames if frame[2]]).reshape(-1, 2)
    if not simulated:
        driven = column(log, "/target", "position").reshape(-1, 3)[:, :2]
    everywhere = np.vstack([flown, driven])
    middle = (everywhere.min(axis=0) + everywhere.max(axis=0)) / 2
    width_m, height_m = np.ptp(everywhere, axis=0) + 2 * _BORDER_M
    size = np.array([_ASPECT, 1]) * max(height_m, width_m / _ASPECT)
    box = (
        f"{middle[0] - size[0] / 2:.1f} {-middle[1] - size[1] / 2:.1f} {size[0]:.1f} {size[1]:.1f}"
    )
    radius_m = float(log.header["settings"]["airframe"]["radius_m"])
    camera, pictures = camera_view(log)
    figure = (
        f'<div class="views"><div><svg id="top" viewBox="{escape(box)}" role="img" '
        'aria-label="The flight from above">'
        f'<g transform="scale(1 -1)">{_solids(log, middle, size)}'
        f'{_trail(driven, "c1")}{_trail(flown, "c0")}<g id="others"></g>'
        '<g id="aircraft" class="c0"><path class="cone" d="M0 0L5 3.46V-3.46Z"/>'
        f'<circle r="{radius_m}"/></g></g></svg>'
        '<div class="legend"><span><i class="c0"></i>aircraft and its view to 5 m</span>'
        + ('<span><i class="c1"></i>vehicle</span>' if len(driven) else "")
        + '<span><i class="c2"></i>trees and walls</span>'
        f'<span id="span" data-metres="{size[0]:.0f}"></span></div></div>'
        + (camera and f"<div>{camera}</div>")
        + '</div><div class="controls"><button id="play" type="button">Play</button>'
        f'<input id="slider" type="range" min="0" max="{len(frames) - 1}" '
        f'value="{len(frames) // 2}" aria-label="Time"><output id="clock"></output>'
        f'<label><input id="close" type="checkbox"> close up</label></div>{timeline(log)}'
    )
    return Html(figure), f"const frames = {json.dumps(frames, separators=(',', ':'))};\n{pictures}"


def _trail(points: Floats, colour: str) -> str:
    pairs = " ".join(f"{x:.2f},{y:.2f}" for x, y in points[::2])
    return f'<polyline class="trail {colour}" points="{pairs}"/>'


def _solids(log: FlightLog, middle: Floats, size: Floats) -> str:
    shapes = []
    for world in log.topics.get("/truth/world", []):
        for x, y, radius_m, _ in world["posts"]:
            if (np.abs((x, y) - middle) < size / 2 + _BORDER_M).all():
                shapes.append(f'<circle cx="{x:.2f}" cy="{y:.2f}" r="{radius_m:.2f}"/>')
        for x, y, _, radius_m in world.get("leaves", []):
            if (np.abs((x, y) - middle) < size / 2 + _BORDER_M).all():
                shapes.append(
                    f'<circle opacity=".35" cx="{x:.2f}" cy="{y:.2f}" r="{radius_m:.2f}"/>'
                )
        for x, y, long_m, wide_m, heading, bottom_m, _ in world["blocks"]:
            shapes.append(
                f'<rect class="{"overhead" if bottom_m > _OVERHEAD_M else ""}" x="{-long_m:.2f}" '
                f'y="{-wide_m:.2f}" width="{2 * long_m:.2f}" height="{2 * wide_m:.2f}" '
                f'transform="translate({x:.2f} {y:.2f}) rotate({math.degrees(heading):.1f})"/>'
            )
    return f'<g class="solids c2">{"".join(shapes)}</g>'
