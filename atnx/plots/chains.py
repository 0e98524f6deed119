"""Figures of food chains.

Each `draw_` function fills axes that it is given, so that a widget can keep its figure.
Theory is drawn as lines and bars, and simulation as points.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from atnx._common.checks import require_count
from atnx._common.errors import InputError, suggest
from atnx._common.typing import FloatArray
from atnx.chains import FoodChain
from atnx.chains.tables import chain_of
from atnx.plots.style import BLACK, SHADE, Figure, level_colours, panels

__all__ = [
    "cascade",
    "draw_cascade",
    "draw_profile",
    "draw_series",
    "draw_sweep",
    "profile",
    "series",
    "simulation",
    "sweep",
    "swept",
    "table",
]

LABELS = {
    "biomass": "Equilibrium biomass",
    "standard_deviation": "Standard deviation",
    "invariability": "Invariability (mean / s.d.)",
    "total_invariability": "Invariability of total biomass",
    "resilience": "Resilience (per unit time)",
    "reactivity": "Reactivity (per unit time)",
}
_BY_LEVEL = ("biomass", "standard_deviation", "invariability")
_HATCHES = {"infeasible": None, "unstable": "///"}


def cascade(lengths: xr.Dataset) -> Figure:
    """Draw how each level's biomass and invariability change as levels are added.

    `lengths` is the result of ``atnx.chains.sweep(chain, levels=...)``.
    """
    figure, grid = panels(1, 2, size=(8.4, 3.4))
    draw_cascade(grid[0, 0], lengths, "biomass")
    draw_cascade(grid[0, 1], lengths, "invariability")
    _legend(figure, grid[0, 1])
    return figure


def sweep(result: xr.Dataset) -> Figure:
    """Draw every quantity of a sweep over one parameter."""
    figure, grid = panels(2, 3, size=(11, 5.8))
    for axes, quantity in zip(grid.flat, LABELS, strict=True):
        draw_sweep(axes, result, quantity)
    _legend(figure, grid[0, 0])
    return figure


def profile(chain: FoodChain, run: xr.Dataset | None = None) -> Figure:
    """Draw a chain's biomass, standard deviation and invariability by level, beside a run's."""
    figure, grid = panels(1, 3, size=(9, 1.6 + 0.35 * chain.levels), sharey=True)
    for axes, quantity in zip(grid.flat, _BY_LEVEL, strict=True):
        draw_profile(axes, chain, quantity, run)
        axes.label_outer()
    if run is not None:
        figure.legend(
            *grid[0, 2].get_legend_handles_labels(), loc="outside upper right", frameon=False
        )
    return figure


def simulation(run: xr.Dataset) -> Figure:
    """Draw a run beside the theory of the chain that made it."""
    return profile(chain_of(run), run)


def table(levels: pd.DataFrame) -> Figure:
    """Draw the chain whose `FoodChain.table` this is."""
    return profile(chain_of(levels))


def swept(result: xr.Dataset) -> Figure:
    """Draw any sweep: a `cascade`, a `sweep`, or for two parameters a map of each quantity."""
    names = result["status"].dims
    if len(names) != 2:
        return cascade(result) if _swept(result) == "levels" else sweep(result)
    figure, grid = panels(1, 3, size=(12, 3.6))
    result = result.sortby(list(names))
    rows, columns = (result[name].values for name in names)
    for axes, quantity in zip(grid.flat, list(LABELS)[len(_BY_LEVEL) :], strict=True):
        axes.set(
            facecolor=SHADE, xlabel=_axis_label(str(names[1])), ylabel=_axis_label(str(names[0]))
        )
        mesh = axes.pcolormesh(columns, rows, result[quantity].values, shading="nearest")
        figure.colorbar(mesh, label=LABELS[quantity])
    figure.suptitle("Grey: infeasible or unstable", fontsize=9)
    return figure


def series(run: xr.Dataset, replicate: int = 0) -> Figure:
    """Draw one replicate of a run made with an `interval`."""
    figure, grid = panels(size=(8.4, 3.2))
    draw_series(grid[0, 0], run, replicate)
    _legend(figure, grid[0, 0])
    return figure


def draw_cascade(axes: Axes, lengths: xr.Dataset, quantity: str = "invariability") -> None:
    """Draw a quantity against chain length, with a ring around the top level of each chain."""
    if _swept(lengths) != "levels":
        raise InputError("A cascade needs a sweep over levels, as in sweep(chain, levels=[1, 2]).")
    _require_quantity(quantity, _BY_LEVEL)
    draw_sweep(axes, lengths, quantity)
    counts = lengths["levels"].values
    tops = lengths[quantity].values[np.arange(counts.size), counts - 1]
    axes.plot(counts, tops, "o", ms=11, mfc="none", mec=BLACK, mew=0.8, label="Top level")


def draw_sweep(axes: Axes, result: xr.Dataset, quantity: str = "invariability") -> None:
    """Draw a quantity along a sweep, and shade where the chain is infeasible or unstable."""
    name = _swept(result)
    _require_quantity(quantity, LABELS)
    order = np.argsort(result[name].values)
    places, values = result[name].values[order], result[quantity].values[order]
    style: dict[str, Any] = {"marker": "o", "ms": 5} if places.size <= 15 else {}
    if quantity in _BY_LEVEL:
        _draw_levels(axes, places, values, **style)
        _scale_for(axes, values)
    else:
        axes.plot(places, values, color=BLACK, **style)
    if name == "levels":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    elif _is_geometric(places):
        _use_log_scale(axes, "x", places)
    _shade(axes, places, result["status"].values[order])
    if not np.isfinite(values).any():
        axes.set_yticks([])
    axes.set(xlabel=_axis_label(name), ylabel=LABELS[quantity])


def draw_profile(
    axes: Axes, chain: FoodChain, quantity: str = "invariability", run: xr.Dataset | None = None
) -> None:
    """Draw a quantity as a bar for each level, and a run's value as a point on it."""
    _require_quantity(quantity, _BY_LEVEL)
    values = chain.equilibrium() if quantity == "biomass" else getattr(chain, quantity)()
    levels, finite = np.arange(1, chain.levels + 1), np.where(np.isinf(values), np.nan, values)
    axes.barh(levels, finite, height=0.7, color=level_colours(chain.levels))
    if run is not None:
        if run.sizes.get("level") != chain.levels or "mean_biomass" not in run:
            raise InputError(f"run must be a simulation of a chain of {chain.levels} levels.")
        measured = run["mean_biomass" if quantity == "biomass" else quantity].values
        error = 2 * run["invariability_se"].values if quantity == "invariability" else None
        style: dict[str, Any] = {"fmt": "o", "color": BLACK, "mfc": "white", "ms": 5}
        axes.errorbar(measured, levels, xerr=error, label="Simulation (± 2 s.e.)", **style)
    axes.set(xlabel=LABELS[quantity], ylabel="Trophic level", yticks=levels)


