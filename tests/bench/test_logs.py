"""Each text format, clean, saved again as people do, and damaged."""

import operator
import re
from datetime import datetime, timedelta
from functools import reduce

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from companion.base.errors import InputError
from tools.bench.logs import notes, read
from tools.bench.logs.hints import Hints
from tools.bench.logs.read import read_log

RNG = np.random.default_rng(2)
COUNTS = RNG.poisson(3, 120).tolist()
TOTAL = sum(COUNTS)
GAPS = RNG.exponential(2, 120).round(4)


def stamp(seconds):
    return datetime(2024, 3, 4, 23, 59) + timedelta(seconds=seconds)


def rows(header, lines):
    return "\n".join([*filter(None, [header]), *lines]) + "\n"


def sentence(k, counts):
    body = f"BNRDD,204,{stamp(5 * k):%Y-%m-%dT%H:%M:%S}Z,11,{counts},11,A,5218.7185,N,4.6503,E"
    return f"${body}*{reduce(operator.xor, body.encode()):02X}"


NUMBERED = list(enumerate(COUNTS))
# A sample, its counts and its live seconds.
SAMPLES = {
    "pulses": (rows("time_s", map("{:.4f}".format, GAPS.cumsum())), 120, GAPS.sum()),
    "gaps": (rows("gap_ms", map("{:.1f}".format, GAPS * 1e3)), 120, GAPS.sum()),
    "counts": (rows("When,Clicks", (f"{stamp(10 * k)},{n}" for k, n in NUMBERED)), TOTAL, 1200),
    "total": (
        rows("Elapsed (s),Total", (f"{2.5 * k},{sum(COUNTS[:k])}" for k in range(121))),
        TOTAL,
        300,
    ),
    "cpm": (rows("Timestamp,CPM", (f"{stamp(60 * k)},{n}.0" for k, n in NUMBERED)), TOTAL, 7200),
    "mightyohm": (
        rows("", (f"{stamp(k)}, CPS, {n}, CPM, 99, uSv/hr, 0.56, SLOW" for k, n in NUMBERED)),
        TOTAL,
        120,
    ),
    "bgeigie": (rows("# NEW LOG", (sentence(k, n) for k, n in NUMBERED)), TOTAL, 600),
    "gmc": (
        rows(
            "GQ Geiger Muller Counter Data Logger\nDate Time,mR/h,CPM,#1,#2",
            (
                f"{stamp(k):%Y-%m-%d %H:%M},Every Second,9,{str(COUNTS[k : k + 60])[1:-1]},"
                for k in (0, 60)
            ),
        ),
        TOTAL,
        120,
    ),
    "geigerlog": (
        rows(
            "#LOGGING with cycle 1.0 sec, and mode 'CPS', using device 'GMC-300E'",
            (f"{k + 1:7},{stamp(k)}, {60 * n}" for k, n in NUMBERED),
        ),
        TOTAL,
        120,
    ),
    "record": (
        rows(
            "# gammahound bench record, version 1\nlive_s,counts,connected_utc",
            (f"0.500000,{n}," for n in COUNTS),
        ),
        TOTAL,
        60,
    ),
}


def dates_as(spelling):
    return lambda text: re.sub(r"2024-03-(\d\d)[T ]", spelling, text)


