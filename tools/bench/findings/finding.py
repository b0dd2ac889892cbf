"""A result, ready to show."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tools.report.page import Html, Tone, banner, bullets, facts, page, section, side_by_side


@dataclass(frozen=True)
class Finding:
    """A bench result in words, figures and charts.

    `values` is what `--json` prints. `failed` gives the exit status 1.
    """

    title: str
    headline: str
    sentence: str
    facts: Sequence[tuple[str, str]]
    values: Mapping[str, object]
    warnings: Sequence[str]
    charts: Sequence[Html]
    tone: Tone = "plain"
    failed: bool = False

    def as_page(self, subject: str) -> str:
        """The HTML report, with `subject` under its title."""
        parts = [banner(self.headline, self.sentence, self.tone), facts(self.facts)]
        if self.warnings:
            parts.append(section("Warnings", bullets(self.warnings)))
        return page(self.title, [*parts, side_by_side(*self.charts)], subject)


def figure(value: float, digits: int = 3) -> str:
    """A number as text, without an exponent at everyday sizes."""
    return f"{value:,.0f}" if 10**digits <= abs(value) + 0.5 < 1e12 else f"{value:.{digits}g}"


def with_interval(value: float, low: float, high: float, unit: str) -> str:
    """A value and its interval as text, with as many digits as the interval's width deserves."""
    spread = (high - low) / value if value > 0 else math.inf
    digits = 3 if not 0 < spread < 0.1 else min(2 - math.floor(math.log10(spread)), 7)
    return f"{figure(value, digits)} {unit} ({figure(low, digits)} to {figure(high, digits)})"


def duration(seconds: float) -> str:
    """A time as text, in a unit that suits it; "never" if it is not finite."""
    if not math.isfinite(seconds):
        return "never"
    for unit, size, from_s in (("days", 86400, 259_200), ("h", 3600, 10_800), ("min", 60, 600)):
        if seconds >= from_s:
            return f"{figure(seconds / size)} {unit}"
    return f"{figure(seconds)} s"
