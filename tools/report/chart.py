"""Charts as inline SVG, styled by the page.

    chart("Range", Axis("time (s)"), Axis("m"), [Line("tracked", t, r), Level("stand-off", 2)])

A mark with an empty label stays out of the legend. NaN breaks a line. Each `svg.chart` carries
`data-x-min` and `data-x-max`, and the plot area in viewBox units as `data-left`, `data-right`,
`data-top` and `data-bottom`; one whose x axis has `is_time` also has the class `time`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from companion.base.arrays import Floats
from tools.report.page import Html

_WIDTH, _LEFT, _RIGHT, _TOP, _BELOW = 480, 66, 462, 10, 44
_COLOURS = 6


@dataclass(frozen=True)
class Axis:
    """An axis's label and ends.

    An end left as None is fitted to the data; values past an end are drawn at it.
    """

    label: str
    low: float | None = None
    high: float | None = None
    log: bool = False
    is_time: bool = False


@dataclass(frozen=True)
class Line:
    """A line through points.

    With `steps`, each y holds until the next x. A long line keeps each pixel's extremes.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    steps: bool = False
    dashed: bool = False


@dataclass(frozen=True)
class Points:
    """Dots, with error bars from `low` to `high` if both are given."""

    label: str
    x: ArrayLike
    y: ArrayLike
    low: ArrayLike | None = None
    high: ArrayLike | None = None


@dataclass(frozen=True)
class Bars:
    """A histogram: `x` holds the edges, one more than the heights `y`."""

    label: str
    x: ArrayLike
    y: ArrayLike


@dataclass(frozen=True)
class Events:
    """A tick on the x axis for each event, or if `alarming`, a red line across the plot."""

    label: str
    x: ArrayLike
    alarming: bool = False


@dataclass(frozen=True)
class Level:
    """A dashed horizontal reference line."""

    label: str
    y: float


Mark = Line | Points | Bars | Events | Level


def chart(
    title: str, x: Axis, y: Axis, marks: Sequence[Mark], note: str = "", height: int = 250
) -> Html:
    """A figure with axes, marks and a legend. `height` is in units of a width of 480."""
    bottom = height - _BELOW
    room = 0.04 if any(isinstance(mark, Points) for mark in marks) and not x.is_time else 0.0
    across = _fit(x, [_floats(m.x) for m in marks if not isinstance(m, Level)], _LEFT, _RIGHT, room)
    up = _fit(y, [values for m in marks for values in _heights(m, y)], bottom, _TOP, 0.05)
    drawn = "".join(
        f'<g class="c{k % _COLOURS}">{_draw(mark, across, up)}</g>' for k, mark in enumerate(marks)
    )
    remark = f"<small>{escape(note)}</small>" if note else ""
    return Html(
        f"<figure><figcaption>{escape(title)}{remark}</figcaption>"
        f'<svg class="chart{" time" if x.is_time else ""}" viewBox="0 0 {_WIDTH} {height}" '
        f'role="img" aria-label="{escape(title)}" data-x-min="{across.low!r}" '
        f'data-x-max="{across.high!r}" data-left="{_LEFT}" data-right="{_RIGHT}" '
        f'data-top="{_TOP}" data-bottom="{bottom}">{_axes(x, y, across, up)}{drawn}</svg>'
        f"{_legend(marks)}</figure>"
    )


@dataclass(frozen=True)
class _Scale:
    low: float
    high: float
    log: bool
    start: int
    end: int

    def __call__(self, values: ArrayLike) -> Floats:
        kept = np.clip(_floats(values), self.low, self.high)
        if self.log:
            share = (np.log(kept) - math.log(self.low)) / (math.log(self.high) - math.log(self.low))
        else:
            share = (kept - self.low) / (self.high - self.low)
        return _floats(self.start + share * (self.end - self.start))

    def ticks(self) -> list[float]:
        if self.log and self.high > 4 * self.low:
            powers = range(math.floor(math.log10(self.low)), math.floor(math.log10(self.high)) + 1)
            leads = (1, 2, 5) if self.high < 200 * self.low else (1,)
            marks = [lead * 10.0**power for power in powers for lead in leads]
            marks = [mark for mark in marks if self.low <= mark <= self.high]
            return marks[:: -math.ceil(len(marks) / 7)]
        rough = (self.high - self.low) / 6
        unit = 10.0 ** math.floor(math.log10(rough))
        step = next(lead * unit for lead in (1, 2, 5, 10) if lead * unit >= rough)
        first, last = math.ceil(self.low / step), math.floor(self.high / step + 1e-9)
        return [k * step for k in range(first, last + 1)]


def _floats(values: ArrayLike) -> Floats:
    return np.atleast_1d(np.asarray(values, dtype=float))


def _heights(mark: Mark, axis: Axis) -> list[Floats]:
    if isinstance(mark, Events):
        return []
    if isinstance(mark, Points):
        return [_floats(values) for values in (mark.y, mark.low, mark.high) if values is not None]
    return [_floats(mark.y), *([_floats(0)] if isinstance(mark, Bars) and not axis.log else [])]


