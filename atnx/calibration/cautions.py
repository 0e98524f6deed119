"""Say how far the answer of `best_fishing` can be trusted."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.errors import listing
from atnx._common.results import four_digits
from atnx._common.typing import FloatArray
from atnx._common.warned import collected
from atnx.calibration.choices import Choice, Fishery, Meshes, working_fleets
from atnx.calibration.crew import Crew
from atnx.calibration.front import FishingFront
from atnx.calibration.frontier import Limits
from atnx.calibration.trials import Trials
from atnx.experiments import settling
from atnx.experiments.branches import species_biomass
from atnx.experiments.scenario import living_species
from atnx.measures.changes import spread
from atnx.measures.regimes import UNSETTLED, tapered
from atnx.model import Model

_WEATHER = {
    "carrying_capacity": "the carrying capacity",
    "growth_rate": "the producers' growth",
    "inflow": "the inflow",
}
_LONG_RUN = 1000
#: How far below its floor a species may end up unremarked, as a share of its unfished biomass.
_SLACK = 0.02


def of_runs(result: FishingFront, start: xr.Dataset) -> list[str]:
    """Return what went wrong, for warnings."""
    notes = [start.attrs["drift"]] if "drift" in start.attrs else []
    if start.attrs.get("regime") == UNSETTLED:
        notes.append(f"The lake was still changing after {start.sizes['year']:,} years of settling.")
    status = np.append(result.table["status"], result.curves.get("status", []))
    if len(failed := status[status != "ok"]):
        notes.append(
            f"{len(failed)} of {len(status)} runs failed ({listing(np.unique(failed))}), and "
            "those fisheries could not be chosen."
        )
    return notes


def of_setting(result: FishingFront, held_still: bool) -> list[str]:
    """Return what the search had to assume."""
    attrs, notes = result.attrs, ["Warming and evolution are held still."] * held_still
    if attrs["noise"]:
        what = _WEATHER[attrs["weather"]]
        notes.append(f"Variability is under weather: {what} has a CV of {100 * attrs['noise']:g}%.")
    elif not result.table["web_cv"].max() > 0 and attrs["weather"]:
        notes.append("Every fishery comes to rest. Add noise to compare their variability.")
    if len(lost := result.shares.columns[result.shares.iloc[0].isna()]):
        notes.append(f"Lost even without fishing, and so without a floor: {listing(lost, 4)}.")
    return notes


def of_edges(best: Fishery, choices: Sequence[Choice]) -> list[str]:
    """Return whether the best fishery lies where the search had to stop."""
    choice, notes = next((one for one in choices if one.name == best.gear), None), []
    if choice is not None and max(best.parts.values(), default=best.effort) >= choice.most:
        notes.append(f"The best effort is the highest that was searched, {choice.most:g}.")
    if isinstance(choice, Meshes) and choice.sizes.count(best.size) == 1:
        low, high = choice.sizes
        notes.append(f"The best size is at an end of those searched, {low:g} to {high:g} cm.")
    return notes


def _in_draw(
    lake: Callable[[Model], Trials], best: Fishery, rules: Limits, draws: Sequence[Model]
) -> tuple[float, bool]:
    trials = lake(*draws)
    found = trials([trials.unfished, best])
    unfished = np.where(found.dying[0], np.nan, found.biomass[0])
    own = Limits(unfished, rules.floors, rules.column, rules.max_cv)
    return found.catch[1], bool((found.status == "ok").all() and own.excess(own.scores(found))[1] == 0)


def of_draws(
    draws: Sequence[Model], lake: Callable[[Model], Trials], best: Fishery, rules: Limits, crew: Crew
) -> str:
    """Return how the best fishery fares in the draws of a calibration."""
    catch, kept = np.transpose(crew.run(partial(_in_draw, lake, best, rules), draws, 1))
    low, high = (four_digits(float(end)) for end in spread(catch, 0.95)[1:])
    return (
        f"In {len(draws)} draws from the fit, the best fishery lands {low} to {high} (95%), and "
        f"keeps the limits in {kept.sum():.0f}."
    )


def _late_means(run: xr.Dataset, model: Model) -> FloatArray:
    biomass = species_biomass(run, living_species(model))
    return tapered(biomass[-max(len(biomass) // 4, 1) :])[0]


def of_long_run(
    result: FishingFront, model: Model, start: xr.Dataset, crew: Crew, options: dict[str, Any]
) -> list[str]:
    """Return whether the best fishery breaks a floor once the lake has settled under it."""
    scenario, floors = result.scenario(), pd.Series(result.attrs["floors"])
    if not floors.any():
        return []

    def settled(efforts: Any, fishing: Any = None) -> xr.Dataset:
        fished = model.edit_fleet(list(efforts), effort=list(efforts.values())) if efforts else model
        with collected():
            return settling.settled(
                fished, fishing, _LONG_RUN, start, crew.heartbeat, options | {"noise": 0.0}
            )

    idle = dict.fromkeys(working_fleets(model), 0.0)
    runs = settled(idle) if idle else start, settled(scenario.effort, scenario.fishing)
    if any(run.attrs["status"] != "ok" for run in runs):
        return ["The best fishery could not be followed beyond the measured years: its run failed."]
    before, after = (_late_means(run, model) for run in runs)
    shares = pd.Series(after / np.where(before > 0, before, np.nan), floors.index)
    short = (floors - shares)[result.shares.iloc[0].notna()].dropna()
    if not short.max() > _SLACK:
        return []
    return [
        f"Kept up for {runs[1].sizes['year']:,} years, the best fishery leaves {short.idxmax()} at "
        f"{shares[short.idxmax()]:.0%} of unfished, below its floor. Search with more years."
    ]
