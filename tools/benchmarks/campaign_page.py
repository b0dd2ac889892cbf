"""A campaign's table, and its page with plots."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from tools.report.chart import Axis, Mark, Points, chart
from tools.report.page import Html, bullets, page, paragraph, section, side_by_side, table

Row = dict[str, Any]
Column = tuple[str, Callable[[Row], str]]


def _share(row: Row, key: str, total: str = "runs") -> str:
    low, high = row[f"{key}_interval"]
    return f"{row[key]}/{row[total]} ({100 * low:.0f}–{100 * high:.0f}%)"


def _number(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "none"


FOREST_COLUMNS: tuple[Column, ...] = (
    ("planner", lambda row: row["planner"]),
    ("cap (m/s)", lambda row: f"{row['max_speed']:g}"),
    ("completed", lambda row: _share(row, "completed")),
    ("collisions", lambda row: _share(row, "collisions")),
    ("stuck", lambda row: str(row["stuck"])),
    ("mean speed (m/s)", lambda row: _number(row["mean_speed_mps"], ".2f")),
    ("least clearance (m)", lambda row: _number(row["min_clearance_m"], ".2f")),
)
FOLLOW_COLUMNS: tuple[Column, ...] = (
    FOREST_COLUMNS[0],
    FOREST_COLUMNS[3],
    ("in view", lambda row: _number(row["target_in_view"], ".1%")),
    ("found again", lambda row: _share(row, "found_again", "hidden")),
    ("stand-off broken", lambda row: str(row["stand_off_broken"])),
    ("least range (m)", lambda row: _number(row["min_range_m"], ".2f")),
    ("said source", lambda row: str(row["source_verdicts"])),
    ("median time (s)", lambda row: _number(row["median_decision_s"], ".0f")),
)
FAULT_COLUMNS: tuple[Column, ...] = (
    ("flow sensor", lambda row: "yes" if row["flow_sensor"] else "no"),
    ("landed", lambda row: f"{row['landed']}/{row['runs']}"),
    FOREST_COLUMNS[3],
    ("median drift (m)", lambda row: _number(row["median_drift_m"], ".2f")),
    ("largest drift (m)", lambda row: _number(row["max_drift_m"], ".2f")),
    FOREST_COLUMNS[6],
)


def cells(rows: Sequence[Row], columns: Sequence[Column]) -> list[list[str]]:
    """The table's text: a list of cells for each row."""
    return [[form(row) for _, form in columns] for row in rows]


def failure_lines(rows: Sequence[Row]) -> list[str]:
    """For each failed flight, the command that repeats it, with the cause as a comment."""
    return [f"{one['command']}  # {one['why']}" for row in rows for one in row["failures"]]


def campaign_page(title: str, subtitle: str, rows: Sequence[Row], columns: Sequence[Column]) -> str:
    """The HTML page: the table, plots of success and speed, and the failures."""
    note = "Bars are 95% intervals."
    cap = Axis("speed cap (m/s)")
    plots = side_by_side(
        chart("Success", cap, Axis("share completed", 0, 1.05), _marks(rows, "completed"), note),
        chart("Mean speed", cap, Axis("m/s", 0), _marks(rows, "mean_speed"), note),
    )
    failures = failure_lines(rows)
    listed: Html = bullets(failures) if failures else paragraph("None.")
    parts = [table([name for name, _ in columns], cells(rows, columns)), plots]
    return page(title, [*parts, section("Failures, and how to repeat them", listed)], subtitle)


def _marks(rows: Sequence[Row], key: str) -> list[Mark]:
    marks: list[Mark] = []
    for place, planner in enumerate(dict.fromkeys(row["planner"] for row in rows)):
        own = [row for row in rows if row["planner"] == planner]
        caps = [row["max_speed"] + 0.06 * place for row in own]  # so that bars do not overlap
        values = [
            row[key] / row["runs"] if key == "completed" else row[f"{key}_mps"] for row in own
        ]
        low, high = zip(*(row[f"{key}_interval"] for row in own), strict=True)
        marks.append(Points(planner, caps, values, low, high))
    return marks
