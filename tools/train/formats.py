"""Reads labels in COCO or Pascal VOC form."""

import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from companion.base.errors import InputError
from tools.inputs.detector import plain_name
from tools.inputs.text import read_text
from tools.train.examples import MAX_CLASSES, MAX_IMAGES, Example, Files, Label

_MAX_COCO_BYTES = 100_000_000
_MAX_VOC_BYTES = 1_000_000
_CORNERS = ("xmin", "ymin", "xmax", "ymax")


def read_examples(data: Path) -> list[Example]:
    """Read a data set's labels.

    `data` is one label file, or a folder that holds labels and images at any depth.
    """
    if not data.exists():
        raise InputError(f"{data}: no such file or folder")
    if data.is_file():
        # The usual layouts keep the labels in a folder beside that of the images.
        beside = data.resolve().parent.name.lower() == "annotations"
        files = Files(data.resolve().parents[1] if beside else data.parent)
        examples = [_voc(data, files)] if data.suffix.lower() == ".xml" else _coco(data, files)
    else:
        files = Files(data)
        _check_count(data, len(files.with_suffix(".xml")))
        examples = [one for path in files.with_suffix(".json") for one in _coco(path, files)]
        examples = examples or [_voc(path, files) for path in files.with_suffix(".xml")]
    if not any(example.labels for example in examples):
        raise InputError(f"{data}: has no boxes in COCO (.json) or Pascal VOC (.xml) form")
    _check_count(data, len(examples))
    if len(class_names(examples)) > MAX_CLASSES:
        raise InputError(f"{data}: has more than the limit of {MAX_CLASSES} classes")
    return list({example.path: example for example in examples}.values())


def class_names(examples: list[Example]) -> list[str]:
    return sorted({label.name for example in examples for label in example.labels})


def _check_count(data: Path, count: int) -> None:
    if count > MAX_IMAGES:
        raise InputError(f"{data}: has {count:,} images; the limit is {MAX_IMAGES:,}")


def _name(text: Any) -> str:
    if text is None or not (name := plain_name(str(text))):
        raise ValueError("a class has no name")
    return name


def _number(value: Any) -> float:
    return float(str(value).replace(",", "."))


def _size(width: Any, height: Any) -> tuple[float, float] | None:
    size = _number(width or 0), _number(height or 0)
    return size if min(size) > 0 else None


def _coco(path: Path, files: Files) -> list[Example]:
    """The examples of a COCO file; empty for a JSON file of some other kind."""
    try:
        coco = json.loads(read_text(path, _MAX_COCO_BYTES))
        if not isinstance(coco, dict) or "images" not in coco or "annotations" not in coco:
            return []
        _check_count(path, len(coco["images"]))
        names = {str(one["id"]): _name(one["name"]) for one in coco["categories"]}
        labels = defaultdict(list)
        for one in coco["annotations"]:
            x, y, width, height = map(_number, one["bbox"])
            edges, crowd = (x, y, x + width, y + height), one.get("iscrowd") in (1, "1")
            labels[str(one["image_id"])].append(Label(names[str(one["category_id"])], edges, crowd))
        return [
            Example(
                files.image(path, str(one["file_name"])),
                tuple(labels[str(one["id"])]),
                _size(one.get("width"), one.get("height")),
            )
            for one in coco["images"]
        ]
    except KeyError as error:
        raise InputError(f"{path}: not valid COCO: the key or category {error} is absent") from None
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: not valid COCO: {error}") from None


def _voc(path: Path, files: Files) -> Example:
    text = re.sub(r"^\s*(<\?xml.*?\?>)?", "", read_text(path, _MAX_VOC_BYTES), flags=re.DOTALL)
    try:
        root = ElementTree.fromstring(text)
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2].lower()
        if root.tag != "annotation":
            raise ValueError(f"it holds <{root.tag}>, not <annotation>")
        labels = tuple(_voc_label(one) for one in root.findall("object"))
        size = _size(root.findtext("size/width"), root.findtext("size/height"))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{path}: not valid Pascal VOC: {error}") from None
    return Example(files.image(path, root.findtext("filename") or "", path.name), labels, size)


def _voc_label(element: ElementTree.Element) -> Label:
    corners = [element.findtext(f"bndbox/{corner}") for corner in _CORNERS]
    if None in corners:
        raise ValueError(f"an object has no <{_CORNERS[corners.index(None)]}>")
    left, top, right, bottom = map(_number, corners)
    doubtful = (element.findtext("difficult") or "").strip().lower() in ("1", "true")
    edges = (left - 1, top - 1, right, bottom)  # its pixels count from 1, both ends included
    return Label(_name(element.findtext("name")), edges, doubtful)
