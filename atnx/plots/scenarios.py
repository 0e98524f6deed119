"""Scenarios side by side: combined effects, biomass shares and age structure."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from atnx._common.errors import InputError
from atnx.experiments.factorials import Scenarios
from atnx.measures.composition import age_structure
from atnx.measures.selection import Period
from atnx.plots.cascades import label_rows
from atnx.plots.style import BLACK, BLUE, GREY, PURPLE, SHADE, VERMILION, Figure, panels, plain

_INTERACTIONS = {"additive": GREY, "antagonistic": "white", "synergistic": VERMILION}
_MOST_COLUMNS = 3


def draw_effects(axes: Axes, table: pd.DataFrame) -> None:
    """Draw a table of `combined_effects`, whose second and third columns name the factors."""
    if "interaction" not in getattr(table, "columns", ()):
        raise InputError("Expected the table of combined_effects or Scenarios.effects.")
    rows = np.arange(len(table))
    axes.grid(axis="y", color=SHADE)
    axes.set_axisbelow(True)
    axes.axvline(0, color=BLACK, linewidth=0.8, zorder=1)
    for name, marker, colour in zip(table.columns[1:3], "o*", (PURPLE, BLUE), strict=True):
        axes.scatter(table[name], rows, 36, colour, marker=marker, label=f"{plain(name)} alone")
    axes.scatter(table["sum"], rows, 80, GREY, marker="|", label="their sum")
    for interaction, colour in _INTERACTIONS.items():
        chosen = (table.interaction == interaction).to_numpy()
        style = {"marker": "D", "edgecolors": BLACK, "label": f"both: {interaction}"}
        axes.scatter(table["both"][chosen], rows[chosen], 22, colour, **style)  # type: ignore[arg-type]
    label_rows(axes, table.index)


def effects(
    table: pd.DataFrame | Scenarios, xlabel: str = "Change in share (percentage points)"
) -> Figure:
    """Draw the table of `Scenarios.effects` or `combined_effects`, or that of `Scenarios`."""
    table = table.effects() if isinstance(table, Scenarios) else table
    figure, grid = panels(size=(7.5, 1.6 + 0.22 * len(table)))
    draw_effects(grid[0, 0], table)
    grid[0, 0].set_xlabel(plain(xlabel))
    figure.legend(loc="outside right upper", frameon=False, fontsize=9)
    return figure


def _draw_bars(axes: Axes, table: pd.DataFrame, places: np.ndarray, horizontal: bool) -> None:
    """Draw a group of bars for each row, with a bar for each column."""
    width = 0.8 / table.shape[1]
    for number, (name, values) in enumerate(table.items()):
        shift = (number + 0.5) * width - 0.4
        draw = axes.barh if horizontal else axes.bar
        draw(places + (-shift if horizontal else shift), values, width, label=plain(name))


def shares(table: pd.Series | pd.DataFrame) -> Figure:
    """Draw `biomass_shares`, or `Scenarios.shares` with a bar for each scenario."""
    frame = pd.DataFrame(table)
    figure, grid = panels(size=(7, 1.2 + len(frame) * (0.15 + 0.1 * frame.shape[1])))
    _draw_bars(grid[0, 0], frame, np.arange(len(frame)), horizontal=True)
    label_rows(grid[0, 0], frame.index)
    grid[0, 0].set_xlabel("Share of biomass (%)")
    if frame.shape[1] > 1:
        figure.legend(loc="outside right upper", frameon=False, fontsize=9)
    return figure


def ages(
    runs: xr.Dataset | Mapping[str, xr.Dataset],
    years: Period | None = None,
    *,
    variable: str | None = None,
) -> Figure:
    """Draw `age_structure`: a panel for each fish, and a colour for each of the named results."""
    named = {"": runs} if isinstance(runs, xr.Dataset) else runs
    tables = {name: age_structure(run, years, variable=variable) for name, run in named.items()}
    by_species = pd.concat(tables).groupby("species", sort=False)
    columns = min(len(by_species), _MOST_COLUMNS)
    figure, grid = panels(-(-len(by_species) // columns), columns, sharey=True)
    for axes, (species, rows) in zip(grid.flat, by_species, strict=False):
        table = rows.droplevel("species").reindex(list(tables)).T.dropna(how="all")
        _draw_bars(axes, table, table.index.to_numpy(), horizontal=False)
        axes.set(title=plain(species), xlabel="Stage")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for axes in grid.flat[len(by_species) :]:
        axes.set_visible(False)
    for axes in grid[:, 0]:
        axes.set_ylabel("Share of the species (%)")
    if len(tables) > 1:
        entries = grid[0, 0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside upper center", ncols=4, frameon=False)
    return figure
