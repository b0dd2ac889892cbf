"""What a user can say about a log to settle what its content leaves open."""

from dataclasses import dataclass

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0}
TABLE_FORMATS = ("pulses", "gaps", "counts", "total", "cps", "cpm")
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Hints:
    """The flags for reading a log, a field each.

    A format that names itself, such as a bench record, needs none.
    """

    format: str | None = None
    column: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    interval_s: float | None = None
    date_order: str | None = None
    decimal: str | None = None
    pause_s: float | None = None
    hold_off_s: float | None = None
    tick_hz: float = 8e6
