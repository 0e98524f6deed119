"""Figures of a MAR(1) analysis, after Figures 2 to 4 of Britten et al. (2014)."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from atnx._common.errors import InputError
from atnx._common.provenance import provenance
from atnx._common.typing import PathLike
from atnx._common.writing import replace_files
from atnx.mar import Analysis, Fit, StateSpaceFit, Windows
from atnx.mar.reporting import TABLES
from atnx.mar.windows import INDICES
from atnx.plots import mar_estimates, style
from atnx.plots._wrapping import MOST_PANELS, wrapped
from atnx.plots.prepared import prepared
from atnx.plots.style import Figure, panels, plain, whole_ticks

#: With more variables than this, a panel for each cell of B is too small to read.
MOST_IN_GRID = 5
_FIGURES = (
    *("series", "interactions", "residual_quantiles", "residual_autocorrelation", "abundance"),
    *("stability", "coefficient_distributions", "coefficient_trends"),
    *("states", "forecast", "pulse", "press"),
)
#: Every file that a report may hold.
REPORT_FILES = (
    "summary.txt",
    "settings.json",
    *(f"{name}.csv" for name in TABLES),
    *(f"{name}.png" for name in _FIGURES),
)
_COLOUR = style.LENS["data"]
_MORE_STABLE = {"resilience": "higher", "reactivity": "lower", "resistance": "higher"}


def series(fit: Fit) -> Figure:
    """Draw the prepared values, with a break at each gap."""
    return prepared(fit.series)


def overview(analysis: Analysis) -> Figure:
    """Draw the course of stability if windows were fitted, and otherwise the interactions."""
    fitted = analysis.windows is not None and len(analysis.windows.indices)
    return stability(analysis) if fitted else interactions(analysis.fit)


def abundance(analysis: Analysis) -> Figure:
    """Draw each year's mean abundance, in total and by group, with its trend (Figure 2)."""
    if analysis.yearly is None:
        raise InputError("The series has no years to draw.")
    means = analysis.yearly["mean"]
    figure, cells = wrapped(means.shape[1], 2 if means.shape[1] <= 6 else 4, (3.5, 2.3))
    for axes, (name, column) in zip(cells, means.items(), strict=False):
        axes.plot(
            column.reindex(range(means.index[0], means.index[-1] + 1)),
            "o-",
            color=_COLOUR,
            ms=3,
            lw=0.8,
        )
        axes.set_title(plain(name), loc="left", fontsize=10)
        _trend_line(axes, analysis.trends, f"mean {name}", 1, means.index)
    figure.supxlabel("Year", fontsize=10)
    figure.supylabel("Mean per interval", fontsize=10)
    return figure


