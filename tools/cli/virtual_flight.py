"""`gammahound virtual-flight`."""

import contextlib
import math
import shlex
import signal
import tempfile
from pathlib import Path

import click
import tomli_w

from companion.base.errors import InputError
from tools.cli.output import json_option, print_json, progress_console, result_console
from tools.cli.scenario_options import SEED, set_option
from tools.inputs.config import FORMAT_VERSION, Config
from tools.inputs.profile import MeasuredBackground, Profile, save_profile
from tools.inputs.settings import as_table
from tools.sim.live import LIVE_FAULTS, LiveWorld
from tools.sim.scenario import load_scenario
from tools.sim.stage import Stage


@click.command("virtual-flight")
@click.argument("name", metavar="[SCENARIO]", default="patrol")
@click.option("--seed", type=SEED, default=0, help="Chooses the world.")
@set_option
@json_option
def command(name: str, seed: int, assignments: tuple[str, ...], as_json: bool) -> int:
    """Simulate the aircraft and its world in real time, and print the `run` that flies it."""
    scenario = load_scenario(name, [*assignments, "sim.perception=camera"])
    if any(fault not in LIVE_FAULTS for _, fault in scenario.fault_times()):
        raise InputError(f"faults: in real time there are only {', '.join(LIVE_FAULTS)}")
    stage = Stage(scenario, seed)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="gammahound-") as folder:
        camera, config = Path(folder) / "camera", _write_config(Path(folder), stage)
        world = LiveWorld(stage, camera)
        with contextlib.closing(world), contextlib.suppress(KeyboardInterrupt):
            places = {"port": world.port, "camera": str(camera), "config": str(config)}
            options = [word for key, place in places.items() for word in (f"--{key}", place)]
            if as_json:
                print_json(places)
            else:
                result_console.print(shlex.join(["gammahound", "run", *options]))
            world.run(math.inf)
    hit = world.contact.hit
    progress_console.print(
        f"After {world.world_s:.0f} s of flight it had hit {hit or 'nothing'}; the least clearance "
        f"was {world.contact.min_clearance_m:.2f} m. The simulator was at most "
        f"{1000 * world.most_behind_s:.0f} ms behind the clock."
    )
    return 0 if hit is None else 1


def _write_config(folder: Path, stage: Stage) -> Path:
    measured = stage.tube.measured
    background = MeasuredBackground(measured.counts, measured.live_s, "simulated")
    save_profile(Profile(name="simulated tube", background=background), folder / "tube.toml")
    table = as_table(stage.scenario)
    shared = {key: part for key, part in table.items() if key in Config.__dataclass_fields__}
    text = tomli_w.dumps({"version": FORMAT_VERSION, "tube": "tube.toml", **shared})
    (folder / "config.toml").write_text(text, encoding="utf-8")
    return folder / "config.toml"
