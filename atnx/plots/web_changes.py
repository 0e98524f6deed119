"""A web with the changes between two periods on it, after Uusi-Heikkilä et al. 2022, Figure 6."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from atnx._common.typing import FloatArray
from atnx.measures.baselines import already_warned
from atnx.measures.cascades import Side, abundance_cascade, flow_changes, sides
from atnx.measures.selection import totals
from atnx.model import Model
from atnx.plots.cascades import signed
from atnx.plots.style import DECREASE, GREY, INCREASE, SHADE, Figure, panels, plain
from atnx.plots.web import draw_web, web_layout, web_size
from atnx.simulation.results import model_of

#: Up to this many guilds are each drawn as their own time series.
_MOST_SERIES = 12
_UNCHANGED = 1.0  # percent


def _colours(percent: FloatArray) -> list[str]:
    known = np.nan_to_num(percent)
    return np.select([known > _UNCHANGED, known < -_UNCHANGED], [INCREASE, DECREASE], GREY).tolist()


def _segment(model: Model, names: list[str]) -> Model:
    """Return some guilds and the links among them as a web to draw, whatever it lacks."""
    links = model.links[["consumer", "resource"]]
    guilds = {"guild": names, "kind": "consumer", "metabolic_rate": 0.0}
    rates = {"half_saturation": 1.0, "interference": 0.0}
    return Model(guilds, links[links.isin(names).all(axis=1)].assign(**rates))


def _draw_series(axes: Axes, place: FloatArray, parts: list[FloatArray], colour: str) -> Axes:
    # A box of a fixed size, whatever the panel's.
    width, height = np.array([1.15, 0.5]) * axes.figure.dpi / axes.bbox.size
    x, y = (axes.transData + axes.transAxes.inverted()).transform(place)
    box = axes.inset_axes((x - width / 2, y - height / 2, width, height), xticks=[], yticks=[])
    series = np.concatenate(parts)
    box.axvspan(len(parts[0]), len(series), color=SHADE, linewidth=0)
    box.plot(series, color=colour, linewidth=0.7)
    box.set_xlim(0, len(series))
    return box


def draw_web_changes(
    axes: Axes,
    run: xr.Dataset,
    before: Side = None,
    after: Side = None,
    *,
    guilds: str | Iterable[str] | None = None,
) -> None:
    """Draw `web_changes` on given axes."""
    periods = sides(run, before, after)
    model = model_of(periods[0][0])
    names = np.array(model.names)[model.select(model.names if guilds is None else guilds)].tolist()
    shown = _segment(model, names)
    change = abundance_cascade(run, before, after, names).change_percent.to_numpy()
    links = pd.MultiIndex.from_frame(shown.links[["consumer", "resource"]])
    with already_warned():
        flow = flow_changes(run, before, after).change_percent.reindex(links).fillna(0).to_numpy()
    as_series = len(names) <= _MOST_SERIES
    layout = web_layout(model)[model.select(names)]
    if as_series:
        # A row for each box, stepped across by the golden section so that links seldom cross one.
        rank = layout[:, 1].argsort().argsort()
        across = np.full(len(names), 0.5) if len(names) <= 4 else 0.1 + 0.8 * (0.382 * rank % 1)
        layout = np.column_stack([across, rank + 1])
    colours = _colours(change)
    drawn = draw_web(
        axes,
        shown,
        layout=layout,
        node_colours=colours,
        link_colours=_colours(flow),
        link_widths=0.4 + 3.6 * np.sqrt(np.minimum(np.abs(flow), 100) / 100),
        labels=False if as_series else None,
    )
    drawn.links.set(
        linestyle=[":" if value < 0 else "-" for value in flow[drawn.drawn]] or "-", alpha=0.7
    )
    texts = [
        plain(name) + ("" if np.isnan(value) else f" {signed(value)}")
        for name, value in zip(names, change, strict=True)
    ]
    for label, text in zip(drawn.labels, texts, strict=False):
        label.set_text(text)
    if as_series:
        axes.set(ylim=(0.4, len(names) + 0.7), yticks=[], ylabel="In order of trophic level")
        for name, place, colour, text in zip(names, layout, colours, texts, strict=True):
            parts = [
                totals(result, [name], years).mean([*set(result.dims) & {"seed"}]).values[:, 0]
                for result, years in periods
                if name in result.guild
            ]
            box = _draw_series(axes, place, parts, colour)
            box.set_title(
                text, size=8, pad=3, bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5}
            )


def web_changes(
    run: xr.Dataset,
    before: Side = None,
    after: Side = None,
    *,
    guilds: str | Iterable[str] | None = None,
) -> Figure:
    """Plot the web, coloured by `abundance_cascade` and `flow_changes`. The run needs flows.

    A link is wider the more its flow has changed, up to 100%. Up to twelve `guilds` are each
    drawn as their biomass through both periods.
    """
    figure, grid = panels(size=(8, 7.5) if guilds is not None else web_size(model_of(run)))
    draw_web_changes(grid[0, 0], run, before, after, guilds=guilds)
    keys: dict[str, Any] = {
        "Rises": (INCREASE, "-"),
        "Falls": (DECREASE, ":"),
        "Within 1%": (GREY, "-"),
    }
    handles = [
        Line2D([], [], color=colour, linestyle=line, marker="o") for colour, line in keys.values()
    ]
    figure.legend(handles, keys, loc="outside lower center", ncols=3, frameon=False, fontsize=8)
    return figure