def interactions(fit: Fit) -> Figure:
    """Draw B and C as a labelled grid. Cells that are fixed at zero are blank."""
    cells = pd.concat([fit.B, fit.C], axis=1).where(fit.free)
    rows, columns = cells.shape
    figure, grid = panels(size=(min(3.2 + 0.45 * columns, 16), min(2.2 + 0.4 * rows, 14)))
    axes = grid[0, 0]
    image = axes.imshow(cells, cmap=style.CHANGE_COLOURS, vmin=-1, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(cells.to_numpy() if rows <= MOST_PANELS else []):
        if not np.isnan(value):
            axes.text(column, row, f"{value:.2f}", ha="center", va="center", fontsize=8)
    axes.set_xticks(range(columns), map(plain, cells.columns), rotation=45, ha="right")
    axes.set_yticks(range(rows), map(plain, cells.index))
    axes.set(xlabel="Effect of", ylabel="Effect on")
    figure.colorbar(image, ax=axes, label="Coefficient", extend="both")
    return figure


def coefficient_distributions(analysis: Analysis) -> Figure:
    """Draw how each cell of B varies among windows, with its mean dashed (Figure 3a)."""
    figure, cells = _coefficient_grid(analysis)
    for axes, _, rows in cells:
        axes.hist(rows.estimate, bins=10, color=_COLOUR, edgecolor="white", lw=0.5)
        axes.axvline(0, color=style.BLACK, lw=1)
        axes.axvline(rows.estimate.mean(), color=style.BLACK, lw=1, ls="--")
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    figure.supxlabel("Coefficient", fontsize=10)
    figure.supylabel(f"Number of {analysis.window}-year windows", fontsize=10)
    return figure


def coefficient_trends(analysis: Analysis) -> Figure:
    """Draw each cell of B through time, with its interval and trend (Figure 3b)."""
    figure, cells = _coefficient_grid(analysis)
    for axes, name, rows in cells:
        axes.axhline(0, color=style.GREY, lw=0.6)
        _course(axes, rows, _COLOUR, 0.2)
        _trend_line(axes, analysis.trends, name, analysis.window, rows.year)
    figure.supxlabel("Year", fontsize=10)
    figure.supylabel(f"Coefficient in {analysis.window}-year windows", fontsize=10)
    return figure


def stability(analysis: Analysis, *, wide: bool = False) -> Figure:
    """Draw the three indices through time, for each width of window (Figure 4).

    The band and the line are the interval and the trend of the narrowest windows. `wide` sets the
    panels side by side.
    """
    return _stability(analysis.windows, analysis.trends, wide)


def window_indices(windows: Windows, *, wide: bool = False) -> Figure:
    """Draw the same as `stability`, without the trends."""
    return _stability(windows, None, wide)


def _stability(windows: Windows | None, trends: pd.DataFrame | None, wide: bool) -> Figure:
    if windows is None or windows.indices.empty:
        raise InputError("No window has been fitted, so there is no course of stability to draw.")
    found = windows.indices
    shape, size = ((1, 3), (10.5, 3.4)) if wide else ((3, 1), (6.5, 7.5))
    figure, grid = panels(*shape, size=size, sharex=True)
    for axes, name in zip(grid.flat, INDICES, strict=True):
        for rank, (width, rows) in enumerate(found[found["index"] == name].groupby("window")):
            colour = style.PALETTE[(rank - 1) % len(style.PALETTE)] if rank else _COLOUR
            _course(axes, rows, colour, 0 if rank else 0.2, f"{width}-year windows")
            if not rank:
                _trend_line(axes, trends, name, width, rows.year)
        axes.set_ylabel(f"{name.capitalize()}\n({_MORE_STABLE[name]} is more stable)")
    for axes in grid[-1]:
        axes.set_xlabel("Year (middle of window)")
    handles = grid[0, 0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def residual_quantiles(fit: Fit) -> Figure:
    """Draw each variable's residuals against the quantiles of a normal distribution."""
    figure, cells = wrapped(len(fit.B), 3 if len(fit.B) in (3, 5, 6, 9) else 4, (2.5, 2.4))
    for axes, (name, column) in zip(cells, fit.residuals.items(), strict=False):
        normal = ndtri((np.arange(column.count()) + 0.5) / column.count())
        axes.plot(normal, np.sort(column.dropna()), ".", color=_COLOUR, ms=3, gid=str(name))
        axes.axline((0, column.mean()), slope=column.std(), color=style.BLACK, lw=0.8)
        axes.set_title(plain(name), loc="left", fontsize=10)
    figure.supxlabel("Normal quantile", fontsize=10)
    figure.supylabel("Residual", fontsize=10)
    return figure


def residual_autocorrelation(fit: Fit, lags: int = 20) -> Figure:
    """Draw the residuals' correlations at each lag, over the band of independent errors.

    A large community gets each variable with itself only.
    """
    correlations, names = fit.autocorrelation(lags), list(fit.B)
    crossed = len(names) <= MOST_IN_GRID
    places = list(np.ndindex(fit.B.shape)) if crossed else [(row, row) for row in range(len(names))]
    figure, cells = wrapped(len(places), len(names) if crossed else 4, (2.5, 1.8), sharey=True)
    bound = ndtri(0.975) / np.sqrt(fit.n_pairs)
    for axes, (now, earlier) in zip(cells, places, strict=False):
        axes.axhspan(-bound, bound, color=style.SHADE)
        axes.vlines(range(1, lags + 1), 0, correlations[1:, now, earlier], color=_COLOUR, lw=2)
        whole_ticks(axes)
        title = names[now] if now == earlier else f"{names[now]} after {names[earlier]}"
        axes.set_title(plain(title), loc="left", fontsize=9)
    figure.supxlabel("Lag (intervals)", fontsize=10)
    figure.supylabel("Correlation of residuals", fontsize=10)
    return figure


def figures(analysis: Analysis) -> dict[str, Figure]:
    """Return every figure that the analysis allows, by a name that suits a file."""
    of_fit = [series, interactions, residual_quantiles, residual_autocorrelation]
    of_analysis = [] if analysis.yearly is None else [abundance]
    if analysis.windows is not None and len(analysis.windows.indices):
        of_analysis.append(stability)
    if analysis.window and len(analysis.fit.B) <= MOST_IN_GRID:
        of_analysis += [coefficient_distributions, coefficient_trends]
    drawn = {draw.__name__: draw(analysis.fit) for draw in of_fit}
    if isinstance(analysis.fit, StateSpaceFit):
        drawn["states"] = mar_estimates.states(analysis.fit)
    if analysis.forecast is not None:
        drawn["forecast"] = mar_estimates.forecast(analysis.forecast)
    for name in ("pulse", "press"):
        if (found := getattr(analysis, name)) is not None:
            drawn[name] = mar_estimates.response(found)
    return drawn | {draw.__name__: draw(analysis) for draw in of_analysis}


def report_files(analysis: Analysis, label: str | None = None) -> dict[str, Any]:
    """Return the tables, figures, summary and settings by file name, for `atnx.output_folder`."""
    record = provenance("mar report", version=analysis.version, **analysis.settings)
    drawn = figures(analysis)
    for figure in drawn.values() if label else ():
        figure.suptitle(plain(label), fontsize=10)
    return {
        **{f"{name}.csv": table for name, table in analysis.tables().items()},
        **{f"{name}.png": figure for name, figure in drawn.items()},
        "summary.txt": "\n\n".join(filter(None, [label, analysis.summary()])) + "\n",
        "settings.json": json.dumps(record, indent=1, default=str, ensure_ascii=False) + "\n",
    }


def save_report(
    analysis: Analysis, folder: PathLike, *, overwrite: bool = False, label: str | None = None
) -> list[Path]:
    """Write the tables, figures, summary and settings to a folder, and return their paths.

    `label` heads the summary and every figure.
    """
    files = report_files(analysis, label)
    replace_files(Path(folder), files, overwrite)
    return [Path(folder, name) for name in files]


def _coefficient_grid(analysis: Analysis) -> tuple[Figure, list[tuple[Axes, str, pd.DataFrame]]]:
    """Lay out B, and return each free cell's axes, name and rows."""
    if analysis.windows is None or analysis.window is None:
        raise InputError("Too few windows have been fitted to draw how the coefficients change.")
    names, found = list(analysis.fit.B), analysis.windows.coefficients
    found = found[found.window == analysis.window]
    figure, grid = panels(
        len(names), len(names), size=(0.8 + 2.7 * len(names), 0.8 + 1.9 * len(names))
    )
    cells = []
    for (row, column), axes in np.ndenumerate(grid):
        name = f"{names[column]} on {names[row]}"
        axes.set_title(plain(name), loc="left", fontsize=9)
        if analysis.fit.free.iloc[row, column]:
            cells.append(
                (axes, name, found[(found.on == names[row]) & (found.of == names[column])])
            )
        else:
            axes.text(0.5, 0.5, "fixed at 0", ha="center", color=style.GREY, fontsize=9)
            axes.set_axis_off()
    return figure, cells


def _course(
    axes: Axes, rows: pd.DataFrame, colour: str, band: float, label: str | None = None
) -> None:
    """Draw estimates by year, with a break where a window is missing."""
    rows = rows.set_index("year").reindex(np.arange(rows.year.min(), rows.year.max() + 0.5))
    if band:
        axes.fill_between(rows.index, rows.lower, rows.upper, color=colour, alpha=band, lw=0)
    axes.plot(rows.estimate, "o-", color=colour, ms=2.5, lw=1.1, label=label)


def _trend_line(
    axes: Axes, trends: pd.DataFrame | None, quantity: str, window: int | None, years: Any
) -> None:
    """Draw a quantity's trend, with its p-value if the windows allow one."""
    whole_ticks(axes)
    if trends is None:
        return
    rows = trends[(trends.quantity == quantity) & (trends.window == window)]
    for line in rows.sort_values("overlapping").head(1).itertuples():
        ends = np.array([min(years), max(years)])
        axes.plot(ends, line.intercept + line.slope * ends, color=style.BLACK, lw=1, gid="Trend")
        if not line.overlapping:
            verdict = "p < 0.001" if line.p < 0.001 else f"p = {line.p:.2g}"
            verdict += ", φ ≈ 1" if line.phi > 0.99 else ""
            axes.margins(y=0.15)
            axes.annotate(
                verdict, (1, 1), xycoords="axes fraction", ha="right", va="top", fontsize=8
            )
