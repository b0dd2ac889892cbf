"""Sets a RealSense's preset, projector and exposure. It keeps them from whoever used it last."""

import contextlib
from collections.abc import Iterable
from typing import Any

from companion.base.errors import JobError
from companion.cameras.streams import Mode
from companion.settings.perception import CameraSettings

REGION_REFUSED = "the camera refused camera.exposure_region, and exposes as it did before"
_REGION_TRIES = 6
_REGION_RETRY_S = 0.5


def configure(rs: Any, depth_sensor: Any, sensors: Iterable[Any], settings: CameraSettings) -> None:
    """Set the preset, the projector and a steady frame rate.

    Call once the sensors are open: a preset depends on the mode.
    """
    if settings.preset is not None:  # first, as it may switch the projector on
        try:
            number = int(getattr(rs.rs400_visual_preset, settings.preset))
            depth_sensor.set_option(rs.option.visual_preset, number)
        except RuntimeError as error:
            raise JobError(
                f"the camera refused camera.preset ({first_line(error)}); "
                "turn on its advanced mode in the RealSense Viewer, or leave the key out"
            ) from None
    set_emitter(rs, depth_sensor, settings.emitter == "on")
    for sensor in sensors:
        # Or it would lower the frame rate in dim light, and adjust stamps as it went.
        for option in (rs.option.auto_exposure_priority, rs.option.global_time_enabled):
            if sensor.supports(option):
                sensor.set_option(option, 0)


def set_emitter(rs: Any, sensor: Any, on: bool) -> None:
    """Switch the projector steadily on or off, first ending the modes that would override that."""
    for option in (rs.option.hdr_enabled, rs.option.emitter_always_on, rs.option.emitter_on_off):
        with contextlib.suppress(RuntimeError):  # not every firmware can be asked
            if sensor.supports(option) and sensor.get_option(option):
                sensor.set_option(option, 0)
    if sensor.supports(rs.option.emitter_enabled):
        sensor.set_option(rs.option.emitter_enabled, int(on))


class ExposureRegion:
    """Sets the auto-exposure region on streaming sensors, retrying: they may refuse at first."""

    def __init__(
        self, rs: Any, sensors: Iterable[tuple[Any, Mode]], settings: CameraSettings
    ) -> None:
        self._rs, self._shares = rs, settings.exposure_region
        self._unset = [(sensor, mode) for sensor, mode in sensors if sensor.is_roi_sensor()]
        self._tries, self._next_s = 0, 0.0

    @property
    def refused(self) -> bool:
        return bool(self._unset) and self._tries == _REGION_TRIES

    def apply(self, now_s: float) -> None:
        """Try the sensors that have not accepted the region, if a try is due."""
        if self._unset and not self.refused and now_s >= self._next_s:
            self._tries, self._next_s = self._tries + 1, now_s + _REGION_RETRY_S
            self._unset = [one for one in self._unset if not self._accepts(*one)]

    def _accepts(self, sensor: Any, mode: Mode) -> bool:
        region, (left, top, right, bottom) = self._rs.region_of_interest(), self._shares
        region.min_x, region.max_x = (round(x * (mode.width - 1)) for x in (left, right))
        region.min_y, region.max_y = (round(y * (mode.height - 1)) for y in (top, bottom))
        try:
            sensor.as_roi_sensor().set_region_of_interest(region)
        except RuntimeError:
            return False
        return True


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]
