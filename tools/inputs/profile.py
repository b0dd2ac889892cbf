"""A tube's profile: a TOML file in which every figure says where it came from."""

import re
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Annotated

import tomli_w

import hw
from companion.base.errors import InputError
from companion.base.ranges import Within
from companion.radiation.background import Background
from companion.settings.radiation import RadiationSettings
from tools.inputs.isotopes import fraction_left, isotope_named
from tools.inputs.settings import as_table, build, merge, read_toml

VERSION = 1
_FOLDER = hw.FOLDER / "tubes"


@dataclass(frozen=True)
class Figure:
    """A value, and where it came from.

    `low` and `high` are a 95% interval. A guess has a `source` that starts with `guess`.
    """

    value: Annotated[float, Within(0, 1e9)]
    source: str
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class MeasuredBackground:
    """A background measurement, and where it came from."""

    counts: Annotated[int, Within(1, 1e12)]
    live_s: Annotated[float, Within(1e-6, 1e11)]
    source: str


@dataclass(frozen=True)
class CheckSource:
    """The calibration's source, as it was on the day `measured`."""

    cps_at_1m: Figure
    measured: date
    isotope: str | None = None
    activity_bq: Annotated[float, Within(1e-3, 1e18)] | None = None

    def cps_at_1m_on(self, day: date) -> float:
        """The rate at 1 m on that day, decayed if the isotope is known."""
        if self.isotope is None or day <= self.measured:
            return self.cps_at_1m.value
        return self.cps_at_1m.value * fraction_left(isotope_named(self.isotope), self.measured, day)


@dataclass(frozen=True)
class Profile:
    """What is known of one tube. Any figure may be absent."""

    version: int = VERSION
    name: str = "unnamed tube"
    dead_time_s: Figure | None = None
    chi_m2: Figure | None = None
    typical_background_cps: Figure | None = None
    cs137_cps_per_mr_h: Figure | None = None
    co60_cps_per_mr_h: Figure | None = None
    background: MeasuredBackground | None = None
    check_source: CheckSource | None = None

    @property
    def measured_background(self) -> Background | None:
        found = self.background
        return Background(found.counts, found.live_s) if found else None


def builtin_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def load_profile(path_or_builtin_name: str | Path) -> Profile:
    """Load a profile from a file, or by a built-in name such as `sbm-20` in any spelling."""
    path = _find(Path(path_or_builtin_name))
    table = merge({}, read_toml(path))
    try:
        if "version" not in table:
            raise InputError(f"is not a tube profile: it lacks `version = {VERSION}`")
        if str(table["version"]) != str(VERSION):
            raise InputError(f"is a profile of version {table['version']!r}; this reads {VERSION}")
        profile = build(Profile, table)
        apply_profile(profile, RadiationSettings())
        if profile.check_source and profile.check_source.isotope:
            isotope_named(profile.check_source.isotope)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return profile


def apply_profile(profile: Profile, radiation_settings: RadiationSettings) -> RadiationSettings:
    """The settings with the profile's dead time and χ, and its check source as the design source.

    The source is taken as it was when calibrated, so the result does not depend on the date.
    """
    figures = {
        "dead_time_s": profile.dead_time_s,
        "chi_m2": profile.chi_m2,
        "cps_at_1m": profile.check_source and profile.check_source.cps_at_1m,
    }
    changes = {key: figure.value for key, figure in figures.items() if figure}
    return build(RadiationSettings, merge(as_table(radiation_settings), changes))


def profile_to_update(path: Path, start: Profile) -> Profile:
    """What a measurement that is saved to `path` adds to. `start` fills in what the file lacks."""
    if path.exists():
        saved = {key: part for key, part in vars(load_profile(path)).items() if part is not None}
        return replace(start, **saved)
    if not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist")
    return replace(start, name=_storable(path.stem)) if start == Profile() else start


def save_profile(profile: Profile, path: Path) -> None:
    """Write a profile, replacing the file in one step so that a failed write loses nothing."""
    apply_profile(profile, RadiationSettings())
    draft = path.with_name(path.name + ".part")
    draft.write_text(_storable(tomli_w.dumps(as_table(profile))), encoding="utf-8")
    draft.replace(path)


def _storable(text: str) -> str:
    return text.encode("utf-8", errors="replace").decode("utf-8")


def _find(path: Path) -> Path:
    if path.is_file():
        return path
    for name in builtin_names():
        if name.replace("-", "") == re.sub(r"[-_ ]", "", str(path).lower()):
            return _FOLDER / f"{name}.toml"
    raise InputError(f"{path}: no such profile; the built-in ones are {', '.join(builtin_names())}")
