"""A model with its drivers and its records, from which the problems of a fit are made."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from atnx._common.errors import InputError, listing
from atnx._common.warned import collected
from atnx.calibration import records
from atnx.calibration.problem import Problem
from atnx.calibration.records import CATCH, Series
from atnx.calibration.usual import default_targets, most_telling
from atnx.fishing import Fishing
from atnx.model import Model
from atnx.simulation.harvest import highest_efforts
from atnx.simulation.prepared import prepare


@dataclass(frozen=True, eq=False)
class Setting:
    """A model, all that drives it through some years, and the records of those years."""

    model: Model
    series: list[Series]
    years: range
    fishing: tuple[Fishing, ...]
    options: dict[str, Any]

    @property
    def gears(self) -> dict[str, float]:
        """The highest effort of each gear that is fished by effort."""
        return highest_efforts(self.model, self.fishing)

    def problem(self, targets: list[str], last: int, series: list[Series]) -> Problem:
        """Return the problem of a run that ends in the year `last`."""
        first, count = self.years[0], last - self.years[0] + 1
        ready = prepare(self.model, targets, count, self.fishing, first_year=first, **self.options)
        asked = [one.amounts_in(first, count) for one in self.fishing if one.catch is not None]
        return Problem(ready, series, sum(asked, np.zeros(count)))

    def training(self, targets: list[str], last: int) -> Problem:
        """Return the problem that knows nothing after the year `last`."""
        with collected():  # the whole run warns of what is amiss; here, later tables would seem so
            return self.problem(targets, last, records.up_to(self.series, last))

    def usual(self, last: int, workers: int) -> list[str]:
        """Return the targets to fit if none is named."""
        names = dict.fromkeys(one.name for one in records.up_to(self.series, last))
        targets = default_targets(self.model, names, self.options["start"] is None)
        if any(one.kind == CATCH for one in self.series):
            efforts = dict(zip(self.model.fleet_names, self.model.parameters.effort, strict=True))
            targets += [f"effort:{name}" for name, now in (efforts | self.gears).items() if now]
        if not targets:
            raise InputError(f"{listing(names)} has no usual rate to fit. Name the parameters.")
        return most_telling(self.training(targets, last), workers)
