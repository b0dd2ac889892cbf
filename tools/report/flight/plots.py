"""The flight's plots against time."""

import numpy as np

from companion.log.mcap_file import FlightLog
from protocol.codes import FLYING
from tools.report.chart import Axis, Events, Level, Line, Mark, chart
from tools.report.flight.series import column, duration_s, lengths
from tools.report.flight.timeline import trouble_times_s
from tools.report.page import Html

_RELEASED_HEIGHT_M = 0.5  # of the simulated vehicle, in logs that do not give it


def _plot(log: FlightLog, title: str, y: Axis, marks: list[Mark], note: str = "") -> Html:
    marks = [*marks, Events("", trouble_times_s(log), alarming=True)]
    return chart(title, Axis("time (s)", 0, duration_s(log), is_time=True), y, marks, note)


def _line(log: FlightLog, label: str, topic: str, field: str) -> Line:
    return Line(label, column(log, topic, "time_s"), column(log, topic, field))


def survey_plots(log: FlightLog) -> list[Html]:
    """The plots of range, pulses, evidence and error bounds."""
    settings = log.header["settings"]
    ranges: list[Mark] = [_line(log, "tracked", "/target", "range_m")]
    truth = log.topics.get("/truth/state", [])
    if truth:
        height_m = log.topics["/truth/world"][0].get("vehicle_height_m", _RELEASED_HEIGHT_M)
        vehicles = np.array([[*state["vehicles"][0][:2], height_m / 2] for state in truth])
        true_m = lengths(column(log, "/truth/state", "position") - vehicles)
        ranges.append(Line("true", column(log, "/truth/state", "time_s"), true_m, dashed=True))
    ranges.append(Level("least stand-off", settings["follow"]["stand_off_m"]))
    bounds: list[Mark] = [
        _line(log, "false alarm", "/evidence", "false_alarm_bound"),
        _line(log, "miss", "/evidence", "miss_bound"),
        Level("α", settings["radiation"]["alpha"]),
    ]
    evidence: list[Mark] = [_line(log, "", "/evidence", "log_ratio"), Level("alarm", 0.0)]
    return [
        _plot(log, "Range", Axis("m", low=0), ranges, "From the aircraft to the vehicle's centre."),
        _pulses(log),
        _plot(
            log, "Evidence", Axis("log(L/γ)"), evidence, "Each pulse raises it; silence lowers it."
        ),
        _plot(
            log,
            "Error bounds",
            Axis("probability", settings["radiation"]["alpha"] / 10, 1, log=True),
            bounds,
            "Of saying “source” now, and of saying “no source” now.",
        ),
    ]


def _pulses(log: FlightLog) -> Html:
    times_s = [t for batch in log.topics.get("/pulses", []) for t in batch["times_s"]]
    background, end_s = log.header["background"], duration_s(log)
    expected = end_s * background["counts"] / background["live_s"]
    marks: list[Mark] = [
        Line("counted", [0, *times_s, end_s], [*range(len(times_s) + 1), len(times_s)], steps=True),
        Line("background alone", [0, end_s], [0, expected], dashed=True),
        Events("", times_s),
    ]
    return _plot(log, "Pulses", Axis("count", low=0), marks, "Each tick on the axis is one pulse.")


def flight_plots(log: FlightLog) -> list[Html]:
    """The plots of speed, tracking error and replanning time."""
    times_s = column(log, "/status", "time_s")
    speeds: list[Mark] = [
        Line("", times_s, lengths(column(log, "/status", "velocity"))),
        Level("limit", log.header["settings"]["planner"]["max_speed"]),
    ]
    off_m = lengths(column(log, "/status", "position") - column(log, "/status", "reference"))
    flying = column(log, "/status", "state") == FLYING
    errors: list[Mark] = [Line("as the board sees it", times_s, np.where(flying, off_m, np.nan))]
    if "/truth/state" in log.topics:
        errors.append(_line(log, "true", "/truth/state", "tracking_m"))
    replan_ms = column(log, "/plan", "replan_ms")
    top_ms = 1.5 * float(np.percentile(replan_ms, 99)) if len(replan_ms) > 200 else 30.0
    return [
        _plot(log, "Speed", Axis("m/s", low=0), speeds, "As the board estimates it."),
        _plot(log, "Tracking error", Axis("m", low=0), errors, "Distance from the reference."),
        _plot(
            log,
            "Replanning time",
            Axis("ms", 0, top_ms),
            [_line(log, "", "/plan", "replan_ms")],
            "From a frame to its segment. Longer times are drawn at the top.",
        ),
    ]
