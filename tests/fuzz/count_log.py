"""The reader of count logs: a credible log, or one clear line, and nothing else."""

import math
import tempfile
import warnings
from pathlib import Path

import numpy as np

from companion.base.errors import InputError
from tools.bench.counts import Pulses
from tools.bench.logs.hints import TABLE_FORMATS, Hints
from tools.bench.logs.read import read_log

_HINTS = [Hints(), Hints("radpro"), *(Hints(name, interval_s=1) for name in TABLE_FORMATS)]
_RECORD = (
    "# gammahound bench record, version 1\nlive_s,{},connected_utc\n0,0,2026-05-04T10:00:00Z\n"
)
_SAMPLES = (
    (_RECORD.format("pulses"), "0.{0}3,1,\n"),
    (_RECORD.format("counts"), "0.5,{0},\n"),
    ("time_s\n", "{0}.25\n"),
    ("gap (ms)\n", "1{0}0\n"),
    ("Time;Counts\n", "{0},5;3\n"),
    ("date,time,total\n", "2024-06-21,10:00:0{0},1{0}\n"),
    ("timestamp\tcpm\n", "21/06/2024 10:0{0}\t2{0}\n"),
    ("unix,cps\n", "171896400{0},{0}\n"),
    ("", "CPS, {0}, CPM, 20, uSv/hr, 0.11, SLOW\n"),
    ("", "$BNRDD,2001,2024-06-21T10:0{0}:05Z,30,3,10{0},A,3537.2,N,13938.0,E,40.7,A,7,112*6B\n"),
    ("#  Index,  DateTime,  CPM,  CPS\n", " {0}, 2024-06-21 10:00:0{0}, 20, 1\n"),
    (
        "GQ Electronics LLC, GMC Data Viewer,Version 2.60\nDate Time,uSv/h,CPM,#1,#2\n",
        "2024-06-21 10:0{0},Every Second,0.1,20,1,0,2\n",
    ),
)


def seeds() -> list[bytes]:
    texts = [head + "".join(row.format(k) for k in range(1, 7)) for head, row in _SAMPLES]
    others = [b"\0" + texts[2].encode("utf-16"), b"\1" + bytes([0, 16, 255, 3] * 9)]
    return [b"\0" + text.encode() for text in texts] + others + [b"\4" + b"3\n1\n4\n1\n5\n"]


def check(data: bytes) -> None:
    """The first byte chooses the flags."""
    with tempfile.NamedTemporaryFile(suffix=".csv") as file, warnings.catch_warnings():
        warnings.simplefilter("error")  # numpy's would reach the user's terminal
        file.write(data[1:])
        file.flush()
        try:
            counts = read_log(Path(file.name), _HINTS[sum(data[:1]) % len(_HINTS)]).data
        except InputError:
            return
    assert counts.total >= 0 and 0 < counts.live_s < math.inf, "not a measurement"
    if isinstance(counts, Pulses):
        assert (np.diff(counts.times_s, prepend=0) >= 0).all(), "pulses out of order"
        assert (counts.times_s <= counts.live_s * (1 + 1e-9)).all(), "a pulse after the end"
    else:
        assert (counts.widths_s > 0).all() and (counts.counts >= 0).all(), "not a count in a time"
