"""Remove species one at a time, and see which others follow."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError, listing
from atnx._common.typing import BoolArray, FloatArray
from atnx.experiments.branches import completed, each_branch, last_half, settled
from atnx.fishing import Fisheries, as_fisheries
from atnx.model import Model
from atnx.simulation.plans import require_model
from atnx.simulation.runs import simulate


@dataclass(frozen=True, eq=False)
class Removals:
    """The outcome of `remove_species`. A fish counts as one species, whatever its stages.

    Attributes
    ----------
    table : DataFrame
        For each removal: the number of `secondary_extinctions`, the names of those `lost`, the
        `change_percent` in the summed biomass of all other species, and the run's `status`.
    change_percent, lost : (removals, species) DataFrame
        Each species' mean biomass against the control, and whether it died out in consequence.
    control : result
        The same years with nothing removed. It records the model, settings and seed.
    threshold : float
    """

    table: pd.DataFrame
    change_percent: pd.DataFrame
    lost: pd.DataFrame
    control: xr.Dataset
    threshold: float

    def __repr__(self) -> str:
        return repr(self.table)


def _species(model: Model) -> dict[str, BoolArray]:
    """Return a mask of guilds for each living species."""
    guilds = model.guilds
    living = guilds.kind.isin(["producer", "consumer", "fish"]).to_numpy()
    names = np.where(guilds.kind == "fish", model.labels("species"), model.names)
    return {name: living & (names == name) for name in dict.fromkeys(names[living].tolist())}


def _targets(model: Model, names: Any, species: dict[str, BoolArray]) -> dict[str, BoolArray]:
    if names is None:
        return species
    if not isinstance(names, Mapping):
        names = {name: name for name in ([names] if isinstance(names, str) else names)}
    targets = {
        label: species[name] if isinstance(name, str) and name in species else model.select(name)
        for label, name in names.items()
    }
    if not targets or not all(mask.any() for mask in targets.values()):
        raise InputError("Name at least one species in each removal.")
    for label, mask in targets.items():
        if (mask & ~np.any(list(species.values()), axis=0)).any():
            raise InputError(f"{label!r} is not alive: detritus and nutrients would come back.")
        if cut := [name for name, own in species.items() if 0 < (own & mask).sum() < own.sum()]:
            raise InputError(
                f"{label!r} is only some stages of {listing(cut)}, which ageing would refill. "
                "Remove the whole species."
            )
    return targets


def _biomasses(run: xr.Dataset, species: dict[str, BoolArray]) -> FloatArray:
    """Return each species' mean biomass in the measured years, and in the last year."""
    biomass = last_half(run)["mean_biomass"].values
    both = np.array([biomass.mean(axis=0), biomass[-1]])
    return np.array([both[:, mask].sum(axis=1) for mask in species.values()]).T


def remove_species(
    model: Model,
    names: str | Iterable[str] | Mapping[str, str | Iterable[str]] | None = None,
    fishing: Fisheries = None,
    *,
    years: int = 50,
    settle: int = 50,
    threshold: float = 1e-9,
    workers: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Removals:
    """Let a model settle, remove each species in turn, and compare with a run that removes none.

    A removed species has its biomass and stocking set to 0, as if it had died out.

    Parameters
    ----------
    names : optional
        Species, guilds or groups, each removed by itself; or a mapping from labels to those that
        go together. By default, every living species.
    years, settle : int
        Seasons after and before the removal. Biomass is compared over the second half of `years`.
    threshold : float
        A species that lives in the control is lost if it ends below this share of its biomass
        there. One that falls below the model's `extinction_threshold` is at 0, so it counts too.
    workers : int, optional
        Threads; by default one for each core.
    **options
        For `atnx.simulate`. All runs have the same noise.
    """
    require_model(model)
    years, threshold = require_count("years", years), require_number("threshold", threshold, 0, 1)
    species, fishing = _species(model), as_fisheries(fishing)
    targets = _targets(model, names, species)
    start = settled(model, settle, fishing, options)
    control = completed(simulate(model, years, fishing, **options))

    def without(mask: BoolArray) -> tuple[str, FloatArray | None]:
        stocked = np.array(model.names)[mask & (model.parameters.stocking > 0)].tolist()
        run = simulate(
            model.edit_guild(stocked, stocking=0.0) if stocked else model,
            years,
            fishing,
            **options | {"start": start.assign(next_biomass=start["next_biomass"] * ~mask)},
        )
        status = run.attrs["status"]
        return status, _biomasses(run, species) if status == "ok" else None

    outcomes = each_branch(without, list(targets.values()), workers, progress)
    status, found = zip(*(outcome or ("failed", None) for outcome in outcomes), strict=True)
    usual, usual_end = _biomasses(control, species)
    unknown = np.full((2, len(species)), np.nan)
    mean, end = np.stack([unknown if entry is None else entry for entry in found], axis=1)
    others = np.array(
        [[not (own & mask).any() for own in species.values()] for mask in targets.values()]
    )
    labels = pd.Index(list(targets), name="removed"), pd.Index(list(species), name="species")
    lost = pd.DataFrame(others & (usual_end > 0) & (end <= threshold * usual_end), *labels)
    with np.errstate(divide="ignore", invalid="ignore"):
        change = pd.DataFrame(np.where(usual > 0, 100 * (mean / usual - 1), np.nan), *labels)
        overall = 100 * ((mean * others).sum(axis=1) / (others @ usual) - 1)
    table = pd.DataFrame(
        {
            "secondary_extinctions": lost.sum(axis=1).astype("Int64").mask(np.isnan(end[:, 0])),
            "lost": [", ".join(lost.columns[row]) for row in lost.to_numpy()],
            "change_percent": overall,
            "status": status,
        }
    )
    return Removals(table, change, lost, control, threshold)
