"""The stochastic design of Uusi-Heikkilä et al. (2022): noise by effort by gear, replicated.

A member of the ensemble is four replicates at one noise level, which share the processor's vector
lanes. They have their unfished years once, and every gear and effort branches from there.
"""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from constance_design import AFTER, BEFORE, EFFORTS, FISHED_YEARS, GEARS, GROUPS, Study, groups

import atnx
from atnx._common.typing import FloatArray
from atnx.measures import moving_cv
from atnx.simulation.conditions import capacity_noise
from atnx.simulation.results import state_of
from atnx.simulation.seasons import Seasons, run_seasons
from atnx.simulation.solver import Status
from atnx.simulation.state import State

NOISES = (0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25)
LANES = 4
#: Unfished years with noise, after those without. The last 50 are measured.
NOISY_YEARS = 100
WINDOW = 10


def lane_seeds(seed: int) -> list[int]:
    """Return the seeds of a member's replicates."""
    return np.random.SeedSequence(seed).generate_state(LANES).tolist()


def variation(
    lake: atnx.Model, start: State, member: dict[str, Any], seed: int
) -> dict[str, FloatArray]:
    """Return the mean moving CV `before` and `after`, by (effort, gear, replicate, group)."""

    def go_on(state: State, years: int, mortality: FloatArray | None = None) -> Seasons:
        noise = [
            capacity_noise(member["noise"], s, state.year + 1, years) for s in lane_seeds(seed)
        ]
        run = run_seasons(lake.parameters, years, state, mortality, capacity=np.transpose(noise))
        if run.status != Status.OK:
            raise RuntimeError(f"the run ended as {run.status.name.lower()}")
        return run

    def measured(run: Seasons, period: tuple[int, int], gear: str) -> FloatArray:
        masks = np.transpose([lake.select(names) for names in groups(lake, gear).values()])
        return moving_cv(run.mean[period[0] - period[1] - 1 :] @ masks, WINDOW).mean(axis=0)

    unfished = go_on(start, NOISY_YEARS)
    after = [
        [
            measured(
                go_on(unfished.state, FISHED_YEARS, effort * net.selectivity(lake)), AFTER, gear
            )
            for gear, net in GEARS.items()
        ]
        for effort in EFFORTS
    ]
    before = [[measured(unfished, BEFORE, gear) for gear in GEARS]] * len(EFFORTS)
    return {"before": np.array(before), "after": np.array(after)}


def run_design(study: Study, replicates: int, seed: int, **ensemble: Any) -> pd.DataFrame:
    """Return the CV under fishing as a percentage of that before: its mean and standard error."""
    members = atnx.ensemble.grid(batch=range(-(-replicates // LANES)), noise=NOISES)
    results = atnx.ensemble.run(
        partial(variation, study.lake, state_of(study.unfished, study.lake)),
        members,
        seed=seed,
        settings={"model": study.lake.to_json(), "gears": repr(GEARS), "efforts": list(EFFORTS)},
        **ensemble,
    )
    cells = list(product(EFFORTS, GEARS, range(LANES), GROUPS))
    rows = [
        (member["noise"], effort, gear, group, 100 * after / before if before else np.nan)
        for member, value in zip(members, results.values, strict=True)
        if value is not None
        for (effort, gear, lane, group), before, after in zip(
            cells, value["before"].flat, value["after"].flat, strict=True
        )
        if LANES * member["batch"] + lane < replicates
    ]
    if not rows:
        raise atnx.InputError("Every noisy run failed. Leave them out with --replicates 0.")
    names = ["noise", "effort", "gear", "group"]
    ratios = pd.DataFrame(rows, columns=[*names, "ratio"]).groupby(names, sort=False).ratio
    return ratios.agg(percent="mean", error="sem", replicates="count").reset_index()
