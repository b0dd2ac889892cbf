"""The detector that the settings name: its model, its labels and the classes to follow."""

import io
import json
import re
import unicodedata
import zipfile
from difflib import get_close_matches
from pathlib import Path

import companion
from companion.base.errors import InputError
from companion.perception.detector import Detector, SsdModel
from companion.settings.perception import DetectorSettings
from tools.inputs.text import read_bytes, read_text

FORMAT_VERSION = 1  # of the note that a trained model carries

BUILT_IN = Path(companion.__file__).parent / "perception" / "vehicle.tflite"
_MAX_MODEL_BYTES = 200_000_000
_MAX_LABEL_BYTES = 1_000_000
_BACKGROUND = ("???", "background", "__background__", "_background_")
_NUMBERED = re.compile(r"(\d{1,6})\s*[\s:,;]\s*(\S.*)")
_PBTXT_ITEM = re.compile(r"item\s*:?\s*\{(.*?)\}", re.DOTALL)


def load_detector(settings: DetectorSettings) -> Detector:
    """Load the model that the settings name, or the built-in one, with its chosen classes."""
    path = settings.model or BUILT_IN
    data = read_bytes(path, _MAX_MODEL_BYTES)
    try:
        model, labels = SsdModel(data), _carried_labels(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if settings.labels is not None:
        labels = read_text(settings.labels, _MAX_LABEL_BYTES)
    return Detector(model, _chosen(settings.classes, parse_labels(labels)), settings.min_score)


def parse_labels(text: str) -> dict[int, str]:
    """Class names by the model's numbers, from a plain or numbered list or a `.pbtxt` map."""
    if items := _PBTXT_ITEM.findall(text):
        return dict(filter(None, map(_pbtxt_entry, items)))
    lines = [plain_name(line) for line in text.strip().split("\n")]
    numbered = [_NUMBERED.fullmatch(line) for line in lines if line]
    if all(numbered):
        names = {int(match[1]): plain_name(match[2]) for match in numbered if match}
    else:
        names = dict(enumerate(line for line in lines if line))
    first = 1 if names.get(0) in _BACKGROUND else 0
    return {number - first: name for number, name in names.items() if name not in _BACKGROUND}


def plain_name(name: str) -> str:
    """A class's name, however it was typed."""
    letters = unicodedata.normalize("NFC", name.lower())
    printable = "".join(letter if letter.isprintable() else " " for letter in letters)
    return " ".join(printable.split()).strip("\"',; ")


def _pbtxt_entry(item: str) -> tuple[int, str] | None:
    number = re.search(r"\bid\s*:\s*(\d{1,6})", item)
    names = sorted(re.findall(r"(display_name|name)\s*:\s*[\"'](.*?)[\"']", item))
    return (int(number[1]) - 1, plain_name(names[0][1])) if number and names else None


def _carried_labels(model: bytes) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(model)) as archive:
            small = (one for one in archive.infolist() if one.file_size < _MAX_LABEL_BYTES)
            files = {one.filename: archive.read(one).decode(errors="replace") for one in small}
        version = json.loads(files.get("gammahound.json", "{}")).get("version", FORMAT_VERSION)
    except (zipfile.BadZipFile, ValueError, AttributeError):
        return ""
    if version != FORMAT_VERSION:
        raise InputError(f"is a model of version {version!r}; this release reads {FORMAT_VERSION}")
    return next((text for name, text in files.items() if name.endswith(".txt")), "")


def _chosen(wanted: tuple[str, ...], names: dict[int, str]) -> tuple[int, ...]:
    if not wanted and len(names) != 1:
        advice = f"such as {next(iter(names.values()))!r}" if names else "by number, or set labels"
        raise InputError(f"detector.classes must say which of the model's to follow, {advice}")
    chosen = [] if wanted else list(names)
    for name in map(plain_name, wanted):
        numbers = [number for number, known in names.items() if known == name]
        if not numbers and re.fullmatch(r"[0-9]{1,6}", name) and (not names or int(name) in names):
            numbers = [int(name)]
        if not numbers:
            nearest = get_close_matches(name, list(names.values()), n=1, cutoff=0.0)
            advice = f"the nearest is {nearest[0]!r}" if nearest else "set detector.labels"
            raise InputError(f"detector.classes: the model has no class {name!r}; {advice}")
        chosen += numbers
    return tuple(chosen)
