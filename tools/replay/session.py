"""One replay, from a log's path to what it showed. The log is read as a stream."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from companion.base.errors import InputError
from companion.log import foxglove
from companion.log.fields import Fields
from companion.log.mcap_file import LogReader
from companion.log.tape import CALLS, PIXELS
from companion.radiation.background import Background
from tools.replay.comparison import Comparison
from tools.replay.header import settings_of, versions
from tools.replay.player import Player

_UNUSED = ("/truth", "/camera", "/imu", "/status", foxglove.POSE, foxglove.CLOUD)


@dataclass(frozen=True)
class Replay:
    """The keys of `gammahound replay --json`; docs/reference/logs.md says what each is."""

    matches: bool
    differences: dict[str, float]
    segments: int
    logged_segments: int
    identical_segments: int
    end_shift_median_m: float | None
    end_shift_max_m: float | None
    emergencies: int
    logged_emergencies: int
    verdict: str
    logged_verdict: str
    decision_s: float | None
    logged_decision_s: float | None
    error: str | None
    replayed_s: float
    pixels_s: float
    inputs_are_whole: bool
    changed_versions: list[str]


def replay(
    path: Path,
    assignments: Sequence[str] = (),
    use_pixels: bool = True,
    progress: Callable[[float], None] = lambda time_s: None,
) -> Replay:
    """Run the companion on a flight log, with changed settings if any, and compare the two."""
    reader = LogReader(path)
    try:
        return _replay(reader, assignments, use_pixels, progress)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{path}: not laid out as a flight log ({error!r})") from None


def _replay(
    reader: LogReader,
    assignments: Sequence[str],
    use_pixels: bool,
    progress: Callable[[float], None],
) -> Replay:
    header, comparison = reader.header, Comparison()
    pixels = use_pixels and bool(header.get("pixels"))
    settings = settings_of(header, assignments, pixels)
    player = Player(settings, Background(**header["background"]), comparison, pixels)
    batch: Fields = {}
    for topic, fields in reader.messages(_UNUSED if pixels else (*_UNUSED, PIXELS)):
        if topic == CALLS:
            player.play(batch := fields)
            progress(batch["time_s"])
        elif topic == PIXELS:
            player.frames.append(fields)
        else:
            comparison.expect(topic, fields)
    if not batch:
        raise InputError("holds no inputs to replay: it is older than `replay`, or was cut short")
    now, shifts_m = versions(settings), comparison.shifts_m
    logged, replayed = comparison.evidence["logged"], comparison.evidence["replayed"]
    return Replay(
        matches=not comparison.differences,
        differences=comparison.differences,
        segments=comparison.segments["replayed"],
        logged_segments=comparison.segments["logged"],
        identical_segments=comparison.segments["identical"],
        end_shift_median_m=statistics.median(shifts_m) if shifts_m else None,
        end_shift_max_m=max(shifts_m, default=None),
        emergencies=comparison.emergencies["replayed"],
        logged_emergencies=comparison.emergencies["logged"],
        verdict=replayed.get("verdict", "undecided"),
        logged_verdict=logged.get("verdict", "undecided"),
        decision_s=replayed.get("decision_s"),
        logged_decision_s=logged.get("decision_s"),
        error=player.error or None,
        replayed_s=batch["time_s"],
        pixels_s=player.pixels_s,
        inputs_are_whole=batch["last"],
        changed_versions=[key for key, was in header["versions"].items() if now.get(key) != was],
    )
