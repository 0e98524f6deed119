"""Each species' maximum sustainable yield, with the rest of the web free to respond."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.typing import FloatArray
from atnx.calibration.choices import Fishery, OneGear
from atnx.calibration.trials import Outcomes
from atnx.fishing import Mortality

_LADDER, _ROUNDS = 8, 2
#: Where a round looks, in steps of the round before, on either side of its best.
_AROUND = np.array([-2, -1, 1, 2]) / 3
RUNS_A_SPECIES = _LADDER + _ROUNDS * len(_AROUND)
COLUMNS = ["msy", "effort", "share", "lowest_species", "lowest_share", "peaked"]


def lowest(shares: FloatArray, species: Sequence[str]) -> tuple[list[str], FloatArray]:
    """Return the name and the least of each row of (fisheries, species) shares."""
    least, places = np.fmin.reduce(shares, axis=1), np.nan_to_num(shares, nan=np.inf).argmin(axis=1)
    return np.where(np.isnan(least), "", np.array(species)[places]).tolist(), least


def yields_within_web(
    quarry: Mapping[str, list[str]],
    trial: Callable[[Sequence[Fishery]], Outcomes],
    unfished: pd.Series,
    most: float,
) -> pd.DataFrame:
    """Return each species' curve of yield against a mortality on its catchable guilds alone."""
    species = unfished.index.tolist()
    gears = {
        name: OneGear(name, most, Mortality(dict.fromkeys(guilds, 1.0)), replaces_fleets=True)
        for name, guilds in quarry.items()
    }
    step = 1 / _LADDER
    wanted = [(name, step * rung) for name in gears for rung in range(1, _LADDER + 1)]
    curves = pd.DataFrame()
    for _ in range(1 + _ROUNDS):
        names, places = zip(*wanted, strict=True)
        fisheries = [gears[name].at(np.array([place])) for name, place in wanted]
        found = trial(fisheries)
        shares = found.biomass / unfished.to_numpy()
        own = np.arange(len(names)), [species.index(name) for name in names]
        columns: dict[str, Any] = {"species": names, "place": places}
        columns["effort"] = [one.effort for one in fisheries]
        columns |= {"landings": found.landed[own], "share": shares[own]}
        columns["lowest_species"], columns["lowest_share"] = lowest(shares, species)
        fresh = pd.DataFrame(columns).assign(status=found.status)
        curves = pd.concat([curves, fresh], ignore_index=True) if len(curves) else fresh
        wanted = [
            (name, place)
            for name, best in _peaks(curves)["place"].items()
            for place in best + step * _AROUND
            if place < 1
        ]
        step /= 3
    order = np.lexsort((curves["effort"], pd.Index(gears).get_indexer(curves["species"])))
    return curves.iloc[order].drop(columns="place").reset_index(drop=True)


def _peaks(curves: pd.DataFrame) -> pd.DataFrame:
    rows = curves["landings"].fillna(-1).groupby(curves["species"], sort=False).idxmax()
    return curves.loc[rows].set_index("species")


def msy_table(curves: pd.DataFrame) -> pd.DataFrame:
    """Return the top of each curve, and whether the yield falls again beyond it."""
    if curves.empty:
        return pd.DataFrame(index=pd.Index([], name="species"), columns=COLUMNS)
    peaks = _peaks(curves).rename(columns={"landings": "msy"})
    furthest = curves.dropna(subset="landings").groupby("species")["effort"].max()
    return peaks.assign(peaked=peaks["effort"] < furthest.reindex(peaks.index))[COLUMNS]
