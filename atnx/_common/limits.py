"""The largest counts that atnx takes. Each lies above real use, and is checked before the work."""

from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

from atnx._common.errors import InputError


class Limit(NamedTuple):
    """The most that there may be of something, and what that is."""

    most: int
    of: str

    def check(self, count: float, what: str, remedy: str = "") -> None:
        """Refuse `count` of `what`, such as "links", if it is past the limit."""
        if count > self.most:
            text = f"There would be {count:,.0f} {what}; the limit is {self.most:,}. {remedy}"
            raise InputError(text.rstrip())

    def listed(self, values: Iterable[Any], what: str, remedy: str = "") -> list[Any]:
        """Return `values` as a list, without reading further than the limit into endless ones."""
        found = list(islice(values, self.most + 1))
        self.check(len(found), f"or more {what}", remedy)
        return found


GUILDS = Limit(10_000, "Guilds in a model")
LINKS = Limit(5_000_000, "Links in a model")
FILE_BYTES = Limit(500_000_000, "Bytes in a file that is read, once unpacked")
CELLS = Limit(100_000_000, "Cells of a table or a workbook, the empty ones included")
YEARS = Limit(10_000_000, "Years of a run, a period or a survey, and the number of a year")
VALUES = Limit(1_000_000_000, "Numbers in one result (8 GB)")
LINEARISED_GUILDS = Limit(2_000, "Guilds in `linearize`, and in what rests on it")
REPLICATES = Limit(1_000_000, "Replicates, seeds, or draws of the weather")
SCENARIOS = Limit(100_000, "Scenarios, removals, or pairs of gear and effort in one call")
MEMBERS = Limit(100_000_000, "Members of an ensemble, and rows of a sweep")
WORKERS = Limit(1_024, "Local workers")
NODES = Limit(2_000, "Nodes, fishes or stages of a synthetic web")
ATTEMPTS = Limit(100_000_000, "Attempts at one synthetic web")
LEVELS = Limit(200, "Levels of a food chain")
POINTS = Limit(1_000_000, "Points of a chain's sweep, or of another grid")
SERIES = Limit(500, "Species and covariates in a MAR(1) fit")
DRAWS = Limit(1_000_000, "Bootstrap draws, and other samples")
STEPS = Limit(1_000_000, "Lags, forecast steps, and the length of a window or a gap")
STARTS = Limit(10_000, "Starts of a search")
PARAMETERS = Limit(1_000, "Parameters that are fitted or varied at once")


def check_values(values: float, remedy: str) -> None:
    """Refuse a result that would be too large, before anything is allocated."""
    if values > VALUES.most:
        raise InputError(
            f"The result would take {8e-9 * values:,.0f} GB; the limit is "
            f"{8e-9 * VALUES.most:.0f} GB. {remedy}"
        )