def draw_series(axes: Axes, run: xr.Dataset, replicate: int = 0) -> None:
    """Draw each level's biomass over time in one replicate."""
    if "time" not in run.dims:
        raise InputError("This run kept no series. Simulate it with an interval.")
    replicate, count = require_count("replicate", replicate, 0), run.sizes["replicate"]
    if replicate >= count:
        raise InputError(f"replicate must be from 0 to {count - 1}, not {replicate}.")
    biomass = run["biomass"].values[replicate]
    _draw_levels(axes, run["time"].values, biomass, lw=0.8)
    _scale_for(axes, biomass)
    axes.set(xlabel="Time", ylabel="Biomass")


def _draw_levels(axes: Axes, places: FloatArray, values: FloatArray, **style: Any) -> None:
    for index, colour in enumerate(level_colours(values.shape[1])):
        label = f"Level {index + 1}" if index else "Level 1 (resource)"
        axes.plot(places, values[:, index], color=colour, label=label, **style)


def _swept(result: xr.Dataset) -> str:
    if not isinstance(result, xr.Dataset) or "status" not in result:
        raise InputError("This figure needs the result of atnx.chains.sweep().")
    names = result["status"].dims
    if len(names) != 1:
        raise InputError(
            f"This figure shows one swept parameter, but the sweep has {len(names)}. "
            "Pick a value of each of the others with .sel()."
        )
    return str(names[0])


def _require_quantity(quantity: str, known: Any) -> None:
    if quantity not in known:
        raise InputError(f"Cannot draw {quantity!r} here. {suggest(quantity, known)}")


def _axis_label(name: str) -> str:
    parameter, _, level = name.rpartition("_")
    if level.isdecimal():
        return f"{parameter.capitalize()} of level {level}"
    return "Levels in the chain" if name == "levels" else name.replace("_", " ").capitalize()


def _is_geometric(places: FloatArray) -> bool:
    """Return whether sorted values are spread more evenly on a log scale than on a linear one."""
    if places.size < 3 or places[0] <= 0 or places[-1] < 10 * places[0]:
        return False
    logs = np.log(places)
    return bool(np.diff(logs).max() / np.ptp(logs) < np.diff(places).max() / np.ptp(places))


def _scale_for(axes: Axes, values: FloatArray) -> None:
    """Use a log scale for values that span orders of magnitude, and otherwise start at zero."""
    shown = values[np.isfinite(values) & (values > 0)]
    if shown.size and shown.max() > 50 * shown.min():
        _use_log_scale(axes, "y", shown)
    elif shown.size:
        axes.set_ylim(0, 1.08 * shown.max())


def _use_log_scale(axes: Axes, direction: str, values: FloatArray) -> None:
    getattr(axes, f"set_{direction}scale")("log")
    axis = getattr(axes, f"{direction}axis")
    # Plain numbers read better than powers of ten, and draw faster than typeset ones.
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
    if values.max() < 50 * values.min():
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def _shade(axes: Axes, places: FloatArray, status: Any) -> None:
    """Shade each run of points that are not stable, up to halfway to their neighbours."""
    if places.size == 1:
        edges = places[0] + np.array([-0.5, 0.5]) * (abs(places[0]) or 1)
    else:
        scale = axes.xaxis.get_transform()
        scaled = scale.transform(places.astype(float))
        padded = np.r_[2 * scaled[0] - scaled[1], scaled, 2 * scaled[-1] - scaled[-2]]
        edges = scale.inverted().transform((padded[1:] + padded[:-1]) / 2)
    for name, hatch in _HATCHES.items():
        changes = np.diff(np.r_[False, status == name, False]).nonzero()[0]
        for number, (low, high) in enumerate(edges[changes].reshape(-1, 2)):
            label = None if number else name.capitalize()
            axes.axvspan(low, high, fc=SHADE, ec="white", lw=0, hatch=hatch, label=label, zorder=0)
    if edges[0] < edges[-1]:
        axes.set_xlim(edges[0], edges[-1])


def _legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    columns = 1 + len(labels) // 14
    figure.legend(handles, labels, loc="outside right upper", frameon=False, ncols=columns)
