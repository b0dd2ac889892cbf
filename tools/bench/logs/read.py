"""Recognises a count log's format from its content, and reads it."""

import itertools
from pathlib import Path

from tools.bench.counts import Bins, CountLog, Pulses
from tools.bench.logs import instruments
from tools.bench.logs.hints import Hints
from tools.bench.logs.notes import MAX_BYTES, MAX_ROWS, Notes, plural
from tools.bench.logs.plain import read_plain
from tools.bench.logs.radpro import read_radpro
from tools.bench.logs.record import is_record, read_record
from tools.bench.logs.two_source import is_two_source
from tools.inputs.text import BLOCK_BYTES, NotTextError, byte_blocks, text_blocks

_SAMPLE_LINES = 200
_LEAST_LIVE_S, _MOST_LIVE_S = 1e-6, 1e11


def read_log(path: Path, hints: Hints | None = None) -> CountLog:
    """Read a count log of any format, or raise an InputError that says what is unclear."""
    hints, notes = hints or Hints(), Notes(path)
    data: Bins | Pulses
    try:
        name, data = _read_text(hints, notes)
    except NotTextError:
        if hints.format != "radpro":
            raise notes.refusal(
                "is not a text file; for Rad Pro's gaps between pulses, use --format radpro"
            ) from None
        name, data = "radpro", read_radpro(hints, notes)
    if not _LEAST_LIVE_S <= data.live_s <= _MOST_LIVE_S:
        raise notes.refusal(f"a live time of {data.live_s:g} s is not credible; see --time-unit")
    if hints.hold_off_s:
        if not isinstance(data, Pulses):
            raise notes.refusal("holds counts per interval, and --hold-off-us needs pulse times")
        before, data = data.total, data.held_off(hints.hold_off_s)
        notes.warn(f"the hold-off removed {plural(before - data.total, 'pulse')}")
    return CountLog(name, data, notes.warnings, notes.silent_s)


def _read_text(hints: Hints, notes: Notes) -> tuple[str, Bins | Pulses]:
    blocks = text_blocks(notes.path, MAX_BYTES)
    head = next(blocks, "")
    _refuse_too_many_lines(head, notes)
    lines = head.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    texts = itertools.chain([head], blocks)
    if is_record(lines[:20]):
        return "record", read_record(texts, hints, notes)
    if instrument := instruments.recognise(lines):
        return instrument.name, instruments.read_instrument(instrument, texts, hints, notes)
    if is_two_source(lines):
        raise notes.refusal("holds a two-source measurement, which `bench deadtime` reads")
    return read_plain(texts, hints, notes)


def _refuse_too_many_lines(head: str, notes: Notes) -> None:
    """Refuse a file past `MAX_ROWS` before it is parsed.

    Counting line ends is far quicker than parsing up to the limit.
    """
    if head.count("\n") * notes.path.stat().st_size / BLOCK_BYTES < 0.7 * MAX_ROWS:
        return
    lines = 0
    for block in byte_blocks(notes.path, MAX_BYTES):
        lines += block.count(b"\n") or block.count(b"\r")
        if lines > MAX_ROWS:
            raise notes.too_long()
