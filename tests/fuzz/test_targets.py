"""The fuzz targets on their seeds, and each thing that they have found."""

import importlib

import pytest

from companion.base.errors import InputError
from companion.link.codec import Frame
from protocol import schema
from tests.fuzz import TARGETS, host_frames, radio, wire
from tools.bench.logs.read import read_log


@pytest.mark.parametrize("name", TARGETS)
def test_each_target_holds_on_its_seeds_whole_and_cut(name):
    target = importlib.import_module(f"tests.fuzz.{name}")
    for seed in target.seeds():
        for size in (len(seed), len(seed) // 2, 0):
            target.check(seed[:size])


def test_steady_channels_that_spell_a_header_do_not_capture_the_radio_s_parser():
    radio.check(bytes.fromhex("1f c81816 00010203 00000000000000 010203 1112131415 8d"))


def greeting(runtime):
    return Frame(schema.IDENTITY, [schema.VERSION, 1, runtime, 2000, 0, 0])


def test_an_unknown_runtime_does_not_crash_the_link():
    host_frames.check(wire.seed([greeting(runtime=7)]))


def test_an_unknown_state_does_not_reach_the_service():
    status = Frame(schema.STATUS, [99] * len(schema.STATUS.ints), [0] * schema.STATUS.float_count)
    host_frames.check(wire.seed([greeting(runtime=1), status]))


def test_one_wild_stamp_among_a_few_rates_is_refused(tmp_path):
    rows = ("21/06/2024 10:02\t22", "21/06/2420 10:03\t23", "21/06/2024 10:04\t24")
    (tmp_path / "log.csv").write_text("\n".join(("timestamp\tcpm", *rows)))
    with pytest.raises(InputError, match="give --interval"):
        read_log(tmp_path / "log.csv")
