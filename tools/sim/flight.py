"""One flight: the rig, the world and the real service, advanced together a tick at a time."""

import errno
import math
import os
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from companion.base.arrays import Floats
from companion.base.errors import JobError
from companion.flight.taped import TapedService
from companion.link.messages import Status
from companion.log.journal import Recorder
from companion.log.tape import Tape
from companion.odometry.calibration import degrees_apart
from companion.radiation.statement import verdict_sentence
from protocol.codes import fault_names
from tools.sim.contact import Contact
from tools.sim.faults.audit import Audit
from tools.sim.faults.injector import Injector
from tools.sim.firmware import LocalFirmware, VmFirmware
from tools.sim.perception import CameraPerception, IdealPerception
from tools.sim.result import Result, outcome_of
from tools.sim.rig import TICK_S, Rig
from tools.sim.scorer import Scorer
from tools.sim.solids import Solids
from tools.sim.stage import Stage
from tools.sim.tap import Tap
from tools.sim.traffic import VEHICLE_HEIGHT_M

_WORLD_TICKS = 5
_POSE_HZ = 30  # and a plan with every second pose
_DRAIN_S = 0.3
_FAULTED_DRAIN_S = 2.0  # time to resend pulses, and for a new companion to try to arm
_OVERRUN_S = 60.0


