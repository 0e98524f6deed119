"""What a user should know of a fit before trusting it."""

import numpy as np
import pandas as pd

from atnx._common.errors import listing
from atnx._common.typing import FloatArray
from atnx.calibration.optimising import Optimum
from atnx.calibration.problem import FLOOR

_UNINFORMED, _SHORT, _CURVED = 0.2, 0.02, 0.25
_OPENING_YEARS = 3


def of_parameters(optimum: Optimum, table: pd.DataFrame, refused: float) -> list[str]:
    """Return notes on the prior, the search and the intervals."""
    space, point = optimum.weights.problem.coordinates, optimum.peaks[0].point
    notes = [
        "The prior holds each log factor near 0, with the standard deviation prior_sd. The fitted "
        f"years chose its spread, {optimum.weights.spread:.2g}."
    ]
    if (strength := optimum.weights.strength) > 1:
        notes.append(
            "Within the fitted years, a closer fit forecast worse, by chance or because the model "
            f"lacks something. So the prior counts {strength:g} times as much against the records."
        )
    if (idle := table.index[table.informed < _UNINFORMED]).size:
        notes.append(f"The records say little of {listing(idle, 12)}: the interval is the prior's.")
    if (ended := table.index[np.abs(space.inside(point, 0.01) - point) > 0]).size:
        notes.append(f"At an end of its range, where an interval is rough: {listing(ended, 12)}.")
    if len(optimum.peaks) > 1:
        notes.append(
            f"{len(optimum.peaks)} different sets of values fit about equally well. The intervals "
            "and the draws span them; more starts may find others."
        )
    if not optimum.converged:
        notes.append("The search stopped before it had settled. Try fewer parameters.")
    if optimum.failed_starts:
        notes.append(f"{optimum.failed_starts} of the starts failed.")
    if refused > _CURVED:
        notes.append(
            "The model is far from linear within the intervals, so they are rough, and the draws "
            "may lie too close together. Try fewer parameters."
        )
    return notes


def of_run(courses: pd.DataFrame, shortfall: FloatArray, years: range) -> list[str]:
    """Return the ways in which the fitted run is plainly not what was observed."""
    notes = []
    if short := [year for year, share in zip(years, shortfall, strict=True) if share > _SHORT]:
        notes.append(
            f"The fitted model cannot supply the catch of {listing(short)}: up to "
            f"{np.nanmax(shortfall):.0%} is left untaken. Check that it is in the model's unit."
        )
    highest = courses.fitted.groupby(["kind", "name"], sort=False).transform("max")
    gone = courses[courses.observed.notna() & (courses.fitted <= 1.01 * FLOOR * highest)]
    if len(gone):
        names = dict.fromkeys(f"{kind} of {name}" for kind, name, _ in gone.index)
        notes.append(f"The fitted model has next to no {listing(names)} in years with a record.")
    return notes


def of_opening(courses: pd.DataFrame, years: range) -> list[str]:
    """Return a note if the misfit lies in the first years, as it does after an arbitrary start."""
    squares = courses.residual[~courses.held_out].dropna() ** 2
    early = squares.index.get_level_values("year") < years[0] + _OPENING_YEARS
    if early.sum() < _OPENING_YEARS or not squares[early].mean() > 6 * squares[~early].mean():
        return []
    return [
        "The misfit is largest in the first years, while the model leaves its starting biomasses. "
        "Give an earlier first year, so that it has settled by the first survey."
    ]