def _fit(axis: Axis, series: list[Floats], start: int, end: int, pad: float) -> _Scale:
    values = np.concatenate([np.empty(0), *series])
    values = values[np.isfinite(values) & ((values > 1e-300) | (not axis.log))]
    forward, back = (math.log, math.exp) if axis.log else (float, float)
    least, most = (forward(values.min()), forward(values.max())) if values.size else (0.0, 1.0)
    room = pad * (most - least)
    low = (least - room if least else least) if axis.low is None else forward(axis.low)
    high = most + room if axis.high is None else forward(axis.high)
    if not high - low > 1e-9 * max(abs(low), 1e-12):
        room = abs(low) / 2 or 1.0
        low, high = low - (room if axis.low is None else 0), low + room
    return _Scale(back(low), back(high), axis.log, start, end)


def _number(value: float) -> str:
    if value and not 1e-3 <= abs(value) < 1e6:
        mantissa, power = f"{value:.3e}".split("e")
        return f"{float(mantissa):g}e{int(power)}".replace("-", "−")
    return f"{value:g}".replace("-", "−")


def _axes(x: Axis, y: Axis, across: _Scale, up: _Scale) -> str:
    bottom = up.start
    parts = []
    for tick in across.ticks():
        at = across(tick)[0]
        parts.append(f'<path class="grid" d="M{at:.1f} {_TOP}V{bottom}"/>')
        parts.append(_text(_number(tick), at, bottom + 18, "middle"))
    for tick in up.ticks():
        at = up(tick)[0]
        parts.append(f'<path class="grid" d="M{_LEFT} {at:.1f}H{_RIGHT}"/>')
        parts.append(_text(_number(tick), _LEFT - 5, at + 5, "end"))
    parts.append(f'<path class="frame" d="M{_LEFT} {_TOP}V{bottom}H{_RIGHT}"/>')
    parts.append(_text(x.label, (_LEFT + _RIGHT) / 2, bottom + 38, "middle"))
    upright = _text(y.label, -(_TOP + bottom) / 2, 12, "middle")
    return "".join(parts) + f'<g transform="rotate(-90)">{upright}</g>'


def _text(text: str, x: float, y: float, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _draw(mark: Mark, across: _Scale, up: _Scale) -> str:
    if isinstance(mark, Level):
        return _path("line dashed", "M{} {}H{}", _floats(_LEFT), up(mark.y), _floats(_RIGHT))
    x = across(mark.x)
    if isinstance(mark, Events):
        style, reach = ("moments", f"V{_TOP}") if mark.alarming else ("ticks", "v-10")
        return _path(style, f"M{{}} {up.start}{reach}", np.unique(np.round(2 * x) / 2))
    y = up(mark.y)
    if isinstance(mark, Bars):
        return _path("bars", f"M{{}} {up.start}V{{}}H{{}}V{up.start}z", x[:-1], y, x[1:])
    if isinstance(mark, Line):
        return _line(mark, x, y)
    dots = _path("dots", "M{} {}h0", x, y)
    if mark.low is None or mark.high is None:
        return dots
    return _path("line", "M{} {}V{}", x, up(mark.low), up(mark.high)) + dots


def _path(style: str, piece: str, *columns: Floats) -> str:
    rows = np.column_stack(columns).round(1)
    pieces = (piece.format(*row) for row in rows[np.isfinite(rows).all(axis=1)].tolist())
    return f'<path class="{style}" d="{"".join(dict.fromkeys(pieces))}"/>'


def _line(line: Line, x: Floats, y: Floats) -> str:
    onward = "H{:.1f}V{:.1f}" if line.steps else "L{:.1f} {:.1f}"
    pieces, pen_down = [], False
    for k in _thinned(x, y):
        if not math.isfinite(x[k] + y[k]):
            pen_down = False
            continue
        pieces.append((onward if pen_down else "M{:.1f} {:.1f}").format(x[k], y[k]))
        pen_down = True
    return f'<path class="line{" dashed" if line.dashed else ""}" d="{"".join(pieces)}"/>'


def _thinned(x: Floats, y: Floats) -> list[int]:
    """Indices of each slice's ends, extremes and first break, so that no spike is lost."""
    if len(x) <= 4 * _WIDTH:
        return list(range(len(x)))
    kept: set[int] = set()
    for part in np.array_split(np.arange(len(x)), _WIDTH):
        values = y[part]
        lowest = np.nan_to_num(values, nan=math.inf).argmin()
        highest = np.nan_to_num(values, nan=-math.inf).argmax()
        kept.update(int(part[k]) for k in (0, lowest, highest, np.isnan(values).argmax(), -1))
    return sorted(kept)


def _legend(marks: Sequence[Mark]) -> str:
    entries = []
    for k, mark in enumerate(marks):
        dashed = " dashed" if isinstance(mark, Level) or getattr(mark, "dashed", False) else ""
        if mark.label:
            entries.append(
                f'<span><i class="c{k % _COLOURS}{dashed}"></i>{escape(mark.label)}</span>'
            )
    return f'<div class="legend">{"".join(entries)}</div>'
