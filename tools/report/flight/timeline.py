"""The flight's states, faults and failsafes, each in a lane under the slider."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import Literal

from companion.log.fields import Fields
from companion.log.mcap_file import FlightLog
from protocol.codes import DISARMED, FAULT_NAMES, STATE_NAMES, fault_names
from tools.report.flight.series import duration_s
from tools.report.page import Html

Kind = Literal["fault", "failsafe", "noticed", "note"]

_UNHEARD_S = 0.5
_LETTER_SHARE = 0.027  # of a lane on a phone
_MOST_SPANS = 200  # in a lane
_SHOWN_ELSEWHERE = {*STATE_NAMES, *(name for _, name in FAULT_NAMES)}


@dataclass(frozen=True)
class Span:
    """Something that happened, and when. An instant has no `end_s`."""

    kind: Kind
    text: str
    start_s: float
    end_s: float | None = None


def trouble_times_s(log: FlightLog) -> list[float]:
    """When each fault was injected, and each failsafe acted."""
    return [span.start_s for span in (*_injected(log), *_failsafes(log))]


def timeline(log: FlightLog) -> Html:
    """The lanes: one of states, and one for each fault, condition, failsafe and note."""
    end_s = duration_s(log)
    states = []
    for state, start_s, until_s in _runs(log, "state"):
        name = STATE_NAMES[state]
        shown = name if until_s - start_s > _LETTER_SHARE * len(name) * end_s else ""
        states.append(_button(f"state s{state}", name, start_s, until_s, end_s, shown))
    lanes: dict[str, list[Span]] = defaultdict(list)
    spans = [*_injected(log), *_conditions(log), *_failsafes(log), *_silences(log), *_notes(log)]
    for span in sorted(spans, key=lambda span: span.start_s):
        lanes[span.text].append(span)
    rows = [_lane("state", "", states)]
    for text, found in lanes.items():
        marks = [_button(s.kind, text, s.start_s, s.end_s, end_s) for s in found[:_MOST_SPANS]]
        more = f", {len(found)} times" if len(found) > 1 else ""
        label = f"failsafe: {text}" if any(s.kind == "failsafe" for s in found) else text
        rows.append(_lane(label, f"{found[0].start_s:.1f} s{more}", marks))
    hint = "Click a mark to go there."
    if trouble_times_s(log):
        hint += " Red lines in the plots below are the faults and failsafes."
    return Html(
        f'<div id="timeline" data-end="{end_s!r}">{"".join(rows)}</div><p class="legend">{hint}</p>'
    )


def _lane(text: str, when: str, marks: list[str]) -> str:
    return f"<p>{escape(text)} <small>{when}</small></p><div>{''.join(marks)}</div>"


def _button(
    style: str, text: str, start_s: float, until_s: float | None, end_s: float, shown: str = ""
) -> str:
    place = f"left:{start_s / end_s:.2%};width:{((until_s or start_s) - start_s) / end_s:.2%}"
    return (
        f'<button type="button" class="{style}" style="{place}" data-time="{start_s:.3f}" '
        f'title="{escape(text)}, {start_s:.1f} s">{shown}</button>'
    )


def _board(log: FlightLog) -> list[Fields]:
    """The board's statuses. The simulator hears the board even when the companion does not."""
    return log.topics.get("/truth/board") or log.topics.get("/status", [])


def _runs(log: FlightLog, field: str, bits: int = -1) -> Iterator[tuple[int, float, float]]:
    """Each value, and from when to when it held. Nothing counts as a condition while disarmed."""

    def value(status: Fields) -> int:
        idle = field == "conditions" and status["state"] == DISARMED
        return 0 if idle else int(status[field]) & bits

    runs = [(key, next(run)["time_s"]) for key, run in itertools.groupby(_board(log), value)]
    for (key, start_s), (_, end_s) in itertools.pairwise([*runs, (0, duration_s(log))]):
        yield key, start_s, end_s


def _injected(log: FlightLog) -> Iterator[Span]:
    for fault in log.topics.get("/truth/fault", []):
        yield Span("fault", f"injected: {fault['name']}", fault["time_s"])


def _failsafes(log: FlightLog) -> Iterator[Span]:
    before = 0
    for bits, start_s, _ in _runs(log, "failsafes"):
        for name in fault_names(bits & ~before):
            yield Span("failsafe", name, start_s)
        before = bits


def _conditions(log: FlightLog) -> Iterator[Span]:
    for bit, name in FAULT_NAMES:
        for is_set, start_s, end_s in _runs(log, "conditions", bit):
            if is_set:
                yield Span("noticed", name, start_s, end_s)


def _silences(log: FlightLog) -> Iterator[Span]:
    heard_s = [status["time_s"] for status in log.topics.get("/status", [])]
    for start_s, end_s in itertools.pairwise([*heard_s, duration_s(log)]):
        if end_s - start_s > _UNHEARD_S:
            yield Span("noticed", "nothing logged from the board", start_s, end_s)


def _notes(log: FlightLog) -> Iterator[Span]:
    for event in log.topics.get("/event", []):
        if event["text"] not in _SHOWN_ELSEWHERE:
            yield Span("note", str(event["text"]), event["time_s"])
    evidence = log.topics.get("/evidence", [])
    for verdict, run in itertools.groupby(evidence, lambda one: one["verdict"]):
        if verdict != "undecided":
            yield Span("note", f"verdict: {verdict}", next(run)["time_s"])
    for fault, run in itertools.groupby(evidence, lambda one: one["fault"]):
        if fault is not None:
            yield Span("failsafe", f"tube {fault}", next(run)["time_s"])
