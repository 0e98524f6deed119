"""A species present or absent, with fishing on or off: are the two effects additive?"""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.checks import require_number
from atnx._common.errors import InputError
from atnx._common.labels import distinct_names, labelled
from atnx._common.progress import Watcher, tracking
from atnx._common.results import Result
from atnx._common.typing import BoolArray, FloatArray
from atnx.experiments import settling
from atnx.experiments.branches import completed, control_branch
from atnx.experiments.scenario import Scenario
from atnx.fishing import Fisheries, Fishing, Mortality, as_fisheries
from atnx.measures.baselines import UnsettledWarning, already_warned, unsettled_baseline
from atnx.measures.composition import biomass_shares
from atnx.measures.periods import years_under_fishing
from atnx.measures.selection import By, Period, biomass_of, padded
from atnx.model import Model
from atnx.model.model import require_model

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
    given = [
        values.to_series() if isinstance(values, xr.DataArray) and labelled(values) else values
        for values in (neither, first, second, both)
    ]
    try:
        series = [pd.Series(values, dtype=float) for values in given]
    except (TypeError, ValueError) as error:
        raise InputError(f"Each scenario needs one number, or a row of them: {error}") from error
    for values in series:
        distinct_names("A scenario", values.index)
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


class _Four(NamedTuple):
    neither: xr.Dataset
    species: xr.Dataset
    fishing: xr.Dataset
    both: xr.Dataset


class Scenarios(_Four, Result):
    """Four results: with `neither` factor, the `species` alone, `fishing` alone, and `both`."""

    _stored_as = "atnx.experiments.Scenarios"
    _figure = "scenarios.effects"

    def _state(self) -> dict[str, Any]:
        return self._asdict()

    def _summary(self, by: By = "group", years: Period | None = None) -> pd.DataFrame:
        return self.effects(by, years)

    def _headline(self) -> str:
        with already_warned():
            counts = self.effects().interaction.value_counts()
        kinds = ", ".join(f"{kind} for {count}" for kind, count in counts.items() if kind)
        return f"The effects of the species and of fishing on the groups' shares are {kinds}."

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
        if text := unsettled_baseline(self.neither, years or years_under_fishing(self.both)):
            warnings.warn(f"{text} Give factorial settle=True.", UnsettledWarning, stacklevel=2)
        effects = combined_effects(*(shares[name] for name in self._fields), tolerance=tolerance)
        return effects.rename(columns={"first": "species", "second": "fishing"})


def _on_the_rest(entry: Fishing, model: Model, absent: BoolArray) -> Fishing:
    """Return fishing that does to the guilds that are left what `entry` does in the whole model."""

    def of_the_rest(values: FloatArray) -> dict[str, float]:
        return pd.Series(values, model.names)[~absent].to_dict()

    if isinstance(entry.discards, Mapping):
        entry = replace(entry, discards=of_the_rest(entry._discarded(model)))
    return replace(entry, gear=Mortality(of_the_rest(entry.gear._rates(model))))


def factorial(
    model: Model,
    species: str | Iterable[str],
    fishing: Fisheries,
    years: int = 200,
    *,
    settle: bool = False,
    progress: Watcher = False,
    **options: Any,
) -> Scenarios:
    """Run a model with and without some guilds or species, each with and without fishing.

    The absent ones are taken out by `Model.without`, and every other guild keeps its fishing
    mortality. `options` go to `atnx.simulate`; all four runs have the same noise. With `settle`,
    each of the two webs first settles unfished, and years count from then, as in `atnx.compare`.
    """
    require_model(model)
    if not (fisheries := as_fisheries(fishing)):
        raise InputError("Give the fishing to switch on and off: Fishing(gear, effort).")
    absent = model.select(species)
    if not absent.any():
        raise InputError("Name the species that is to be present or absent.")
    smaller = model.without(np.array(model.names)[absent].tolist())
    remaining = [_on_the_rest(entry, model, absent) for entry in fisheries]
    starts = [options.pop("start", None)] * 2
    if settle:
        solver = settling.solver_options(options) | {"start": starts[0]}
        starts = [completed(settling.settle(web, **solver)) for web in (model, smaller)]
        options.setdefault("first_year", 1)
    control, runs = control_branch(model, None, options), {}
    scenarios = {
        "both": (Scenario(fisheries), starts[0]),
        "species": (Scenario(), starts[0]),
        "fishing": (Scenario(remaining, edit=smaller), starts[1]),
        "neither": (Scenario(edit=smaller), starts[1]),
    }
    with tracking(progress, len(scenarios), "run") as report:
        for name, (scenario, start) in scenarios.items():
            runs[name] = scenario._branch(control).run(years, start, **options)
            options["seed"] = runs[name].attrs["seed"]
            report(len(runs))
    return Scenarios(**runs)
