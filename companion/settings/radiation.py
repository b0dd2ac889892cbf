"""The `radiation.*` settings."""

from dataclasses import dataclass
from typing import Annotated, Literal

from companion.base.ranges import Within


@dataclass(frozen=True)
class RadiationSettings:
    # The chance of `source` when there is none.
    alpha: Annotated[float, Within(1e-12, 0.5)] = 0.001
    method: Literal["sequential", "paper"] = "sequential"
    # The design source: what it adds in this tube at 1 m. `no source` rules out this or more.
    cps_at_1m: Annotated[float, Within(1e-6, 1e9)] = 1.6
    # The chance of `no source` when the design source is there.
    miss_rate: Annotated[float, Within(1e-12, 0.5)] = 0.01
    # The sequential test looks for strengths from the design source ÷ this to × this.
    strength_factor: Annotated[float, Within(1, 1000)] = 4.0
    # χ of ν = χa / (2χ + r²). The default is a guess: the area of a small end window.
    chi_m2: Annotated[float, Within(0, 100)] = 6e-4
    # A guess that is typical of Geiger tubes; `bench deadtime` measures it.
    dead_time_s: Annotated[float, Within(0, 0.1)] = 1e-4
    # The paper's fixed window, in seconds with the vehicle tracked.
    window_s: Annotated[float, Within(1e-3, 1e9)] = 200.0
    # The background may be up to (1 + this) times higher or lower than where it was measured.
    background_margin: Annotated[float, Within(0, 10)] = 0.0
    # `no source` holds even if the vehicle was (1 + this) times as far away as tracked.
    range_margin: Annotated[float, Within(0, 10)] = 0.1
    # A tracked range below this is taken as this: the aircraft never comes so close.
    min_range_m: Annotated[float, Within(0.01, 100)] = 1.0
    # In flight, a pulse this soon after another is dropped as its echo.
    hold_off_s: Annotated[float, Within(0, 0.1)] = 0.003
