"""A species present or absent, with fishing on or off: are the two effects additive?"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.checks import require_number
from atnx._common.errors import InputError
from atnx.fishing import Fisheries, Mortality, as_fisheries
from atnx.measures.composition import biomass_shares
from atnx.measures.periods import years_under_fishing
from atnx.measures.selection import By, Period, biomass_of, padded
from atnx.model import Model
from atnx.simulation.plans import require_model
from atnx.simulation.runs import simulate

_ROUNDING = 1e-9


def combined_effects(
    neither: Any, first: Any, second: Any, both: Any, *, tolerance: float = 0.01
) -> pd.DataFrame:
    """Class the effect of two factors together against the sum of their effects alone.

    Parameters
    ----------
    neither, first, second, both : number, array or Series
        A measure in the four scenarios. A name that a Series lacks counts as 0.
    tolerance : float
        The effects are additive if `both` is within this share of ``|first| + |second|`` of the
        sum. If not, they are synergistic if it is larger in size, and antagonistic otherwise.

    Returns
    -------
    DataFrame
        `neither`; the differences from it `first`, `second`, `sum` and `both`; and `interaction`.

    Examples
    --------
    >>> combined_effects([10, 10, 10], [8, 8, 8], [7, 7, 7], [5, 2, 6]).interaction.tolist()
    ['additive', 'synergistic', 'antagonistic']
    """
    tolerance = require_number("tolerance", tolerance)
    given = (neither, first, second, both)
    try:
        series = [pd.Series(values, dtype=float) for values in given]
    except (TypeError, ValueError) as error:
        raise InputError(f"Each scenario needs one number, or a row of them: {error}") from error
    by_name = all(hasattr(values, "keys") for values in given)
    if not by_name and not all(values.index.equals(series[0].index) for values in series):
        raise InputError("Give the same number of values for each scenario, or names for all.")
    labels = series[3].index.append([values.index for values in series[:3]]).unique()
    base, *others = (values.reindex(labels, fill_value=0.0) for values in series)
    one, other, together = (values - base for values in others)
    expected = one + other
    slack = tolerance * (one.abs() + other.abs()) + _ROUNDING * base.abs()
    interaction = np.select(
        [
            (together - expected).isna(),
            (together - expected).abs() <= slack,
            together.abs() > expected.abs(),
        ],
        ["", "additive", "synergistic"],
        "antagonistic",
    )
    columns = {"neither": base, "first": one, "second": other, "sum": expected, "both": together}
    return pd.DataFrame(columns).assign(interaction=interaction)


class Scenarios(NamedTuple):
    """Four results: with `neither` factor, the `species` alone, `fishing` alone, and `both`."""

    neither: xr.Dataset
    species: xr.Dataset
    fishing: xr.Dataset
    both: xr.Dataset

    def __repr__(self) -> str:
        return f"<Scenarios: neither, species, fishing and both, {self.both.sizes['year']} years>"

    def shares(
        self,
        by: By = "group",
        years: Period | None = None,
        *,
        of: str | Iterable[str] | None = None,
        variable: str | None = None,
    ) -> pd.DataFrame:
        """Return `biomass_shares`, a column for each scenario.

        By default they cover the fished years, less the first while the web settles.
        """
        years = years_under_fishing(self.both) if years is None else years
        whole = biomass_of(self.both, variable)
        shares = {
            name: biomass_shares(
                padded(biomass_of(run, variable), whole).to_dataset(),
                by,
                years,
                of=of,
                variable=variable,
            )
            for name, run in self._asdict().items()
        }
        return pd.DataFrame(shares)

    def effects(
        self,
        by: By = "group",
        years: Period | None = None,
        *,
        of: str | Iterable[str] | None = None,
        variable: str | None = None,
        tolerance: float = 0.01,
    ) -> pd.DataFrame:
        """Return `combined_effects` on `shares`, with the factors named `species` and `fishing`."""
        shares = self.shares(by, years, of=of, variable=variable)
        effects = combined_effects(*(shares[name] for name in self._fields), tolerance=tolerance)
        return effects.rename(columns={"first": "species", "second": "fishing"})


def factorial(
    model: Model, species: str | Iterable[str], fishing: Fisheries, years: int = 200, **options: Any
) -> Scenarios:
    """Run a model with and without some guilds or species, each with and without fishing.

    The absent ones are taken out by `Model.without`, and every other guild keeps its fishing
    mortality. `options` go to `atnx.simulate`; all four runs have the same noise.
    """
    require_model(model)
    if not (fisheries := as_fisheries(fishing)):
        raise InputError("Give the fishing to switch on and off: Fishing(gear, effort).")
    absent = model.select(species)
    if not absent.any():
        raise InputError("Name the species that is to be present or absent.")
    smaller = model.without(np.array(model.names)[absent].tolist())
    remaining = [
        replace(entry, gear=Mortality(dict(zip(smaller.names, rates[~absent], strict=True))))
        for entry in fisheries
        for rates in [entry.gear.selectivity(model)]
    ]
    both = simulate(model, years, fisheries, **options)
    options["seed"] = both.attrs["seed"]
    return Scenarios(
        neither=simulate(smaller, years, **options),
        species=simulate(model, years, **options),
        fishing=simulate(smaller, years, remaining, **options),
        both=both,
    )
