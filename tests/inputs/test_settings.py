from dataclasses import dataclass, field

import pytest

from companion.base.errors import InputError
from companion.settings.radiation import RadiationSettings
from tools.inputs.settings import as_table, build, parse_assignment


@dataclass(frozen=True)
class Settings:
    radiation: RadiationSettings = field(default_factory=RadiationSettings)
    faults: tuple[str, ...] = ()


def test_assignments_take_any_case_and_need_no_quotes():
    assert build(Settings, parse_assignment("Radiation.Method=Paper")).radiation.method == "paper"
    assert build(Settings, parse_assignment("faults=[a@1, b@2]")).faults == ("a@1", "b@2")


def test_a_table_builds_the_settings_that_it_came_from():
    settings = Settings(RadiationSettings(alpha=0.01), ("a@1",))
    assert build(Settings, as_table(settings)) == settings


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [
        ("radiation.alpah=0.1", "the nearest is 'radiation.alpha'"),
        ("radiation.alpha=2", "between"),
        ("radiation.alpha=nan", "finite"),
        ("radiation.alpha=true", "must be a number"),
        ("radiation=1", "is a table"),
        ("radiation", "KEY=VALUE"),
    ],
)
def test_a_wrong_setting_names_itself(assignment, cause):
    with pytest.raises(InputError, match=cause):
        build(Settings, parse_assignment(assignment))
