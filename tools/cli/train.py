"""`gammahound train`."""

import math
import os
import re
import time
from pathlib import Path

import click
import numpy as np
from rich.progress import Progress

from companion.base.errors import InputError
from companion.base.extras import import_extra
from companion.perception.detector import SsdModel
from tools.cli.output import json_option, print_json, progress_console, result_console
from tools.train.batches import Sample
from tools.train.examples import Example
from tools.train.formats import class_names, read_examples
from tools.train.precision import average_precision
from tools.train.recipe import Recipe, with_notes

_HELD_OUT_SHARE = 0.15
_LEAST_IMAGES = 10
_LINE_EVERY_STEPS = 100
_FILE = click.Path(dir_okay=False, path_type=Path)


def _size(context: click.Context, option: click.Parameter, text: str) -> tuple[int, int]:
    sides = [int(side) for side in re.findall(r"\d{1,6}", text)]
    if len(sides) != 2 or any(side % 16 or not 64 <= side <= 640 for side in sides):
        raise click.BadParameter("must be WIDTHxHEIGHT, each a multiple of 16 from 64 to 640")
    return sides[0], sides[1]


@click.command("train", context_settings={"show_default": True})
@click.argument("data", type=click.Path(path_type=Path))
@click.option("--out", type=_FILE, default="detector.tflite", help="The model to write.")
@click.option("--steps", type=click.IntRange(1, 10**6), default=3000, help="Of 16 images each.")
@click.option("--size", default="256x192", callback=_size, help="The network's input.")
@click.option(
    "--width", type=click.FloatRange(0.25, 1.4), default=0.35, help="MobileNet's multiplier."
)
@click.option(
    "--weights",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Start from these Keras weights of a MobileNetV2 without its top.",
)
@click.option(
    "--held-out",
    type=click.Path(path_type=Path),
    help="Score on this data set, not on the last 15% of DATA.",
)
@click.option("--seed", type=click.IntRange(0, 2**31), default=0)
@json_option
def command(
    data: Path,
    out: Path,
    steps: int,
    size: tuple[int, int],
    width: float,
    weights: Path | None,
    held_out: Path | None,
    seed: int,
    as_json: bool,
) -> None:
    """Train SSD-MobileNetV2 on DATA, in COCO or Pascal VOC form, and export it as int8."""
    began = time.perf_counter()
    if out.exists():
        raise InputError(f"{out}: exists already; name another file with --out")
    if not os.access(out.parent, os.W_OK):
        raise InputError(f"{out}: its folder does not exist or cannot be written to")
    taught, unseen = _split(data, held_out)
    names = class_names(taught + unseen)
    samples, tests = ([Sample.load(one, names, size) for one in part] for part in (taught, unseen))
    if all(one.truth.doubtful.all() for one in samples):
        raise InputError(f"{data}: no box to train on lies inside its image")
    recipe = Recipe(size, width, steps, seed, weights)
    model = with_notes(_fit(samples, len(names), recipe), names, recipe)
    out.write_bytes(model)
    by_class = _score(SsdModel(model), tests, names)
    present = [value for value in by_class.values() if not math.isnan(value)]
    ap50 = float(np.mean(present or [math.nan]))
    if as_json:
        counts = {"train_images": len(samples), "held_out_images": len(tests), "bytes": len(model)}
        scores = {"ap50": ap50, "ap50_by_class": by_class}
        print_json({"model": str(out), **counts, **scores, "wall_s": time.perf_counter() - began})
        return
    for name, value in by_class.items():
        score = "not among" if math.isnan(value) else f"AP50 {value:.3f} on"
        result_console.print(f"{name}: {score} the {len(tests)} held-out images")
    result_console.print(f"Model: {out} ({len(model) / 1e6:.2f} MB). Set detector.model to it.")


def _split(data: Path, held_out: Path | None) -> tuple[list[Example], list[Example]]:
    """The examples to train on, and those to score on.

    They are split by name, not at random: neighbouring frames of a video would flatter the score.
    """
    examples = sorted(read_examples(data), key=lambda example: example.path)
    if len(examples) < _LEAST_IMAGES:
        raise InputError(f"{data}: has {len(examples)} images; training needs {_LEAST_IMAGES}")
    if held_out is not None:
        return examples, read_examples(held_out)
    count = math.ceil(_HELD_OUT_SHARE * len(examples))
    return examples[:-count], examples[-count:]


def _fit(samples: list[Sample], classes: int, recipe: Recipe) -> bytes:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "2")
    import_extra("tensorflow", "train")
    from tools.train.fitting import fit

    losses: list[float] = []
    with Progress(console=progress_console, transient=True) as progress:
        task = progress.add_task("training", total=recipe.steps)

        def stepped(loss: float) -> None:
            losses.append(loss)
            progress.advance(task)
            if len(losses) % _LINE_EVERY_STEPS == 0:
                mean = np.mean(losses[-_LINE_EVERY_STEPS:])
                progress_console.print(f"step {len(losses)} of {recipe.steps}: loss {mean:.3f}")

        return fit(samples, classes, recipe, stepped)


def _score(model: SsdModel, tests: list[Sample], names: list[str]) -> dict[str, float]:
    found, truths = [model.find(one.image) for one in tests], [one.truth for one in tests]
    return {name: average_precision(found, truths, index) for index, name in enumerate(names)}
