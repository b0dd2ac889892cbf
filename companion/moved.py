"""The forwarding table: where each released module and name has gone.

Importing by an old name gives the same object, with a DeprecationWarning. tests/release fails if a
released name is missing from here.
"""

import importlib
import sys
import warnings
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

MODULES = {
    "companion.airframe": "companion.settings.airframe",
    "companion.arrays": "companion.base.arrays",
    "companion.blas": "companion.base.blas",
    "companion.cameras.stamps": "companion.cameras.source",
    "companion.errors": "companion.base.errors",
    "companion.exposures": "companion.radiation.exposures",
    "companion.extras": "companion.base.extras",
    "companion.health": "companion.flight",
    "companion.health.alarms": "companion.flight.alarms",
    "companion.health.depth_watch": "companion.flight.alarms",
    "companion.health.guarded_recorder": "companion.log.journal",
    "companion.log.taped": "companion.flight.taped",
    "companion.mapping.cost_to_go": "companion.planning.cost_to_go",
    "companion.mapping.marching": "companion.planning.marching",
    "companion.mission": "companion.flight.mission",
    "companion.navigator": "companion.flight.navigator",
    "companion.odometry.settings": "companion.settings.odometry",
    "companion.perception.camera": "companion.base.frames",
    "companion.perception.cloud": "companion.planning.paper.cloud",
    "companion.perception.clusters": "companion.tracking.clusters",
    "companion.perception.ground": "companion.mapping.ground",
    "companion.perception.settings": "companion.settings.perception",
    "companion.pilot": "companion.flight.segment_sender",
    "companion.pipeline": "companion.flight.sensing",
    "companion.planning.settings": "companion.settings.planning",
    "companion.radiation.settings": "companion.settings.radiation",
    "companion.ranges": "companion.base.ranges",
    "companion.rotations": "companion.base.rotations",
    "companion.sequencer": "companion.flight.phases",
    "companion.service": "companion.flight.service",
    "companion.workers": "companion.base.workers",
    "tools.bench.isotopes": "tools.inputs.isotopes",
    "tools.bench.profile": "tools.inputs.profile",
    "tools.bench.split": "tools.sim.split",
    "tools.bench.virtual_board": "tools.sim.virtual_board",
    "tools.onboard": "companion.onboard",
    "tools.onboard.board": "companion.onboard.board",
    "tools.onboard.cameras": "tools.inputs.cameras",
    "tools.onboard.config": "tools.inputs.config",
    "tools.onboard.frame_socket": "companion.cameras.frame_socket",
    "tools.onboard.log": "companion.onboard.log",
    "tools.onboard.loop": "companion.onboard.loop",
    "tools.onboard.operator": "companion.onboard.operator",
    "tools.onboard.pose_listener": "companion.onboard.pose_listener",
    "tools.onboard.status": "companion.onboard.status",
    "tools.onboard.tum": "tools.inputs.tum",
    "tools.onboard.warm_up": "companion.onboard.warm_up",
}

# Names that did not go with their module, or did not keep their spelling.
NAMES = {
    "companion.pilot.Pilot": "companion.flight.segment_sender.SegmentSender",
    "companion.pipeline.Pipeline": "companion.flight.pipeline.Pipeline",
    "companion.tracking.movers.Movers": "companion.planning.movers.Movers",
    "companion.tracking.movers.OVER_HEADS_M": "companion.planning.movers.OVER_HEADS_M",
    "tools.onboard.cameras.Capture": "companion.onboard.capture.Capture",
    "tools.onboard.loop.Loop": "tools.cli.run.RecordingLoop",
}


def install() -> None:
    """Make the old names importable."""
    if not any(isinstance(finder, _Forwarder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Forwarder())


class _Forwarder:
    """Finds and loads the modules that the tables name."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, self, is_package=_has_rows(name, MODULES))  # type: ignore[arg-type]
        if _has_rows(name, NAMES) and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _ForwardingLoader(name, spec.origin)
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave that to Python."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the new module in the old one's place, or behind it if some names went elsewhere."""
        old = module.__name__
        warnings.warn(f"{old} is now {MODULES[old]}", DeprecationWarning, stacklevel=2)
        new = importlib.import_module(MODULES[old])
        if _has_rows(old, NAMES):
            public = {name: value for name, value in vars(new).items() if name[0] != "_"}
            left = [key.rpartition(".")[2] for key in NAMES if key.rpartition(".")[0] == old]
            vars(module).update({name: public[name] for name in public.keys() - left})
            vars(module)["__all__"] = [*public, *left]
            _forward_names(module)
        elif not _has_rows(old, MODULES):
            sys.modules[old] = new


class _ForwardingLoader(SourceFileLoader):
    """Loads a module that still exists, but that some names have left."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward_names(module)


def _has_rows(parent: str, table: dict[str, str]) -> bool:
    return any(key.rpartition(".")[0] == parent for key in table)


def _forward_names(module: ModuleType) -> None:
    def find(name: str) -> Any:
        if (new := NAMES.get(old := f"{module.__name__}.{name}")) is None:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        warnings.warn(f"{old} is now {new}", DeprecationWarning, stacklevel=2)
        home, _, name = new.rpartition(".")
        return getattr(importlib.import_module(home), name)

    vars(module)["__getattr__"] = find
