"""Number a series' sites, and label its rows with them."""

import numpy as np
import pandas as pd

from atnx._common.typing import IntArray
from atnx.mar.pairs import Prepared

_NO_SITES = pd.Index([], name="site")


def site_numbers(series: Prepared) -> tuple[IntArray, pd.Index]:
    """Return each row's site as a number, and the sites' names; none if there is just one."""
    if series.sites is None:
        return np.zeros(len(series.steps), dtype=np.intp), _NO_SITES
    numbers, names = pd.factorize(np.asarray(series.sites, dtype=object))
    return numbers, pd.Index(names, name="site")


def with_sites(times: pd.Index, site: IntArray, sites: pd.Index) -> pd.Index:
    """Return an index of times with each row's site before it, if there are sites."""
    if not len(sites):
        return times
    levels = [times.get_level_values(level) for level in range(times.nlevels)]
    return pd.MultiIndex.from_arrays([sites[site], *levels])
