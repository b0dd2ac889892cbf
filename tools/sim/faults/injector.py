"""Makes each of a scenario's faults happen when its time comes."""

import math
from collections import deque
from collections.abc import Iterator

from companion.flight.service import Service
from companion.onboard.loop import OPERATOR_LANDED
from tools.sim.faults.catalogue import KINDS, Fault
from tools.sim.faults.line import Line
from tools.sim.faults.sight import Sight
from tools.sim.rig import Rig
from tools.sim.stage import Stage


class Injector:
    """It acts on the rig, the tube and `sight`. The flight itself obeys the other attributes.

    The companion does nothing while `halted`; if `dead`, what is sent to it is lost too.
    """

    def __init__(self, stage: Stage, rig: Rig) -> None:
        self._due = deque(stage.scenario.parsed_faults())
        self._rig, self._tube = rig, stage.tube
        self._rng, sight_rng, *line_rngs = stage.fault_rng.spawn(4)
        self.sight = Sight(sight_rng)
        self.disk_full = False
        self.restart_s = math.inf
        self._killed = False
        self._stalled_until_s = self._held_until_s = 0.0
        self._land_ordered = self._held = False
        self._lines = [Line(rig.tick_s, rng) for rng in line_rngs]
        if any(KINDS[fault.name].part == "link" for fault in self._due):
            rig.wire.to_board_line, rig.wire.to_companion_line = self._lines
        for fault in self._due:
            if fault.name == "clock_wrap":  # the counter must be on its way there from the start
                rig.wrap_clock_at(fault.time_s)

    @property
    def dead(self) -> bool:
        return self._killed or self.restart_s < math.inf

    @property
    def halted(self) -> bool:
        return self.dead or self._rig.time_s < self._stalled_until_s

    def inject(self) -> Iterator[Fault]:
        """Those whose time has come."""
        while self._due and self._due[0].time_s <= self._rig.time_s:
            fault = self._due.popleft()
            match KINDS[fault.name].part:
                case "link":
                    for line, towards in zip(self._lines, ("board", "companion"), strict=True):
                        _on_line(line, towards, fault)
                case "companion" | "disk":
                    self._on_companion(fault)
                case "camera" | "pose":
                    self._on_sight(fault)
                case "tube":
                    self._on_tube(fault)
                case "aircraft":
                    self._on_aircraft(fault)
                case "operator":
                    self._on_operator(fault)
            yield fault

    def give_orders(self, service: Service) -> None:
        """Pass on the operator's orders as `gammahound run` does, once the companion can hear."""
        if self.halted:
            return
        if self._land_ordered:
            self._land_ordered = False
            service.abort(OPERATOR_LANDED, "operator")
        if self._held != (self._rig.time_s < self._held_until_s):
            service.holding = self._held = not self._held
            service.started = not self._held or service.navigator is not None

    def restarts(self) -> bool:
        """True once, when a new companion is to start."""
        if self._rig.time_s < self.restart_s:
            return False
        self.restart_s, self._killed = math.inf, False
        return True

    def _on_companion(self, fault: Fault) -> None:
        match fault.name:
            case "companion_stall":
                self._stalled_until_s = self._rig.time_s + fault.size
            case "companion_kill":
                self._killed, self.restart_s = True, math.inf
            case "companion_restart":
                self.restart_s = self._rig.time_s + fault.size
            case "disk_full":
                self.disk_full = True

    def _on_operator(self, fault: Fault) -> None:
        match fault.name:
            case "land_order":
                self._land_ordered = True
            case "hold_order":
                self._held_until_s = self._rig.time_s + fault.size

    def _on_sight(self, fault: Fault) -> None:
        sight = self.sight
        match fault.name:
            case "depth_frozen":
                sight.depth_frozen = True
            case "depth_blank":
                sight.depth_blank = True
            case "boxes_false":
                sight.false_boxes = fault.size
            case "boxes_missing":
                sight.missed_share = fault.size
            case "camera_frozen":
                sight.depth_frozen = sight.colour_frozen = True
            case "lens_covered":
                sight.covered = True
            case "camera_unplugged":
                sight.unplugged = True
            case "darkness":
                sight.darken(self._rig.time_s, fault.size)
            case "pose_lost":
                sight.pose_lost = True
            case "pose_nan":
                sight.pose_nan = True
            case "pose_frozen":
                sight.pose_frozen = True
            case "pose_jump":
                sight.jump(fault.size)
            case "pose_twist":
                sight.twist(fault.size)

    def _on_tube(self, fault: Fault) -> None:
        match fault.name:
            case "tube_silent":
                self._tube.silent = True
            case "tube_saturated":
                self._tube.discharge(fault.size, self._rng)
            case "tube_ringing":
                self._tube.echo_after_s = fault.size

    def _on_aircraft(self, fault: Fault) -> None:
        rig = self._rig
        match fault.name:
            case "imu_stuck":
                rig.stick_imu()
            case "flow_lost":
                rig.flow_lost = True
            case "battery_low":
                rig.body["spent"] = fault.size
            case "motor_weak":
                rig.body["motor_thrust_n"][0, self._rng.integers(4)] *= 1 - fault.size
            case "rc_lost":
                rig.rc_lost = True
            case "clock_drift":
                rig.detune_clock(fault.size * 1e-6 * self._rng.choice((-1, 1)))


def _on_line(line: Line, towards: str, fault: Fault) -> None:
    match fault.name:
        case "link_restored":
            line.mend()
        case "link_bit_errors":
            line.bit_error_rate = fault.size
        case "link_garbage":
            line.burst_s = fault.size
        case "link_delay":
            line.delay_s = fault.size
        case "link_duplicates":
            line.copied_share = fault.size
        case _:
            line.cut |= fault.name in ("link_cut", f"link_to_{towards}_cut")
