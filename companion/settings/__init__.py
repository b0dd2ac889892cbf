"""Everything that the companion can be told, as the tables of a settings file."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

import numpy as np
from scipy.spatial.transform import Rotation

from companion.base.errors import InputError
from companion.base.frames import Mount
from companion.base.ranges import Within
from companion.settings.airframe import Airframe
from companion.settings.odometry import OdometrySettings
from companion.settings.perception import CameraSettings, DetectorSettings
from companion.settings.planning import FollowSettings, PlannerSettings
from companion.settings.radiation import RadiationSettings

ARM_WAIT_S = 60.0

_Coordinate = Annotated[float, Within(-2000, 2000)]
_INSIDE_THE_BOARDS_FENCE_M = 0.5  # a segment may bulge beyond its ends
_LEAST_FENCE_M = 2.0


@dataclass(frozen=True)
class MissionSettings:
    """The `mission.*` settings: the task, and when it ends."""

    # Follow a vehicle until there is a verdict, fly to `goal`, or stay where it took off.
    task: Literal["survey", "goal", "hover"] = "survey"
    # Metres ahead of and to the left of the take-off spot, and above the ground.
    goal: tuple[_Coordinate, _Coordinate, _Coordinate] = (40.0, 0.0, 1.2)
    # It lands after this long under way.
    max_s: Annotated[float, Within(0, 36_000)] = 280.0
    # Whether a verdict ends the flight.
    land_on_verdict: bool = True
    # From the start, for the safety pilot to turn the arm switch on.
    arm_wait_s: Annotated[float, Within(1, 3600)] = ARM_WAIT_S


@dataclass(frozen=True)
class Settings:
    """All the companion's settings. Making one checks that the tables agree."""

    airframe: Airframe
    mission: MissionSettings = field(default_factory=MissionSettings)
    planner: PlannerSettings = field(default_factory=PlannerSettings)
    follow: FollowSettings = field(default_factory=FollowSettings)
    radiation: RadiationSettings = field(default_factory=RadiationSettings)
    camera: CameraSettings = field(default_factory=CameraSettings)
    detector: DetectorSettings = field(default_factory=DetectorSettings)
    odometry: OdometrySettings = field(default_factory=OdometrySettings)

    def __post_init__(self) -> None:
        planner, airframe, (ahead, left, _) = self.planner, self.airframe, self.mission.goal
        if not planner.min_height_m <= self.height_m <= planner.max_height_m:
            key = "mission.goal" if self.mission.task == "goal" else "follow.height_m"
            raise InputError(
                f"{key}: a height of {self.height_m:g} m is not between planner.min_height_m "
                f"({planner.min_height_m:g}) and planner.max_height_m ({planner.max_height_m:g})"
            )
        if self.height_m - airframe.half_height_m > airframe.fence_height_m:
            raise InputError(
                f"a height of {self.height_m:g} m is above airframe.fence_height_m "
                f"({airframe.fence_height_m:g})"
            )
        fence = f"planner.fence_m ({planner.fence_m:g})"
        # The board refuses what leaves its own fence, so the planner keeps to the nearer one.
        boards_m = max(airframe.fence_radius_m - _INSIDE_THE_BOARDS_FENCE_M, _LEAST_FENCE_M)
        if boards_m < planner.fence_m:
            fence = f"the fence that airframe.fence_radius_m leaves ({boards_m:g})"
            object.__setattr__(self, "planner", replace(planner, fence_m=boards_m))
        if self.mission.task == "goal" and abs(complex(ahead, left)) > self.planner.fence_m - 1:
            raise InputError(f"mission.goal is not 1 m inside {fence}")

    @property
    def mount(self) -> Mount:
        """The depth imager's mount, as the settings give it."""
        camera = self.camera
        rotation = Rotation.from_euler("xyz", camera.mount_deg, degrees=True).as_matrix()
        place = np.array([self.airframe.camera_ahead_m, camera.left_m, camera.up_m])
        return Mount(np.ascontiguousarray(rotation), place)

    @property
    def height_m(self) -> float:
        """The height of the flight above the ground."""
        return self.mission.goal[2] if self.mission.task == "goal" else self.follow.height_m
