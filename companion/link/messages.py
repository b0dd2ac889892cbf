"""What the board says, in SI units and board time."""

from dataclasses import dataclass

import numpy as np

from companion.base.arrays import Floats
from companion.link.codec import Frame
from protocol.clock import elapsed
from protocol.schema import ACCEL_MPS2_PER_COUNT, GYRO_RAD_S_PER_COUNT


@dataclass(frozen=True)
class Identity:
    """The board's answer to a hello: its Python runtime, and its loop's period."""

    runtime: str
    tick_us: int


@dataclass(frozen=True)
class Ack:
    """The answer to a request. `result` is one of `protocol.codes`."""

    kind: int
    id: int
    result: int


@dataclass(frozen=True)
class Status:
    """The board's state and its estimate of its motion.

    `rest` and `rest_yaw` are where the segment in hand ends.
    """

    time_s: float
    state: int
    conditions: int
    failsafes: int
    token: int
    segment: int
    bad_frames: int
    position: Floats
    velocity: Floats
    attitude: Floats
    reference: Floats
    rest: Floats
    rest_yaw: float
    battery_v: float

    @classmethod
    def of(cls, frame: Frame, time_s: float) -> "Status":
        """Read a STATUS frame, whose stamp is `time_s` in board time."""
        fields: dict[str, object] = dict(zip(frame.layout.ints, frame.ints, strict=True))
        for name, count in frame.layout.floats:
            values = frame.values(name)
            fields[name] = values[0] if count == 1 else np.array(values)
        del fields["time_us"]
        return cls(time_s=time_s, **fields)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Health:
    """The board's loop timing and raw inputs.

    The loop's figures cover the time since the last one. Sticks run from −1 to 1.
    """

    time_s: float
    ticks: int
    shortest_us: int
    longest_us: int
    busiest_us: int
    sticks: tuple[float, ...]
    range_m: float
    flow_rad_s: Floats
    body_rate: Floats
    gyro_bias: Floats

    @classmethod
    def of(cls, frame: Frame, time_s: float) -> "Health":
        """Read a HEALTH frame, whose stamp is `time_s` in board time."""

        def thousandths(*names: str) -> list[float]:
            return [elapsed(frame.integer(name), 0) / 1000 for name in names]

        return cls(
            time_s,
            frame.integer("ticks"),
            frame.integer("shortest_us"),
            frame.integer("longest_us"),
            frame.integer("busiest_us"),
            tuple(thousandths("roll", "pitch", "throttle", "yaw")),
            thousandths("range_mm")[0],
            np.array(thousandths("flow_x", "flow_y")),
            np.array(frame.values("body_rate")),
            np.array(frame.values("gyro_bias")),
        )


@dataclass(frozen=True)
class Pulses:
    """Every pulse from `start_s` to `end_s`. `lost` pulses came before it, at unknown times."""

    start_s: float
    end_s: float
    times_s: tuple[float, ...]
    lost: int = 0


@dataclass(frozen=True)
class ImuBatch:
    """Gyro and accelerometer samples.

    Each sample is the mean over the period that ends at its time, in body axes.
    """

    end_s: float
    period_s: float
    items: bytes

    @property
    def times_s(self) -> Floats:
        return self.end_s - self.period_s * np.arange(len(self._counts))[::-1]

    @property
    def gyro_rad_s(self) -> Floats:
        return self._counts[:, :3] * GYRO_RAD_S_PER_COUNT

    @property
    def accel_mps2(self) -> Floats:
        return self._counts[:, 3:] * ACCEL_MPS2_PER_COUNT

    @property
    def _counts(self) -> Floats:
        return np.frombuffer(self.items, "<i2").reshape(-1, 6).astype(float)


Message = Identity | Ack | Status | Pulses | ImuBatch
