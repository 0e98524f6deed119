"""The usual figures of the plain tables that `atnx.mar` returns, and of its simulated trap."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import stdtrit

from atnx._common.errors import InputError
from atnx.mar import Trap
from atnx.mar.windows import INDICES
from atnx.plots import style
from atnx.plots._wrapping import wrapped
from atnx.plots.style import Figure, panels, plain, whole_ticks

_COLOUR = style.LENS["data"]
_MOST_MODELS = 12


def trends(table: pd.DataFrame) -> Figure:
    """Draw the slopes of `window_trends` for the three indices, with 95% intervals if tested."""
    labels = [f"{row.window}-year{', overlapping' * row.overlapping}" for row in table.itertuples()]
    half = stdtrit(table.n.astype(float) - 2, 0.975) * table.slope_se
    return _slopes(table.assign(label=labels, half=half))


def reclassified(table: pd.DataFrame) -> Figure:
    """Draw the slopes of the three indices after each move of `reclassify`."""
    return _slopes(table.assign(label=table.moved, half=np.nan))


def left_out(table: pd.DataFrame) -> Figure:
    """Draw the correlations of `leave_one_out`."""
    figure, grid = panels(1, 3, size=(8, 1.3 + 0.3 * len(table)), sharex=True, sharey=True)
    for axes, name in zip(grid.flat, INDICES, strict=True):
        _bars(axes, table[name], table.index)
        axes.set_title(name.capitalize(), loc="left", fontsize=10)
        axes.set_xlim(-1, 1)
    figure.supxlabel("Correlation of abundance with the index of the rest", fontsize=10)
    return figure


def drivers(table: pd.DataFrame) -> Figure:
    """Draw the Akaike weights of the best models of `select_drivers`."""
    best = table.nlargest(_MOST_MODELS, "weight")
    labels = best["index"] + ": " + best.drivers if "index" in best else best.drivers
    figure, ((axes,),) = panels(size=(6.5, 1.1 + 0.3 * len(best)))
    _bars(axes, best.weight, labels)
    axes.set_xlabel("Akaike weight")
    return figure


def yearly(table: pd.DataFrame) -> Figure:
    """Draw each measure of `yearly_summary`, with a line for each group."""
    measures = table.columns.unique(0)
    figure, cells = wrapped(len(measures), 2, (4.2, 2.6))
    for axes, measure in zip(cells, measures, strict=True):
        _lines(axes, table[measure], table.columns.unique(1))
        axes.set_title("CV" if measure == "cv" else measure.capitalize(), loc="left", fontsize=10)
    figure.legend(*cells[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure


def trap(simulated: Trap) -> Figure:
    """Draw a simulated trap's mean haul of each group, and its true indices."""
    catches = simulated.catches.T.groupby(simulated.groups, sort=False).sum().T
    parts = {
        "Mean haul (kg)": catches.groupby(catches.index.year).mean(),
        "True index": simulated.indices[list(INDICES)],
    }
    figure, grid = panels(1, 2, size=(9, 3.2))
    for axes, (title, table) in zip(grid.flat, parts.items(), strict=True):
        _lines(axes, table, table.columns)
        axes.set_ylabel(title)
        axes.legend(frameon=False, fontsize=9)
    return figure


def _slopes(table: pd.DataFrame) -> Figure:
    if (table := table[table.quantity.isin(INDICES)]).empty:
        raise InputError("This table has no trend of an index to draw.")
    labels = list(dict.fromkeys(table.label))
    figure, grid = panels(1, 3, size=(9, 1.3 + 0.3 * len(labels)), sharey=True)
    for axes, name in zip(grid.flat, INDICES, strict=True):
        rows = table[table.quantity == name]
        places = [labels.index(label) for label in rows.label]
        axes.axvline(0, color=style.GREY, lw=0.6)
        axes.hlines(places, rows.slope - rows.half, rows.slope + rows.half, color=_COLOUR, lw=2)
        style.name_parts(
            axes.scatter(rows.slope, places, 16, style.BLACK, zorder=3), list(rows.label)
        )
        axes.set_title(name.capitalize(), loc="left", fontsize=10)
        axes.xaxis.set_major_locator(MaxNLocator(3))
    grid[0, 0].set_yticks(range(len(labels)), map(plain, labels))
    grid[0, 0].set_ylim(len(labels) - 0.5, -0.5)
    figure.supxlabel("Change a year", fontsize=10)
    return figure


def _bars(axes: Axes, values: pd.Series, labels: Any) -> None:
    axes.barh(range(len(values)), values, color=_COLOUR)
    axes.axvline(0, color=style.BLACK, lw=0.6)
    axes.set_yticks(range(len(values)), map(plain, labels))
    axes.set_ylim(len(values) - 0.5, -0.5)


def _lines(axes: Axes, table: pd.DataFrame, names: pd.Index) -> None:
    for name, column in table.items():
        colour = style.PALETTE[list(names).index(name) % len(style.PALETTE)]
        axes.plot(column, ".-", color=colour, lw=1, label=plain(name))
    whole_ticks(axes)
    axes.set_xlabel("Year")
