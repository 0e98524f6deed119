"""A web's budget: the flows between its guilds, and what becomes of each guild's production."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from atnx._common.errors import InputError
from atnx._common.typing import FloatArray
from atnx.model import Model
from atnx.model import flows as link_flows
from atnx.model.budgets import at_balance
from atnx.plots.style import (
    BLACK,
    BLUE,
    GREY,
    KIND,
    ORANGE,
    SHADE,
    SKY,
    VERMILION,
    Figure,
    panels,
    plain,
    with_unit,
)
from atnx.plots.web import draw_web, web_size

_MOST_ROWS = 100
_USES = {
    "eaten": ("Eaten", ORANGE),
    "landings": ("Landed", BLUE),
    "discards": ("Discarded", SKY),
    "accumulation": ("Accumulates", GREY),
    "other_loss": ("Other loss", SHADE),
}
#: Flows and biomasses span this many powers of ten between the thinnest mark and the thickest.
_DECADES = 6


def _scaled(values: FloatArray, top: float) -> FloatArray:
    """Return values on a log scale from 0 to 1, which ends at `top`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.clip(np.nan_to_num(1 + np.log10(values / top) / _DECADES), 0, 1)


def _widths(flow: FloatArray, top: float) -> FloatArray:
    return 0.25 + 6 * _scaled(flow, top) ** 2.5


def draw_flows(axes: Axes, model: Model, *, labels: bool | None = None) -> None:
    """Draw a web at its balance: links by their flow, in the colour of the resource's kind."""
    model = at_balance(model)[0]
    flow, arrays = link_flows(model).flow.to_numpy(), model.parameters
    top, biomass = flow.max(initial=0) or 1.0, arrays.reference_biomass
    colours = np.array([to_rgba(KIND[kind]) for kind in model.labels("kind")])[arrays.resource]
    colours[:, 3] = 0.12 + 0.45 * _scaled(flow, top)
    sizes = 14 + 260 * _scaled(biomass, biomass.max()) ** 2.5
    widths = _widths(flow, top)
    draw_web(axes, model, node_sizes=sizes, link_colours=colours, link_widths=widths, labels=labels)
    steps = 10 ** (np.floor(np.log10(top)) - np.array([0, 2, 4]))
    keys = [
        Line2D([], [], color=GREY, linewidth=width, label=f"{step:,.12g}", solid_capstyle="butt")
        for step, width in zip(steps, _widths(steps, top), strict=True)
    ]
    title = with_unit("Flow in a year", model.settings.biomass_unit)
    axes.legend(
        handles=keys,
        title=f"{title}. Dots grow with log biomass",
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=3,
        frameon=False,
        fontsize=8,
        title_fontsize=8,
    )


def flows(model: Model, *, labels: bool | None = None) -> Figure:
    """Plot the yearly flows of a web at its balance. `model` is as in `atnx.budget`."""
    figure, grid = panels(size=web_size(at_balance(model)[0]))
    draw_flows(grid[0, 0], model, labels=labels)
    grid[0, 0].set_title(plain(model.settings.name), size=11)
    return figure


def _draw_uses(axes: Axes, table: pd.DataFrame) -> None:
    places, left = np.arange(len(table)), np.zeros(len(table))
    production = table.production.where(table.production > 0)
    for column, (label, colour) in _USES.items():
        share = (table[column] / production).fillna(0).clip(lower=0).to_numpy()
        if (share > 1e-3).any():
            axes.barh(places, share, left=left, color=colour, label=label, height=0.75)
        left += share
    axes.axvline(1, color=BLACK, linewidth=0.8)
    for place in np.flatnonzero(table.ecotrophic_efficiency > 1 + 1e-6).tolist():
        text = f" EE {table.ecotrophic_efficiency.iloc[place]:.3g}"
        axes.text(min(left[place], 2), place, text, va="center", size=7, color=VERMILION)
    axes.set_xlim(0, min(left.max(initial=1), 2) * 1.03)
    axes.set_xlabel("Share of production", size=9)
    if axes.containers:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=8)


def _draw_intakes(axes: Axes, table: pd.DataFrame) -> None:
    ratio, places = table.intake_ratio.where(table.intake_ratio > 0), np.arange(len(table))
    colours = np.where(ratio > 1, VERMILION, GREY)
    axes.hlines(places, 1, ratio, colors=list(colours), linewidth=0.8)
    axes.scatter(ratio, places, c=colours, s=14)
    axes.axvline(1, color=BLACK, linewidth=0.8)
    axes.set_xscale("log")
    axes.tick_params(labelleft=False, left=False)
    axes.set_xlabel("Intake over the\nallometric maximum", size=9)


def budget(table: pd.DataFrame, *, web: bool = True) -> Figure:
    """Plot a result of `atnx.budget`: its flows, and where each guild's production goes.

    Guilds whose data do not add up are named in red. Of over 100, the most strained are shown.

    Parameters
    ----------
    web : bool
        Whether to draw the flows too.
    """
    if not isinstance(table, pd.DataFrame) or not {*_USES, "production", "intake_ratio"} <= set(
        table
    ):
        raise InputError("Expected the whole table that atnx.budget returns.")
    model = Model.from_json(table.attrs["model"]) if web and "model" in table.attrs else None
    table = table[table.kind != "fleet"]
    strain = np.fmax(table.ecotrophic_efficiency, table.intake_ratio)
    shown = table.assign(strain=strain).nlargest(_MOST_ROWS, "strain").sort_values("trophic_level")

    rated = bool((shown.intake_ratio > 0).any())
    widths = [*([web_size(model)[0]] if model else []), 3.6, *([1.8] * rated)]
    size = (sum(widths) + 1.5, max(4.5, 1.6 + 0.125 * len(shown)))
    figure, grid = panels(1, len(widths), size=size, width_ratios=widths)
    bars = list(grid[0, bool(model) :])
    if model:
        draw_flows(grid[0, 0], model)
        grid[0, 0].set_title(plain(model.settings.name), size=11)
    _draw_uses(bars[0], shown)
    if rated:
        _draw_intakes(bars[1], shown)
    for axes in bars:
        axes.set_ylim(-0.7, len(shown) - 0.3)
    bars[0].set_yticks(range(len(shown)), map(plain, shown.index), size=7 if len(shown) > 25 else 9)
    for label, strained in zip(bars[0].get_yticklabels(), shown.strain > 1 + 1e-6, strict=True):
        label.set_color(VERMILION if strained else BLACK)
    if len(shown) < len(table):
        bars[0].set_ylabel(f"The {len(shown)} most strained of {len(table):,} guilds", size=8)
    return figure
