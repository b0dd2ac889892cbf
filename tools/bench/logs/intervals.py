"""From rows of counts, totals or rates, as logged, to independent bins along live time."""

import numpy as np
from numpy.typing import NDArray

from companion.base.arrays import Floats
from tools.bench.counts import Bins
from tools.bench.logs.notes import MAX_ROWS, Notes, plural
from tools.bench.logs.pulse_train import strays

MINUTE_S = 60.0


def even_bins(counts: Floats, width_s: float) -> Bins:
    """Bins of one width, with the counts rounded."""
    return Bins(np.full(len(counts), width_s), np.rint(counts).astype(np.int64))


def is_whole(values: Floats, tolerance: float = 1e-6) -> NDArray[np.bool_]:
    return np.abs(values - np.rint(values)) <= tolerance


def report_breaks(times_s: Floats, interval_s: float, notes: Notes) -> None:
    """Warn of gaps and steps back in the rows' times.

    For rows of a known length the clock adds no live time; it only shows what is missing.
    """
    times_s = times_s[np.isfinite(times_s)]
    stray = strays(times_s)
    steps_s = np.diff(times_s[~stray])
    missing_s = steps_s[steps_s > 1.5 * interval_s + 0.5] - interval_s
    if len(missing_s):
        gaps = plural(len(missing_s), "gap")
        notes.warn(f"{gaps}, {missing_s.sum():,.0f} s in all, not counted as live time")
    if back := int((steps_s < 0).sum() + stray.sum()):
        notes.warn(f"the clock steps back {plural(back, 'time')} (a restart or a clock change)")


def usual_step(times_s: Floats, notes: Notes) -> float:
    """The logger's period. Stamps that jitter by a tick do not change it."""
    steps_s = np.diff(times_s)
    # One wild stamp among a few rows makes half of the steps negative.
    if not len(steps_s) or not np.median(steps_s) > 0 or np.mean(steps_s < 0) >= 0.5:
        raise notes.refusal("the times do not show how long a row lasts; give --interval SECONDS")
    middle_s = float(np.quantile(steps_s, 0.5, method="lower")) or float(steps_s.max())
    mean_s = float(steps_s[np.abs(steps_s - middle_s) <= 0.25 * middle_s].mean())
    return next((s for s in (round(middle_s, 1), middle_s) if abs(mean_s - s) < 0.005 * s), mean_s)


def _is_break(steps_s: Floats, usual_s: float) -> NDArray[np.bool_]:
    """Which steps go back, or are far longer than the usual and than their shorter neighbours."""
    padded = np.pad(steps_s, 2, constant_values=usual_s)
    before = np.minimum(padded[:-4], padded[1:-3])
    after = np.minimum(padded[3:-1], padded[4:])
    return (steps_s <= 0) | (steps_s > 3.5 * np.maximum(np.maximum(before, after), usual_s))


def from_counts(times_s: Floats, counts: Floats, notes: Notes) -> Bins:
    """Bins from timed counts: rows of one length, some missing; or each since the one before."""
    if filled := _with_empty_rows(times_s, counts, notes):
        return filled
    usual_s = usual_step(times_s, notes)
    steps_s = np.diff(times_s)
    kept = ~_is_break(steps_s, usual_s)
    uneven = kept & (np.abs(steps_s - usual_s) > 0.25 * usual_s)
    if uneven.sum() > 0.02 * len(steps_s):
        # The Poisson log-likelihood of counts that grow with the step, less that of equal rows.
        support = (counts[1:][kept] * np.log(steps_s[kept] / steps_s[kept].mean())).sum()
        if support > 5:
            notes.warn(
                "the rows are unevenly spaced, so each is read as the counts since the row "
                "before; if they all last as long, give --interval SECONDS"
            )
            return _between_rows(times_s, counts[1:], kept, usual_s, notes)
        if support > -5 and uneven.sum() > 0.2 * len(steps_s):
            raise notes.refusal("the rows are unevenly spaced; give --interval SECONDS")
    report_breaks(times_s, usual_s, notes)
    return even_bins(counts, usual_s)


