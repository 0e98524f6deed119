"""Figures of a sweep's table, among them Figures 2 to 4 of Nonaka & Kuparinen (2023)."""

from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from atnx._common.errors import InputError, suggest
from atnx.plots import style
from atnx.plots.style import Figure, panels
from atnx.plots.web import web
from atnx.sweep.classify import (
    CONSISTENT,
    DESTABILISED,
    HIGHER_WITH,
    HIGHER_WITHOUT,
    NO_CHANGE,
    RESPONSES,
    STABILISED,
    THRESHOLD,
)
from atnx.sweep.experiment import QUALIFIED, STATUSES
from atnx.sweep.protocol import SCENARIOS
from atnx.sweep.tables import indexed, require_columns, summary
from atnx.webs import METRICS, SyntheticWeb

_SCENARIO = {"F-FIE": style.ORANGE, "F-O": style.GREEN}
_COMPARISON = {CONSISTENT: style.BLUE, HIGHER_WITH: style.ORANGE, HIGHER_WITHOUT: style.GREEN}
_RESPONSE = {DESTABILISED: style.INCREASE, NO_CHANGE: style.GREY, STABILISED: style.DECREASE}
_HILL = "Hill exponent q"
_STATUS_COLOURS = (
    style.BLUE,
    style.SHADE,
    style.PURPLE,
    style.ORANGE,
    style.VERMILION,
    style.BLACK,
)


def synthetic_web(drawn: SyntheticWeb, **options: Any) -> Figure:
    """Draw a generated web, with the options of `atnx.plots.web.web`."""
    return web(drawn.model(), **options)


def overview(table: pd.DataFrame) -> Figure:
    """Draw what became of the webs at each q, and what fishing did to those that qualified."""
    found = indexed(summary(table))
    figure, grid = panels(1, 2, size=(9, 4.2))
    before, after = grid.flat
    labels, top = [f"{hill:g}" for hill in sorted(table.hill.unique())], 0.0
    for status, colour in zip(STATUSES, _STATUS_COLOURS, strict=True):
        if (share := found.loc["all", "", status].share.to_numpy()).any():
            before.bar(range(len(labels)), share, 0.7, bottom=top, color=colour, label=status)
            top = top + share
    before.set_xticks(range(len(labels)), labels)
    before.set(xlabel=_HILL, ylabel="Share of all webs", ylim=(0, 1))
    before.yaxis.set_major_formatter(PercentFormatter(1))
    _title(before, f"a  Before fishing: {len(table):,} runs")
    outcomes = {"collapsed": style.BLACK, DESTABILISED: style.INCREASE, STABILISED: style.DECREASE}
    for shift, scenario in zip((-1, 1), SCENARIOS.values(), strict=True):
        for place, (outcome, colour) in enumerate(outcomes.items(), -1):
            rows, label = found.loc["qualified", scenario, outcome], f"{outcome}, {scenario}"
            _curve(after, rows, 2 * place + shift / 2, colour, label, hollow=shift < 0)
    title = f"b  After fishing: {(table.status == QUALIFIED).sum():,} qualified, 95% intervals"
    _share_axes(after, table, title, "Share of qualified webs")
    for axes in grid.flat:
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, frameon=False, fontsize=8
        )
    return figure


