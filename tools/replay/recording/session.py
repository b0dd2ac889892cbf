"""One replay of a camera recording, from its path to its figures and its report."""

import filecmp
from collections.abc import Callable
from pathlib import Path

import numpy as np

from companion.base import blas
from companion.base.errors import InputError
from companion.perception.detector import Detector
from companion.radiation.statement import verdict_sentence
from companion.settings import Settings
from tools.inputs.detector import BUILT_IN, load_detector
from tools.replay.recording import assumptions
from tools.replay.recording.accuracy import position_errors
from tools.replay.recording.counts import Counts, run_test
from tools.replay.recording.odometry import InertialOdometry, VisualOdometry
from tools.replay.recording.playback import Playback
from tools.replay.recording.result import RecordingReplay, document
from tools.replay.recording.source import Source
from tools.report.page import check_replaceable, write_page


def replay_recording(
    path: Path,
    settings: Settings,
    report: Path,
    counts: Counts | None = None,
    progress: Callable[[int], None] = lambda frames: None,
    simulated: bool = False,
) -> RecordingReplay:
    """Run the companion on a recording, test `counts` at the ranges found, and write `report`.

    `simulated` says that the simulator rendered the frames, so the built-in detector suits them.
    """
    blas.use_one_thread()
    source, detector = Source(path, settings.camera), load_detector(settings.detector)
    try:
        report.parent.mkdir(parents=True, exist_ok=True)
        check_replaceable(report)
    except OSError as error:
        raise InputError(f"cannot write {report}: {error.strerror}") from None
    notes = list(source.notes)
    playback = _play(source, settings, detector, progress, notes)
    notes += assumptions.of_the_frames(playback, settings)
    steps, last = playback.steps, playback.last_ranged
    errors = tested = None
    if source.truth is not None and playback.method is not None:
        errors = position_errors(playback.path, source.truth)
        if errors is None:
            notes.append("groundtruth.txt does not cover the frames' times, so nothing is scored.")
    if counts is not None:
        ranges = [step.time_s for step in steps], [step.range_m for step in steps]
        knows_vehicle = simulated or not _is_built_in(settings.detector.model)
        tested = run_test(settings.radiation, counts, *ranges, knows_vehicle)
        notes.insert(0, assumptions.of_the_counts(playback, tested))
    result = RecordingReplay(
        frames=len(steps),
        duration_s=steps[-1].time_s,
        odometry=playback.method,
        odometry_ate_m=None if errors is None else float(np.sqrt(np.mean(errors[:, 1] ** 2))),
        odometry_lost_s=playback.lost_s,
        target_range_m=None if last is None else last.range_m,
        advancing=playback.advancing,
        verdict=None if tested is None else tested.evidence.verdict,
        decision_s=None if tested is None else tested.evidence.decision_s,
        fault=None if tested is None else tested.evidence.fault,
        statement=None if tested is None else verdict_sentence(settings.radiation, tested.evidence),
        assumptions=notes,
        warnings=[] if tested is None else list(tested.warnings),
        report=str(report),
    )
    write_page(report, document(path.resolve().name, result, playback, errors, tested))
    return result


def _is_built_in(model: Path | None) -> bool:
    return model is None or filecmp.cmp(model, BUILT_IN, shallow=False)


def _play(
    source: Source,
    settings: Settings,
    detector: Detector,
    progress: Callable[[int], None],
    notes: list[str],
) -> Playback:
    """Play the frames: with the IMU if the flight's odometry can start on it, else without."""
    if source.imu is not None and len(source.imu.times_s) > 1 and len(source.names) > 1:
        playback = Playback(settings, detector, InertialOdometry(settings, source.imu))
        playback.play(source, progress)
        if len(playback.path):
            return playback
        why = playback.steps[-1].trouble
        notes.append(f"imu.txt is not used, as the odometry never started on it: {why}.")
    playback = Playback(settings, detector, VisualOdometry(settings))
    playback.play(source, progress)
    return playback
