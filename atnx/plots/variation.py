"""A series with its fitted oscillation, and moving coefficients of variation."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from atnx._common.errors import InputError
from atnx.measures.oscillation import Oscillation, fit_oscillation
from atnx.measures.selection import By, Period, clock, totals
from atnx.measures.variation import moving_cv
from atnx.plots.biomass import SERIES_COLOURS, shade_fished
from atnx.plots.style import BLACK, BLUE, VERMILION, Figure, panels, plain, with_unit


def draw_envelope(axes: Axes, fit: Oscillation, first: float, last: float) -> None:
    """Draw a fit's mean, and its amplitude on either side."""
    times = np.linspace(first, last, 200)
    axes.plot([first, last], [fit.mean] * 2, color=BLACK, linewidth=0.8)
    for sign in (-1, 1) if fit.oscillates else ():
        axes.plot(times, fit.mean + sign * fit.envelope(times), color=VERMILION, linewidth=1.2)


def oscillation(
    series: Any, times: ArrayLike | None = None, *, weights: ArrayLike | None = None
) -> Figure:
    """Draw a series with the curve, mean and amplitude of `fit_oscillation`; or such a fit."""
    fit = (
        series
        if isinstance(series, Oscillation)
        else fit_oscillation(series, times, weights=weights)
    )
    if fit.observed is None:
        raise InputError("This oscillation holds no series to draw. Get one from fit_oscillation.")
    times, values = fit.observed
    figure, grid = panels(size=(7.5, 3.2))
    axes = grid[0, 0]
    fine = np.linspace(times[0], times[-1], 12 * len(times))
    axes.plot(fine, fit.curve(fine), color=BLUE, linewidth=0.6, alpha=0.5)
    axes.plot(times, values, ".", color=BLUE, markersize=4)
    draw_envelope(axes, fit, times[0], times[-1])
    axes.set_title(fit._headline(), fontsize=10, wrap=True)
    axes.set_xlabel("Time")
    if isinstance(series, xr.DataArray):
        unit = series.attrs.get("units")
        name = "Catch" if series.name == "catch" else "Biomass"
        axes.set(xlabel=clock(series).title(), ylabel=with_unit(name, unit) if unit else "")
    return figure


def moving_variation(
    run: xr.Dataset, by: By = "group", years: Period | None = None, *, window: int = 10
) -> Figure:
    """Draw `moving_cv` of `totals`, averaged over any replicates, with fished years shaded."""
    moving = moving_cv(totals(run, by, years), window)
    time = clock(moving)
    moving = moving.mean([name for name in moving.dims if name not in (time, "label")])
    figure, grid = panels(size=(7.5, 3.2))
    axes, times = grid[0, 0], moving[time].values
    axes.set_prop_cycle(color=SERIES_COLOURS)
    shade_fished(axes, run)
    for label in moving["label"].values:
        name = f"Level {label}" if by == "trophic_level" else plain(label)
        axes.plot(times, 100 * moving.sel(label=label).values, label=name, linewidth=1.2)
    axes.set(xlabel=time.title(), ylabel=f"CV of the last {window} values (%)", ylim=(0, None))
    if len(times) > 1:
        axes.set_xlim(times[0], times[-1])
    columns = 1 + (moving.sizes["label"] - 1) // 14
    figure.legend(loc="outside right upper", frameon=False, fontsize=8, ncols=columns)
    return figure