def shares(table: pd.DataFrame) -> Figure:
    """Draw the shares of webs that persist and that change, with 95% intervals (Figure 2)."""
    found = indexed(summary(table))
    figure, grid = panels(2, 2, size=(8.2, 6.4))
    first, *others = grid.flat
    _curve(first, found.loc["all", "", QUALIFIED], 0, style.BLACK, "qualified")
    _curve(
        first,
        found.loc["qualified", "", "oscillating"],
        0,
        style.PURPLE,
        "oscillating, of qualified",
    )
    for shift, (scenario, colour) in zip((-1, 1), _SCENARIO.items(), strict=True):
        survived = found.loc["all", scenario, "survived"]
        _curve(first, survived, shift, colour, f"survived {scenario}")
        for axes, among in zip(others, ("qualified", "stable", "oscillating"), strict=True):
            rows = found.loc[among, scenario, DESTABILISED]
            _curve(axes, rows, 1.5 * shift, colour, f"destabilised, {scenario}")
            # A CV below the threshold cannot fall by more than the threshold.
            if among != "stable":
                rows = found.loc[among, scenario, STABILISED]
                _curve(axes, rows, shift / 2, colour, f"stabilised, {scenario}", hollow=True)
    titles = ["Persistence", "All qualified webs", "Stable before fishing", "Oscillating before"]
    labels = ["all", "qualified", "stable", "oscillating"]
    for letter, axes, title, among in zip("abcd", grid.flat, titles, labels, strict=True):
        _share_axes(axes, table, f"{letter}  {title}", f"Share of {among} webs")
    first.legend(frameon=False, fontsize=8)
    handles, names = others[0].get_legend_handles_labels()
    figure.legend(handles, names, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def contingencies(table: pd.DataFrame, *, oscillating: bool = True) -> Figure:
    """Draw each web's responses to the two scenarios, a matrix for each q (Figure 3).

    The webs are those that oscillated before fishing, or else those that were stable.
    """
    among = "oscillating" if oscillating else "stable"
    found = indexed(summary(table))
    webs = table[(table.status == QUALIFIED) & ((table.cv_pre > THRESHOLD) == oscillating)]
    exponents = sorted(table.hill.unique())
    columns = min(len(exponents) + 1, 3)
    rows = len(exponents) // columns + 1
    figure, grid = panels(rows, columns, size=(3.7 * columns, 3.5 * rows + 0.4))
    for number, (hill, axes) in enumerate(zip(exponents, grid.flat, strict=False)):
        chosen = webs[webs.hill == hill]
        _matrix(axes, chosen)
        _title(axes, f"{_letter(number)}  q = {hill:g}, n = {len(chosen)}")
    last, *unused = grid.flat[len(exponents) :]
    for shift, name in [(-1, HIGHER_WITH), (1, HIGHER_WITHOUT)]:
        _curve(last, found.loc[among, "both", name], shift, _COMPARISON[name], name)
    title = f"{_letter(len(exponents))}  Effect of evolution"
    _share_axes(last, table, title, f"Share of {among} webs")
    for axes in unused:
        axes.set_axis_off()
    handles = [
        Patch(color=colour, label=name if name == CONSISTENT else f"destabilisation {name}")
        for name, colour in _COMPARISON.items()
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def structure(table: pd.DataFrame, scenario: str = "F-FIE") -> Figure:
    """Draw the mean and SD of each metric before and after fishing, by response (Figure 4)."""
    suffixes = {name: suffix for suffix, name in SCENARIOS.items()}
    if scenario not in suffixes:
        raise InputError(f"There is no scenario {scenario!r}. {suggest(scenario, suffixes)}")
    suffix = suffixes[scenario]
    measured = [f"{metric}_{end}" for metric in METRICS for end in ("pre", suffix)]
    require_columns(table, ["hill", f"response_{suffix}", *measured])
    groups = [table[table[f"response_{suffix}"] == name].groupby("hill") for name in _RESPONSE]
    figure, grid = panels(4, 5, size=(13, 9.5))
    for letter, (metric, label), axes in zip(
        ascii_lowercase, METRICS.items(), grid.flat, strict=False
    ):
        for place, (group, (name, colour)) in enumerate(
            zip(groups, _RESPONSE.items(), strict=True)
        ):
            for after, (end, when) in enumerate([("pre", "before"), (suffix, "after")]):
                values = group[f"{metric}_{end}"].agg(["mean", "std"])
                hill = values.index + 0.011 * (2 * place + after - 2.5)
                look = _look(colour, hollow=bool(after)) | {"markersize": 3.5, "elinewidth": 0.6}
                if len(values):
                    axes.errorbar(
                        hill, values["mean"], values["std"], label=f"{name}, {when}", **look
                    )
        _title(axes, f"{letter}  {label}")
        _hill_ticks(axes, table)
    for axes in [*grid[-1, :-1], grid[-2, -1]]:
        axes.set_xlabel(_HILL)
    handles = [
        *(Patch(color=colour, label=name) for name, colour in _RESPONSE.items()),
        Line2D([], [], label="before fishing", **_look(style.BLACK, hollow=False)),
        Line2D([], [], label="after fishing", **_look(style.BLACK, hollow=True)),
    ]
    grid[-1, -1].set_axis_off()
    grid[-1, -1].legend(handles=handles, loc="center", frameon=False, title=f"{scenario}, ± 1 SD")
    return figure


def _matrix(axes: Axes, webs: pd.DataFrame) -> None:
    """Fill each cell from the left by its share of the webs, and write its count."""
    cells = webs.groupby(["response_fie", "response_fo"]).comparison
    for (with_evolution, without), comparisons in cells:
        row, column = RESPONSES.index(with_evolution), RESPONSES.index(without)
        left = column - 0.5
        for name, colour in _COMPARISON.items():
            width = (comparisons == name).sum() / len(webs)
            axes.barh(
                row + 0.25, width, height=0.5, left=left, color=colour, linewidth=0, label=name
            )
            left += width
        axes.text(column, row - 0.23, str(len(comparisons)), ha="center", va="center", fontsize=8)
    places, edges = np.arange(len(RESPONSES)), np.arange(len(RESPONSES) + 1) - 0.5
    names = [name.replace("collapsed ", "collapsed\n") for name in RESPONSES]
    axes.set_xticks(places, names, rotation=90, fontsize=8)
    axes.set_yticks(places, names, fontsize=8)
    axes.hlines(edges, edges[0], edges[-1], color=style.GREY, linewidth=0.4, clip_on=False)
    axes.vlines(edges, edges[0], edges[-1], color=style.GREY, linewidth=0.4, clip_on=False)
    axes.set(xlim=edges[[0, -1]], ylim=edges[[-1, 0]], xlabel="F-O", ylabel="F-FIE")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _curve(
    axes: Axes, rows: pd.DataFrame, shift: float, colour: str, label: str, hollow: bool = False
) -> None:
    """Draw rows of a summary, moved sideways a little so that intervals do not hide each other."""
    errors = np.abs([rows.share - rows.low, rows.high - rows.share])
    look = _look(colour, hollow)
    axes.errorbar(
        rows.index + 0.007 * shift, rows.share, errors, elinewidth=0.7, label=label, **look
    )


def _look(colour: str, hollow: bool) -> dict[str, Any]:
    return {
        "color": colour,
        "marker": "o",
        "markersize": 4.5,
        "markerfacecolor": "white" if hollow else colour,
        "linestyle": "--" if hollow else "-",
        "linewidth": 1.2,
    }


def _share_axes(axes: Axes, table: pd.DataFrame, title: str, label: str) -> None:
    axes.set(xlabel=_HILL, ylabel=label, ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _hill_ticks(axes, table)
    _title(axes, title)


def _hill_ticks(axes: Axes, table: pd.DataFrame) -> None:
    if len(exponents := sorted(table.hill.unique())) <= 6:
        axes.set_xticks(exponents, [f"{hill:g}" for hill in exponents])


def _title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=10)


def _letter(number: int) -> str:
    return ascii_lowercase[number % len(ascii_lowercase)]
