"""Pulses on their way into the evidence, at the paper's rates."""

import numpy as np
import pytest

from companion.link.messages import Pulses
from companion.radiation.exposures import Exposures
from companion.radiation.screen import PulseScreen
from companion.radiation.survey import Background, Exposure, Survey
from companion.settings.radiation import RadiationSettings

HOLD_OFF_S = RadiationSettings().hold_off_s


def poisson(cps, start_s, end_s, dead_time_s=1e-4):
    gaps_s = np.random.default_rng(3).exponential(1 / cps, round(2 * cps * (end_s - start_s)) + 9)
    times_s = start_s + np.cumsum(gaps_s + dead_time_s)
    return times_s[times_s < end_s]


def exposures(times_s, seconds):
    """In the board's batches: of 40 pulses, or as many as came in a while."""
    ends_s = np.union1d(np.arange(0.5, seconds + 0.1, 0.5), times_s[39::40])
    batches = np.split(times_s, np.searchsorted(times_s, ends_s[:-1], side="right"))
    for start_s, end_s, batch in zip([0, *ends_s], ends_s, batches, strict=False):
        yield Exposure(start_s, end_s, 2.5, batch.tolist())


def surveyed(times_s, seconds, hold_off_s=HOLD_OFF_S, **settings):
    survey = Survey(RadiationSettings(**settings), Background(450, 1800))
    screen = PulseScreen(hold_off_s)
    for exposure in exposures(times_s, seconds):
        survey.update(screen.screened(exposure, survey.evidence.fault))
    return survey.evidence.verdict, survey.evidence.fault, screen.rings


def test_a_ringing_tube_would_give_a_false_source_without_the_hold_off():
    clicks_s = poisson(0.25, 0, 280)
    ringing_s = np.sort([*clicks_s, *clicks_s + 0.002])
    assert surveyed(clicks_s, 280) == ("no source", None, False)
    assert surveyed(ringing_s, 280) == ("no source", None, True)
    assert surveyed(ringing_s, 280, hold_off_s=0)[0] == "source"


@pytest.mark.parametrize(("onset_s", "cps"), [(5.3, 2500), (5.3, 50_000), (0, 50_000)])
def test_a_discharging_tube_is_a_fault_and_no_source(onset_s, cps):
    discharge_s = poisson(cps, onset_s, onset_s + 4, 1.9e-4)
    times_s = np.append(poisson(0.25, 0, onset_s), discharge_s)
    assert surveyed(times_s, onset_s + 4.5, dead_time_s=1.9e-4)[:2] == ("undecided", "saturated")


@pytest.mark.parametrize(("cps", "fault"), [(300, None), (900, None), (6000, "saturated")])
def test_a_strong_field_is_still_a_source_and_is_not_taken_for_ringing(cps, fault):
    assert surveyed(poisson(cps, 0, 2), 2) == ("source", fault, False)


def test_the_hold_off_leaves_the_rate_in_live_time_as_it_was():
    screen = PulseScreen(HOLD_OFF_S)
    left = [screen.screened(one, None) for one in exposures(poisson(200, 0, 100, 0), 100)]
    counts, live_s = sum(len(one.pulse_times_s) for one in left), 100 - sum(o.blind_s for o in left)
    assert counts < 12_000
    assert counts / live_s == pytest.approx(200, rel=0.03)


def test_a_batch_that_came_late_is_weighed_piece_by_piece():
    ranges = Exposures()
    for tenth in range(20):
        ranges.note_range(tenth / 10, 2 + tenth / 10)
    late = Pulses(1.0, 1.7, (1.01, 1.3, 1.7))
    assert ranges.of(late).range_m is None
    pieces = ranges.pieces_of(late)
    assert [one.range_m for one in pieces] == pytest.approx([3.0, 3.1, 3.2, 3.4, 3.5])
    assert [list(one.pulse_times_s) for one in pieces] == [[1.01], [], [1.3], [], [1.7]]
