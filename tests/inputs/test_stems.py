import json

import pytest

from companion.base.errors import InputError
from tools.cli.main import main
from tools.inputs.stems import SAPLING_DIAMETER_M, read_stem_map


def stand(tmp_path, *rows, header="x,y,diameter (cm)"):
    path = tmp_path / "stand.csv"
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "cell", ["0", "0.0", "", " ", "NA", "n/a", "#N/A", "<NA>", "NaN", "-", "—", ".", "NULL", '""']
)
@pytest.mark.parametrize("row", [0, 2])
def test_a_sapling_gets_the_least_size_and_one_warning(tmp_path, cell, row):
    rows = ["1,2,30", "3,4,1.5"]
    rows.insert(row, f"5,6,{cell}")
    found = read_stem_map(stand(tmp_path, *rows))
    expected = [[1, 2, 0.3], [3, 4, 0.015]]
    expected.insert(row, [5, 6, SAPLING_DIAMETER_M])
    assert found.stems.tolist() == expected
    assert len(found.warnings) == 1
    assert "1 of 3 stems" in found.warnings[0]


def test_a_stand_may_be_mostly_saplings(tmp_path):
    found = read_stem_map(
        stand(tmp_path, "1;2;", "2;2,5", "3;2;NA", "4;2;25,0", header="X;Y;Diameter cm")
    )
    assert found.stems[:, 2].tolist() == [SAPLING_DIAMETER_M] * 3 + [0.25]


@pytest.mark.parametrize(
    ("row", "cause"),
    [("5,NA,20", "no number for y"), ("5,6,2o", "no number for diameter"), ("5,6,-9", "stem 3")],
)
def test_a_slip_is_not_taken_for_a_sapling(tmp_path, row, cause):
    with pytest.raises(InputError, match=cause):
        read_stem_map(stand(tmp_path, "1,2,30", "3,4,20", row))


def test_sim_flies_the_stand_and_warns_once(tmp_path, capsys):
    path = stand(tmp_path, "0,0,30", "40,20,0", "20,9,NA")
    settings = [f"world.stems={path}", "sim.firmware=cpython", "mission.max_s=1"]
    options = [word for setting in settings for word in ("--set", setting)]
    assert main(["sim", "hover", "--json", "--out", str(tmp_path), *options]) == 0
    printed = capsys.readouterr()
    assert printed.err.count("2 of 3 stems") == 1
    assert "2 of 3 stems" in json.loads(printed.out)["warnings"][0]