def _with_empty_rows(times_s: Floats, counts: Floats, notes: Notes) -> Bins | None:
    """Bins with the missing rows as zeros, if the logger seems to leave those out.

    Some loggers write no row for an interval with no count, which would inflate the rate.
    """
    steps_s = np.diff(times_s)
    if len(steps_s) < 20 or counts.min() == 0 or counts.mean() > 3 or steps_s.min() <= 0:
        return None
    rows = steps_s / steps_s.min()
    if np.mean(rows > 1.5) < 0.05 or not is_whole(rows, 0.1).all() or rows.sum() > MAX_ROWS:
        return None
    notes.warn(
        "no row holds a zero, so the missing rows are read as zeros; "
        "if the logger was off for them, give --interval SECONDS"
    )
    at = np.cumsum(np.append(0, np.rint(rows))).astype(int)
    return even_bins(np.bincount(at, counts).astype(float), float(steps_s.sum() / at[-1]))


def from_totals(times_s: Floats, totals: Floats, notes: Notes) -> Bins:
    """Bins from a running total. An interval across a break or a fall is not counted."""
    stray = strays(totals) | strays(times_s)
    if stray.any():
        notes.warn(f"skipped {plural(int(stray.sum()), 'row')} out of order")
        times_s, totals = times_s[~stray], totals[~stray]
    usual_s = usual_step(times_s, notes)
    fresh = np.diff(times_s, prepend=-np.inf) != 0  # a repeated stamp's counts go to the next row
    times_s, counts = times_s[fresh], np.diff(totals[fresh])
    if falls := int((counts < 0).sum()):
        notes.warn(
            f"the total falls {plural(falls, 'time')} (a restart or counter wrap); "
            "the interval across each is not counted"
        )
    kept = (counts >= 0) & ~_is_break(np.diff(times_s), usual_s)
    return _between_rows(times_s, counts, kept, usual_s, notes)


def _between_rows(
    times_s: Floats, counts: Floats, kept: NDArray[np.bool_], usual_s: float, notes: Notes
) -> Bins:
    steps_s = np.diff(times_s)
    report_breaks(np.cumsum(np.append(0.0, np.where(kept, 0.0, steps_s))), usual_s, notes)
    if not kept.any():
        raise notes.refusal("no two rows follow each other, so they give no counts")
    return Bins(steps_s[kept], np.rint(counts[kept]).astype(np.int64))


def looks_rolling(values: Floats) -> bool:
    """Whether the values look like a moving sum.

    Independent counts differ from row to row by their variance; a moving sum by far less.
    """
    steps = np.diff(values)
    if len(steps) < 20 or np.count_nonzero(steps) < max(6, 0.03 * len(steps)):
        return False
    size = np.abs(steps)
    jitter = np.minimum(size, np.quantile(size[size > 0], 0.95)) ** 2
    return bool(jitter.mean() / 2 < 0.35 * min(values.mean(), values.var()))


def from_rates(times_s: Floats, values: Floats, per_s: float, step_s: float, notes: Notes) -> Bins:
    """Bins from logged rates. `values` are counts per `per_s` seconds, in rows `step_s` apart."""
    report_breaks(times_s, step_s, notes)
    if abs(step_s - per_s) <= 0.03 * per_s:
        step_s = per_s
    scaled = values * step_s / per_s
    whole = is_whole(values).mean() > 0.9
    # Rounding to two decimals moves the scaled count by this much.
    fits = is_whole(scaled, min(0.2, 0.0051 * step_s / per_s) + 1e-6).all()
    if whole and step_s >= per_s:
        if step_s > per_s:
            notes.warn(
                f"rows are {step_s:g} s apart, but each is taken to count for only {per_s:g} s, "
                "as its unit says; if it counts all the time between rows, use --format counts"
            )
        return even_bins(values, per_s)
    if fits and not (step_s < per_s and looks_rolling(scaled)):
        return even_bins(scaled, step_s)
    if not whole:
        raise notes.refusal(
            "the rates are averages that do not come from whole counts, so their uncertainty is "
            "unknown; name a column of counts with --column, or see --decimal"
        )
    return one_per_window(times_s, values, per_s, notes)


def one_per_window(times_s: Floats, values: Floats, window_s: float, notes: Notes) -> Bins:
    """Independent bins from a rolling count, by taking one row in each window.

    A rolling count holds new pulses only once a window has passed. The first may be partial.
    """
    elapsed_s = np.cumsum(np.maximum(np.diff(times_s, prepend=times_s[0]), 0))
    rows, row = [], 0
    while (row := int(elapsed_s.searchsorted(elapsed_s[row] + 0.995 * window_s))) < len(values):
        rows.append(row)
    if not rows:
        raise notes.refusal(f"its rolling count covers less than one window of {window_s:g} s")
    notes.warn(
        f"the rate is a rolling count over {window_s:g} s, so only one row in each {window_s:g} s "
        "is used"
    )
    return even_bins(values[rows], window_s)
