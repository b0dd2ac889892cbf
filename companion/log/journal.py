"""What goes into a flight log, topic by topic. docs/reference/logs.md lists the fields."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from companion.base.arrays import Floats
from companion.base.frames import Box, Pose
from companion.link.messages import ImuBatch, Pulses, Status
from companion.log import foxglove
from companion.odometry.calibration import Calibration
from companion.odometry.estimator import Estimate
from companion.planning.planner import Plan
from companion.radiation.survey import Evidence
from companion.tracking.track import Track


class Recorder(Protocol):
    """Where a flight's messages go."""

    def record(self, topic: str, time_s: float, fields: Mapping[str, Any]) -> None:
        """Store one message.

        Values are numbers, text, bytes, None, arrays, or lists and tables of those.
        """


class Journal:
    """Turns the service's objects into messages, with one method for each topic."""

    def __init__(self, recorder: Recorder) -> None:
        self._record = recorder.record

    def status(self, status: Status) -> None:
        self._record("/status", status.time_s, vars(status))

    def pose(self, time_s: float, pose: Pose) -> None:
        self._record("/pose", time_s, {"position": pose.position, "attitude": pose.attitude})
        self._record(foxglove.POSE, time_s, foxglove.pose(time_s, pose.position, pose.attitude))

    def imu(self, batch: ImuBatch) -> None:
        samples = {"gyro_rad_s": batch.gyro_rad_s.round(5), "accel_mps2": batch.accel_mps2.round(4)}
        self._record("/imu", batch.end_s, {"period_s": batch.period_s, **samples})

    def odometry(self, time_s: float, estimate: Estimate, delay_s: float, took_ms: float) -> None:
        sigmas = () if estimate.covariance is None else estimate.covariance.diagonal() ** 0.5
        health = {name: getattr(estimate, name) for name in ("state", "trouble", "features")}
        timing = {"delay_s": delay_s, "took_ms": took_ms}
        self._record("/odometry", time_s, {**health, "sigmas": sigmas, **timing})

    def calibration(self, time_s: float, learnt: Calibration) -> None:
        mount = {"mount_deg": learnt.mount_deg, "mount_sigma_deg": learnt.mount_sigma_deg}
        scale = {"depth_scale": learnt.depth_scale, "depth_scale_sigma": learnt.depth_scale_sigma}
        self._record("/calibration", time_s, {**mount, **scale})

    def detection(self, time_s: float, boxes: Sequence[Box], took_ms: float) -> None:
        values = [value for box in boxes for value in vars(box).values()]
        self._record("/detection", time_s, {"boxes": values, "took_ms": took_ms})

    def pulses(self, pulses: Pulses) -> None:
        self._record("/pulses", pulses.end_s, vars(pulses))

    def evidence(self, evidence: Evidence) -> None:
        self._record("/evidence", evidence.time_s, vars(evidence))

    def target(self, time_s: float, track: Track, range_m: float | None) -> None:
        position, velocity = track.predict(time_s)
        fields = {"position": position, "velocity": velocity, "range_m": range_m}
        self._record("/target", time_s, {"track": track.id, "seen_s": track.seen_s, **fields})

    def plan(self, plan: Plan, replan_ms: float) -> None:
        segment = plan.segment
        fields = {
            "state": segment.state,
            "end": segment.end,
            "duration_s": segment.duration_s,
            "turn": dataclasses.asdict(segment.turn),
            "candidates": plan.candidates,
            "emergency": plan.emergency,
            "replan_ms": replan_ms,
        }
        self._record("/plan", segment.start_s, fields)

    def event(self, time_s: float, text: str, position: Floats) -> None:
        self._record("/event", time_s, {"text": text, "position": position})


class GuardedRecorder:
    """A `Recorder` that turns a failed write into `error`.

    After one failed write it tries no more: what followed a torn record could not be read.
    """

    def __init__(self, recorder: Recorder) -> None:
        self.error = ""
        self._recorder = recorder

    def record(self, topic: str, time_s: float, fields: Mapping[str, Any]) -> None:
        if self.error:
            return
        try:
            self._recorder.record(topic, time_s, fields)
        except OSError as error:
            self.error = f"the log has stopped: {error.strerror or error}"
