"""Maturity and reproductive investment by stage (Nonaka & Kuparinen 2023, Table 1)."""

import numpy as np
from scipy.special import expit, logit

from atnx._common.typing import FloatArray, IntArray
from atnx.model.rules import Rule

#: Rise in the log odds of being mature from one stage to the next.
MATURITY_SLOPE = 3.0
MAX_INVESTMENT = 0.2

MATURITY = Rule(
    f"0 in the first of v stages, then 1 / (1 + exp(-{MATURITY_SLOPE:g} (stage + 1 - v / 2)))",
    lambda web: (web.stage > 0) * expit(MATURITY_SLOPE * (web.stage + 1 - web.stages / 2)),
)
INVESTMENT = Rule(
    f"{MAX_INVESTMENT:g} stage / (v - 1)",
    lambda web: MAX_INVESTMENT * web.stage / np.maximum(web.stages - 1, 1),
)


def maturation_lead(maturity: FloatArray, stage: IntArray, species: IntArray) -> FloatArray:
    """Return the log odds of maturity that each guild gains if h50 falls all the way to zero.

    h50, the stage (from 1) at which half are mature, is read off a logistic curve through
    the species' stage that is nearest to half mature.

    Parameters
    ----------
    maturity, stage, species : (guilds,) arrays
        `species` is -1 for a guild that is no fish.
    """
    lead = np.zeros(len(maturity))
    partly = np.flatnonzero((species >= 0) & (maturity > 0) & (maturity < 1))
    odds = logit(maturity[partly])
    nearest_last = np.lexsort((stage[partly], -np.abs(odds)))
    by_species = dict(
        zip(
            species[partly][nearest_last].tolist(),
            (MATURITY_SLOPE * (stage[partly] + 1) - odds)[nearest_last].tolist(),
            strict=True,
        )
    )
    lead[partly] = [max(by_species[fish], 0.0) for fish in species[partly].tolist()]
    return lead
