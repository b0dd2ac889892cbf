"""`gammahound benchmark odometry`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from tools.benchmarks.odometry.euroc import read_euroc
from tools.benchmarks.odometry.recording import play
from tools.benchmarks.odometry.replay import replay
from tools.cli.output import json_option, print_json, progress_console, result_console
from tools.cli.scenario_options import SEED, set_option
from tools.sim.flight import Flight
from tools.sim.scenario import load_scenario
from tools.sim.stage import Stage

_SCENARIOS = {"patrol": (), "forest": ("planner.max_speed=3",)}
_COMMON = ("sim.perception=camera", "sim.firmware=cpython")
_WRONG_MOUNT_DEG = 3.0


@click.command()
@click.option("--runs", type=click.IntRange(1, 10_000), default=5, show_default=True)
@click.option("--seed", type=SEED, default=100, show_default=True)
@click.option(
    "--euroc",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Instead, use the real IMU of this folder: imu0.csv, gt.csv and cam0.yaml.",
)
@click.option(
    "--recording",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Instead, play this TUM folder, which has imu.txt and groundtruth.txt.",
)
@click.option("--only", type=click.Choice(list(_SCENARIOS)), help="Fly just this scenario.")
@set_option
@json_option
def command(
    runs: int,
    seed: int,
    euroc: Path | None,
    recording: Path | None,
    only: str | None,
    assignments: tuple[str, ...],
    as_json: bool,
) -> None:
    """Measure drift and consistency on `patrol`, and on `forest` at 3 m/s."""
    seeds = range(seed, seed + runs)
    if sum(choice is not None for choice in (euroc, recording, only)) > 1:
        raise click.UsageError("give only one of --euroc, --recording and --only")
    if recording is not None:
        result = _played(recording, assignments)
    elif euroc is not None:
        result = _replayed(euroc, seeds, assignments)
    else:
        result = _flown([only] if only else list(_SCENARIOS), seeds, assignments)
    if as_json:
        print_json({"runs": runs, "seed": seed, **result})
        return
    for name, value in result.items():
        shown = f"{value:.3g}" if isinstance(value, float) else value
        result_console.print(f"{name:38} {shown}")


def _flown(names: list[str], seeds: range, assignments: tuple[str, ...]) -> dict[str, Any]:
    """Fly each scenario on each seed.

    Drift is the last pose's error as a share of the path. A consistent NEES averages 6.
    """
    result: dict[str, Any] = {}
    for name in names:
        scenario, flights = load_scenario(name, [*_COMMON, *_SCENARIOS[name], *assignments]), []
        for seed in seeds:
            flights.append(flight := Flight(Stage(scenario, seed)).fly())
            progress_console.print(
                f"{name} {seed}: {flight.outcome}, drift {flight.odometry_drift:.2%} of "
                f"{flight.path_m:.0f} m, NEES {flight.odometry_nees:.1f}, mount "
                f"{flight.mount_error_deg:.2f}°, depth scale {flight.depth_scale_error:.2%}"
            )
        drifts = [flight.odometry_drift for flight in flights]
        result |= {
            f"{name}_completed": sum(flight.outcome == "completed" for flight in flights),
            f"{name}_drift": float(np.mean(drifts)),
            f"{name}_worst_drift": max(drifts),
            f"{name}_nees": float(np.mean([flight.odometry_nees for flight in flights])),
            f"{name}_worst_nees": max(flight.odometry_nees for flight in flights),
            f"{name}_worst_mount_error_deg": max(one.mount_error_deg for one in flights),
            f"{name}_worst_depth_scale_error": max(one.depth_scale_error for one in flights),
        }
    return result


def _played(folder: Path, assignments: tuple[str, ...]) -> dict[str, Any]:
    """Play a recording with the true mount, then with one wrong each way about each axis."""
    settings = load_scenario("hover", assignments)
    true = play(folder, settings, np.zeros(3))
    turns = _WRONG_MOUNT_DEG * np.vstack([np.eye(3), -np.eye(3)])
    wrong = [play(folder, settings, turn) for turn in turns]
    return {
        "data": "real images and IMU",
        **{f"recording_{name}": value for name, value in vars(true).items()},
        "wrong_mount_deg": _WRONG_MOUNT_DEG,
        "wrong_mount_worst_rms_m": max(one.rms_m for one in wrong),
        "wrong_mount_worst_error_deg": max(one.mount_error_deg for one in wrong),
        "wrong_mount_lost_frames": sum(one.lost_frames for one in wrong),
    }


def _replayed(folder: Path, seeds: range, assignments: tuple[str, ...]) -> dict[str, Any]:
    flight, settings = read_euroc(folder), load_scenario("hover", assignments).odometry
    result: dict[str, Any] = {"data": "real IMU, simulated features"}
    for name, depth_share in (("euroc", 1.0), ("euroc_without_depth", 0.0)):
        replays = [replay(flight, settings, depth_share, seed) for seed in seeds]
        result[f"{name}_rms_m"] = float(np.mean([one.rms_m for one in replays]))
        result[f"{name}_worst_rms_m"] = max(one.rms_m for one in replays)
        result[f"{name}_gyro_bias_error"] = max(one.gyro_bias_error for one in replays)
        result[f"{name}_accel_bias_error"] = max(one.accel_bias_error for one in replays)
    return {**result, "euroc_path_m": replays[0].path_m}
