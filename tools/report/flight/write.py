"""Puts the report together."""

from importlib.resources import files
from pathlib import Path

from companion.base.errors import InputError
from companion.log.mcap_file import FlightLog, read_flight_log
from tools.report.flight.plots import flight_plots, survey_plots
from tools.report.flight.summary import summary
from tools.report.flight.top_view import top_view
from tools.report.page import page, section, side_by_side, table, write_page


def write_report(log_path: Path, path: Path) -> bool:
    """Write the report of a flight log.

    Returns whether the log was whole. Only an earlier report is ever replaced.
    """
    log = read_flight_log(log_path)
    try:
        document = _document(log)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{log_path}: not laid out as a flight log ({error!r})") from None
    write_page(path, document)
    return log.whole


def _document(log: FlightLog) -> str:
    assets, header = files(__package__), log.header
    parts, script = summary(log), ""
    if "/status" in log.topics:
        figure, data = top_view(log)
        script = data + assets.joinpath("top_view.js").read_text(encoding="utf-8")
        parts.append(section("From above", figure))
    if header["settings"]["mission"]["task"] == "survey":
        parts.append(section("The survey", side_by_side(*survey_plots(log))))
    parts.append(section("The flight", side_by_side(*flight_plots(log))))
    events = [(event["time_s"], event["text"]) for event in log.topics.get("/event", [])]
    events += [
        (one["time_s"], f"injected: {one['name']}") for one in log.topics.get("/truth/fault", [])
    ]
    rows = [(f"{time_s:.1f}", text) for time_s, text in sorted(events)]
    parts.append(section("Events", table(("time (s)", "event"), rows)))
    simulated = "/truth/world" in log.topics
    subtitle = f"A simulated flight, seed {header.get('seed')}" if simulated else "A flight"
    subtitle += f"; {header['settings']['planner']['method']} planner"
    style = assets.joinpath("top_view.css").read_text(encoding="utf-8")
    return page(f"gammahound: {header.get('scenario', 'flight')}", parts, subtitle, style, script)
