"""What the operator reads during a flight."""

from companion.flight.sensing import Sensing
from companion.flight.service import Service
from protocol.codes import DISARMED, FLOW_LOST, STATE_NAMES, UNCONFIGURED, fault_names


def headline(service: Service, pipeline: Sensing, host_s: float) -> str:
    """The state, and what stands in the way. It changes seldom."""
    status = service.status
    if status is None:
        return "connecting"
    notes = [STATE_NAMES[status.state]]
    if status.state == DISARMED and service.navigator is None and not service.alarm:
        faults = fault_names(status.conditions & ~(FLOW_LOST | UNCONFIGURED))
        faults += filter(None, [pipeline.trouble(host_s)])
        notes += faults or ["arming" if service.started else "ready to start"]
    elif service.sequencer.ending is not None:
        notes.append(f"ending: {service.alarm or service.sequencer.ending}")
    elif service.holding:
        notes.append("held by the operator")
    return "; ".join([*notes, *fault_names(status.failsafes), *service.warnings])


def figures(service: Service, pipeline: Sensing, host_s: float) -> str:
    """Two lines of live figures: time, battery and stage rates; then range and evidence."""
    status, navigator, evidence = service.status, service.navigator, service.survey.evidence
    if status is None:
        return ""
    rates = (
        f"{name} {pipeline.meters[name].recent_hz(host_s):.0f} Hz"
        for name in ("odometry", "detection", "planning")
    )
    range_m = navigator and navigator.range_m(status.time_s, status.position)
    vehicle = "no vehicle" if range_m is None else f"range {range_m:.1f} m"
    return (
        f"{status.time_s:.0f} s  {status.battery_v:.1f} V  {'  '.join(rates)}\n{vehicle}  "
        f"{evidence.counts} counts  log(L/γ) {evidence.log_ratio:+.1f}  {evidence.verdict}"
    )
