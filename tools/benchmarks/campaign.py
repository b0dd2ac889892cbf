"""Many flights, on all cores or on a Dask cluster, with each result kept as it comes."""

import contextlib
import dataclasses
import functools
import hashlib
import importlib
import json
import math
import multiprocessing
import shlex
import signal
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import companion
from companion.base.errors import InputError, JobError
from tools.sim.flight import Flight
from tools.sim.scenario import load_scenario
from tools.sim.stage import Stage

FORMAT_VERSION = 1
_CODE = ("companion", "mcu_firmware", "protocol", "tools/sim")
_CONNECT_S = 10

Flown = dict[str, Any]


@dataclass(frozen=True)
class Run:
    """One flight of a campaign: a scenario, a seed and its `--set` assignments."""

    scenario: str
    seed: int
    assignments: tuple[str, ...]

    def command(self) -> str:
        """The `gammahound sim` command that repeats it."""
        options = [word for one in self.assignments for word in ("--set", one)]
        return shlex.join(["gammahound", "sim", self.scenario, "--seed", str(self.seed), *options])

    def key(self) -> str:
        """A key that is equal for runs with the same seed, settings, input files and code.

        Such runs must give the same flight.
        """
        return f"{_fingerprint(self.scenario, self.assignments)}-{self.seed}"


def fly(run: Run) -> tuple[Run, Flown]:
    """Fly a run, and return it with the keys of `sim --json`.

    A flight that cannot be flown has the outcome `error`.
    """
    try:
        result = Flight(Stage(load_scenario(run.scenario, run.assignments), run.seed)).fly()
    except (InputError, JobError) as error:
        return run, {"outcome": "error", "error": str(error)}
    return run, dataclasses.asdict(result)


def run_campaign(
    runs: Sequence[Run],
    store: Path,
    workers: int,
    cluster: str | None = None,
    progress: Callable[[int], None] = lambda done: None,
) -> dict[Run, Flown]:
    """Fly the runs, and add each result to the file `store`.

    Flights that `store` already holds are not flown again.
    """
    Stage(load_scenario(runs[0].scenario, runs[0].assignments), runs[0].seed)  # refuses bad input
    stored = _read_store(store)
    results = {run: stored[run.key()] for run in runs if run.key() in stored}
    missing = [run for run in runs if run not in results]
    progress(len(results))
    flights = _on_cores(missing, workers) if cluster is None else _on_cluster(missing, cluster)
    with store.open("a", encoding="utf-8") as file, contextlib.closing(flights):
        file.write("\n")  # ends a line that an interruption cut short
        for run, flown in flights:
            results[run] = flown
            if flown["outcome"] != "error":
                line = {"version": FORMAT_VERSION, "key": run.key(), "command": run.command()}
                file.write(json.dumps({**line, "result": _spelled(flown)}) + "\n")
                file.flush()
            progress(len(results))
    return results


def _on_cores(runs: Sequence[Run], workers: int) -> Generator[tuple[Run, Flown], None, None]:
    if workers == 1 or len(runs) <= 1:
        yield from map(fly, runs)
        return
    ignore_interrupt = (
        signal.SIGINT,
        signal.SIG_IGN,
    )  # it is for this process, which ends the pool
    context = multiprocessing.get_context("spawn")
    with context.Pool(min(workers, len(runs)), signal.signal, ignore_interrupt) as pool:
        yield from pool.imap_unordered(fly, runs)


def _on_cluster(runs: Sequence[Run], address: str) -> Generator[tuple[Run, Flown], None, None]:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise InputError(
            "--cluster needs Dask: run `uv sync --extra cluster` in a checkout, "
            "or install gammahound[cluster]"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(f"--cluster {address}: {error}") from None
    with client:
        if not client.nthreads():
            raise InputError(f"--cluster {address}: the scheduler has no workers")
        if set(client.run(_code_digest).values()) != {_code_digest()}:
            raise InputError(f"--cluster {address}: its workers have another version of gammahound")
        for future in distributed.as_completed(client.map(fly, runs, pure=False)):
            yield future.result()


@functools.cache
def _code_digest() -> bytes:
    root = Path(companion.__file__).parents[1]
    paths = sorted(path for folder in _CODE for path in (root / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()


@functools.cache
def _fingerprint(name: str, assignments: tuple[str, ...]) -> str:
    scenario = load_scenario(name, assignments)
    digest = hashlib.sha256(_code_digest() + repr(scenario).encode())
    for path in (scenario.world.stems, scenario.source.background_log):
        if path is not None and path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()[:20]


def _spelled(flown: Flown) -> Flown:
    """The result with each NaN and infinity as text.

    JSON has no NaN or infinity, and here the two differ.
    """
    return {
        key: {"float": str(value)}
        if isinstance(value, float) and not math.isfinite(value)
        else value
        for key, value in flown.items()
    }


def _read_store(store: Path) -> dict[str, Flown]:
    def unspell(table: dict[str, Any]) -> Any:
        return float(table["float"]) if set(table) == {"float"} else table

    stored = {}
    lines = store.read_bytes().splitlines() if store.exists() else []
    for line in lines:
        with contextlib.suppress(ValueError, KeyError, TypeError):  # such a flight is flown again
            entry = json.loads(line, object_hook=unspell)
            if entry["version"] == FORMAT_VERSION:
                stored[entry["key"]] = entry["result"]
    return stored
