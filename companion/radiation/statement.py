"""The verdict and its error rate in plain words."""

from companion.radiation.survey import Evidence
from companion.radiation.tube_watch import Fault
from companion.settings.radiation import RadiationSettings

_FAULTS: dict[Fault, str] = {
    "silent": "the tube fell silent; check its supply and cable",
    "weak": "the tube counted far less than its background; check it, then measure that again",
    "saturated": "the tube is saturated, so the field may be far stronger than it reads; move away",
}


def verdict_sentence(settings: RadiationSettings, evidence: Evidence, place: str = "at 1 m") -> str:
    """The verdict, its evidence and its error rate, for the operator.

    `place` says where the design source gives `settings.cps_at_1m`.
    """
    seen = f"{evidence.counts:,} counts in {evidence.live_s:,.0f} s"
    fault = f"Fault: {_FAULTS[evidence.fault]}." if evidence.fault else ""
    if evidence.verdict == "source":
        return (
            f"Source detected ({seen}). Background alone raises this alarm in at most "
            f"{_odds(settings.alpha)} surveys, {_proviso(settings, 'above')}. {fault}"
        ).strip()
    if evidence.verdict == "no source":
        return (
            f"No source of {settings.cps_at_1m:.3g} cps {place} or more ({seen}). Such a source "
            f"is missed in at most {_odds(settings.miss_rate)} surveys, "
            f"{_proviso(settings, 'below')}. A weaker or shielded one is not ruled out."
        )
    if fault:
        return f"No verdict. {fault} This is not an all-clear."
    return f"Undecided: {seen} neither show a source nor rule one out. This is not an all-clear."


def _odds(chance: float) -> str:
    return f"1 in {1 / chance:,.0f}" if chance <= 0.01 else f"{100 * chance:.3g}% of"


def _proviso(settings: RadiationSettings, side: str) -> str:
    rate = "the measured rate, taken as exact" if settings.method == "paper" else "that measured"
    margin = settings.background_margin
    if margin == 0:
        return f"if the background here is not {side} {rate}"
    share = margin if side == "above" else margin / (1 + margin)
    return f"if the background here is at most {100 * share:.3g}% {side} {rate}"
