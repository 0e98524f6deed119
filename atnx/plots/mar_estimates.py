"""Figures of what follows from a MAR(1) fit: its states, intervals, forecasts and responses."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from scipy.special import ndtri

from atnx.mar import Bootstrap, Forecast, Response, StateSpaceFit
from atnx.plots import style
from atnx.plots._wrapping import wrapped
from atnx.plots.style import Figure, panels, plain, whole_ticks

_DATA, _MODEL = style.LENS["data"], style.LENS["simulation"]
_MOST_CELLS = 36
# A forecast is drawn after at least this many steps of the past, or four times its own length.
_PAST = 40


def states(fit: StateSpaceFit) -> Figure:
    """Draw each smoothed state with its 95% band, over the counts that see it."""
    layout, mean = fit._layout, fit.states
    half = ndtri(0.975) * fit.state_errors.to_numpy()
    counts = layout.counts - np.atleast_2d(fit.offsets)[layout.site]
    figure, cells = _by_variable_and_site(mean)
    for axes, column, rows in cells:
        times = _times(axes, mean.index[rows], len(fit._sites))
        breaks = np.flatnonzero(layout.starts[rows])[1:]
        at, centre, width = (
            np.insert(part, breaks, part[breaks] if part is times else np.nan)
            for part in (times, mean.to_numpy()[rows, column], half[rows, column])
        )
        seen = counts[rows][:, layout.state == column]
        axes.plot(times.repeat(seen.shape[1]), seen.ravel(), ".", color=_DATA, ms=3, label="Counts")
        _band(axes, at, centre - width, centre + width, "95% interval")
        axes.plot(at, centre, color=_MODEL, lw=1, label="State")
    figure.supylabel("Prepared value", fontsize=10)
    return _with_legend(figure)


def forecast(ahead: Forecast) -> Figure:
    """Draw each variable's last values, and then its forecast with the interval."""
    sites, level = ahead.mean.index.nlevels > 1, f"{ahead.settings['level']:.0%} interval"
    figure, cells = _by_variable_and_site(ahead.mean)
    for axes, column, rows in cells:
        past = ahead.history.iloc[:, column]
        past = past.xs(ahead.mean.index[rows[0]][0]) if sites else past
        past = past.iloc[-max(_PAST, 4 * len(rows)) :]
        axes.plot(past.index, past, ".-", color=_DATA, lw=0.7, ms=3, label="Counts")
        times = _times(axes, ahead.mean.index[rows], sites)
        mean, lower, upper, low, high = (
            getattr(ahead, name).to_numpy()[rows, column]
            for name in ("mean", "lower", "upper", "count_lower", "count_upper")
        )
        if (low != lower).any():
            _band(axes, times, low, high, f"{level} of a count", 0.12)
        _band(axes, times, lower, upper, level)
        axes.plot(times, mean, ".-", color=_MODEL, lw=1.2, ms=3, label="Forecast")
    figure.supylabel("Prepared value", fontsize=10)
    return _with_legend(figure)


def response(found: Response) -> Figure:
    """Draw each variable's departure from its undisturbed course, with the interval."""
    count, steps = found.estimate.shape[1], found.estimate.index.to_numpy()
    figure, cells = wrapped(
        count, 2 if count == 4 else 3 if count < 10 else 5, (3.0, 2.5), sharey=True
    )
    for axes, name in zip(cells, found.estimate, strict=False):
        axes.axhline(0, color=style.GREY, lw=0.6)
        if found.settings["draws"]:
            label = f"{found.settings['level']:.0%} interval"
            _band(axes, steps, found.lower[name], found.upper[name], label)
        axes.plot(steps, found.estimate[name], ".-", color=_MODEL, ms=3, label=plain(name))
        axes.set_title(plain(name), loc="left", fontsize=10)
        whole_ticks(axes)
    figure.supxlabel(plain(f"Steps from the start. {found._title}"), fontsize=10)
    figure.supylabel("Change in prepared value", fontsize=10)
    return figure


def intervals(drawn: Bootstrap) -> Figure:
    """Draw the estimates and intervals of the indices, and of the clearest cells of B and C."""
    cells = drawn.coefficients[drawn.coefficients.upper > drawn.coefficients.lower]
    clearness = (cells.estimate.abs() / (cells.upper - cells.lower)).to_numpy()
    shown = cells.iloc[np.sort(np.argsort(-clearness)[:_MOST_CELLS])]
    figure, grid = panels(1, 2, size=(9.5, 1.2 + 0.24 * max(len(shown), 8)))
    parts = [
        (shown, [f"{of} on {on}" for on, of in shown.index]),
        (drawn.indices, drawn.indices.index),
    ]
    for axes, (table, names) in zip(grid.flat, parts, strict=True):
        places = np.arange(len(table))
        axes.axvline(0, color=style.GREY, lw=0.6)
        style.name_parts(axes.hlines(places, table.lower, table.upper, color=_DATA, lw=2), names)
        axes.plot(table.estimate, places, "o", color=style.BLACK, ms=4, gid="Estimate")
        axes.set_yticks(places, map(plain, names))
        axes.invert_yaxis()
    some = f", the clearest {len(shown)} of {len(cells)}" if len(shown) < len(cells) else ""
    grid[0, 0].set_title(f"Effects{some}", loc="left", fontsize=10)
    grid[0, 1].set_title("Indices", loc="left", fontsize=10)
    figure.supxlabel(f"Estimate and {drawn.settings['level']:.0%} interval", fontsize=10)
    return figure


def _by_variable_and_site(table: pd.DataFrame) -> tuple[Figure, Iterator[tuple[Axes, int, Any]]]:
    """Return a figure, and for each panel its axes, its column of `table` and its rows."""
    index = table.index
    sites = index.get_level_values(0) if index.names[0] == "site" else pd.Index([""] * len(index))
    parts = [(column, site) for column in range(table.shape[1]) for site in sites.unique()]
    columns = min(sites.nunique(), 4) if sites.nunique() > 1 else 1 if len(parts) <= 4 else 3
    figure, cells = wrapped(len(parts), columns, (7.5, 2.0) if columns == 1 else (4.2, 2.0))
    for axes, (column, site) in zip(cells, parts, strict=False):
        title = f"{table.columns[column]} at {site}" if site else table.columns[column]
        axes.set_title(plain(title), loc="left", fontsize=10)
    places = zip(cells, parts, strict=False)
    return figure, (
        (axes, column, np.flatnonzero(sites == site)) for axes, (column, site) in places
    )


def _times(axes: Axes, index: pd.Index, sites: int) -> Any:
    """Return the times of one site's rows, or a count if they are no dates or numbers."""
    index = index.droplevel(0) if sites else index
    if isinstance(index, pd.DatetimeIndex):
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        return index.tz_localize(None).to_numpy()
    counted = index.dtype.kind not in "iuf"
    axes.set_xlabel("step" if counted else plain(index.name or "step"), fontsize=9)
    whole_ticks(axes, 6)
    return np.arange(len(index)) if counted else index.to_numpy()


def _band(axes: Axes, times: Any, lower: Any, upper: Any, label: str, alpha: float = 0.25) -> None:
    if len(times) == 1:
        axes.vlines(times, lower, upper, color=_MODEL, alpha=alpha, lw=6, label=label)
    else:
        axes.fill_between(times, lower, upper, color=_MODEL, alpha=alpha, lw=0, label=label)


def _with_legend(figure: Figure) -> Figure:
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure
