"""The figure of a prepared series."""

from math import ceil

import numpy as np
import pandas as pd

from atnx.mar import Prepared
from atnx.plots import style
from atnx.plots.style import Figure, panels, plain

_MOST_PANELS = 24


def prepared(series: Prepared) -> Figure:
    """Draw each variable and covariate, with a line for each site and a break at each gap."""
    table = pd.concat([series.values, series.covariates], axis=1)
    shown = min(table.shape[1], _MOST_PANELS)
    columns = 1 if shown <= 4 else 2 if shown <= 10 else 3
    rows = ceil(shown / columns)
    figure, grid = panels(rows, columns, size=(4.5 + 2.8 * columns, 1 + 1.5 * rows))
    counted = isinstance(table.index, pd.MultiIndex)
    times = np.arange(1, len(table) + 1) if counted else table.index.to_numpy()
    sites = np.zeros(len(table)) if series.sites is None else series.sites
    names = list(dict.fromkeys(sites))
    for place, axes in enumerate(grid.flat):
        if place >= shown:
            axes.remove()
            continue
        for site in names:
            own = np.flatnonzero(sites == site)
            ends = (np.diff(series.steps[own]) != 1) | (np.diff(series.seasons[own]) != 0)
            breaks = np.flatnonzero(ends) + 1
            axes.plot(
                np.insert(times[own], breaks, times[own][breaks]),
                np.insert(table.iloc[own, place].to_numpy(), breaks, np.nan),
                ".-",
                color=style.LENS["data"] if len(names) == 1 else None,
                lw=0.7,
                ms=2,
                label=plain(site),
            )
        role = " (covariate)" if place >= series.values.shape[1] else ""
        axes.set_title(plain(table.columns[place]) + role, loc="left", fontsize=10)
    if 1 < len(names) <= len(style.PALETTE):
        handles = grid[0, 0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside right upper", title="Site", frameon=False)
    if shown < table.shape[1]:
        figure.suptitle(f"The first {shown} of {table.shape[1]}", fontsize=10)
    figure.supxlabel("sample" if counted else plain(table.index.name or "time"), fontsize=10)
    figure.supylabel("Prepared value", fontsize=10)
    return figure
