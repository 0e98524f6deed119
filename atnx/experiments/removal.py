"""Remove species one at a time, and see which others follow."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError, listing
from atnx._common.labels import as_names
from atnx._common.progress import Watcher
from atnx._common.results import Result
from atnx._common.typing import BoolArray, FloatArray
from atnx.experiments.aftermath import Aftermath, Follower
from atnx.experiments.branches import (
    completed,
    control_branch,
    each_branch,
    last_half,
    settled,
    species_biomass,
)
from atnx.experiments.scenario import Branch, Scenario, living_species, removable
from atnx.fishing import Fisheries, as_fisheries
from atnx.measures.baselines import UnsettledWarning, drift
from atnx.measures.changes import percent_change
from atnx.model import Model
from atnx.model.model import require_model


@dataclass(frozen=True, eq=False)
class Removals(Result):
    """The outcome of `remove_species`. A fish counts as one species, whatever its stages.

    Attributes
    ----------
    table : DataFrame
        For each removal: the number of `secondary_extinctions`, the names of those `lost`, the
        `change_percent` in the summed biomass of all other species, the run's `status`, the
        `regime` that it goes on to, and whether that is an `other_attractor` than the control's.
    change_percent, lost : (removals, species) DataFrame
        Each species' mean biomass against the control, and whether it died out in consequence.
    control : result
        The same years with nothing removed. It records the model, settings and seed.
    threshold : float
    notes : tuple of str
        How each removal that lands the lake on another attractor does so.
    """

    _stored_as = "atnx.experiments.Removals"
    _figure = "removals.removals"

    table: pd.DataFrame
    change_percent: pd.DataFrame
    lost: pd.DataFrame
    control: xr.Dataset
    threshold: float
    notes: tuple[str, ...] = ()

    def _summary(self) -> pd.DataFrame:
        return self.table.copy()

    def _headline(self) -> str:
        causes = self.table.index[self.lost.any(axis=1)]
        text = f"{len(causes)} of {len(self.table)} removals cost another species its life"
        return "\n".join(
            [f"{text}: {listing(causes)}." if len(causes) else f"{text}.", *self.notes]
        )

    def __repr__(self) -> str:
        return "\n".join([repr(self.table), *self.notes])


def _targets(model: Model, names: Any) -> dict[Any, BoolArray]:
    if names is None:
        return living_species(model)
    if not isinstance(names, Mapping):
        names = {name: name for name in as_names(names)}
    limits.SCENARIOS.check(len(names), "removals", "Make fewer at a time.")
    targets = {label: removable(model, name) for label, name in names.items()}
    if not targets or not all(mask.any() for mask in targets.values()):
        raise InputError("Name at least one species in each removal.")
    return targets


def remove_species(
    model: Model,
    names: str | Iterable[str] | Mapping[str, str | Iterable[str]] | None = None,
    fishing: Fisheries = None,
    *,
    years: int = 50,
    settle: int | None = 50,
    threshold: float = 1e-9,
    workers: int | None = None,
    progress: Watcher = False,
    cancel: Event | None = None,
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
        With ``settle=None`` the model runs until it has settled, as in `atnx.compare`.
    threshold : float
        A species that lives in the control is lost if it ends below this share of its mean biomass
        there, and stays below when the run is followed on: a trough is no loss.
    workers : int, optional
        Threads; by default one for each core.
    **options
        For `atnx.simulate`. All runs have the same noise.
    """
    require_model(model)
    years = require_count("years", years, limit=limits.YEARS)
    threshold = require_number("threshold", threshold, 0, 1)
    species, targets, fishing = living_species(model), _targets(model, names), as_fisheries(fishing)
    start = settled(model, settle, fishing, options)
    untouched = control_branch(model, fishing, options)
    control = completed(untouched.run(years, start, **options))
    measured = last_half(control)["year"].values[[0, -1]]
    if settle is not None and (clause := drift(control, tuple(measured), variation=False)):
        text = f"The control was still changing: {clause}. Pass settle=None to let it settle."
        warnings.warn(text, UnsettledWarning, stacklevel=2)
    follower = Follower(untouched, control, threshold, options)

    def outcome(branch: Branch) -> tuple[str, FloatArray, Aftermath]:
        run = branch.run(years, start, **options)
        if run.attrs["status"] != "ok":
            return run.attrs["status"], unknown, Aftermath([])
        mean = species_biomass(last_half(run), species).mean(axis=0)
        return "ok", mean, follower.judge(branch, run, attractor=True)

    guilds, unknown = np.array(model.names), np.full(len(species), np.nan)
    branches = [Scenario(remove=guilds[mask])._branch(untouched) for mask in targets.values()]
    outcomes = each_branch(outcome, branches, workers, progress, cancel)
    failure = "failed", unknown, Aftermath([])
    status, means, aftermaths = zip(*(entry or failure for entry in outcomes), strict=True)
    mean, usual = np.array(means), species_biomass(last_half(control), species).mean(axis=0)
    others = np.array(
        [[not (own & mask).any() for own in species.values()] for mask in targets.values()]
    )
    labels = pd.Index(list(targets), name="removed"), pd.Index(list(species), name="species")
    lost = pd.DataFrame([labels[1].isin(one.lost) for one in aftermaths], *labels)
    table = pd.DataFrame(
        {
            "secondary_extinctions": lost.sum(axis=1).astype("Int64").mask(np.isnan(mean[:, 0])),
            "lost": [", ".join(one.lost) for one in aftermaths],
            "change_percent": percent_change(others @ usual, (mean * others).sum(axis=1)),
            "status": status,
            "regime": [one.regime for one in aftermaths],
            "other_attractor": [bool(one.shift) for one in aftermaths],
        }
    )
    notes = tuple(
        f"Without {label} the lake lands on another attractor: {one.shift}."
        for label, one in zip(targets, aftermaths, strict=True)
        if one.shift
    )
    change = pd.DataFrame(percent_change(usual, mean), *labels)
    return Removals(table, change, lost, control, threshold, notes)
