"""Common check sources: how fast they decay, and how much gamma exposure they give."""

import re
from dataclasses import dataclass
from datetime import date

from companion.base.errors import InputError

BQ_PER_UCI = 37_000.0
# From ICRP Publication 107.
HALF_LIFE_DAYS = {
    "Am-241": 157_858.0,
    "Ba-133": 3_842.3,
    "Cd-109": 461.4,
    "Co-57": 271.74,
    "Co-60": 1_925.3,
    "Cs-137": 11_018.3,
    "Eu-152": 4_944.3,
    "Mn-54": 312.12,
    "Na-22": 950.32,
    "Po-210": 138.376,
    "Ra-226": 584_388.0,
    "Sr-90": 10_515.3,
    "Tl-204": 1_380.6,
    "Zn-65": 244.06,
}
# R·cm²/(mCi·h), for the two isotopes at which makers state a tube's sensitivity.
GAMMA_CONSTANT = {"Cs-137": 3.3, "Co-60": 13.2}


def isotope_named(text: str) -> str:
    """An isotope's usual name: `cs137`, `137Cs` and `CS-137` all give `Cs-137`."""
    name = re.sub("[^a-z]", "", text.lower()).capitalize() + "-" + re.sub(r"\D", "", text)
    if name not in HALF_LIFE_DAYS:
        raise InputError(f"unknown isotope {text!r}; known are {', '.join(HALF_LIFE_DAYS)}")
    return name


def fraction_left(isotope: str, since: date, until: date) -> float:
    """The share of the activity that is left after this time: 2^(−t / half-life)."""
    if since > until:
        raise InputError(f"the source's date, {since}, is after the day of counting, {until}")
    return float(2 ** (-(until - since).days / HALF_LIFE_DAYS[isotope]))


def mr_per_h_at_1m(isotope: str, activity_bq: float) -> float:
    """The exposure rate Γ A / r² of an unshielded point source."""
    millicuries = activity_bq / BQ_PER_UCI / 1000
    return 1000 * GAMMA_CONSTANT[isotope] * millicuries / 100**2


@dataclass(frozen=True)
class Label:
    """What is printed on a check source, as far as it is known."""

    isotope: str | None = None
    activity_bq: float | None = None
    dated: date | None = None

    def fraction_left_on(self, day: date) -> float | None:
        """The share of the labelled activity that is left on that day; None if undated."""
        if self.dated is None:
            return None
        if self.isotope is None:
            raise InputError("--source-date needs --isotope")
        left = fraction_left(self.isotope, self.dated, day)
        if left < 1e-6:
            raise InputError(f"nothing is left of {self.isotope} from {self.dated}")
        return left

    def activity_bq_on(self, day: date) -> float | None:
        """The activity on that day, decayed if the label has a date."""
        return self.activity_bq and self.activity_bq * (self.fraction_left_on(day) or 1.0)
