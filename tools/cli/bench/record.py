"""`gammahound bench record`."""

from dataclasses import replace
from pathlib import Path

import click

from companion.base.errors import InputError
from tools.bench.counters.connection import Device
from tools.bench.findings.background import background_finding
from tools.bench.quantities import DURATION
from tools.bench.recorder import Recorder
from tools.cli.bench.live import count_live
from tools.cli.bench.options import FILE, dead_time_of, device_options, quantity, tube_options
from tools.cli.bench.output import Output, output_options, tell
from tools.inputs.profile import Profile


@click.command()
@click.argument("file", type=FILE)
@quantity("--seconds", "seconds", DURATION, "TIME", "Stop after this live time, not at Ctrl-C.")
@device_options
@tube_options
@output_options
def command(
    file: Path, seconds: float | None, device: Device | None, tube: Profile, output: Output
) -> int:
    """Append the counts from --port to FILE, and show their rate."""
    if device is None:
        raise InputError("give the counter's serial port as --port PORT")
    if output.report and output.report.resolve() == file.resolve():
        raise InputError(f"{file}: the report would replace the record; name another file")
    recorder = Recorder(file, device.times_pulses)
    try:
        log = count_live(device, seconds, is_done=recorder.add, waits_for_ever=True)
    finally:
        recorder.flush()
    tell(f"Recorded to {file}")
    finding = background_finding(log, dead_time_of(tube), "Recording")
    return output.show(replace(finding, values={"file": str(file), **finding.values}), file)
