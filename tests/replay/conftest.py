import contextlib
import io

import pytest

from tools.cli.main import main

QUICK = ("sim.firmware=cpython", "source.cps_at_1m=100", "mission.land_on_verdict=false")


def fly(folder, *assignments, flags=()):
    options = [word for one in (*QUICK, *assignments) for word in ("--set", one)]
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(["sim", "--out", str(folder), *flags, *options]) == 0
    return folder / "flight.mcap"


@pytest.fixture(scope="package")
def ideal_log(tmp_path_factory):
    """With faults, so that the inputs hold damaged bytes, false boxes and a pose of NaN."""
    faults = "faults=[link_bit_errors@1, boxes_false@2, pose_nan@5]"
    return fly(tmp_path_factory.mktemp("ideal"), "sim.perception=ideal", faults)


@pytest.fixture(scope="package")
def camera_log(tmp_path_factory):
    cheap = ("sim.perception=camera", "sim.image=[192,108]", "mission.max_s=0.5")
    return fly(tmp_path_factory.mktemp("camera"), *cheap, flags=["--pixels"])
