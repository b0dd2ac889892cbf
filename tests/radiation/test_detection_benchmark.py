import json

import numpy as np
import pytest
from scipy.stats import binom

from companion.settings.radiation import RadiationSettings
from tests.release.check import assert_keys_kept
from tools.benchmarks.detection.cases import SOURCE_FREE, WITH_SOURCE
from tools.benchmarks.detection.runs import alarm_times_s
from tools.cli.main import main


@pytest.mark.parametrize("case", SOURCE_FREE, ids=lambda case: case.name)
def test_false_alarms_stay_below_alpha(case):
    settings, runs = RadiationSettings(alpha=0.02), 4000
    times_s = alarm_times_s(case, settings, False, runs, 300.0, np.random.default_rng(5))
    assert 0 < np.isfinite(times_s).sum() <= binom.ppf(0.99, runs, settings.alpha)


@pytest.mark.parametrize(
    ("case", "most_s"),
    list(zip(WITH_SOURCE, [1.1 * 71.5, 1.1 * 45.4, *[0.6 * 160, 0.6 * 101] * 2], strict=False)),
)
def test_mean_time_to_decide(case, most_s):
    rng = np.random.default_rng(5)
    assert alarm_times_s(case, RadiationSettings(), True, 3000, 3600.0, rng).mean() <= most_s


def test_the_command_reports_every_case(capsys):
    assert main(["benchmark", "detection", "--runs", "50", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert_keys_kept("benchmark detection", result)
    assert [row["runs"] for row in result["false_alarms"]] == [50] * len(SOURCE_FREE)
    assert {row["paper_window_s"] for row in result["decision_times"]} == {160, 101}


def test_a_setting_that_the_cases_fix_is_refused(capsys):
    assert main(["benchmark", "detection", "--set", "radiation.method=paper"]) == 2
    assert "radiation.method" in capsys.readouterr().err
