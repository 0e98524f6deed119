"""Fit ``x[t] = a + B x[t-1] + C u + e[t]`` by conditional least squares."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import AtnxWarning, InputError, listing
from atnx._common.typing import BoolArray
from atnx.mar import regression
from atnx.mar.pairs import (
    Pairs,
    Prepared,
    describe_dropped,
    lagged_pairs,
    numeric,
    require_columns,
    run_numbers,
)
from atnx.mar.result import Fit, design_matrix


def fit(
    data: Any,
    *,
    covariates: Any = None,
    covariate_lag: int = 0,
    intercept: bool = True,
    free: Any = None,
    search: bool = False,
    time: Any = None,
    season: Any = None,
) -> Fit:
    """Fit a MAR(1) model.

    Parameters
    ----------
    data : Prepared, DataFrame or (times, variables) array
        A table's values are used as they are, and its rows are taken as consecutive.
    covariates : column names, DataFrame or (times, covariates) array, optional
    covariate_lag : {0, 1}
        Whether covariates act from time t or from t - 1.
    intercept : bool
    free : DataFrame or array, optional
        0 where a coefficient is fixed at zero and 1 where it is estimated. Rows are the effect
        "on" and columns the effect "of": the variables, then the covariates if wished. A
        DataFrame with names is matched by name, and the cells that it leaves out are free.
    search : bool
        Keep, of each equation's free cells, the subset with the lowest AIC.
    time : column name or (times,) array, optional
        A count of time steps. Only rows that are one step apart are paired.
    season : column name or (times,) array, optional
        Only rows with the same label are paired.

    Warns
    -----
    AtnxWarning
        If the fitted B is unstable.
    """
    if not isinstance(data, Prepared):
        data = _as_prepared(data, covariates, time, season)
    elif not (covariates is None and time is None and season is None):
        raise InputError("A prepared series has its own covariates, time and season.")
    result = estimate(
        data, covariate_lag=covariate_lag, intercept=intercept, free=free, search=search
    )
    if not result.stable:
        warnings.warn(
            f"The fitted B is unstable (its largest eigenvalue has modulus "
            f"{-result.resilience:.3f}), so it has no stationary variance and no reactivity. "
            "A trend in the series is the usual cause.",
            AtnxWarning,
            stacklevel=2,
        )
    return result


def estimate(
    series: Prepared,
    *,
    covariate_lag: int = 0,
    intercept: bool = True,
    free: Any = None,
    search: bool = False,
) -> Fit:
    """Do the work of `fit`, without its warning."""
    if covariate_lag not in (0, 1):
        raise InputError(f"covariate_lag must be 0 (time t) or 1 (t - 1), not {covariate_lag!r}.")
    variables = list(series.values.columns)
    names = [*variables, *series.covariates.columns]
    cells = free_cells(free, series)
    pairs = lagged_pairs(series, covariate_lag)
    _require_pairs(series, pairs, int(cells.sum(axis=1).max()) + intercept)

    design = design_matrix(series, pairs.later, covariate_lag)
    response = series.values.to_numpy()[pairs.later]
    used = np.flatnonzero(cells.any(axis=0))
    regression.require_varying(design[:, used], [names[position] for position in used])
    regression.require_varying(response, variables)
    # Centring takes the place of the intercept, and keeps large means from costing digits.
    design_mean, response_mean = intercept * design.mean(axis=0), intercept * response.mean(axis=0)
    design, response = design - design_mean, response - response_mean
    for equations, used in regression.equation_sets(cells):
        regression.require_independent(design[:, used], [names[position] for position in used])
        for row in equations if search else ():
            cells[row, used] = regression.best_subset(design[:, used], response[:, row])
    slopes = regression.least_squares(design, response, cells)
    return Fit(
        series=series,
        dropped=pairs.dropped,
        settings={"covariate_lag": covariate_lag, "intercept": intercept, "search": search},
        _later=pairs.later,
        _free=cells,
        _slopes=slopes,
        _intercepts=response_mean - slopes @ design_mean,
        _errors=response - design @ slopes.T,
    )


def _require_pairs(series: Prepared, pairs: Pairs, coefficients: int) -> None:
    if len(pairs.later) > max(coefficients, 1):
        return
    missing = pd.concat([series.values, series.covariates], axis=1).isna().sum()
    worst = f" {missing.idxmax()!r} is missing most often." if missing.any() else ""
    raise InputError(
        f"Too few pairs of consecutive times: {len(pairs.later)} usable, "
        f"{describe_dropped(pairs.dropped)}, but an equation with {coefficients} coefficients "
        f"needs more.{worst} Use fewer columns, sum species into groups, or change the interval."
    )


def _as_prepared(data: Any, covariates: Any, time: Any, season: Any) -> Prepared:
    """Wrap a table of prepared values, taking out the columns that have another role."""
    frame = data if isinstance(data, pd.DataFrame) else numeric(data, "The data")
    taken: list[Any] = []

    def resolve(given: Any, role: str) -> pd.DataFrame:
        listed = role == "covariates" and isinstance(given, list | tuple | pd.Index)
        if isinstance(given, str) or (listed and all(isinstance(name, str) for name in given)):
            taken.extend(names := require_columns(frame, given))
            return frame[names]
        table = pd.DataFrame(given)
        if len(table) != len(frame):
            raise InputError(f"{role} has {len(table)} rows, but the data have {len(frame)}.")
        if isinstance(table.columns, pd.RangeIndex):
            table.columns = [f"{role.removesuffix('s')} {number}" for number in table.columns]
        return table.set_axis(frame.index)

    drivers = numeric(resolve([] if covariates is None else covariates, "covariates"), "Covariates")
    seasons = np.zeros(len(frame), dtype=np.intp)
    if season is not None:
        seasons = run_numbers(resolve(season, "season").iloc[:, 0])
    steps = np.arange(len(frame))
    if time is not None:
        steps = _whole_steps(resolve(time, "time").iloc[:, 0], seasons)
    values = numeric(frame.drop(columns=taken), "The data")
    if values.shape[1] == 0:
        raise InputError("The data have no column left to fit.")
    if both := [name for name in drivers.columns if name in values.columns]:
        raise InputError(f"{listing(both)} cannot be both a variable and a covariate.")
    return Prepared(values, drivers, steps, seasons)


def _whole_steps(time: pd.Series, seasons: Any) -> Any:
    if time.dtype.kind not in "iuf" or not (time % 1 == 0).all():
        raise InputError(
            "time must count whole steps, with none missing. "
            "For dates and irregular times, use atnx.mar.prepare."
        )
    steps = time.to_numpy(dtype=np.intp)
    for row in np.flatnonzero((np.diff(steps) <= 0) & (np.diff(seasons) == 0))[:1]:
        fault = "is a duplicate" if steps[row] == steps[row + 1] else "is out of order"
        raise InputError(f"The time {steps[row + 1]} {fault}. Give one row a time, in order.")
    return steps


def free_cells(free: Any, series: Prepared) -> BoolArray:
    """Return the (variables, variables + covariates) cells to estimate."""
    variables = list(series.values)
    cells = pd.DataFrame(1.0, index=variables, columns=[*variables, *series.covariates])
    if free is not None:
        given = numeric(free, "The free cells")
        if not given.isin([0, 1]).all(axis=None):
            raise InputError("Each free cell must be 1 (estimated) or 0 (fixed at zero).")
        if not isinstance(given.columns, pd.RangeIndex):
            rows, columns = require_columns(cells.T, given.index), require_columns(cells, given)
            if (len(rows), len(columns)) != given.shape:
                raise InputError("The free cells name a row or a column twice.")
            cells.loc[rows, columns] = given.to_numpy()
        elif given.shape in (cells.shape, (len(variables), len(variables))):
            cells.iloc[:, : given.shape[1]] = given.to_numpy()
        else:
            raise InputError(
                f"The free cells have shape {given.shape}, not {cells.shape}: a row for each "
                "variable, and a column for each variable and covariate."
            )
    return cells.to_numpy() == 1
