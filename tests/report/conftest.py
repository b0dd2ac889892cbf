import pytest

from tools.cli.main import main


@pytest.fixture(scope="package")
def name():
    return "=<img src=x onerror=alert(1)>;@é"


@pytest.fixture(scope="package")
def flown(tmp_path_factory, name):
    """The companion dies after the verdict, so that only the board knows of the failsafe."""
    folder = tmp_path_factory.mktemp("flight")
    scenario = folder / f"{name}.toml"
    scenario.write_text(
        'base = "patrol"\nfaults = ["companion_kill@5"]\nsource.cps_at_1m = 200\n'
        '[sim]\nperception = "ideal"\nfirmware = "cpython"'
    )
    assert main(["sim", str(scenario), "--out", str(folder), "--json"]) == 0
    return folder
