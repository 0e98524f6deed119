"""The periods before and under fishing that are compared by default."""

import numpy as np
import xarray as xr

from atnx._common.errors import InputError
from atnx.measures.selection import biomass_of

# Those of Uusi-Heikkilä et al. 2022.
_YEARS_BEFORE, _TRANSIENT = 50, 10


def _fished_years(run: xr.Dataset) -> tuple[int, int]:
    """Return the first and last year with fishing."""
    biomass_of(run)
    if "fished" not in run or not run["fished"].any():
        raise InputError("This run has no fishing. Name the periods to compare: before and after.")
    years = np.atleast_1d(run["year"].values)[np.atleast_1d(run["fished"].values)]
    return int(years[0]), int(years[-1])


def years_before_fishing(run: xr.Dataset) -> tuple[int, int]:
    """Return the first period of `fishing_periods`."""
    first = _fished_years(run)[0]
    if not (unfished := first - int(run["year"].min())):
        raise InputError(
            "Fishing starts in the run's first year, so there is no period before it. Start "
            "fishing later, or give an unfished result as `before`."
        )
    return first - min(_YEARS_BEFORE, (unfished + 1) // 2), first - 1


def years_under_fishing(run: xr.Dataset) -> tuple[int, int]:
    """Return the second period of `fishing_periods`."""
    first, last = _fished_years(run)
    return first + min(_TRANSIENT, (last - first + 1) // 2), last


def fishing_periods(run: xr.Dataset) -> tuple[tuple[int, int], tuple[int, int]]:
    """Return the periods that are compared by default, as (first, last) years.

    Before is the last 50 unfished years, and after is the fished years less their first 10.
    Short runs lose the first half of each instead, while the web settles.
    """
    return years_before_fishing(run), years_under_fishing(run)
