"""A fit beside its records, and its forecast of those that were held out."""

import numpy as np
import pandas as pd

from atnx._common.typing import FloatArray
from atnx.calibration.problem import Problem
from atnx.calibration.records import BIOMASS

FORECASTS = ["fitted", "unfitted", "persistence", "mean"]


def course_table(problem: Problem, amounts: FloatArray, last: int) -> pd.DataFrame:
    """Return the runs on the scale of each series, by kind, name and year.

    `amounts` are the courses of the fit, of the unfitted model, and then of the draws. Each has
    its own scale for an index: the geometric mean of record over model, up to the year `last`.
    """
    years, tables = problem.ready.years, {}
    for place, one in enumerate(problem.series):
        runs, known = amounts[..., place], one.values.loc[:last]
        runs = np.where(runs > 0, runs, np.nan)
        scales = np.ones((len(runs), 1))
        if one.is_index:
            ratios = known.to_numpy() / runs[:, known.index - years[0]]
            scales = np.exp(np.log(ratios).mean(axis=1, keepdims=True))
        runs = runs * scales
        low, high = pd.DataFrame(runs[2:]).quantile([0.025, 0.975]).to_numpy()
        columns = {"observed": one.values, "fitted": runs[0], "low": low, "high": high}
        table = pd.DataFrame(columns | {"unfitted": runs[1]}, pd.Index(years, name="year"))
        residual = np.log(table.observed / table.fitted)
        tables[one.kind, one.name] = table.assign(
            residual=residual, scale=scales[0, 0], held_out=years > last
        )
    return pd.concat(tables, names=["kind", "name"])


def forecast_errors(courses: pd.DataFrame) -> pd.DataFrame:
    """Return the log errors of each forecast for each held-out record; a failed run's are inf."""
    records = courses[courses.observed.notna()]
    logs = np.log(records[["observed", "fitted", "unfitted"]])
    known = logs.observed.mask(records.held_out).groupby(["kind", "name"], sort=False)
    logs = logs.assign(persistence=known.transform("last"), mean=known.transform("mean"))
    return logs[FORECASTS].sub(logs.observed, axis=0)[records.held_out].fillna(np.inf)


def overall_skill(errors: pd.DataFrame) -> pd.Series:
    """Return the root mean square error of each forecast, over all the surveys together."""
    surveys = errors[errors.index.get_level_values("kind") == BIOMASS]
    return np.sqrt((surveys**2).mean()).rename("error").rename_axis("forecast")


def series_skill(errors: pd.DataFrame) -> pd.DataFrame:
    """Return the same for each series, with the number of its held-out records."""
    squares = (errors**2).groupby(["kind", "name"], sort=False)
    return pd.concat([squares.size().rename("held_out"), np.sqrt(squares.mean())], axis=1)
