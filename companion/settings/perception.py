"""The `camera.*` and `detector.*` settings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from companion.base.errors import InputError
from companion.base.ranges import Within

_LEAST_REGION = 0.1
_Degrees = Annotated[float, Within(-10, 10)]
_Share = Annotated[float, Within(0, 1)]
_Offset = Annotated[float, Within(-0.3, 0.3)]


@dataclass(frozen=True)
class CameraSettings:
    # Which RealSense, if there are several, and its mode.
    serial: str | None = None
    width: Annotated[int, Within(160, 1280)] = 848
    height: Annotated[int, Within(90, 800)] = 480
    fps: Annotated[int, Within(15, 60)] = 30
    # The left infrared lens's place, with `airframe.camera_ahead_m`, and its turn about x, y and z.
    left_m: _Offset = 0.0
    up_m: _Offset = 0.0
    mount_deg: tuple[_Degrees, _Degrees, _Degrees] = (0.0, 0.0, 0.0)
    # Added to each frame's stamp. The odometry estimates what is left, and logs the sum.
    delay_s: Annotated[float, Within(-0.1, 0.1)] = 0.0
    # Multiplies each depth. The odometry estimates what is left.
    depth_scale: Annotated[float, Within(0.9, 1.1)] = 1.0
    # The projector gives depth on plain surfaces indoors. The odometry then tracks colour.
    emitter: Literal["off", "on"] = "off"
    # The stereo matcher's preset. If left out, the camera keeps the one that it has.
    preset: Literal["default", "high_accuracy", "medium_density", "high_density"] | None = None
    # What the exposure is set by: left, top, right and bottom, as shares of the image.
    exposure_region: tuple[_Share, _Share, _Share, _Share] = (0.125, 0.4, 0.875, 0.95)
    # From the colour image's first row to its last. If left out, an estimate for the model.
    readout_s: Annotated[float, Within(0, 0.1)] | None = None

    def __post_init__(self) -> None:
        left, top, right, bottom = self.exposure_region
        if round(min(right - left, bottom - top), 6) < _LEAST_REGION:
            raise InputError(
                "camera.exposure_region is left, top, right and bottom, "
                f"and must span at least {_LEAST_REGION} of the image each way"
            )


@dataclass(frozen=True)
class DetectorSettings:
    # An SSD `.tflite` file. The built-in one knows only the simulated vehicle.
    model: Path | None = None
    # Its class names, one a line, unless it carries them.
    labels: Path | None = None
    # The classes to follow, by name or number. It may be left out if the model has only one.
    classes: tuple[str, ...] = ()
    min_score: Annotated[float, Within(0.01, 1)] = 0.5
    # From a box to a place: by its depth alone, or by SIFT features as the paper does.
    position: Literal["depth", "features"] = "depth"
