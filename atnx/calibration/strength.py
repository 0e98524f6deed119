"""Let forecasts within the fitted years say how far the records may pull against the prior.

The likelihood takes the model to be right. One that is not can follow the records closely by way
of rates that then carry it off, and only a forecast shows that.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from atnx._common.typing import FloatArray
from atnx.calibration.problem import Problem, Tangent
from atnx.calibration.records import BIOMASS
from atnx.calibration.weights import Weights

#: How many times the prior may count, against the records, what the likelihood gives it.
STRENGTHS = (1.0, 4.0, 16.0, 64.0, 256.0, 1024.0)
#: Shares of the survey years that are fitted, in turn, to forecast the rest.
_SHARES = (0.8, 0.6)
#: A stronger prior has to cut the squared error to this share, so that chance seldom picks one.
_CLEARLY = 0.9


def _cuts(problem: Problem) -> list[int]:
    surveys = [one.values.index for one in problem.series if one.kind == BIOMASS]
    years = np.unique(np.concatenate(surveys))
    return [int(years[min(int(share * len(years)), len(years) - 1) - 1]) for share in _SHARES]


def _squared_error(problem: Problem, misfits: FloatArray, cut: int) -> float:
    """Return the error of the surveys after the year `cut`, on the scales of those up to it."""
    total = 0.0
    for one, rows in zip(problem.series, problem.rows, strict=True):
        early = one.values.index <= cut
        if one.kind == BIOMASS and early.any():
            scale = misfits[rows][early].mean() if one.is_index else 0
            total += np.sum((misfits[rows][~early] - scale) ** 2)
    return float(np.nan_to_num(total, nan=np.inf))


def forecasting_best(
    weights: Weights, peak: Tangent, descend: Callable[[Weights, Tangent], Tangent]
) -> Weights:
    """Return the weights with the weakest prior that no stronger one clearly beats."""
    problem, cuts = weights.problem, _cuts(weights.problem)
    origin = problem.misfits(np.zeros((1, len(peak.point))))[0]
    unfitted = sum(_squared_error(problem, origin, cut) for cut in cuts)
    ends, tried, errors = [peak] * len(cuts), [], [np.inf]
    for strength in STRENGTHS:
        tried.append(weights.with_strength(strength, peak))
        folds = list(zip(cuts, ends, strict=True))
        ends = [descend(replace(tried[-1], until=cut), end) for cut, end in folds]
        folds = list(zip(cuts, ends, strict=True))
        errors.append(sum(_squared_error(problem, end.misfits, cut) for cut, end in folds))
        # An endless strength gives the unfitted model, so go on while that is ahead.
        if errors[-1] >= errors[-2] and _CLEARLY * min(errors) <= unfitted:
            break
    good = _CLEARLY * np.array(errors[1:]) <= min(errors)
    return tried[int(np.argmax(good))]
