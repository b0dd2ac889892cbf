"""Finds which image files of a folder make up each frame, from its lists or their names."""

import bisect
import re
from pathlib import Path
from typing import NamedTuple

from companion.base.errors import InputError
from tools.inputs.image import is_depth
from tools.inputs.layout import SPACES, is_blank, split_cells
from tools.inputs.text import read_text

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".pgm", ".ppm", ".tif", ".tiff", ".bmp")

_KINDS = ("depth", "rgb", "infrared")
_MAX_LIST_BYTES = 20_000_000
_SAME_MOMENT_S = 0.02
_SAME_NAME_S = 0.2  # an image that is named as a depth image belongs to it from this far
_TIME = r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_ENTRY = re.compile(rf"\"?'?({_TIME})\"?[\s,;|]+\"?(.*?\.[a-zA-Z]\w{{2,3}})\"?[\s,;|]*")
_CELL = re.compile(r"[^\s,;|\"]+")
_TIME_AS_NAME = re.compile(r"\d+\.\d+")


class Entry(NamedTuple):
    """An image file, and its time."""

    time_s: float
    path: Path


class FrameFiles(NamedTuple):
    """The image files of one frame."""

    time_s: float
    depth: Path
    colour: Entry | None
    infrared: Entry | None

    @property
    def paths(self) -> list[Path]:
        return [self.depth, *(image.path for image in (self.colour, self.infrared) if image)]


def holds_frames(folder: Path) -> bool:
    """Whether it has a list of images, a folder of them, or images of its own."""
    listed = any((folder / name).exists() for kind in _KINDS for name in (kind, f"{kind}.txt"))
    return listed or bool(_images_in(folder))


def list_frames(folder: Path, by_colour: bool) -> tuple[list[FrameFiles], list[str]]:
    """Return at least one frame, in time order, and notes of what was assumed or left out.

    A frame is a depth image with whichever others belong to it; or, `by_colour`, a colour image
    with the depth image nearest in time.
    """
    notes: list[str] = []
    lists = [folder / f"{kind}.txt" for kind in _KINDS]
    if any(path.exists() for path in lists):
        needed = (True, by_colour, False)
        depths, colours, infrareds = (
            _listed(path) if is_needed or path.exists() else []
            for path, is_needed in zip(lists, needed, strict=True)
        )
    else:
        depths, colours, infrareds = _unlisted(folder, notes)
    if not (by_colour and colours):
        by_depth = enumerate(depths)
        colour, infrared = _owned(colours, depths), _owned(infrareds, depths)
        return [FrameFiles(*depth, colour.get(k), infrared.get(k)) for k, depth in by_depth], notes
    pairs = ((colour, _nearest(depths, colour.time_s)) for colour in colours)
    frames = [
        FrameFiles(colour.time_s, depth.path, colour, None)
        for colour, depth in pairs
        if abs(depth.time_s - colour.time_s) <= _SAME_MOMENT_S
    ]
    if not frames:
        raise InputError(f"{folder}: no depth image is within {_SAME_MOMENT_S} s of a colour one")
    if len(frames) < len(colours):
        notes.append(
            f"Colour images with no depth within {_SAME_MOMENT_S} s are left out: "
            f"{len(colours) - len(frames):,} of {len(colours):,}."
        )
    return frames, notes


def _listed(path: Path) -> list[Entry]:
    """The entries of a list of images, in time order.

    Titles may come first. Any other line that is not an entry is refused.
    """
    entries = []
    for number, line in enumerate(read_text(path, _MAX_LIST_BYTES).split("\n"), 1):
        if is_blank(line):
            continue
        if (found := _time_and_name(line.strip())) is not None:
            time, name = found
            entries.append(
                Entry(float(time.replace(",", ".")), path.parent / name.replace("\\", "/"))
            )
        elif entries or any(map(_is_image_name, _CELL.findall(line))):
            raise InputError(f"{path}: line {number} is not a time and a file name")
    if not entries:
        raise InputError(f"{path}: lists no images, as a time and a file name on each line")
    return sorted(set(entries))


def _time_and_name(line: str) -> tuple[str, str] | None:
    """A line's time and file name: in that order, or else as two of a table's cells.

    Only in that order may the name hold spaces.
    """
    if match := _ENTRY.fullmatch(line):
        return match[1], match[2]
    cells = split_cells(line, next((mark for mark in "\t;|," if mark in line), SPACES))
    times = [cell for cell in cells if re.fullmatch(_TIME, cell)]
    names = list(filter(_is_image_name, cells))
    return (times[0], names[0]) if len(times) == len(names) == 1 else None


def _is_image_name(cell: str) -> bool:
    return cell.lower().endswith(IMAGE_SUFFIXES)


def _unlisted(folder: Path, notes: list[str]) -> list[list[Entry]]:
    """The depth, colour and infrared images of a folder without lists, timed by their names."""
    kinds = [_images_in(folder / kind) for kind in _KINDS]
    if not kinds[0]:
        loose = _images_in(folder)
        depths = list(filter(is_depth, loose))
        kinds = [depths, sorted(set(loose) - set(depths)), []]
    if not kinds[0]:
        raise InputError(f"{folder}: holds neither depth.txt nor a depth image of 16 bits")
    if all(_TIME_AS_NAME.fullmatch(path.stem) for paths in kinds for path in paths):
        notes.append("There is no depth.txt, so each image's name is taken as its time.")
        return [sorted(Entry(float(path.stem), path) for path in paths) for paths in kinds]
    if all(len(paths) <= 1 for paths in kinds):
        return [[Entry(0.0, path) for path in paths] for paths in kinds]
    times_s = {path.stem: float(k) for k, path in enumerate(kinds[0])}
    named = [[Entry(times_s[p.stem], p) for p in paths if p.stem in times_s] for paths in kinds]
    if kinds[1] and not named[1]:
        raise InputError(
            f"{folder}: no colour image has the name of a depth image; list them with their "
            "times in rgb.txt and depth.txt"
        )
    notes.append("There is no depth.txt, so images are paired by name, and taken as 1 s apart.")
    return [sorted(entries) for entries in named]


def _images_in(folder: Path) -> list[Path]:
    """A folder's images, in the order of the numbers in their names."""
    paths = folder.iterdir() if folder.is_dir() else ()
    images = (p for p in paths if p.suffix.lower() in IMAGE_SUFFIXES and not p.name.startswith("."))
    return sorted(images, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), path.name))


def _owned(images: list[Entry], depths: list[Entry]) -> dict[int, Entry]:
    """Map depth images, by index, to the image of their name, or else of their moment."""
    if not images:
        return {}
    owned = {}
    named: dict[str, list[Entry]] = {}
    for image in images:
        named.setdefault(image.path.stem, []).append(image)
    for k, depth in enumerate(depths):
        namesakes = named.get(depth.path.stem)
        image = _nearest(namesakes or images, depth.time_s)
        if abs(image.time_s - depth.time_s) <= (_SAME_NAME_S if namesakes else _SAME_MOMENT_S):
            owned[k] = image
    # An image that has a namesake among the depth images is not shared with their neighbours.
    stems = {depth.path.stem for depth in depths}
    return {
        k: image
        for k, image in owned.items()
        if image.path.stem == depths[k].path.stem or image.path.stem not in stems
    }


def _nearest(entries: list[Entry], time_s: float) -> Entry:
    after = bisect.bisect(entries, time_s, key=lambda entry: entry.time_s)
    return min(entries[max(after - 1, 0) : after + 1], key=lambda one: abs(one.time_s - time_s))
