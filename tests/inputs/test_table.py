import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.base.errors import InputError
from tools.inputs import text
from tools.inputs.numbers import to_floats
from tools.inputs.table import read_columns

CLEAN = "x,y,diameter\n1.5,2,0.25\n-3,1200.5,0.5\n7,8,0.125\n"
VALUES = [[1.5, 2, 0.25], [-3, 1200.5, 0.5], [7, 8, 0.125]]


def read(tmp_path, content, max_bytes=10_000):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_columns(path, ["x", "y", "diameter"], max_bytes)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("Forêt\n\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").upper(),
        CLEAN.replace(",", "   "),
        CLEAN.replace("1200.5", '"1,200.5"').replace("-", "−"),
        "sep=,\n" + CLEAN.replace("\n", ",\n\n") + ",,,\n",
        CLEAN + CLEAN.splitlines()[0],
        "diameter (cm),note,Y,X\n25,a,2,1.5\n50,b,1200.5,-3\n12.5,c,8,7\n",
        "x,y,diameter\n1.5,2,25 cm\n-3,1200.5,50 cm\n7,8,12.5 cm\n",
    ],
)
def test_a_table_saved_another_way_reads_the_same(tmp_path, content):
    assert read(tmp_path, content) == pytest.approx(np.array(VALUES))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows of numbers"),
        ("x,y\n1,2\n", "no column is headed 'diameter'"),
        (CLEAN.replace("0.5\n", "#N/A\n"), "line 3: no number for diameter"),
        ("x,y,diameter\n1,2,25 cm\n1,2,30 cm\n1,2,4 mm\n", "line 4: no number for diameter"),
        ("x\ty\tdiameter\n1,234\t2\t3\n5\t6\t7\n", "line 2: 1,234 could be a fraction"),
        (b"PK\x03\x04", "save it as CSV"),
        (bytes(range(32)) * 9, "not a text file"),
        (CLEAN * 1000, "larger than the limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_table_names_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_letters_and_line_ends_survive_the_edge_of_a_block(tmp_path, monkeypatch, encoding):
    lines = [f"µ{'x' * (k % 7)}" for k in range(200)]
    (tmp_path / "a").write_bytes("\r\n".join(lines).encode(encoding))
    monkeypatch.setattr(text, "BLOCK_BYTES", 17)
    assert "\n".join(text.text_blocks(tmp_path / "a", 10_000)).split("\n") == lines


@given(st.lists(st.sampled_from(["", "1", "7", "12", "0.5", "x", "1_0"]), min_size=1, max_size=5))
def test_each_cell_reads_as_it_would_alone(cells):
    alone = {"1": 1, "7": 7, "12": 12, "0.5": 0.5}
    np.testing.assert_array_equal(to_floats(cells, "."), [alone.get(c, np.nan) for c in cells])
