"""Biomass over time."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter

from atnx._common.errors import InputError
from atnx.measures.selection import By, Period, clock, totals
from atnx.plots.style import (
    GREY,
    PALETTE,
    SHADE,
    Figure,
    level_colours,
    panels,
    plain,
    whole_ticks,
    with_unit,
)
from atnx.simulation.results import model_of

# Groups mostly come from the base up, so they take the colours of the levels first.
SERIES_COLOURS = tuple(dict.fromkeys([*level_colours(6), *PALETTE]))
_DASHES = ("-", "--", ":", "-.")
_MOST_NAMED = len(SERIES_COLOURS) * len(_DASHES)
_MOST_PANELS = 8
_NAMED_COLOURS, _STILL = [colour for colour in PALETTE if colour != GREY], 1e-4


def shade_fished(axes: Axes, run: xr.Dataset) -> None:
    """Shade each stretch of years in which a result was fished."""
    if "fished" not in run:
        return
    years, fished = np.atleast_1d(run["year"].values, run["fished"].values)
    fished = fished.reshape(-1, len(years)).any(axis=0)
    edges = np.flatnonzero(np.diff(np.r_[0, fished, 0])).reshape(-1, 2)
    for number, (first, after) in enumerate(edges):
        span = (years[first] - 0.5, years[after - 1] + 0.5)
        axes.axvspan(*span, color=SHADE, lw=0, zorder=0, label=None if number else "Fished")


def _series(run: xr.Dataset, by: By, years: Period | None, variable: str | None) -> xr.DataArray:
    data = totals(run, by, years, variable=variable)
    if "day" in data.dims:
        # A season fills its year on the axis; the winter takes no room.
        time = data["year"] - 0.5 + data["day"] / data["day"].max()
        data = data.stack(moment=("year", "day"), create_index=False).drop_vars(["year", "day"])
        data = data.rename(moment="year").assign_coords(year=time.values.ravel())
    return data.transpose("label", ..., clock(data))


def _draw(axes: Axes, series: xr.DataArray, number: int) -> Line2D:
    times = series[clock(series)].values
    replicates = series.values.reshape(-1, len(times))
    dashes, colour = divmod(number % _MOST_NAMED, len(SERIES_COLOURS))
    (line,) = axes.plot(
        times,
        replicates.mean(axis=0),
        color=SERIES_COLOURS[colour],
        linestyle=_DASHES[dashes],
        linewidth=1.1 if len(times) <= 300 else 0.7,
        marker="o" if len(times) == 1 else "",
        label=plain(series["label"].item()),
    )
    if len(replicates) > 1:
        low, high = np.quantile(replicates, [0.05, 0.95], axis=0)
        axes.fill_between(times, low, high, color=SERIES_COLOURS[colour], alpha=0.2, linewidth=0)
    return line


def _finish(axes: Axes, run: xr.Dataset, data: xr.DataArray, log: bool) -> None:
    times = data[clock(data)].values
    shade_fished(axes, run)
    if len(times) > 1:
        axes.set_xlim(times.min(), times.max())
    if clock(data) == "year":
        whole_ticks(axes, "auto")
    if log and (positive := data.values[data.values > 0]).size:
        axes.set_yscale("log", nonpositive="mask")
        # One guild that fades for centuries must not flatten all the others.
        if positive.min() < (floor := 1e-10 * positive.max()):
            axes.set_ylim(floor, 3 * positive.max())
    else:
        axes.ticklabel_format(axis="y", useOffset=False)
        if 1e3 <= data.max() < 1e9:
            axes.yaxis.set_major_formatter(EngFormatter(sep=""))


def _time_label(run: xr.Dataset, data: xr.DataArray) -> str:
    if clock(data) == "year" or "model" not in run.attrs:
        return clock(data).capitalize()
    return plain(f"Time ({model_of(run).settings.time_unit}s)")


def _quantity(data: xr.DataArray) -> str:
    return with_unit("Catch" if data.name == "catch" else "Biomass", data.attrs.get("units"))


def draw_biomass(
    axes: Axes,
    run: xr.Dataset,
    by: By = "group",
    *,
    years: Period | None = None,
    variable: str | None = None,
    log: bool = True,
    legend: bool = True,
) -> dict[str, Line2D]:
    """Draw all series of `biomass` on given axes, and return the lines by label."""
    data = _series(run, by, years, variable)
    lines = {
        series["label"].item(): _draw(axes, series, number) for number, series in enumerate(data)
    }
    _finish(axes, run, data, log)
    axes.set(xlabel=_time_label(run, data), ylabel=_quantity(data))
    if legend and len(lines) <= _MOST_NAMED:
        columns = 1 + len(lines) // 17
        axes.legend(
            loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8, ncols=columns
        )
    return lines


def _draw_crowd(axes: Axes, run: xr.Dataset, data: xr.DataArray) -> None:
    """Draw many series as multiples of their first value, and name those that move most."""
    times = data[clock(data)].values
    means = data.values.reshape(len(data), -1, len(times)).mean(axis=1)
    first = np.take_along_axis(means, (means > 0).argmax(axis=1)[:, None], axis=1)
    relative = means / np.where(first > 0, first, np.nan)
    moves = np.nan_to_num(np.abs(np.log(np.maximum(relative, 1e-300))).mean(axis=1))
    axes.plot(times, relative.T, color=GREY, linewidth=0.5, alpha=0.5)
    for place, colour in zip(np.argsort(-moves, kind="stable"), _NAMED_COLOURS, strict=False):
        if moves[place] > _STILL:
            label = plain(data["label"].values[place])
            axes.plot(times, relative[place], color=colour, linewidth=1.4, label=label)
    named = len(axes.lines) - len(data)
    axes.plot([], [], color=GREY, linewidth=0.5, label=f"{len(data) - named} that move less")
    wide = bool((relative > 10).any() or (relative < 0.1).any())
    _finish(axes, run, xr.DataArray(relative, {clock(data): times}, ("label", clock(data))), wide)
    if moves.max() <= _STILL:  # rounding errors must not look like swings
        axes.set_ylim(0.99, 1.01)
    name = _quantity(data.copy().assign_attrs(units=""))
    axes.set(xlabel=_time_label(run, data), ylabel=f"{name}, as a multiple of its first value")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)


def biomass(
    run: xr.Dataset,
    by: By = "group",
    *,
    years: Period | None = None,
    variable: str | None = None,
    log: bool | None = None,
    separate: bool | None = None,
) -> Figure:
    """Plot biomass over time, with the fished years shaded.

    Parameters
    ----------
    run : result
        Of `simulate` or `integrate`. Replicates show as their mean and their 5% to 95% range.
    by, years, variable
        As in `atnx.measures.totals`: such as ``by="guild"`` or ``variable="daily_biomass"``.
    log : bool, optional
        Whether biomass is on a log scale. By default it is where series share a panel.
    separate : bool, optional
        Whether each series has a panel of its own. By default, up to eight do. Over 32 series
        are drawn as multiples of their first values, and only those that move most are named;
        give `log` to see their biomasses.
    """
    data = _series(run, by, years, variable)
    if separate and len(data) > _MOST_NAMED:
        raise InputError(f"{len(data)} panels are too many. Pick at most {_MOST_NAMED} with `by`.")
    if separate or (separate is None and len(data) <= _MOST_PANELS):
        figure, grid = panels(len(data), size=(7, 1.2 + 1.15 * len(data)), sharex=True)
        # The first label is at the bottom, as producers are in a web.
        for number, (axes, series) in enumerate(zip(grid[::-1, 0], data, strict=True)):
            axes.set_title(_draw(axes, series, number).get_label(), loc="left", size=9, pad=3)
            _finish(axes, run, series, bool(log))
        grid[-1, 0].set_xlabel(_time_label(run, data))
        figure.supylabel(_quantity(data), size="medium")
        if grid[0, 0].patches:
            grid[0, 0].set_title("Fished years are shaded", loc="right", size=8, pad=3)
    elif len(data) > _MOST_NAMED and log is None:
        figure, grid = panels(size=(8, 4.2))
        _draw_crowd(grid[0, 0], run, data)
    else:
        figure, grid = panels(size=(8, 4.2))
        draw_biomass(grid[0, 0], run, by, years=years, variable=variable, log=log is not False)
    if name := run.attrs.get("name"):
        figure.suptitle(plain(name), size=11)
    return figure
