"""Catch against variability, against size and effort, and each species' yield."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from atnx._common.errors import InputError
from atnx._common.results import four_digits
from atnx.calibration.front import TODAY, UNFISHED, FishingFront
from atnx.plots.style import (
    BLACK,
    GREY,
    PALETTE,
    VERMILION,
    Figure,
    name_parts,
    panels,
    plain,
    with_unit,
)
from atnx.plots.yields import VARIABILITY_LABELS

_FAINT, _MOST_CURVES = "#C8C8C8", 8
#: The most variable of the fisheries that break a limit would squeeze the rest into a corner.
_SHOWN = 1.6
_LABELS = VARIABILITY_LABELS | {"landings_cv": "CV of the yearly landings (%)"}
_NUMBER = FuncFormatter(lambda value, _: f"{value:g}")


def _points(
    axes: Axes, result: FishingFront, rows: pd.DataFrame, x: pd.Series, **style: Any
) -> None:
    if len(rows := rows[x[rows.index].notna()]):
        names = [
            f"{result.describe(number)}: catch {four_digits(catch)}, {species} at {share:.0%}"
            for number, catch, species, share in rows[
                ["landings", "lowest_species", "lowest_share"]
            ].itertuples()
        ]
        name_parts(axes.scatter(x[rows.index], rows["landings"], **style), names)


def _fisheries(axes: Axes, result: FishingFront, x: pd.Series) -> None:
    """Draw every fishery that ran at its `x` and its catch, and mark the chosen ones."""
    table = result.table.dropna(subset="landings")
    tried = table[~table["gear"].isin([UNFISHED, TODAY])]
    style: dict[str, Any] = {"s": 12, "linewidths": 0}
    _points(axes, result, tried[~tried["allowed"]], x, c=_FAINT, label="Breaks a limit", **style)
    for number, (gear, rows) in enumerate(tried.groupby("gear", sort=False)):
        colour = PALETTE[number % 5]
        _points(axes, result, rows[rows["allowed"]], x, c=colour, label=plain(gear), **style)
    marks = [
        ("Today", table.index[table["gear"] == TODAY], "s", 55, BLACK),
        ("Most catch", [getattr(result.best, "name", None)], "*", 240, VERMILION),
        ("…with no more variability", [getattr(result.steady, "name", None)], "o", 170, BLACK),
    ]
    for label, chosen, marker, size, colour in marks:
        style = {"marker": marker, "s": size, "facecolors": "none", "edgecolors": colour}
        _points(axes, result, table[table.index.isin(chosen)], x, label=label, zorder=4, **style)


def _trade_off(axes: Axes, result: FishingFront) -> None:
    table, column = result.table, result.attrs["variability"]
    percent = 100 * table[column]
    _fisheries(axes, result, percent)
    best = result.front
    axes.plot(
        percent[best.index],
        best["landings"],
        color=BLACK,
        linewidth=1,
        drawstyle="steps-post",
        label="Front",
    )
    if column == "web_cv":
        axes.axvline(percent.iloc[0], color=GREY, linestyle=":", linewidth=1, label="Unfished CV")
    kept = percent[table["allowed"] | table["gear"].isin([UNFISHED, TODAY])]
    if percent.max() > _SHOWN * kept.max() > 0:
        axes.set_xlim(percent.min() - 0.05 * kept.max(), _SHOWN * kept.max())
    elif not percent.max() > 0:
        axes.set_xlim(-0.05, 1)
    catch = with_unit("Yearly catch", result.attrs["biomass_unit"])
    axes.set(xlabel=_LABELS[column], ylabel=catch, ylim=(0, None))
    axes.set_title("Yield against stability", fontsize=10)


def _log_efforts(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set(major_formatter=_NUMBER, minor_formatter=NullFormatter())


def _settings(axes: Axes, result: FishingFront) -> None:
    table = result.table
    if table["size"].notna().any():
        _fisheries(axes, result, table["size"])
        axes.set_xlabel("Length that the mesh selects (cm)")
        axes.set_title("By mesh, at all efforts", fontsize=10)
        return
    _fisheries(axes, result, table["effort"])
    _log_efforts(axes)
    what = "Mean effort" if result.efforts.shape[1] > 1 else "Effort"
    unit = "times the model's" if any(result.fleets[1:]) else "F per season"
    axes.set_xlabel(f"{what} ({unit})")
    axes.set_title("By effort", fontsize=10)


def _yields(axes: Axes, result: FishingFront) -> None:
    tops = result.msy.dropna(subset="msy").nlargest(_MOST_CURVES, "msy")
    for name, top in tops.iterrows():
        curve = result.curves[result.curves["species"] == name]
        (line,) = axes.plot(curve["effort"], curve["landings"], linewidth=1.3, label=plain(name))
        style: dict[str, Any] = {"marker": "o" if top["peaked"] else "^", "color": line.get_color()}
        mark = axes.scatter([top["effort"]], [top["msy"]], s=22, **style)
        name_parts(mark, [f"{name}: MSY {four_digits(top['msy'])} at F {top['effort']:g}"])
    _log_efforts(axes)
    axes.set(xlabel="Fishing mortality per season", ylim=(0, None))
    some = f", {len(tops)} largest" * (len(tops) < len(result.msy))
    axes.set_title(f"Each species' yield and MSY{some}", fontsize=10)
    if len(tops):
        axes.legend(frameon=False, fontsize=8, handlelength=1.2)


def front(result: FishingFront) -> Figure:
    """Draw the result of `atnx.best_fishing`: the front, the meshes or efforts, and the MSYs."""
    if not isinstance(result, FishingFront):
        raise InputError("Expected the result of atnx.best_fishing.")
    widths = np.array([1.35, 1, 1][: 2 + bool(len(result.curves))])
    figure, grid = panels(1, len(widths), size=(10.5, 4.4), width_ratios=widths)
    left, middle, *right = grid.flat
    middle.sharey(left)
    _settings(middle, result)
    _trade_off(left, result)
    for axes in right:
        _yields(axes, result)
    handles, labels = left.get_legend_handles_labels()
    columns = min(len(labels), 8)
    figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=8
    )
    return figure
