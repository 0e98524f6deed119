"""Figures of a calibration: the fit beside its records, its residuals, and its parameters."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from atnx._common.errors import InputError, suggest
from atnx._common.labels import as_names
from atnx.calibration.result import Calibration, verdict
from atnx.plots.style import BLACK, BLUE, GREY, SHADE, VERMILION, Figure, panels, plain, whole_ticks

_MOST_PANELS = 24


def _grid(
    result: Calibration, names: Any, **options: Any
) -> tuple[Figure, Iterator[tuple[Axes, pd.DataFrame]]]:
    """Return a figure with a titled panel for each series, and the held-out years shaded."""
    keys, known = list(result.series.index), result.series.index.get_level_values("name")
    if names is not None:
        for name in (names := as_names(names)):
            if name not in known:
                raise InputError(f"The fit has no series {name!r}. {suggest(name, known)}")
        keys = [key for key in keys if key[1] in names]
    if not keys:
        raise InputError("names is empty. Name some series, or leave it out for all.")
    more, keys = len(keys) - _MOST_PANELS, keys[:_MOST_PANELS]
    rows = 1 if len(keys) < 4 else 2 if len(keys) < 9 else math.ceil(len(keys) / 4)
    columns = math.ceil(len(keys) / rows)
    size = (min(3 + 3 * columns, 10.5), 3.6 if rows == 1 else max(4.8, 1.6 * rows))
    figure, grid = panels(rows, columns, size=size, **options)
    if more > 0:
        figure.supxlabel(f"{more} more series are not shown: choose with names=", fontsize=9)
    for axes in grid.flat[len(keys) :]:
        axes.remove()
    tables = [result.courses.xs(key, level=["kind", "name"]) for key in keys]
    for axes, (kind, name), table in zip(grid.flat, keys, tables, strict=False):
        axes.set_title(plain(name if kind == "biomass" else f"{name}, catch"), fontsize=10)
        whole_ticks(axes, 4)
        axes.set_xlim(table.index[0] - 0.5, table.index[-1] + 0.5)
        if (held := table.index[table.held_out]).size:
            axes.axvspan(held[0] - 0.5, held[-1] + 0.5, color=SHADE, label="held-out years")
    return figure, zip(grid.flat, tables, strict=False)


def _records(axes: Axes, table: pd.DataFrame, column: str) -> None:
    for held, colour, label in [(False, BLACK, "record"), (True, VERMILION, "held-out record")]:
        if len(values := table[column][table.held_out == held].dropna()):
            axes.plot(values, "o", ms=3, color=colour, label=label, zorder=4)


def _legend(figure: Figure) -> None:
    found = [axes.get_legend_handles_labels() for axes in figure.axes]
    handles = {
        label: one for ones, labels in found for one, label in zip(ones, labels, strict=True)
    }
    options: dict[str, Any] = {
        "loc": "outside lower center",
        "ncols": 6 if figure.get_figwidth() > 8 else 3,
        "frameon": False,
        "fontsize": 9,
    }
    figure.legend(handles.values(), handles.keys(), **options)


def _log_ticks(axis: Any, ratio: float, ticks: int = 5) -> None:
    """Label a log axis in plain numbers, however short it is."""
    if ratio < 5:
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 100 else (1,), numticks=6))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
    axis.set_tick_params(which="minor", length=0)


def fit(result: Calibration, names: str | Iterable[str] | None = None) -> Figure:
    """Draw each series' records, the fit with 95% of its draws, and the unfitted model."""
    figure, each = _grid(result, names)
    for axes, table in each:
        band: dict[str, Any] = {"color": BLUE, "alpha": 0.2, "lw": 0, "label": "95% of draws"}
        axes.fill_between(table.index, table.low, table.high, **band)
        axes.plot(table.unfitted, "--", color=GREY, lw=1, label="unfitted")
        axes.plot(table.fitted, color=BLUE, lw=1.5, label="fitted")
        _records(axes, table, "observed")
        # An unfitted model that dies out must not flatten the records.
        shown = table[["observed", "fitted", "unfitted", "low", "high"]].to_numpy()
        low = max(np.nanmin(shown), table.observed.min() / 4) / 1.08
        high = min(np.nanmax(shown), table.observed.max() * 4) * 1.08
        axes.set(yscale="log", ylim=(low, high))
        _log_ticks(axes.yaxis, high / low)
    figure.supylabel("In each record's own unit", fontsize=10)
    figure.suptitle(verdict(result.skill), fontsize=11)
    _legend(figure)
    return figure


def residuals(result: Calibration, names: str | Iterable[str] | None = None) -> Figure:
    """Draw log(record / fit) by year. Long runs on one side show what the model lacks."""
    figure, each = _grid(result, names, sharey=True)
    for axes, table in each:
        known = table.residual.dropna()
        axes.axhline(0, color=GREY, lw=0.8)
        axes.vlines(known.index, 0, known, color=GREY, lw=0.8)
        _records(axes, table, "residual")
    figure.supylabel("log(record / fit)", fontsize=10)
    _legend(figure)
    return figure


def parameters(result: Calibration) -> Figure:
    """Draw each factor with its 95% interval. Those that cannot be told apart are hollow."""
    table = result.parameters
    figure, grid = panels(size=(7, 1.4 + 0.28 * len(table)))
    axes, places = grid[0, 0], np.arange(len(table))
    tied = table.index.isin([name for names in result.confounded for name in names])
    axes.axvline(1, color=GREY, lw=0.8)
    axes.hlines(places, table.low, table.high, color=BLUE)
    axes.scatter(table.factor, places, c=np.where(tied, "white", BLUE), edgecolors=BLUE, zorder=3)
    axes.set_yticks(places, [plain(name) for name in table.index])
    hollow = "\nHollow: the records cannot tell it from another" * bool(tied.any())
    label = f"Multiple of the starting value, with its 95% interval{hollow}"
    axes.set(xscale="log", ylim=(len(table) - 0.5, -0.5), xlabel=label)
    _log_ticks(axes.xaxis, max(table.high.max(), 1) / min(table.low.min(), 1), ticks=8)
    return figure
