"""`gammahound dataset`."""

from pathlib import Path

import click
from rich.progress import Progress

from companion.base.errors import InputError
from tools.cli.output import json_option, print_json, progress_console, result_console
from tools.cli.scenario_options import SEED
from tools.sim.rendering.scenes import write_data_set
from tools.train.examples import MAX_IMAGES


@click.command("dataset")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--images", type=click.IntRange(1, MAX_IMAGES), default=500, show_default=True)
@click.option("--seed", type=SEED, default=0, help="The same seed gives the same images.")
@json_option
def command(folder: Path, images: int, seed: int, as_json: bool) -> None:
    """Render labelled images of the simulated vehicle into FOLDER, in COCO form."""
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty; name a new folder")
    with Progress(console=progress_console, transient=True) as progress:
        task = progress.add_task("rendering", total=images)
        vehicles = write_data_set(folder, images, seed, lambda: progress.advance(task))
    if as_json:
        print_json({"folder": str(folder), "images": images, "vehicles": vehicles})
    else:
        result_console.print(f"Wrote {images} images with {vehicles} vehicles to {folder}.")
