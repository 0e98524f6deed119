"""A food web, drawn by trophic level."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator

from atnx._common.typing import FloatArray, IntArray
from atnx.model import Model
from atnx.plots.style import GREY, KIND, Figure, panels, plain
from atnx.simulation.plans import require_model

_MOST_NAMED = 120
_MOST_LINKS = 20_000
#: Guilds nearer in level than this would collide, so they share a row and stand side by side.
_ROW_HEIGHT = 0.3
_SWEEPS = 8
_LOOP = np.exp(2j * np.pi * np.linspace(0, 1, 17)) - 1


@dataclass(frozen=True)
class WebArtists:
    """What `draw_web` drew, to restyle in place.

    Attributes
    ----------
    nodes : PathCollection
        In the order of the guilds.
    links : LineCollection
    drawn : integer array
        The row of `model.links` for each line: all rows, in order, up to 20,000 links.
    labels : list of Annotation
        In the order of the guilds; empty if names were left out.
    """

    nodes: PathCollection
    links: LineCollection
    drawn: IntArray
    labels: list[Annotation]


def _rows(levels: FloatArray) -> list[IntArray]:
    order = np.argsort(levels, kind="stable")
    ranked, rows, first = levels[order], [], 0
    while first < len(order):
        after = int(np.searchsorted(ranked, ranked[first] + _ROW_HEIGHT))
        rows.append(order[first:after])
        first = after
    return rows


def _drawn(links: int) -> IntArray:
    return np.linspace(0, links - 1, min(links, _MOST_LINKS)).round().astype(np.intp)


def web_layout(model: Model) -> FloatArray:
    """Return each guild's place as a (guilds, 2) array: across from 0 to 1, and trophic level.

    Guilds stand near those that they are linked to. One with no path down to a basal guild
    has no level, and is put at 0.
    """
    require_model(model)
    levels, arrays = np.nan_to_num(model.trophic_levels().to_numpy()), model.parameters
    drawn = _drawn(len(arrays.consumer))
    ends = np.stack([arrays.consumer[drawn], arrays.resource[drawn]])
    own, other, count = ends.ravel(), ends[::-1].ravel(), len(levels)
    rows, degree = _rows(levels), np.bincount(own, minlength=count)
    across = pull = np.linspace(0, 1, count)
    for _ in range(_SWEEPS):
        for number, row in enumerate(rows):
            # Rows are shifted in turn, so that the links of a chain do not hide one another.
            slots = np.arange(len(row)) + 0.5 + 0.12 * (-1) ** number
            across[row[np.argsort(pull[row], kind="stable")]] = slots / len(row)
        pull = (across + np.bincount(own, across[other], count)) / (1 + degree)
    return np.column_stack([across, levels])


def _paths(places: FloatArray, resource: IntArray, consumer: IntArray) -> list[FloatArray]:
    """Return a line for each link, or a small loop for a cannibal."""
    paths = list(np.stack([places[resource], places[consumer]], axis=1))
    span, along = places[consumer] - places[resource], np.linspace(0, 1, 17)
    # A link within a row sags, or it would pass through the guilds between its ends.
    for link in np.flatnonzero(np.abs(span[:, 1]) < _ROW_HEIGHT / 2):
        paths[link] = places[resource[link]] + np.outer(along, span[link])
        paths[link][:, 1] -= 1.6 * abs(span[link, 0]) * along * (1 - along)
    radius = 0.013 * np.array([1, 1.4 * (np.ptp(places[:, 1]) + 0.6)])
    for link in np.flatnonzero(resource == consumer):
        paths[link] = places[consumer[link]] + radius * np.column_stack([_LOOP.real, _LOOP.imag])
    return paths


def _name_nodes(axes: Axes, names: list[str], places: FloatArray) -> list[Annotation]:
    points = 72 * axes.bbox.width / axes.figure.dpi
    size = 8 if len(names) <= 40 else 6.5
    slanted = np.zeros(len(names), dtype=bool)
    for row in _rows(places[:, 1]):
        slanted[row] = 0.6 * size * max(len(names[guild]) for guild in row) > points / len(row)
    return [
        axes.annotate(
            plain(name),
            (x, level),
            xytext=(0, 6),
            textcoords="offset points",
            size=size,
            ha="left" if slant else "center",
            va="center" if slant else "bottom",
            rotation=55 * slant,
            rotation_mode="anchor",
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.4},
            zorder=4,
        )
        for name, (x, level), slant in zip(names, places, slanted, strict=True)
    ]


def draw_web(
    axes: Axes,
    model: Model,
    *,
    layout: FloatArray | None = None,
    node_colours: Any = None,
    node_sizes: Any = None,
    link_colours: Any = None,
    link_widths: Any = None,
    labels: bool | None = None,
) -> WebArtists:
    """Draw a web on given axes.

    Parameters
    ----------
    layout : (guilds, 2) array, optional
        By default, `web_layout`.
    node_colours, node_sizes : optional
        One value, or one for each guild. Sizes are areas in points². Colours default to the kind's.
    link_colours, link_widths : optional
        One value, or one for each row of `model.links`. Of over 20,000 links, an even sample
        is drawn, and the axes say so.
    labels : bool, optional
        Whether to name the guilds. By default, up to 120 are named.
    """
    places = web_layout(model) if layout is None else np.asarray(layout, dtype=float)
    arrays, count = model.parameters, len(places)
    total = len(arrays.consumer)
    drawn = _drawn(total)

    def sampled(values: Any, default: Any) -> Any:
        if values is None:
            return default
        thinned = len(drawn) < total and len(np.atleast_1d(values)) == total
        return np.asarray(values)[drawn] if thinned else values

    links = LineCollection(
        _paths(places, arrays.resource[drawn], arrays.consumer[drawn]),
        colors=sampled(link_colours, [(GREY, float(np.clip(5 / (total + 1) ** 0.5, 0.05, 0.6)))]),
        linewidths=sampled(link_widths, 0.7),
        zorder=1,
    )
    axes.add_collection(links)
    nodes = axes.scatter(
        places[:, 0],
        places[:, 1],
        s=np.clip(3000 / count, 5, 90) if node_sizes is None else node_sizes,
        c=[KIND[kind] for kind in model.labels("kind")] if node_colours is None else node_colours,
        edgecolors="white",
        linewidths=0.6 * (count <= _MOST_NAMED),
        zorder=3,
    )
    axes.set(xlim=(-0.02, 1.02), xticks=[], ylabel="Trophic level")
    axes.set_ylim(places[:, 1].min() - 0.2, places[:, 1].max() + 0.4)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    if len(drawn) < total:
        axes.set_xlabel(f"{len(drawn):,} of {total:,} links are drawn", size=8)
    named = count <= _MOST_NAMED if labels is None else labels
    return WebArtists(nodes, links, drawn, _name_nodes(axes, model.names, places) if named else [])


def web_size(model: Model) -> tuple[float, float]:
    """Return a width and height in inches at which a web's names can be read."""
    levels = web_layout(model)[:, 1]
    if len(levels) > _MOST_NAMED:
        return 9, 6
    widest = max(map(len, _rows(levels)))
    return np.clip(2 + 0.3 * widest, 7, 13), np.clip(2 + np.ptp(levels) * (1 + widest / 40), 4, 10)


def web(model: Model, *, labels: bool | None = None) -> Figure:
    """Plot a web: guilds coloured by kind, at the height of their prey-averaged trophic level."""
    figure, grid = panels(size=web_size(model))
    draw_web(grid[0, 0], model, labels=labels)
    kinds = set(model.labels("kind"))
    keys = [
        Line2D([], [], marker="o", linestyle="", color=colour, label=kind.capitalize())
        for kind, colour in KIND.items()
        if kind in kinds
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False, fontsize=8)
    grid[0, 0].set_title(plain(model.settings.name), size=11)
    return figure
