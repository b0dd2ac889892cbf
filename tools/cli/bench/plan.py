"""`gammahound bench plan`."""

from datetime import date

import click

from companion.base.errors import InputError
from companion.radiation.background import Background
from companion.radiation.source import source_cps
from companion.settings.radiation import RadiationSettings
from tools.bench.findings.plan import Question, plan_finding
from tools.bench.logs.hints import Hints
from tools.bench.planning import rate_from_activity
from tools.bench.quantities import DISTANCE, DURATION, RATE
from tools.cli.bench import options
from tools.cli.bench.output import Output, output_options
from tools.cli.bench.sources import find_background
from tools.inputs.isotopes import Label
from tools.inputs.profile import Profile, apply_profile

_BACKGROUND_S = 1800.0


@click.command()
@options.background_option
@options.quantity(
    "--background-seconds",
    "background_s",
    DURATION,
    "TIME",
    "How long a background given as a rate will be measured (30 min).",
)
@options.quantity("--source", "source", RATE, "CPS", "What the source adds at the tube.")
@options.quantity("--source-at-1m", "cps_at_1m", RATE, "CPS", "Or what it adds at 1 m.")
@options.label_options
@options.quantity("--distance", "distance_m", DISTANCE, "M", "From source to tube (1 m).")
@options.quantity("--seconds", "seconds", DURATION, "TIME", "The time at hand.")
@options.error_rate_options
@options.tube_options
@output_options
def command(
    background: str | None,
    background_s: float | None,
    source: float | None,
    cps_at_1m: float | None,
    label: Label,
    distance_m: float | None,
    seconds: float | None,
    settings: RadiationSettings,
    tube: Profile,
    output: Output,
) -> int:
    """How long a verdict takes and, with --seconds, how close the source must be.

    The source is a rate, an isotope with its activity, or the profile's check source.
    """
    if sum(given is not None for given in (source, cps_at_1m, label.activity_bq)) > 1:
        raise InputError("give only one of --source, --source-at-1m and --activity")
    settings, warnings = apply_profile(tube, settings), list[str]()
    blank = _background(background, background_s, tube, warnings)
    share = source_cps(1.0, settings.chi_m2, distance_m or 1.0)
    if source is None:
        cps_at_1m = cps_at_1m or _cps_at_1m(label, tube, warnings)
        source = cps_at_1m * share
    elif distance_m:
        cps_at_1m = source / share
    if not 1e-6 < source / blank.cps < 1e9:
        raise InputError(f"{source:.3g} cps over {blank.cps:.3g} cps is beyond what can be planned")
    finding = plan_finding(Question(settings, blank, source, cps_at_1m, seconds), warnings)
    return output.show(finding, f"α = {settings.alpha:g}, miss rate {settings.miss_rate:g}")


def _background(
    text: str | None, seconds: float | None, tube: Profile, warnings: list[str]
) -> Background:
    found = find_background(text, Hints(), tube, warnings)
    if found is None and (typical := tube.typical_background_cps) and typical.value:
        warnings.append(f"the background is taken as {typical.value:g} cps ({typical.source})")
        found = Background.exact(typical.value)
    if found is None:
        raise InputError("give --background FILE_OR_CPS, or a --profile")
    if seconds is None and not found.is_exact:
        return found
    counts = max(round(found.cps * (seconds or _BACKGROUND_S)), 1)
    return Background(counts, counts / found.cps)


def _cps_at_1m(label: Label, tube: Profile, warnings: list[str]) -> float:
    if label.isotope and (activity_bq := label.activity_bq_on(date.today())):
        rate = rate_from_activity(tube, label.isotope, activity_bq)
        warnings += filter(None, [rate.estimate])
        return rate.cps_at_1m
    if label != Label() or tube.check_source is None:
        raise InputError(
            "give the source: --source CPS, --source-at-1m CPS, --isotope with --activity, "
            "or a calibrated --profile"
        )
    return tube.check_source.cps_at_1m_on(date.today())