class Flight:
    """One simulated flight on a stage.

    Only the first companion is logged: on an aircraft, a restarted one begins another file.
    """

    def __init__(
        self, stage: Stage, recorder: Recorder | None = None, tape: Tape | None = None
    ) -> None:
        self._stage = stage
        self._scenario = scenario = stage.scenario
        self._recorder, self._tape = recorder, tape or Tape()
        self._board: dict[str, int] = {}
        self.rig = Rig(
            self._start_firmware, scenario.airframe, scenario.aircraft, stage.aircraft_rng
        )
        self._injector = Injector(stage, self.rig)
        self._services: list[TapedService] = []
        self._start_companion(self._tape)
        kind = CameraPerception if scenario.sim.perception == "camera" else IdealPerception
        self.perception = kind(stage, self.rig, self.service, self._injector.sight)
        self._odometry = self.perception.odometry
        self._contact = Contact(scenario.airframe, stage.still)
        self._scorer = Scorer(self.rig, self._odometry)
        self._audit = Audit(self.rig, self._odometry)
        self._audit.listen_at(self._link)
        self._moving = stage.traffic.at(0.0)
        self._poses = 0
        self._flown = False
        self._replan_ms: list[float] = []
        self._path_m = 0.0

    def record(self, topic: str, time_s: float, fields: Mapping[str, Any]) -> None:
        """Pass a message on to the log, or fail as a full disk does if that fault is injected."""
        if topic == "/plan":
            self._replan_ms.append(fields["replan_ms"])
        is_truth = topic.startswith("/truth/")
        if self._injector.disk_full and not is_truth:
            self._tape.abandon()
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        if self._recorder is not None and (is_truth or len(self._services) == 1):
            self._recorder.record(topic, time_s, fields)

    def fly(self, each_second: Callable[["Flight"], None] = lambda flight: None) -> Result:
        """Fly until the aircraft is down or has hit something, and score the flight."""
        began, rig, still = time.perf_counter(), self.rig, self._stage.still
        self.record("/truth/world", 0.0, {**vars(still), "vehicle_height_m": VEHICLE_HEIGHT_M})
        try:
            while not self._over():
                self._step()
                if rig.ticks % round(1 / TICK_S) == 0:
                    each_second(self)
            if self._contact.hit is None:
                self._drain()
        finally:
            rig.close()
        result = self._result(time.perf_counter() - began)
        self.record("/truth/result", rig.time_s, vars(result))
        return result

    def _start_firmware(self, tick_us: int, boot_us: int, entropy: int) -> Tap:
        runtime = VmFirmware if self._scenario.sim.firmware == "micropython" else LocalFirmware
        self._tap = Tap(runtime(tick_us, boot_us, entropy))
        return self._tap

    def _start_companion(self, tape: Tape) -> None:
        connection, measured = len(self._services) + 1, self._stage.tube.measured
        self.service = TapedService(self.rig.wire, connection, self._scenario, measured, self, tape)
        self._link = self.service.link
        self._services.append(self.service)

    def _drain(self) -> None:
        """Let the last pulses cross the wire."""
        self._stage.tube.silent = True
        while self._injector.restart_s < math.inf:
            self._step()
        for _ in range(round(_DRAIN_S / TICK_S / _WORLD_TICKS)):
            self._step()
        until_s = self.rig.time_s + _FAULTED_DRAIN_S * self._audit.faulted
        while self.rig.time_s < until_s and (
            len(self._services) > 1 or self.service.pulses_received < self._stage.tube.emitted
        ):
            self._step()

    def _over(self) -> bool:
        rig, turning = self.rig, self.rig.motors_turn
        self._flown = self._flown or turning
        if not self._flown and rig.time_s > _OVERRUN_S / 4:
            return True
        if rig.time_s > self._scenario.mission.max_s + _OVERRUN_S:
            raise JobError(f"still flying {_OVERRUN_S:.0f} s after the mission's time was up")
        return self._contact.hit is not None or (self._flown and not turning and not rig.airborne)

    def _step(self) -> None:
        rig, injector, audit = self.rig, self._injector, self._audit
        self._inject()
        self._emit_pulses()
        for tick in range(_WORLD_TICKS):
            rig.tick()
            audit.on_tick()
            if rig.time_s * _POSE_HZ >= self._poses:
                self._look()
            if not injector.halted:
                self.perception.serve(poll=bool(rig.wire.arrived) or tick == 0)
            elif injector.dead:
                rig.wire.arrived.clear()
        for status in self._tap.new_statuses():
            audit.on_status(status)
            self._note_board(status)
        audit.on_service(self.service)
        impact_mps = float(rig.body["impact_mps"][0])
        self._contact.check(rig.time_s, rig.position, impact_mps, self._moving)

    def _note_board(self, status: Status) -> None:
        board = {name: getattr(status, name) for name in ("state", "conditions", "failsafes")}
        if board != self._board:
            self._board = board
            self.record("/truth/board", self.rig.time_s, board)

    def _inject(self) -> None:
        for fault in self._injector.inject():
            self.record("/truth/fault", self.rig.time_s, {"name": fault.name, "size": fault.size})
            self._audit.on_fault(fault)
            if fault.name == "vehicle_hidden":
                self._scorer.hide_vehicle(fault.size)
        if self._injector.restarts():
            self._start_companion(Tape())
            self._audit.listen_at(self._link)
            self.perception.restart(self.service)
        self._injector.give_orders(self.service)

    def _emit_pulses(self) -> None:
        rig, start_s = self.rig, self.rig.time_s

        def range_at(time_s: float) -> float:
            return math.dist(rig.position + rig.velocity * (time_s - start_s), self._vehicle())

        end_s = start_s + _WORLD_TICKS * TICK_S
        has_vehicle = len(self._moving.blocks) > 0
        rig.pulses_s.extend(
            self._stage.tube.pulses(start_s, end_s, range_at if has_vehicle else None)
        )

    def _vehicle(self) -> Floats:
        x, y = self._moving.blocks[0, :2]
        return np.array([x, y, VEHICLE_HEIGHT_M / 2])

    def _look(self) -> None:
        rig, now_s = self.rig, self.rig.time_s
        self._poses += 1
        self._moving = shown = self._stage.traffic.at(now_s)
        self._path_m += math.hypot(*rig.velocity) / _POSE_HZ
        hidden, for_planning = now_s < self._scorer.hidden_until_s, self._poses % 2 == 0
        if hidden:
            shown = Solids(shown.posts, shown.blocks[1:])
        shot = self.perception.look(shown, not self._injector.halted, for_planning)
        if shot is not None:
            self._contact.note(shot)
        if for_planning:
            self._score(shot is not None and shot.vehicle_in_view and not hidden)

    def _score(self, in_view: bool) -> None:
        rig, service, moving = self.rig, self.service, self._moving
        board_s, in_hand = self._link.clock.board_s(rig.time_s), service.sender.in_hand
        error_m = math.nan
        under_way = self._replan_ms and not service.sequencer.ending and not self._injector.dead
        if under_way and in_hand is not None:
            error_m = self._scorer.flying(board_s, in_hand)
            if len(moving.blocks) and service.navigator is not None:
                self._scorer.following(board_s, self._vehicle(), in_view, service.navigator.target)
        truth = {"position": rig.position, "attitude": rig.attitude, "velocity": rig.velocity}
        others = {"vehicles": moving.blocks[:, (0, 1, 4)], "walkers": moving.posts[:, :2]}
        self.record("/truth/state", rig.time_s, {**truth, **others, "tracking_m": error_m})

    def _result(self, wall_s: float) -> Result:
        rig, service, scorer, scenario = self.rig, self.service, self._scorer, self._scenario
        audit, ending, hit = self._audit, service.sequencer.ending, self._contact.hit
        surveys = [one.survey.evidence for one in self._services]  # a restart unsays no verdict
        evidence = next((one for one in surveys if one.verdict != "undecided"), surveys[-1])
        last, drift_m = self._tap.last_status(), math.nan
        if last is not None and self._flown and hit is None:
            drift_m = math.dist(rig.position[:2], self._odometry.in_world(last.rest)[:2])
        learnt, truth = self._services[0].calibration, self._stage.miscalibration
        depth_scale = learnt.depth_scale if learnt else scenario.camera.depth_scale
        return Result(
            outcome=outcome_of(hit, ending, scenario.mission.task == "goal"),
            verdict=evidence.verdict,
            statement=verdict_sentence(scenario.radiation, evidence),
            decision_s=evidence.decision_s,
            flight_s=round(rig.time_s, 3),
            wall_s=wall_s,
            min_clearance_m=self._contact.min_clearance_m,
            mean_speed_mps=scorer.speed_mps.value,
            tracking_rms_m=math.sqrt(scorer.tracking_m2.value),
            target_in_view=scorer.in_view.value,
            target_rms_m=math.sqrt(scorer.target_m2.value),
            odometry_drift=self._odometry.drift_m / max(self._path_m, 1.0),
            replan_p95_ms=float(np.percentile(self._replan_ms or [math.nan], 95)),
            pulses_emitted=self._stage.tube.emitted - len(rig.pulses_s),
            pulses_received=sum(one.pulses_received for one in self._services),
            failsafes=[] if last is None else fault_names(last.failsafes),
            firmware_runtime=None if self._link.identity is None else self._link.identity.runtime,
            ending=ending,
            hit=hit,
            underway_s=scorer.speed_mps.count * 2 / _POSE_HZ,
            path_m=self._path_m,
            min_range_m=scorer.min_range_m,
            on_target=scorer.on_target.value,
            landing_drift_m=drift_m,
            refound_s=scorer.refound_s,
            digest=f"{rig.digest:08x}",
            odometry_nees=self.perception.nees,
            alarm=service.alarm or None,
            warnings=list(service.warnings),
            response=audit.response,
            response_s=audit.response_s,
            stray_m=audit.stray_m,
            disarmed_motor_ticks=audit.disarmed_motor_ticks,
            damaged_frames=audit.damaged_frames,
            corrupt_frames_used=audit.corrupt_frames_used,
            mount_error_deg=degrees_apart(learnt.mount if learnt else scenario.mount, truth.mount),
            depth_scale_error=abs(depth_scale / truth.depth_scale - 1),
            touchdown_mps=float(rig.body["impact_mps"][0]),
        )
