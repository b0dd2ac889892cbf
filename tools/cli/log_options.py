"""What the commands that write or read a flight log share."""

from pathlib import Path

import click

LOG_NAME = "flight.mcap"

log_argument = click.argument(
    "log",
    type=click.Path(path_type=Path),
    callback=lambda _, __, path: path / LOG_NAME if path.is_dir() else path,
)
pixels_option = click.option(
    "--pixels",
    is_flag=True,
    help="Log every frame whole, so that `replay` runs the odometry and the detector too. Large.",
)
