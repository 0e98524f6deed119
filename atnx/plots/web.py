"""A food web, drawn by trophic level."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.model import Model
from atnx.model.model import require_model
from atnx.plots.style import BLUE, GREY, KIND, VERMILION, Figure, name_parts, panels, plain

_MOST_NAMED = 120
_MOST_LINKS = 20_000
#: Guilds nearer in level than this would collide, so they share a row and stand side by side.
_ROW_HEIGHT = 0.3
_SWEEPS = 8
#: Where a name may stand: points above its dot, angle, and alignment.
_LEVEL = [(10, 0, "center"), (-10, 0, "center"), (9, 0, "left"), (9, 0, "right")]
_SLANTED = [(6, 55, "left"), (-6, 55, "right")]
_ANCHORS = {"left": 0, "center": 0.5, "right": 1}
_ROLES = {"From its food": BLUE, "To its consumers": VERMILION}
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
    """Name each guild at the first spot where it covers least of the other names and dots."""
    size = 8 if len(names) <= 40 else 6.5
    points = 72 / axes.figure.dpi * axes.transData.transform(places)
    lengths = 0.56 * size * np.array([len(name) for name in names])
    left, _, width, _ = 72 / axes.figure.dpi * np.array(axes.bbox.bounds)
    slanted = np.zeros(len(names), dtype=bool)
    for row in _rows(places[:, 1]):
        slanted[row] = lengths[row].max() > width / len(row)
    # A name is a string of beads, each as wide as the text is high.
    taken, labels = points, {}
    for guild in np.argsort(~slanted, kind="stable"):
        along = np.linspace(0, lengths[guild], int(lengths[guild] / size * 1.5) + 2)
        spots = _SLANTED + _LEVEL if slanted[guild] else _LEVEL + _SLANTED
        beads = [
            points[guild]
            + (0, rise)
            + np.outer(along - _ANCHORS[align] * along[-1], [np.cos(turn), np.sin(turn)])
            for rise, angle, align in spots
            for turn in [np.radians(angle)]
        ]
        best = 0
        if len(names) <= _MOST_NAMED:
            others = KDTree(np.delete(taken, guild, axis=0))
            covered = [(others.query(own)[0] < size) | (own[:, 0] < left) for own in beads]
            best = int(np.argmin(np.sum(covered, axis=1)))
            taken = np.vstack([taken, beads[best]])
        rise, angle, align = spots[best]
        labels[guild] = axes.annotate(
            plain(names[guild]),
            tuple(places[guild]),
            xytext=(0, rise),
            textcoords="offset points",
            size=size,
            ha=align,
            va="center",
            rotation=angle,
            rotation_mode="anchor",
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.4},
            zorder=4,
        )
    return [labels[guild] for guild in sorted(labels)]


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
    name_parts(nodes, model.names)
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


def _highlight(artists: WebArtists, model: Model, chosen: BoolArray) -> list[Line2D]:
    """Fade all but some guilds, their food and their consumers. Return the legend's keys."""
    eater, food = model.parameters.consumer, model.parameters.resource
    near = chosen.copy()
    near[food[chosen[eater]]] = near[eater[chosen[food]]] = True
    roles = np.select([chosen[eater], chosen[food]], [1, 2])[artists.drawn]
    artists.links.set_color(np.array([to_rgba(GREY, 0.08), *map(to_rgba, _ROLES.values())])[roles])
    artists.links.set_linewidth(np.where(roles, 1.3, 0.7).tolist())
    artists.nodes.set_alpha(np.where(near, 1, 0.2).tolist())
    artists.nodes.set_sizes(artists.nodes.get_sizes() * np.where(chosen, 2.5, 1))
    for label, shown in zip(artists.labels, near, strict=False):
        label.set(alpha=1 if shown else 0.3, zorder=5 if shown else 4)
    return [Line2D([], [], color=colour, label=role) for role, colour in _ROLES.items()]


def web(model: Model, *, labels: bool | None = None, around: Any = None) -> Figure:
    """Plot a web: guilds coloured by kind, at the height of their prey-averaged trophic level.

    Parameters
    ----------
    labels : bool, optional
        As in `draw_web`.
    around : names, optional
        Guilds, species or groups to highlight, with their food and their consumers.
    """
    figure, grid = panels(size=web_size(model))
    artists = draw_web(grid[0, 0], model, labels=labels)
    kinds = set(model.labels("kind"))
    keys = [
        Line2D([], [], marker="o", linestyle="", color=colour, label=kind.capitalize())
        for kind, colour in KIND.items()
        if kind in kinds
    ]
    if around is not None:
        keys += _highlight(artists, model, model.select(around))
    figure.legend(handles=keys, loc="outside lower center", ncols=7, frameon=False, fontsize=8)
    grid[0, 0].set_title(plain(model.settings.name), size=11)
    return figure
