"""The top of the report: the verdict with its error rate, then how the flight went."""

from collections.abc import Mapping
from typing import Any

from companion.log.log_thread import TROUBLE
from companion.log.mcap_file import FlightLog
from companion.radiation.statement import verdict_sentence
from companion.radiation.survey import Evidence
from companion.settings.radiation import RadiationSettings
from tools.inputs.settings import build
from tools.report.page import VERDICT_TONES, Html, Tone, banner, facts

_ENDINGS = {
    "arrived": "it reached the goal",
    "verdict": "it had a verdict",
    "time": "its time was up",
    "stuck": "it found no way on, or no vehicle",
    "tube fault": "the tube failed",
    "operator": "the operator asked it to land",
}
_FIGURES = (
    ("Time to the verdict", "decision_s", "{:.0f} s"),
    ("Flight", "flight_s", "{:.0f} s"),
    ("Distance flown", "path_m", "{:.0f} m"),
    ("Mean speed", "mean_speed_mps", "{:.2f} m/s"),
    ("Least clearance", "min_clearance_m", "{:.2f} m"),
    ("Least stand-off", "min_range_m", "{:.2f} m"),
    ("Vehicle in view", "target_in_view", "{:.1%}"),
    ("Tracking error, RMS", "tracking_rms_m", "{:.3f} m"),
    ("Replanning, p95", "replan_p95_ms", "{:.1f} ms"),
    ("Firmware ran on", "firmware_runtime", "{}"),
)


def outcome_sentence(result: Mapping[str, Any]) -> str:
    """How a simulated flight ended, in one sentence, from the fields of its result."""
    after = f"after {result['flight_s']:.0f} s"
    if result["hit"] is not None:
        return f"Collision: the aircraft hit {result['hit']} {after}."
    causes = ", ".join(filter(None, [result.get("alarm"), *result["failsafes"]]))
    why = _ENDINGS.get(result["ending"]) or causes or "a failsafe acted"
    return f"{result['outcome'].capitalize()}: the aircraft was on the ground {after}; {why}."


def summary(log: FlightLog) -> list[Html]:
    """The banners and figures at the top of the report."""
    parts = []
    if log.header["settings"]["mission"]["task"] == "survey":
        parts.append(_verdict(log))
    if not log.whole:
        parts.append(banner("The log was cut short", "This shows all that it holds.", "warn"))
    for trouble in log.topics.get(TROUBLE, []):
        parts.append(banner("The log is incomplete", f"In flight, {trouble['text']}.", "warn"))
    for result in log.topics.get("/truth/result", []):
        headline, _, text = outcome_sentence(result).partition(": ")
        tones: dict[str, Tone] = {"completed": "plain", "collision": "bad"}
        parts.append(
            banner(headline, text[0].upper() + text[1:], tones.get(result["outcome"], "warn"))
        )
        known = [row for row in _FIGURES if result.get(row[1]) is not None]
        parts.append(facts((name, form.format(result[key])) for name, key, form in known))
    return parts


def _verdict(log: FlightLog) -> Html:
    if "/evidence" not in log.topics:
        return banner(
            "Verdict: undecided", "No pulses were received. This is not an all-clear.", "warn"
        )
    evidence = Evidence(**log.topics["/evidence"][-1])
    sentence = verdict_sentence(
        build(RadiationSettings, log.header["settings"]["radiation"]), evidence
    )
    return banner(f"Verdict: {evidence.verdict}", sentence, VERDICT_TONES[evidence.verdict])
