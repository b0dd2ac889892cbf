"""An even sample of a replay's snapshots, of bounded size, with a slider to go through them."""

from html import escape
from importlib.resources import files

import numpy as np

from tools.report.page import Html
from tools.report.recording.snapshot import FARTHEST_M, Snapshot, depth_colours, pictures

STYLE = files(__package__).joinpath("album.css").read_text(encoding="utf-8")
SCRIPT = files(__package__).joinpath("album.js").read_text(encoding="utf-8")

_MOST_PAGES = 64
_MOST_WITHOUT_SLIDER = 4
_KEY = {
    "free": "free at the aircraft's height",
    "occupied": "occupied there",
    "other": "occupied above or below",
    "unseen": "not wholly seen",
    "plan": "plan",
    "trail": "camera's path",
    "vehicle": "vehicle",
}


class Album:
    """The report's pages of snapshots.

    It always holds the last snapshot, and the last with a vehicle, at which it opens.
    """

    def __init__(self) -> None:
        self._pages: dict[int, str] = {}
        self._stride = 1
        self._last: tuple[int, str, Snapshot] | None = None
        self._ranged: tuple[int, str, Snapshot] | None = None

    def add(self, label: str, snapshot: Snapshot) -> None:
        """Offer the next snapshot.

        A second snapshot of the same frame takes the place of the first.
        """
        number = 0
        if self._last is not None:
            number = self._last[0] + (self._last[2].frame is not snapshot.frame)
            if number > self._last[0] and self._last[0] % self._stride == 0:
                self._pages[self._last[0]] = _page(*self._last[1:])
        if len(self._pages) > _MOST_PAGES:
            self._stride *= 2
            self._pages = {k: page for k, page in self._pages.items() if k % self._stride == 0}
        self._last = number, label, snapshot
        if snapshot.range_m is not None:
            self._ranged = self._last

    def html(self) -> Html:
        kept = {one[0]: _page(*one[1:]) for one in (self._ranged, self._last) if one is not None}
        pages = dict(sorted((self._pages | kept).items()))
        slider = ""
        if len(pages) > _MOST_WITHOUT_SLIDER:
            opening = list(pages).index(next(iter(kept)))
            slider = (
                f'<input id="frame" type="range" max="{len(pages) - 1}" value="{opening}" '
                'aria-label="Frame">'
            )
        return Html(f'{_legend()}{slider}<div id="album">{"".join(pages.values())}</div>')


def _page(label: str, snapshot: Snapshot) -> str:
    seen = "no vehicle" if snapshot.range_m is None else f"a vehicle at {snapshot.range_m:.2f} m"
    caption = f"{label}: {seen}; the plan advances {snapshot.advance_m:z.2f} m"
    note = f"<small>{escape(snapshot.warning)}</small>" if snapshot.warning else ""
    return f"<figure><figcaption>{escape(caption)}{note}</figcaption>{pictures(snapshot)}</figure>"


def _legend() -> str:
    colours = depth_colours(np.linspace(0, 255, 12).astype(np.uint8)[None])[0, :, ::-1]
    stops = ",".join(f"#{colour.tobytes().hex()}" for colour in colours)
    scale = f'<b class="scale" style="background:linear-gradient(90deg,{stops})"></b>'
    entries = [f"depth: 0 {scale}{FARTHEST_M:g} m, black for none"]
    entries += [f'<b class="{style}"></b>{escape(name)}' for style, name in _KEY.items()]
    return f'<div class="legend">{"".join(f"<span>{entry}</span>" for entry in entries)}</div>'
