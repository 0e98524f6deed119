"""Two readings of the paper's method, and the steps from one to the other."""

from dataclasses import dataclass, fields, replace
from typing import Any

from analytics.comparison import AFTERWARDS, INFERRED, READ, Step

FISHED_YEARS, MEASURED_BEFORE, TRANSIENT = 160, 50, 10


@dataclass(frozen=True)
class Reading:
    """What the paper leaves open, or says otherwise than the authors' program.

    Attributes
    ----------
    fishing_reduces_spawn, fish_gonads : bool
        The model's settings of these names.
    effort_days : int
        Daily mortality is the effort over this.
    daily_means : bool
        Whether a season's mean is that of its whole days, or else its integral.
    peak_weight : float
        Of the cycle's peak years, in the fits under fishing.
    first_amplitude : bool
        Whether the amplitude under fishing is that of the first fitted year, or else the largest.
    first_fished_year : int
    """

    fishing_reduces_spawn: bool = False
    fish_gonads: bool = True
    effort_days: int = 90
    daily_means: bool = False
    peak_weight: float = 10
    first_amplitude: bool = False
    first_fished_year: int = 501

    @property
    def before(self) -> tuple[int, int]:
        """The unfished years that are measured."""
        return self.first_fished_year - MEASURED_BEFORE, self.first_fished_year - 1

    @property
    def after(self) -> tuple[int, int]:
        """The fished years that are measured."""
        return self.first_fished_year + TRANSIENT, self.first_fished_year + FISHED_YEARS - 1


PRESENT = Reading()
CLOSER = Reading(True, False, 91, True, 1, True, 503)
READINGS = {"present": PRESENT, "closer": CLOSER}
#: The years in which fishing can start, one for each phase of the four-year cycle.
PHASES = range(501, 505)

#: From the present reading to the closer one, in the order of the fields of `Reading`.
STEPS = (
    Step(
        "Fishing counts as a loss when spawn is allocated",
        f"{INFERRED}, and {AFTERWARDS}",
        "eq. 5 counts maintenance only; one version of the authors' program subtracts fishing",
    ),
    Step("Gonads are not fished", READ, "eqs. 5 to 7, and the authors' atn_ode.m"),
    Step("Daily effort is E / 91", READ, "the authors' webdriver_osci.m; the paper prints 90"),
    Step(
        "A season's mean is that of days 0 to 90",
        INFERRED,
        "the authors' updateResultsStruct.m stores those values",
    ),
    Step("Eq. 10 is fitted unweighted", AFTERWARDS, "the paper names no weights"),
    Step("The amplitude is that of the first fitted year", AFTERWARDS, "the paper says maximum"),
    Step("Fishing starts in year 503", AFTERWARDS, "the best of the cycle's four phases"),
)


def each_undone() -> dict[str, Reading]:
    """Return the closer reading with one step undone at a time."""
    undone: dict[str, Any] = {field.name: getattr(PRESENT, field.name) for field in fields(Reading)}
    return {
        f"step {number} undone": replace(CLOSER, **{name: value})
        for number, (name, value) in enumerate(undone.items(), 1)
    }