SAVINGS = {
    "as it is": str,
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "titles in cp1252": lambda text: ("Mesure à la cave\n\n" + text).encode("cp1252"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "upper case": str.upper,
    "lower case": str.lower,
    "empty rows": lambda text: text.replace("\n", "\n\n"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "day first": dates_as(r"\1/03/2024 "),
    "month first": dates_as(r"3/\1/2024 "),
    "month by name": dates_as(r"\1 Mar 2024 "),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_a_log_saved_another_way_reads_the_same(saved, kind, saving):
    text, counts, live_s = SAMPLES[kind]
    log = read_log(saved(SAVINGS[saving](text)))
    assert (log.format, log.data.total, log.warnings) == (kind, counts, ())
    assert log.data.live_s == pytest.approx(live_s)


@pytest.mark.parametrize("kind", sorted(SAMPLES.keys() - {"gmc"}))
def test_a_garbled_line_is_skipped_and_counted(saved, kind):
    text, counts, _ = SAMPLES[kind]
    lines = text.split("\n")
    lines.insert(49, "2\x00x%, CP")
    log = read_log(saved("\n".join(lines)))
    assert (log.data.total, log.warnings) == (counts, ("skipped 1 garbled line, from line 50",))


def test_a_damaged_first_row_is_no_title(saved):
    log = read_log(saved(SAMPLES["mightyohm"][0].replace("CPS", "C?S", 1)))
    assert (log.data.live_s, log.warnings) == (119, ("skipped 1 garbled line, from line 1",))


def test_an_impossible_date_costs_its_own_row(saved):
    log = read_log(saved(SAMPLES["cpm"][0].replace("03-05 00:30", "02-31 00:30")))
    assert (log.data.total, log.data.live_s) == (TOTAL - COUNTS[31], 7140)
    assert "1 garbled line" in log.warnings[0]


def test_stamped_pulses_keep_their_microseconds(saved):
    times_s = GAPS.cumsum()
    lines = [f"{stamp(time_s):%Y-%m-%d %H:%M:%S.%f}" for time_s in times_s]
    ragged = [line.rstrip("0").rstrip(".") if line[-6:] != "000000" else line for line in lines]
    for spelled in (lines, ragged):
        gaps_s = read_log(saved(rows("timestamp", spelled))).data.gaps_s
        assert gaps_s == pytest.approx(GAPS[1:], abs=1e-6)


def test_a_rolling_cpm_is_used_once_a_minute(saved):
    rolling = np.convolve(np.random.default_rng(3).poisson(0.5, 660), np.ones(60, int), "valid")
    lines = [f"{k},{value}" for k, value in enumerate(rolling)]
    log = read_log(saved(rows("time_s,CPM", lines)))
    assert (log.data.total, log.data.live_s) == (rolling[60::60].sum(), 600)
    with pytest.raises(InputError, match="like a rolling CPM"):
        read_log(saved(rows("time_s,counts", lines)))


def test_a_wrapped_total_loses_only_the_interval_across_it(saved):
    log = read_log(
        saved(rows("time_s,total", (f"{k},{sum(COUNTS[:k]) % 256}" for k in range(121))))
    )
    across = int(np.searchsorted(np.cumsum(COUNTS), 256))
    assert (log.data.total, log.data.live_s) == (TOTAL - COUNTS[across], 119)
    assert "counter wrap" in log.warnings[0]


def test_one_row_with_no_line_end_is_a_measurement(saved):
    data = read_log(saved("seconds,counts\n1800,450")).data
    assert (data.total, data.live_s) == (450, 1800)


def test_rows_that_each_count_one_are_pulses(saved):
    log = read_log(saved(rows("time_s,count", map("{:.4f},1".format, GAPS.cumsum()))))
    assert (log.format, log.data.live_s) == ("pulses", pytest.approx(GAPS.sum()))


def test_seconds_left_out_for_having_no_count_are_live_time(saved):
    counts = [1, *np.random.default_rng(3).poisson(0.3, 598), 1]
    log = read_log(saved(rows("time_s,counts", (f"{k},{n}" for k, n in enumerate(counts) if n))))
    assert (log.data.counts.tolist(), log.data.live_s) == (counts, 600)


def test_a_pause_and_a_restart_leave_the_rate_alone(saved, tube):
    first, second, third = (tube(5, 200).times_s for _ in range(3))
    log = read_log(saved(np.concatenate([first, second + 5000, third])))
    assert log.data.live_s == pytest.approx(600, abs=3)
    assert ["steps back" in log.warnings[0], "1 gap" in log.warnings[1]] == [True, True]


@pytest.mark.parametrize(
    ("text", "flag", "hints", "live_s"),
    [
        (rows("", map(str, COUNTS)), "--format", Hints(format="counts", interval_s=2), 240),
        (rows("counts", map(str, COUNTS)), "--interval", Hints(interval_s=2), 240),
        (
            rows("time,counts", (f"{1000 * k},{n}" for k, n in NUMBERED)),
            "--time-unit",
            Hints(time_unit="ms"),
            120,
        ),
        (
            rows("time_s,a,b", (f"{k},{n},{n % 2}" for k, n in NUMBERED)),
            "--column",
            Hints(column="a"),
            120,
        ),
    ],
    ids=lambda value: value if str(value).startswith("--") else "",
)
def test_an_ambiguous_table_names_the_flag_that_settles_it(saved, text, flag, hints, live_s):
    with pytest.raises(InputError, match=flag):
        read_log(saved(text))
    data = read_log(saved(text), hints).data
    assert (data.total, data.live_s) == (TOTAL, live_s)


def test_a_record_from_a_later_version_is_refused(saved):
    with pytest.raises(InputError, match="version 2"):
        read_log(saved(SAMPLES["record"][0].replace("version 1", "version 2")))


def test_logs_past_the_limits_are_refused(saved, monkeypatch):
    path = saved(SAMPLES["pulses"][0])
    monkeypatch.setattr(notes, "MAX_ROWS", 100)
    with pytest.raises(InputError, match="limit of 100 rows"):
        read_log(path)
    monkeypatch.setattr(read, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read_log(path)


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(sorted(SAMPLES)),
    st.integers(0, 400),
    st.integers(0, 3000),
    st.text('0123456789,;.:-e\n"# ', max_size=8),
)
def test_any_damage_gives_counts_or_a_cause(saved, kind, start, length, patch):
    text = SAMPLES[kind][0]
    path = saved(text[:start] + patch + text[start + length :])
    try:
        data = read_log(path).data
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert data.total >= 0 and 0 < data.live_s < np.inf
