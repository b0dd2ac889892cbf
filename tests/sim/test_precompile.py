import numba
import pytest

from tools.sim import precompile
from tools.sim.scenario import load_scenario


@pytest.fixture
def helpers(monkeypatch):
    started, popen = [], precompile.subprocess.Popen

    def start(*arguments, **options):
        started.append(popen(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(precompile.subprocess, "Popen", start)
    monkeypatch.setattr(precompile.os, "cpu_count", lambda: 2)
    return started


def compile_something():
    numba.njit(lambda: 1)()


def test_one_helper_starts_when_compiling_does_and_flies_to_its_end(helpers):
    with precompile.compiling_on_two_cores(load_scenario("patrol")):
        assert not helpers
        compile_something()
        compile_something()
        assert [helper.wait(timeout=300) for helper in helpers] == [0]


def test_the_helper_does_not_outlive_the_flight(helpers):
    with precompile.compiling_on_two_cores(load_scenario("patrol")):
        compile_something()
    assert helpers[0].returncode < 0


def test_ideal_perception_has_nothing_to_share_out(helpers):
    with precompile.compiling_on_two_cores(load_scenario("forest")):
        compile_something()
    assert not helpers
