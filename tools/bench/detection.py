"""A verdict at the bench: the flight's survey, with the source standing still."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from companion.base.arrays import Floats
from companion.radiation.background import Background
from companion.radiation.sequential import SequentialTest, wald_time_s
from companion.radiation.survey import MIN_COUNTS_TO_CLEAR, Evidence, Survey
from companion.settings.radiation import RadiationSettings
from tools.bench.counts import Bins, CountLog, Pulses, in_slices
from tools.bench.rates import chance_of_as_few, chance_of_as_many

_FIRST_LOOKS = 2000
_EVEN_LOOKS = 5000
_SCAN_SLICES = (4, 16, 64, 256, 1024, 4096)


def at_the_tube(settings: RadiationSettings, source_cps: float) -> RadiationSettings:
    """The settings for a design source that adds `source_cps` at the tube.

    With the design source at exactly 1 m, `cps_at_1m` is what it adds at the tube.
    """
    return replace(settings, cps_at_1m=source_cps, range_margin=0.0, min_range_m=1.0)


@dataclass
class Trial:
    """A survey and the trace of its evidence."""

    settings: RadiationSettings
    background: Background
    trace: list[Evidence] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._survey = Survey(self.settings, self.background)

    @property
    def evidence(self) -> Evidence:
        return self._survey.evidence

    def add(self, counts: int, clock_s: float, range_m: float | None = 1.0) -> Evidence:
        """Take in the next `clock_s` of counting, and return the evidence so far."""
        start_s = self.evidence.time_s
        self.trace.append(self._survey.count(start_s, start_s + clock_s, range_m, counts))
        return self.evidence

    def add_log(self, data: Bins | Pulses) -> None:
        """Take in a whole log, with a look at each of `looks_s`."""
        bins = data.cut_at(looks_s(data, self.settings))
        for counts, width_s in zip(bins.counts.tolist(), bins.widths_s.tolist(), strict=True):
            self.add(counts, width_s)


def looks_s(data: Bins | Pulses, settings: RadiationSettings) -> Floats:
    """The times at which the test looks at a log.

    That is every pulse or bin at first, and then ever more rarely, so that a long log is quick.
    """
    own_s = data.times_s if isinstance(data, Pulses) else data.ends_s
    even_s = np.linspace(0, data.live_s, min(_EVEN_LOOKS, math.ceil(data.live_s)) + 1)
    moments_s = [own_s[:_FIRST_LOOKS], even_s, np.array([min(settings.window_s, data.live_s)])]
    if len(own_s) > _FIRST_LOOKS:
        moments_s.append(np.geomspace(max(own_s[_FIRST_LOOKS], 1e-6), data.live_s, _FIRST_LOOKS))
    edges_s = np.unique(np.concatenate(moments_s))
    # Without this, rounding could leave a pulse in a stretch too short to have a length.
    return edges_s[(edges_s > 1e-9) & (np.diff(edges_s, append=np.inf) > 1e-12 * data.live_s)]


@dataclass(frozen=True)
class Conclusion:
    """A log's `evidence`, which may be more cautious than the survey's own; `warnings` say why."""

    evidence: Evidence
    warnings: tuple[str, ...]


def conclude(trial: Trial, log: CountLog) -> Conclusion:
    """The trial's evidence, with `no source` withheld if the log as a whole speaks against it."""
    evidence, background, settings = trial.evidence, trial.background, trial.settings
    data, margin, warnings = log.data, 1 + settings.background_margin, []
    if log.silent_s and evidence.fault is None:
        evidence = replace(evidence, fault="silent")
    burst = _burst(data, background, margin, settings.alpha)
    if burst and evidence.verdict != "source":
        warnings.append(
            f"the counts from {burst[0]:,.0f} s to {burst[1]:,.0f} s are well above the "
            "background, as if a source came or went; test them alone with --start and --seconds"
        )
    if evidence.verdict == "no source" and (burst or evidence.fault):
        evidence = replace(evidence, verdict="undecided", decision_s=None)
    too_few = chance_of_as_few(data.total, data.live_s / margin, background) < 1e-4
    if too_few and data.total < 0.9 * background.cps * data.live_s and evidence.fault is None:
        warnings.append(
            "the rate is well below the background, which could then hide a source; "
            "measure the background again, here and with this tube"
        )
        if evidence.verdict == "no source":
            evidence = replace(evidence, verdict="undecided", decision_s=None)
    return Conclusion(evidence, tuple(warnings))


def _burst(
    data: Bins | Pulses, background: Background, margin: float, alpha: float
) -> tuple[float, float] | None:
    """The most striking stretch, if it stands out from both the background and the rest."""
    found, least = None, alpha
    for slices in _SCAN_SLICES:
        bins = in_slices(data, slices)
        if len(bins.counts) < 2:
            continue
        expected = bins.widths_s * data.total / data.live_s
        k = int(((bins.counts - expected) / np.sqrt(expected + 1)).argmax())
        counts, width_s = int(bins.counts[k]), float(bins.widths_s[k])
        if counts < 1.25 * expected[k] or not data.live_s > width_s:
            continue
        rest = Background(data.total - counts, data.live_s - width_s)
        chance = max(chance_of_as_many(counts, width_s * margin, b) for b in (background, rest))
        chance *= len(bins.counts) * len(_SCAN_SLICES)
        if chance < least:
            found, least = (float(bins.ends_s[k]) - width_s, float(bins.ends_s[k])), chance
    return found


def remaining_s(trial: Trial, with_source: bool) -> float:
    """The further time after which the expected counts would decide the sequential test.

    Infinite where the background is too poorly known for that ever to happen.
    """
    settings, background, evidence = trial.settings, trial.background, trial.evidence
    source_cps = settings.cps_at_1m
    more_s = wald_time_s(background.cps, source_cps, settings.alpha) * np.geomspace(1e-3, 1e3, 999)
    test = SequentialTest(settings, np.full(len(more_s), background.counts), background.live_s)
    counts = evidence.counts + more_s * (background.cps + source_cps * with_source)
    test.add(counts, evidence.live_s + more_s, source_cps, source_cps)
    decided = test.says_source if with_source else test.says_clear & (counts >= MIN_COUNTS_TO_CLEAR)
    return float(more_s[decided.argmax()]) if decided.any() else math.inf
