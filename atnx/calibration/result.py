"""The result of a calibration."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.checks import require_count
from atnx._common.errors import InputError
from atnx._common.results import Result, four_digits
from atnx.fishing import Fishing
from atnx.model import Model, Targets

_RIVALS = {"unfitted": "the unfitted model", "persistence": "the last value", "mean": "the mean"}


def verdict(skill: pd.Series) -> str:
    """Return how the fit's forecast stands against the others, in a sentence."""
    errors = skill.round(3)
    if not np.isfinite(errors["fitted"]):
        return "The fitted model fails in the held-out years. Do not forecast with it."
    better = [title for name, title in _RIVALS.items() if errors[name] < errors["fitted"]]
    level = [title for name, title in _RIVALS.items() if errors[name] == errors["fitted"]]
    if errors["unfitted"] < errors["fitted"]:
        others = f", and worse than {' and '.join(better[1:])}" if better[1:] else ""
        return f"The fit forecasts worse than no fit{others}."
    if better or level:
        how = "worse" if better else "no better"
        return f"The fit forecasts {how} than {' and '.join(better or level)}."
    return "The fit forecasts better than no fit, the last value and the mean."


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Result):
    """A model fitted to records. `atnx.calibrate` makes one, and `print` gives an account of it.

    Attributes
    ----------
    model, unfitted : Model
        With the fitted values, and as it was given.
    parameters : DataFrame
        By target: `factor`, and `low` and `high` (95%), as multiples of the starting value;
        `start` and `value` (NaN where the target's rows differ); `prior_sd`, on the log scale;
        and `informed`, the share of the prior's variance that the records removed.
    skill : Series
        The root mean square error of log biomass over all held-out records, for the
        forecasts `fitted`, `unfitted`, `persistence` (the last value) and `mean`.
    series : DataFrame
        By kind ("biomass" or "catch") and name: the `records` fitted, the `scale` (record over
        model), the error's `sd` and `autocorrelation`, and the `held_out` records with their skill.
    courses : DataFrame
        By kind, name and year, on the records' scale: `observed`, `fitted`, `low` and `high` (95%
        of the draws, without the error of a record), `unfitted`, the log `residual`, `held_out`.
    factors : DataFrame
        The draws, with a column for each target.
    confounded : tuple of tuples of str
        Sets of targets that the records cannot tell apart.
    fishing : tuple of Fishing
        What was fished beside the model: the gears, at their fitted effort, and driving catches.
    notes : tuple of str
        What to know before trusting the fit.
    attrs : dict
        How it was made, with the prior's `spread` and `strength`, and the years `held_out`.
    """

    _stored_as = "atnx.calibration.Calibration"
    _figure = "calibration.fit"

    model: Model
    unfitted: Model
    parameters: pd.DataFrame
    skill: pd.Series
    series: pd.DataFrame
    courses: pd.DataFrame
    factors: pd.DataFrame
    confounded: tuple[tuple[str, ...], ...]
    fishing: tuple[Fishing, ...]
    notes: tuple[str, ...]
    attrs: dict[str, Any] = field(default_factory=dict)

    def draws(self, count: int | None = None) -> list[Model]:
        """Return models that the records allow, for `atnx.compare`: all there are, or `count`."""
        if count is not None and require_count("count", count) > len(self.factors):
            raise InputError(
                f"This fit holds {len(self.factors)} draws. For more, fit with draws={count}."
            )
        targets = Targets(self.unfitted, self.factors.columns, self.attrs["gears"])
        return [targets.edit(factors=row) for row in self.factors.to_numpy()[:count]]

    def _summary(self) -> pd.DataFrame:
        return self.parameters.copy()

    def _headline(self) -> str:
        first, last = self.attrs["held_out"]
        years = f"{first} to {last}" if first < last else str(first)
        errors = self.skill.map(lambda e: f"{e:.3f}" if np.isfinite(e) else "failed")
        rivals = ", ".join(f"{title} {errors[name]}" for name, title in _RIVALS.items())
        lines = [
            f"Error of log biomass in the held-out years ({years}): the fit {errors['fitted']}, "
            f"{rivals}.",
            verdict(self.skill),
        ]
        if self.confounded:
            sets = "; ".join(" and ".join(names) for names in self.confounded)
            lines.append(f"The records cannot tell apart: {sets}.")
        return "\n".join(lines)

    def __repr__(self) -> str:
        count, records = len(self.parameters), self.series["records"].sum()
        return f"<Calibration of {self.model!r}: {count} parameters, {records} records>"

    def __str__(self) -> str:
        tables = [
            table.to_string(na_rep="-", float_format=lambda x: four_digits(float(f"{x:.3g}")))
            for table in (self.parameters.round({"informed": 2}), self.series)
        ]
        return "\n\n".join([self._headline(), *tables, "\n".join(self.notes)]).rstrip()
