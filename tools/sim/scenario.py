"""A scenario: the companion's settings, and the world that it is flown in."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

import hw
from companion.base.errors import InputError
from companion.base.ranges import Within
from companion.settings import Settings
from tools.inputs.profile import apply_profile, load_profile
from tools.inputs.settings import Table, build, merge, parse_assignment, read_toml
from tools.sim.dynamics import Imperfections
from tools.sim.faults.catalogue import KINDS, Fault, parse_fault

FORMAT_VERSION = 1
FOLDER = Path(__file__).parent / "scenarios"
CAMERA_FAULTS = tuple(name for name, kind in KINDS.items() if kind.needs_pixels)
FAULTS = tuple(name for name in KINDS if name not in CAMERA_FAULTS)
_FILE_KEYS = (
    ("world", "stems"),
    ("source", "background_log"),
    ("source", "tube"),
    ("detector", "model"),
    ("detector", "labels"),
)

_Metres = Annotated[float, Within(-1e7, 1e7)]
_Size = Annotated[float, Within(0.01, 20)]
_Bearing = Annotated[float, Within(-180, 180)]
_Height = Annotated[float, Within(0, 100)]


@dataclass(frozen=True)
class WorldSettings:
    """The `world.*` settings. Places are metres ahead of and to the left of the take-off spot."""

    layout: Literal["forest", "warehouse"] = "forest"
    density: Annotated[float, Within(0, 1)] = 0.1
    # A CSV file of x, y and diameter, instead of random trees.
    stems: Path | None = None
    # The take-off spot in that file's coordinates. Without it, a clear one is chosen.
    start: tuple[_Metres, _Metres] | None = None
    # More obstacles. A tree is x, y, diameter. A wall is x0, y0, x1, y1, bottom, top.
    trees: tuple[tuple[_Metres, _Metres, _Size], ...] = ()
    walls: tuple[tuple[_Metres, _Metres, _Metres, _Metres, _Height, _Height], ...] = ()
    # Level branches, from 0.8 to 2.4 m up, for each random tree.
    branches: Annotated[float, Within(0, 3)] = 0.0
    walkers: Annotated[int, Within(0, 100)] = 0
    # The share of those branches that end in a tuft of leaves.
    foliage: Annotated[float, Within(0, 1)] = 0.5
    # Bushes a m², from 0.5 to 1.4 m high.
    undergrowth: Annotated[float, Within(0, 0.5)] = 0.0


@dataclass(frozen=True)
class VehicleSettings:
    """The `vehicle.*` settings: how the target drives."""

    max_speed: Annotated[float, Within(0.1, 3)] = 1.5
    # Where it starts, from the aircraft's nose, and how long it stands there.
    bearing_deg: _Bearing = 15.0
    wait_s: Annotated[float, Within(0, 1e4)] = 4.0
    reverses: bool = False
    # Others of the same look, without a source, that cross its way.
    decoys: Annotated[int, Within(0, 20)] = 0


@dataclass(frozen=True)
class SourceSettings:
    """The `source.*` settings: the truth, of which the companion gets only the background."""

    cps_at_1m: Annotated[float, Within(0, 1e5)] = 1.6
    background_cps: Annotated[float, Within(0, 1000)] = 0.25
    background_s: Annotated[float, Within(1, 1e6)] = 1800.0
    background_log: Path | None = None
    # A tube profile, by name or file, for both the simulated tube and `radiation.*`.
    tube: str | None = None


@dataclass(frozen=True)
class SimSettings:
    """The `sim.*` settings: how perception and the firmware are simulated."""

    perception: Literal["camera", "ideal"] = "ideal"
    firmware: Literal["micropython", "cpython"] = "micropython"
    # For `camera`: the rendered image's width and height, and crates and barrels a m².
    image: tuple[Annotated[int, Within(160, 1280)], Annotated[int, Within(90, 800)]] = (320, 180)
    props: Annotated[float, Within(0, 0.2)] = 0.015
    # `real` has the flaws that recordings show; `clean` has only noise and a few holes.
    sensors: Literal["real", "clean"] = "real"
    # For `real`, each drawn from the seed unless given: the depth at which half of a textured
    # surface is holes; the sun's bearing from the nose, and its elevation; the radius of its glare.
    reach_m: Annotated[float, Within(1, 30)] | None = None
    sun_deg: tuple[_Bearing, Annotated[float, Within(2, 90)]] | None = None
    glare_deg: Annotated[float, Within(0, 60)] | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The image's rows and columns."""
        return self.image[1], self.image[0]


@dataclass(frozen=True)
class Scenario(Settings):
    """The companion's settings, with the tables that describe the simulated world."""

    world: WorldSettings = field(default_factory=WorldSettings)
    vehicle: VehicleSettings = field(default_factory=VehicleSettings)
    source: SourceSettings = field(default_factory=SourceSettings)
    aircraft: Imperfections = field(default_factory=Imperfections)
    sim: SimSettings = field(default_factory=SimSettings)
    faults: tuple[str, ...] = ()

    def parsed_faults(self) -> list[Fault]:
        """The faults, in the order of their times."""
        return sorted(map(parse_fault, self.faults))

    def fault_times(self) -> list[tuple[float, str]]:
        return [(fault.time_s, fault.name) for fault in self.parsed_faults()]


def built_in() -> list[str]:
    """The names of the built-in scenarios."""
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def load_scenario(name: str, assignments: Iterable[str] = ()) -> Scenario:
    """A built-in scenario or a TOML file, with each `KEY=VALUE` laid over it."""
    table = merge({"airframe": read_toml(hw.REFERENCE_AIRFRAME)}, _table(name))
    for assignment in assignments:
        table = merge(table, parse_assignment(assignment))
    scenario = build(Scenario, table)
    for _, fault in scenario.fault_times():
        if fault in CAMERA_FAULTS and scenario.sim.perception != "camera":
            raise InputError(f"faults: {fault} needs sim.perception=camera")
    if scenario.odometry.source != "msckf":
        raise InputError("odometry.source: the simulator has no outside source of poses")
    if scenario.source.tube is None:
        return scenario
    radiation = apply_profile(load_profile(scenario.source.tube), scenario.radiation)
    return build(Scenario, merge({"radiation": vars(radiation)}, table))


def _table(name: str) -> Table:
    path = FOLDER / f"{name.lower()}.toml" if name.lower() in built_in() else Path(name)
    if not path.suffix and not path.exists():
        raise InputError(
            f"no scenario {name!r}; give a TOML file or one of {', '.join(built_in())}"
        )
    table = merge({}, read_toml(path))
    version, base = table.pop("version", FORMAT_VERSION), table.pop("base", None)
    if str(version) != str(FORMAT_VERSION):
        raise InputError(f"{path}: is version {version!r}; this release reads {FORMAT_VERSION}")
    if base is not None and str(base).lower() not in built_in():
        raise InputError(f"{path}: base must be one of {', '.join(built_in())}, not {base!r}")
    for section, key in _FILE_KEYS:  # a file named in a scenario may lie beside it
        named = table[section].get(key) if isinstance(table.get(section), dict) else None
        if isinstance(named, str) and "\0" not in named and (path.parent / named).is_file():
            table[section][key] = str(path.parent / named)
    return table if base is None else merge(_table(str(base)), table)
