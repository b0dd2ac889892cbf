"""Keeps what the odometry has learnt of the camera from one flight to the next."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, TypeVar

import numpy as np
import tomli_w

from companion.base.errors import InputError
from companion.base.ranges import Within
from companion.flight.service import Service
from companion.odometry.calibration import Calibration
from companion.settings import Settings
from protocol.codes import POSE_JUMPED
from tools.inputs.settings import as_table, build, merge, read_toml

FORMAT_VERSION = 1
# σ of what may change between flights: landings shift a mount, and warmth changes the depth.
_MOUNT_CHANGE_DEG, _SCALE_CHANGE = 0.5, 0.005

_Degrees = Annotated[float, Within(-10, 10)]
_Sigma = Annotated[float, Within(0, 10)]
_Scale = Annotated[float, Within(0.9, 1.1)]
AnySettings = TypeVar("AnySettings", bound=Settings)


@dataclass(frozen=True)
class _Given:
    """The camera and the settings that the learning began from."""

    camera: str
    mount_deg: tuple[_Degrees, _Degrees, _Degrees]
    depth_scale: _Scale


@dataclass(frozen=True)
class _Saved:
    version: int
    mount_deg: tuple[_Degrees, _Degrees, _Degrees]
    mount_sigma_deg: tuple[_Sigma, _Sigma, _Sigma]
    depth_scale: _Scale
    depth_scale_sigma: Annotated[float, Within(0, 0.1)]
    given: _Given


class CalibrationFile:
    """The camera's saved calibration: a TOML file that need not exist yet.

    A bad one is refused as soon as this is made.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._saved = _read(path) if path.exists() else None
        self._given: _Given | None = None

    def applied(self, settings: AnySettings, camera_name: str) -> tuple[AnySettings, str]:
        """The settings with the saved values in them, and a line that says what is in use.

        A file of another camera, or from before `camera.mount_deg` or `camera.depth_scale` was
        changed, is passed over. So is each value whose σ is set to 0.
        """
        camera, odometry, saved = settings.camera, settings.odometry, self._saved
        model_and_serial = re.split(" on USB| at |,", camera_name)[0]
        self._given = _Given(model_and_serial, camera.mount_deg, camera.depth_scale)
        if saved is None:
            return settings, f"none yet in {self.path}; this flight will learn it"
        if saved.given != self._given:
            return settings, f"{self.path} is of another camera or mount; this flight learns anew"
        allowed = np.array([*odometry.mount_sigma_deg, odometry.depth_scale_sigma])
        sigmas = np.hypot(
            [*saved.mount_sigma_deg, saved.depth_scale_sigma],
            [*[_MOUNT_CHANGE_DEG] * 3, _SCALE_CHANGE],
        )
        *mount_sigmas, scale_sigma = np.minimum(sigmas, allowed).tolist()
        learnt, given = ([*one.mount_deg, one.depth_scale] for one in (saved, saved.given))
        *mount_deg, scale = np.where(allowed > 0, learnt, given).tolist()
        settings = replace(
            settings,
            camera=replace(camera, mount_deg=tuple(mount_deg), depth_scale=scale),
            odometry=replace(
                odometry, mount_sigma_deg=tuple(mount_sigmas), depth_scale_sigma=scale_sigma
            ),
        )
        angles = ", ".join(f"{angle:.2f}°" for angle in mount_deg)
        return settings, f"mount {angles} and depth scale {scale:.3f}, from {self.path}"

    def update(self, service: Service) -> str:
        """Save what a flight has learnt, unless its odometry failed. Returns a warning, or ""."""
        learnt, status = service.calibration, service.status
        if learnt is None or status is None or service.navigator is None:
            return ""
        if service.odometry_trouble or status.failsafes & POSE_JUMPED:
            return "the camera's calibration is not saved, as the odometry failed"
        try:
            self._save(learnt)
        except InputError as error:
            return f"the camera's calibration is not saved: the learnt {error}"
        except OSError as error:
            return f"the camera's calibration is not saved: {self.path}: {error.strerror}"
        return ""

    def _save(self, learnt: Calibration) -> None:
        """Replaces the file in one step, and only with one that can be read back."""
        table = {
            "version": FORMAT_VERSION,
            "mount_deg": learnt.mount_deg.round(3).tolist(),
            "mount_sigma_deg": learnt.mount_sigma_deg.round(3).tolist(),
            "depth_scale": round(learnt.depth_scale, 5),
            "depth_scale_sigma": round(learnt.depth_scale_sigma, 5),
            "given": as_table(self._given),
        }
        build(_Saved, table)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        draft = self.path.with_name(self.path.name + ".part")
        with draft.open("w", encoding="utf-8") as file:
            file.write(tomli_w.dumps(table))
            file.flush()
            os.fsync(file.fileno())  # the battery is often pulled soon after a landing
        draft.replace(self.path)


def _read(path: Path) -> _Saved:
    table = merge({}, read_toml(path))
    if str(version := table.get("version", FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise InputError(f"{path}: is version {version!r}; this release reads {FORMAT_VERSION}")
    try:
        return build(_Saved, table)
    except InputError as error:
        raise InputError(
            f"{path}: not a camera calibration: {error}; move it away to learn a new one"
        ) from None
