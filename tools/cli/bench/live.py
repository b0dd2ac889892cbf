"""Counts from a port while showing the rate."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import click
from rich.live import Live
from rich.text import Text

from companion.base.errors import InputError, JobError
from tools.bench.counters.connection import Device, batches
from tools.bench.counters.counter import Batch
from tools.bench.counts import CountLog
from tools.bench.findings.finding import with_interval
from tools.bench.rates import rate_interval
from tools.bench.tally import Tally, shortened
from tools.cli.bench.output import tell
from tools.cli.output import progress_console

_BARS = "▁▂▃▄▅▆▇█"
_SPARK_SECONDS = 30
_PLAIN_PERIOD_S = 5.0
_MOST_UNPLUGGED_S = 60.0


def count_live(
    device: Device,
    seconds: float | None,
    hold_off_s: float | None = None,
    is_done: Callable[[Batch], bool | None] = lambda batch: False,
    waits_for_ever: bool = False,
) -> CountLog:
    """Count until `seconds` of live time have passed, `is_done` says so, or Ctrl-C."""
    if hold_off_s and not device.times_pulses:
        raise InputError(f"--hold-off-us needs pulse times, which `{device.kind}` does not give")
    tally, most_s = Tally(device.kind, hold_off_s), seconds or math.inf
    cut_short: tuple[str, ...] = ()
    with (
        contextlib.suppress(KeyboardInterrupt),
        contextlib.closing(batches(device)) as arriving,
        Live(console=progress_console, transient=True, redirect_stdout=False) as live,
    ):
        meter = _Meter(tally, live)
        for batch in arriving:
            if batch is None:
                if meter.unplugged(device.port) > _MOST_UNPLUGGED_S and not waits_for_ever:
                    cut_short = ("the counter did not come back, so the count ended early",)
                    break
                continue
            kept = tally.add(shortened(batch, most_s - tally.live_s))
            if is_done(kept) or tally.live_s >= most_s * (1 - 1e-9):
                break
            meter.show(kept)
    if not tally.live_s > 0:
        raise JobError("stopped before anything was counted")
    log = tally.log()
    return replace(log, warnings=log.warnings + cut_short)


def count_when_ready(
    instruction: str, device: Device, seconds: float, hold_off_s: float | None
) -> CountLog:
    """Give an instruction, wait for Enter, and count.

    The port is closed while the user's hands are busy.
    """
    click.prompt(f"{instruction}, then press Enter", "", show_default=False, err=True)
    log = count_live(device, seconds, hold_off_s)
    tell(f"  {log.data.total:,} counts in {log.data.live_s:.1f} s")
    return log


def sparkline(values: list[int]) -> str:
    """A row of bars, one for each value, scaled to the greatest."""
    top = max([*values, 1])
    return "".join(_BARS[math.ceil(value / top * (len(_BARS) - 1))] for value in values)


class _Meter:
    """One line that redraws itself in a terminal, and is printed now and then anywhere else."""

    def __init__(self, tally: Tally, live: Live) -> None:
        self._tally, self._live = tally, live
        self._seconds = deque([0], maxlen=_SPARK_SECONDS)
        self._second = 0
        self._printed_s = 0.0
        self._lost_s: float | None = None

    def unplugged(self, port: str) -> float:
        """Note that the counter is gone, and return for how many seconds it has been."""
        if self._lost_s is None:
            self._lost_s = time.monotonic()
            tell(f"Lost {port}; waiting for it to come back.")
        return time.monotonic() - self._lost_s

    def show(self, batch: Batch) -> None:
        counts, live_s = self._tally.counts, self._tally.live_s
        if self._lost_s is not None:
            self._lost_s = None
            tell("Counting again.")
        self._seconds[-1] += batch.counts
        if int(live_s) == self._second:
            return
        rate = with_interval(counts / live_s, *rate_interval(counts, live_s), "cps")
        line = f"{live_s:,.0f} s  {counts:,} counts  {rate}  {sparkline(list(self._seconds))}"
        self._seconds.append(0)
        self._second = int(live_s)
        if progress_console.is_terminal:
            self._live.update(Text(line, no_wrap=True))
        elif live_s - self._printed_s >= _PLAIN_PERIOD_S or not self._printed_s:
            self._printed_s = live_s
            tell(line)
