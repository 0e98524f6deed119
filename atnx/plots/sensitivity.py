"""Which parameters a measure depends on."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from atnx._common.errors import InputError
from atnx.calibration.influence import Sensitivity
from atnx.plots.style import (
    BLACK,
    BLUE,
    DECREASE,
    GREY,
    INCREASE,
    SKY,
    Figure,
    name_parts,
    panels,
    plain,
)

_MOST_BARS = 20


def _bars(axes: Axes, table: pd.DataFrame, column: str, places: np.ndarray, **style: Any) -> None:
    size = table[column]
    errors = np.array([size - table[f"{column}_low"], table[f"{column}_high"] - size])
    axes.barh(places, size, xerr=errors, error_kw={"ecolor": BLACK, "linewidth": 1}, **style)


def _morris(axes: Axes, table: pd.DataFrame) -> None:
    # An effect whose signs mostly cancel has no direction.
    way = np.sign(table["mu"]) * (table["mu"].abs() > table["mu_star"] / 2)
    for sign, colour, label in [
        (1, INCREASE, "Raises it"),
        (-1, DECREASE, "Lowers it"),
        (0, GREY, "Either way"),
    ]:
        if (own := way == sign).any():
            _bars(axes, table[own], "mu_star", np.flatnonzero(own), color=colour, label=label)
    axes.set_xlabel("Mean effect across the range, μ*")


def _sobol(axes: Axes, table: pd.DataFrame) -> None:
    places = np.arange(len(table))
    _bars(axes, table, "total", places - 0.2, height=0.4, color=BLUE, label="With interactions")
    _bars(axes, table, "first", places + 0.2, height=0.4, color=SKY, label="Alone")
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_xlabel("Share of the variance")


def _scatter(axes: Axes, result: Sensitivity) -> None:
    """Draw the measure against its first parameter, with the runs that failed along the foot."""
    name, values = result.table.index[0], result.runs["value"]
    ran = values.notna()
    points = axes.scatter(result.sets[name][ran], values[ran], s=9, c=BLUE, alpha=0.5, linewidths=0)
    name_parts(points, [f"run {number}" for number in values.index[ran]])
    if result.failed:
        foot: dict[str, Any] = {
            "transform": axes.get_xaxis_transform(),
            "label": f"{result.failed:,} failed",
        }
        axes.plot(result.sets[name][~ran], np.full(result.failed, 0.02), "x", c=INCREASE, **foot)
    axes.set_xlabel(f"{'Factor on ' * (result.attrs['ranges'] == 'factors')}{plain(name)}")
    axes.set_ylabel(plain(result.attrs["measure"]))
    axes.set_title(f"All {len(values):,} runs", fontsize=10)


def indices(result: Sensitivity) -> Figure:
    """Draw the result of `atnx.sensitivity`: the indices with their intervals, and the runs."""
    if not isinstance(result, Sensitivity):
        raise InputError("Expected the result of atnx.sensitivity.")
    table, attrs = result.table.head(_MOST_BARS), result.attrs
    height = float(np.clip(1.6 + 0.26 * len(table), 3.4, 4.8))
    figure, grid = panels(1, 2, size=(10, height), width_ratios=[1.4, 1])
    left, right = grid.flat
    (_morris if attrs["indices"] == "morris" else _sobol)(left, table)
    left.set_yticks(range(len(table)), [plain(name) for name in table.index])
    left.set_ylim(len(table) - 0.4, -0.6)
    some = f", first {len(table)} of {len(result.table)}" * (len(table) < len(result.table))
    title = f"{attrs['indices'].title()} indices with {100 * attrs['level']:g}% intervals{some}"
    left.set_title(title, fontsize=10)
    _scatter(right, result)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure
