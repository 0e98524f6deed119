"""The stochastic design of Uusi-Heikkilä et al. (2022): noise by effort by gear, replicated.

A member of the ensemble is one replicate at one noise level. It has its unfished years once, and
every gear and effort branches from there, in the same weather. Season means are integrals under
either reading: a CV hardly depends on that.
"""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

import atnx
from analytics.uusi_heikkila_2022.design import EFFORTS, GEARS, GROUPS, Study, groups
from analytics.uusi_heikkila_2022.readings import FISHED_YEARS, MEASURED_BEFORE, TRANSIENT
from atnx.measures import moving_cv

NOISES = (0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25)
CASES = tuple(product(EFFORTS, GEARS))
#: Unfished years with noise, after those without. The last 50 are measured.
NOISY_YEARS = 100
WINDOW = 10


def variation(
    lake: atnx.Model, start: xr.Dataset, nets: list[atnx.Fishing], member: Any, seed: int
) -> NDArray[np.float64]:
    """Return the mean moving CV under fishing as a percentage of that before, by case and group."""
    weather = {"noise": member["noise"], "seed": seed}
    unfished = atnx.simulate(lake, NOISY_YEARS, start=start, **weather)
    fished = atnx.prepare(lake, [], FISHED_YEARS, start=unfished, **weather).run(fishing=nets)
    if unfished.attrs["status"] != "ok" or not fished.ok.all():
        raise RuntimeError("a run stopped early")
    masks = {
        gear: np.transpose([np.isin(lake.names, names) for names in groups(lake, gear).values()])
        for gear in GEARS
    }
    before, percent = unfished.mean_biomass.values[-MEASURED_BEFORE:], []
    for (_, gear), after in zip(CASES, fished.mean_biomass[:, TRANSIENT:], strict=True):
        old, new = (moving_cv(side @ masks[gear], WINDOW).mean(axis=0) for side in (before, after))
        percent.append(100 * new / np.where(old > 0, old, np.nan))
    return np.array(percent)


def run_design(study: Study, replicates: int, seed: int, **ensemble: Any) -> pd.DataFrame:
    """Return the CV under fishing as a percentage of that before: its mean and standard error."""
    members = atnx.ensemble.grid(replicate=range(replicates), noise=NOISES)
    nets = [study.nets(GEARS[gear], effort) for effort, gear in CASES]
    results = atnx.ensemble.run(
        partial(variation, study.lake, study.before.drop_dims(["day", "link"]), nets),
        members,
        seed=seed,
        settings={"reading": repr(study.reading)},
        **ensemble,
    )
    rows = [
        (member["noise"], effort, gear, group, percent)
        for member, value in zip(members, results.values, strict=True)
        if value is not None
        for ((effort, gear), group), percent in zip(product(CASES, GROUPS), value.flat, strict=True)
    ]
    if not rows:
        raise atnx.InputError("Every noisy run failed. Leave them out with --replicates 0.")
    names = ["noise", "effort", "gear", "group"]
    ratios = pd.DataFrame(rows, columns=[*names, "ratio"]).groupby(names, sort=False).ratio
    return ratios.agg(percent="mean", error="sem", replicates="count").reset_index()
