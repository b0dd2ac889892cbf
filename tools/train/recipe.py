"""How a model is trained, and the note of it that the model's file carries."""

import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

from tools.inputs.detector import FORMAT_VERSION as FORMAT_VERSION


@dataclass(frozen=True)
class Recipe:
    """How a model is trained.

    `size` is the input's width and height; `width` is MobileNet's multiplier.
    """

    size: tuple[int, int]
    width: float
    steps: int
    seed: int
    weights: Path | None


def with_notes(model: bytes, names: list[str], recipe: Recipe) -> bytes:
    """The model with its labels and recipe appended as a zip archive.

    That is how a `.tflite` file carries its labels.
    """
    about = {**vars(recipe), "weights": recipe.weights and recipe.weights.name}
    file = io.BytesIO(model)
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr(zipfile.ZipInfo("labels.txt"), "".join(f"{name}\n" for name in names))
        notes = json.dumps({"version": FORMAT_VERSION, **about})
        archive.writestr(zipfile.ZipInfo("gammahound.json"), notes)
    return file.getvalue()
