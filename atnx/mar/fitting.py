"""Fit ``x[t] = a + B x[t-1] + C u + e[t]``: by least squares, or with the error of counting."""

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.errors import InputError, suggest, warn
from atnx._common.labels import as_names, labelled
from atnx._common.progress import Watcher
from atnx._common.typing import BoolArray
from atnx.mar import cells, regression
from atnx.mar.maximising import maximum_likelihood
from atnx.mar.pairs import Pairs, Prepared, describe_dropped, fewer_columns, lagged_pairs
from atnx.mar.result import Fit, design_matrix
from atnx.mar.sites import site_numbers
from atnx.mar.wrapping import as_prepared


def fit(
    data: Any,
    *,
    covariates: Any = None,
    covariate_lag: int = 0,
    intercept: bool = True,
    free: Any = None,
    search: bool | str = False,
    time: Any = None,
    season: Any = None,
    site: Any = None,
    observation_error: bool = False,
    observation_variance: Any = None,
    shared_state: Any = False,
    offsets: bool = True,
    equal: Any = None,
    starts: int | None = None,
    progress: Watcher = False,
) -> Fit:
    """Fit a MAR(1) model.

    Parameters
    ----------
    data : Prepared, DataFrame or (times, variables) array
        A table's values are used as they are. An index of dates or years gives their order and
        their gaps; without one, the rows are consecutive.
    covariates : column names, DataFrame or (times, covariates) array, optional
        Matched to the data by index, if both have one.
    covariate_lag : {0, 1}
        Whether covariates act from time t or from t - 1.
    intercept : bool
    free : DataFrame or array, optional
        0 where a coefficient is fixed at zero and 1 where it is estimated. Rows are the effect
        "on" and columns the effect "of": the variables, then the covariates if wished. Rows and
        columns with names are matched by name, and the cells that they leave out are free.
    search : bool or {"aic", "aicc", "bic"}
        Keep only the free cells that this criterion favours; True is "aic". Least squares finds
        each equation's best subset exactly. A state-space fit drops cells while that helps.
    time : column name or (times,) array, optional
        Dates, or a count of time steps. Only rows that are one step apart are paired.
    season : column name or (times,) array, optional
        Only rows with the same label are paired.
    site : column name or (times,) array, optional
        Sites are replicates, with one B, C and sigma, and each with its own means.
    observation_error : bool
        Model an error in each count, by maximum likelihood from a stationary first state. This
        uses every value, whatever is missing beside it, and returns a `StateSpaceFit`. The next
        five arguments are for such a fit, and the first two imply it.
    observation_variance : float, or values by name, optional
        The variances of that error, where they are known. Any that is left out is estimated.
    shared_state : bool, or mapping of column to state
        True if all sites see one community or, with no sites, if all columns count one
        population. A mapping names the state that some columns see.
    offsets : bool
        Whether the columns or sites that see one state each have their own mean.
    equal : "diagonal", "off-diagonal", or list of groups, optional
        Cells that share one value. A group is one of those words, or a list of (on, of) names.
    starts : int, optional
        How many starts to climb from. By default 4, and up to 16 until two agree on the highest.
    progress : bool or callable
        Of the starts and the search.

    Warns
    -----
    AtnxWarning
        With each of the fit's `cautions`.
    """
    if not isinstance(data, Prepared):
        data = as_prepared(data, covariates, time, season, site)
    elif not (covariates is None and time is None and season is None and site is None):
        raise InputError("A prepared series has its own covariates, time, season and sites.")
    result = estimate(
        data,
        covariate_lag=covariate_lag,
        intercept=intercept,
        free=free,
        search=search,
        observation_error=observation_error,
        observation_variance=observation_variance,
        shared_state=shared_state,
        offsets=offsets,
        equal=equal,
        starts=starts,
        progress=progress,
    )
    for caution in result.cautions:
        warn(caution)
    return result


