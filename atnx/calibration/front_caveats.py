"""Say how far the answer of `best_fishing` can be trusted."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common import limits
from atnx._common.errors import listing
from atnx._common.results import four_digits
from atnx._common.typing import FloatArray
from atnx.calibration.choices import Choice, Fishery, Meshes
from atnx.calibration.crew import Crew
from atnx.calibration.front import FishingFront
from atnx.calibration.frontier import CATCH, SHARES, Limits, scores_of
from atnx.calibration.trials import Trials
from atnx.measures.changes import spread
from atnx.measures.regimes import UNSETTLED
from atnx.model import Model
from atnx.simulation.weather import WEATHER

#: The best fishery is followed so many times as long, and should keep this share of its catch.
_LONGER, _LASTING = 5, 0.9
#: How far below its floor a species may end up unremarked, as a share of its unfished biomass.
_SLACK = 0.02


def of_runs(result: FishingFront, start: xr.Dataset) -> list[str]:
    """Return what went wrong, for warnings."""
    notes = [start.attrs["drift"]] if "drift" in start.attrs else []
    if start.attrs.get("regime") == UNSETTLED:
        notes.append(
            f"The lake was still changing after {start.sizes['year']:,} years of settling."
        )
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
        what = WEATHER[attrs["weather"]]
        notes.append(f"Variability is under weather: {what} has a CV of {100 * attrs['noise']:g}%.")
    elif len(result.front) and not result.front["web_cv"].any() and attrs["weather"]:
        notes.append("The best fishery brings the web to rest. Add noise to compare variability.")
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


def _tried_again(lake: Callable[..., Trials], best: Fishery, models: Sequence[Model]) -> FloatArray:
    """Return the scores of the best fishery in another lake, against that lake unfished."""
    trials = lake(*models)
    found = trials([trials.unfished, best])
    return scores_of(found, found.unfished)[1] * (1 if found.status[0] == "ok" else np.nan)


def of_draws(
    draws: Sequence[Model], lake: Callable[..., Trials], best: Fishery, rules: Limits, crew: Crew
) -> str:
    """Return how the best fishery fares in the draws of a calibration."""
    scores = np.array(crew.run(partial(_tried_again, lake, best), draws, 1))
    failed = np.isnan(scores[:, CATCH])
    kept = np.sum((rules.excess(scores) == 0) & ~failed)
    low, high = (four_digits(float(end)) for end in spread(scores[:, CATCH], 0.95)[1:])
    return (
        f"In {len(draws)} draws from the fit, the best fishery lands {low} to {high} (95%), and "
        f"keeps the limits in {kept}{f'; {failed.sum()} failed' * bool(failed.any())}."
    )


def of_long_run(
    result: FishingFront, model: Model, lake: Callable[..., Trials], best: Fishery, crew: Crew
) -> list[str]:
    """Return whether the best fishery breaks a floor, or lands less, if it is kept up for long."""
    years = min(_LONGER * result.attrs["years"], limits.YEARS.most)
    (scores,) = crew.run(partial(_tried_again, partial(lake, years=years), best), [model], 1)
    if np.isnan(scores[CATCH]):
        return [f"The best fishery could not be kept up for {years:,} years: its run failed."]
    shares = pd.Series(scores[SHARES], result.shares.columns)
    short = pd.Series(result.attrs["floors"]) - shares
    kept, changes = scores[CATCH] / result.front["landings"].max(), []
    if short.max() > _SLACK:
        changes.append(f"leaves {short.idxmax()} at {shares[short.idxmax()]:.0%} of unfished")
    if kept < _LASTING:
        changes.append(f"lands only {kept:.0%} as much")
    text = f"Kept up for {years:,} years, the best fishery {' and '.join(changes)}."
    return [f"{text} Search with more years."] * bool(changes)
