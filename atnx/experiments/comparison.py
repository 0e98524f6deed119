"""The result of `compare`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.results import Result
from atnx._common.typing import FloatArray
from atnx.experiments import findings
from atnx.measures.changes import paired_change, spread, verdicts
from atnx.measures.regimes import FADED, fading
from atnx.measures.selection import By, members, padded, totals
from atnx.measures.variation import AT_REST, cv
from atnx.model import Model
from atnx.simulation.results import guild_coordinates

CONTROL = "control"
#: A change of less than this many percent is within what the solver and settling leave open.
NEGLIGIBLE = 0.1
_SERIES = ("mean_biomass", "catch")


def all_guilds(models: Iterable[Model]) -> xr.DataArray:
    """Return the first model's biomasses on the labelled guilds of all."""
    webs = [
        xr.DataArray(model.parameters.biomass, guild_coordinates(model), "guild")
        for model in {tuple(model.names): model for model in reversed(list(models))}.values()
    ][::-1]
    return padded(webs[0], *webs)


def _gear_catch(runs: Mapping[str, Sequence[xr.Dataset]]) -> xr.DataArray:
    """Return each gear's mean catch in the measured years, by scenario and replicate."""
    names = [found[0].indexes.get("gear", []) for found in runs.values()]
    gears = pd.Index(list(dict.fromkeys(name for own in names for name in own)), dtype=object)
    means = np.zeros((len(runs), len(runs[CONTROL]), len(gears)))
    for scenario, replicates in enumerate(runs.values()):
        for number, run in enumerate(replicates):
            if run.attrs["status"] != "ok":
                means[scenario, number] = np.nan
            elif "gear_catch" in run:
                catch = run["gear_catch"].values[run.sizes["year"] // 2 :].sum(axis=2)
                means[scenario, number, gears.get_indexer(names[scenario])] = catch.mean(axis=0)
    labels = {"gear": np.array(gears, dtype=str)}
    return xr.DataArray(means, labels, ("scenario", "replicate", "gear"))


def stacked(runs: Mapping[str, Sequence[xr.Dataset]], guilds: xr.DataArray) -> xr.Dataset:
    """Return the series of each scenario's replicates, with NaN for a run that failed."""
    first, names = runs[CONTROL][0], guilds.indexes["guild"]
    shape = len(runs), len(runs[CONTROL]), first.sizes["year"], len(names)
    arrays = {name: np.zeros(shape) for name in _SERIES}
    for scenario, replicates in enumerate(runs.values()):
        for number, run in enumerate(replicates):
            places, done = names.get_indexer(run["guild"].values), run.attrs["status"] == "ok"
            for name, array in arrays.items():
                array[scenario, number][:, places if done else slice(None)] = (
                    run[name].values if done else np.nan
                )
    dimensions = ("scenario", "replicate", "year", "guild")
    variables = {name: (dimensions, array, first[name].attrs) for name, array in arrays.items()}
    labels = {"scenario": list(runs), "replicate": range(shape[1]), "year": first["year"].values}
    gears = _gear_catch(runs)
    return xr.Dataset(variables | {"given_biomass": guilds, "gear_catch": gears}, labels)


def _columns(name: str, values: FloatArray, level: float, floor: float = 0) -> dict[str, Any]:
    """Return the columns of one quantity, from (scenarios, replicates, labels) values."""
    after = values[1:].swapaxes(0, 1)
    before = np.broadcast_to(values[0][:, None], after.shape)
    change, low, high = paired_change(before, after, level, floor)
    return {
        f"{name}_change": change,
        f"{name}_change_low": low,
        f"{name}_change_high": high,
        f"{name}_verdict": verdicts(change, low, high, NEGLIGIBLE),
        f"{name}_control": spread(before, level)[0],
        name: spread(after, level)[0],
    }


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Scenarios against their control. Print it for the finding, or see `table`.

    Attributes
    ----------
    series : xarray.Dataset
        `mean_biomass` and `catch` by scenario, replicate, year and guild. The control comes first.
    by
        The sets of guilds that `table` reports on.
    extinctions : (scenarios, species) DataFrame
        The share of replicates in which a species is lost that lives in the control.
    runs : dict
        The first replicate of the control and of each scenario, as results of `simulate`.
    notes : tuple of str
        What limits the finding.
    attrs : dict
        The model, settings, seed and version; and the `regime`, `period` and `settling_years`.
    """

    _stored_as = "atnx.experiments.Comparison"
    _figure = "comparison.comparison"

    series: xr.Dataset
    by: By
    extinctions: pd.DataFrame
    runs: dict[str, xr.Dataset]
    notes: tuple[str, ...]
    attrs: dict[str, Any]

    @property
    def scenarios(self) -> list[str]:
        """The names of the scenarios, without the control."""
        return self.series["scenario"].values[1:].tolist()

    @property
    def measured(self) -> tuple[int, int]:
        """The first and last of the years that are measured."""
        years = self.series["year"].values
        return int(years[len(years) // 2]), int(years[-1])

    def regrouped(self, by: By) -> "Comparison":
        """Return the same comparison by other sets of guilds. Nothing is run again."""
        by = by if isinstance(by, str | Mapping) or not np.iterable(by) else list(by)
        members(self.series["mean_biomass"], by)
        return replace(self, by=by)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The changes, by scenario and name.

        For each of `mean` (biomass), `cv` and `catch`: its value, that of the `_control`, the
        `_change` in percent of that, the interval from `_change_low` to `_change_high`, and a
        `_verdict`: "rises", "falls", "no change", "unclear" (the interval holds zero),
        "no baseline" (the control is zero or at rest), "gone" or "failed".
        """
        biomass = totals(self.series, self.by, self.measured)
        catch = totals(self.series, self.by, self.measured, variable="catch").values.mean(axis=2)
        mean, variation = biomass.values.mean(axis=2), cv(biomass.values, axis=2)
        given = self.series["given_biomass"]
        peak = np.array([given.values[own].sum() for own in members(given, self.by).values()])
        dying = np.array([fading(control, peak) for control in biomass.values[0]])
        gone = mean <= FADED * mean[0]
        variation[gone | dying & (np.arange(len(mean)) == 0)[:, None, None]] = np.nan
        mean[0, dying] = catch[0, dying] = 0
        level = self.attrs["level"]
        columns = (
            _columns("mean", mean, level)
            | _columns("cv", variation, level, AT_REST)
            | _columns("catch", catch, level)
        )
        columns["cv_verdict"] = np.where(
            (gone[1:] & ~dying).all(axis=1), "gone", columns["cv_verdict"]
        )
        labels = [self.scenarios, biomass["label"].values.tolist()]
        index = pd.MultiIndex.from_product(labels, names=["scenario", "name"])
        table = pd.DataFrame({name: cells.ravel() for name, cells in columns.items()}, index)
        table.loc[table["mean"].isna(), table.columns.str.endswith("_verdict")] = "failed"
        return table

    @cached_property
    def catches(self) -> pd.DataFrame:
        """The whole yearly `catch` of the control and each scenario, from `_low` to `_high`,
        and its `catch_change` as in `table`."""
        catch = self.series["catch"].sel(year=slice(*self.measured)).values.sum(axis=3).mean(axis=2)
        level, names = self.attrs["level"], pd.Index([CONTROL, *self.scenarios], name="scenario")
        sizes = dict(zip(["catch", "catch_low", "catch_high"], spread(catch.T, level), strict=True))
        changes = pd.DataFrame(_columns("catch", catch, level), names[1:]).iloc[:, :4]
        return pd.DataFrame(sizes, names).join(changes)

    @cached_property
    def gears(self) -> pd.DataFrame:
        """The yearly `catch` by scenario and gear or fleet, with its change as in `table`."""
        catch = self.series["gear_catch"]
        columns = _columns("catch", catch.values, self.attrs["level"])
        labels = [self.scenarios, catch["gear"].values.tolist()]
        index = pd.MultiIndex.from_product(labels, names=["scenario", "gear"])
        table = pd.DataFrame({name: cells.ravel() for name, cells in columns.items()}, index)
        return table[(table["catch"] > 0) | (table["catch_control"] > 0)]

    @cached_property
    def courses(self) -> pd.DataFrame:
        """The `biomass` and `catch` of the first pair of runs, by scenario, year and name, and the
        interval of all pairs from `biomass_low` to `biomass_high`."""
        biomass, catch = (totals(self.series, self.by, variable=name) for name in _SERIES)
        _, low, high = spread(biomass.values.swapaxes(0, 1), self.attrs["level"])
        columns = {"biomass": biomass.values[:, 0], "biomass_low": low, "biomass_high": high}
        columns["catch"] = catch.values[:, 0]
        labels = [biomass[name].values.tolist() for name in ("scenario", "year", "label")]
        index = pd.MultiIndex.from_product(labels, names=["scenario", "year", "name"])
        return pd.DataFrame({name: cells.ravel() for name, cells in columns.items()}, index)

    def _summary(self, by: By | None = None) -> pd.DataFrame:
        table = (self if by is None else self.regrouped(by)).table
        caught = table[["catch", "catch_control"]].gt(0).any(axis=None)
        return table.copy() if caught else table.loc[:, ~table.columns.str.startswith("catch")]

    def _headline(self) -> str:
        return findings.headline(self)

    def __repr__(self) -> str:
        return findings.in_full(self)