def estimate(
    series: Prepared,
    *,
    covariate_lag: int = 0,
    intercept: bool = True,
    free: Any = None,
    search: bool | str = False,
    observation_error: bool = False,
    observation_variance: Any = None,
    shared_state: Any = False,
    offsets: bool = True,
    equal: Any = None,
    starts: int | None = None,
    progress: Watcher = False,
) -> Fit:
    """Do the work of `fit`, without its warnings."""
    if covariate_lag not in (0, 1):
        raise InputError(f"covariate_lag must be 0 (time t) or 1 (t - 1), not {covariate_lag!r}.")
    if not isinstance(observation_error, bool | np.bool_):
        raise InputError(
            f"observation_error is True or False, not {observation_error!r}. Give a known "
            "variance as observation_variance."
        )
    if (count := series.values.shape[1] + series.covariates.shape[1]) > limits.SERIES.most:
        limits.SERIES.check(count, "species and covariates", fewer_columns(series))
    criterion = _criterion(search)
    settings: dict[str, Any] = {
        "covariate_lag": int(covariate_lag),
        "intercept": bool(intercept),
        "search": search,
    }
    shared = shared_state is not None and not (np.isscalar(shared_state) and not shared_state)
    if observation_error or observation_variance is not None or shared:
        settings |= {
            "observation_error": True,
            "observation_variance": _recorded(observation_variance),
            "shared_state": shared and _recorded(shared_state),
            "offsets": bool(offsets),
            "equal": deepcopy(equal),
            "starts": starts,
        }
        return maximum_likelihood(series, settings, free, criterion, progress)
    if equal is not None or starts is not None or not offsets:
        raise InputError(
            "equal, starts and offsets are for the state-space fit. Add observation_error=True "
            "(--observation-error), or observation_variance=0 if the counts are exact."
        )
    return _least_squares(series, settings, free_cells(free, series), criterion)


def free_cells(free: Any, series: Prepared) -> BoolArray:
    """Return the (variables, variables + covariates) cells to estimate."""
    return cells.mask(free, list(series.values.columns), list(series.covariates.columns))


def _recorded(values: Any) -> Any:
    """Return a plain copy of an argument, which a later edit of the original cannot change."""
    if (found := labelled(values)) is None:
        return values.tolist() if hasattr(values, "tolist") else deepcopy(values)
    names = as_names(found[0])
    return dict(zip(names, found[1], strict=True)) if len(set(names)) == len(names) else values


def _criterion(search: bool | str) -> str | None:
    if not isinstance(search, str):
        return "aic" if search else None
    if search.casefold() not in regression.CRITERIA:
        raise InputError(
            f"There is no search by {search!r}. {suggest(search, regression.CRITERIA)}"
        )
    return search.casefold()


def _least_squares(
    series: Prepared, settings: dict[str, Any], free: BoolArray, criterion: str | None
) -> Fit:
    variables = list(series.values.columns)
    names = [*variables, *series.covariates.columns]
    pairs = lagged_pairs(series, settings["covariate_lag"])
    numbers, sites = site_numbers(series)
    site = numbers[pairs.later]
    visited = np.bincount(site, minlength=max(len(sites), 1)) > 0
    levels = settings["intercept"] * max(int(visited.sum()), 1)
    _require_pairs(series, pairs, int(free.sum(axis=1).max()) + levels)

    design = design_matrix(series, pairs.later, settings["covariate_lag"])
    response = series.values.to_numpy()[pairs.later]
    used = np.flatnonzero(free.any(axis=0))
    within = site if levels > 1 else None
    regression.require_varying(design[:, used], [names[position] for position in used], within)
    regression.require_varying(response, variables, within)
    # Centring takes the place of the intercept, and keeps large means from costing digits.
    design_mean, response_mean = (
        settings["intercept"] * regression.site_means(part, site, len(visited))
        for part in (design, response)
    )
    design, response = design - design_mean[site], response - response_mean[site]
    for equations, used in regression.equation_sets(free):
        regression.require_independent(design[:, used], [names[position] for position in used])
        for row in equations if criterion else ():
            free[row, used] = regression.best_subset(
                design[:, used], response[:, row], str(criterion), levels + 1
            )
    slopes = regression.least_squares(design, response, free)
    intercepts = np.where(visited[:, None], response_mean - design_mean @ slopes.T, np.nan)
    return Fit(
        series=series,
        dropped=pairs.dropped,
        settings=settings,
        _later=pairs.later,
        _free=free,
        _slopes=slopes,
        _intercepts=intercepts if len(sites) else intercepts[0],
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
        f"needs more.{worst} {fewer_columns(series)}"
    )
