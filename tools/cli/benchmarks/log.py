"""`gammahound benchmark log`."""

import tempfile
from pathlib import Path

import click

from companion.base.errors import InputError
from tools.benchmarks.long_log import MEMORY_FILE, measure
from tools.cli.output import json_option, print_json, progress_console, result_console


@click.command("log")
@click.option("--minutes", type=click.IntRange(1, 600), default=60, show_default=True)
@json_option
def command(minutes: int, as_json: bool) -> None:
    """Feed the log and the service's buffers a long flight. An hour takes 1 GB of disk."""
    if not MEMORY_FILE.exists():
        raise InputError("benchmark log reads its memory from /proc, so it needs Linux")
    with (
        tempfile.TemporaryDirectory(prefix="gammahound-") as folder,
        progress_console.status("flying the sample") as status,
    ):
        path = Path(folder) / "flight.mcap"
        result = measure(minutes, path, lambda done: status.update(f"{done:.0f} minutes"))
    if as_json:
        print_json(result)
        return
    result_console.print(
        "{minutes} minutes at {mb_per_minute:.1f} MB a minute; the log's thread took "
        "{core_share:.1%} of a core\nafter the first tenth, memory grew by {memory_growth_mb:.1f} "
        "MB to {memory_mb:.0f} MB".format(**result)
    )
