"""Find what a figure shows under the pointer."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import same_color
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedFormatter, FixedLocator, FuncFormatter

from atnx._common.typing import FloatArray

#: In points: how near the pointer must be, and the head start of a marker over a line.
_REACH, _MARKER = 8, 4


class Hit(NamedTuple):
    """A part of a figure: how far from the pointer, in points; its name; and its values."""

    distance: float
    name: str
    values: str


def axes_at(figure: Figure, place: tuple[float, float]) -> list[Axes]:
    """Return the axes at a place, which is given in shares of the figure from its lower left."""
    point = figure.transFigure.transform(place)
    return [axes for axes in figure.axes if axes.get_visible() and axes.bbox.contains(*point)]


def find(figure: Figure, place: tuple[float, float]) -> Hit | None:
    """Return the nearest line, point, bar or cell, if one is near."""
    point = figure.transFigure.transform(place)
    hits = [
        hit
        for axes in axes_at(figure, place)
        for search in (_lines, _collections, _bars, _cells)
        for hit in search(axes, point)
        if hit.distance <= _REACH
    ]
    return min(hits, default=None)


def _lines(axes: Axes, point: FloatArray) -> Iterator[Hit]:
    for line in axes.lines:
        # A line across the whole axes is a guide, and no data.
        if line.get_transform() != axes.transData or not len(data := np.asarray(line.get_xydata())):
            continue
        drawn, joined = axes.transData.transform(data), line.get_linestyle() != "None"
        distances = _distances(axes, drawn, point)
        nearest = int(distances.argmin())
        distance = _to_path(axes, drawn, point) if joined else distances[nearest] - _MARKER
        if distance <= _REACH:
            name = _part(line, nearest) or _label(line) or _in_legend(axes, line)
            yield _hit(axes, distance, name, np.asarray(data)[nearest])


def _collections(axes: Axes, point: FloatArray) -> Iterator[Hit]:
    for group in axes.collections:
        if isinstance(group, PathCollection) and len(data := np.asarray(group.get_offsets())):
            distances = _distances(axes, axes.transData.transform(data), point)
            nearest = int(distances.argmin())
            name = _part(group, nearest) or _label(group)
            yield _hit(axes, distances[nearest] - _MARKER, name, data[nearest])
        elif isinstance(group, LineCollection) and hasattr(group, "part_names"):
            for place, path in enumerate(group.get_segments()):
                distance = _to_path(axes, axes.transData.transform(path), point)
                yield Hit(distance, _part(group, place), "")


def _bars(axes: Axes, point: FloatArray) -> Iterator[Hit]:
    for bars in (entry for entry in axes.containers if isinstance(entry, BarContainer)):
        for bar in bars:
            if bar.get_window_extent().padded(2).contains(*point):
                x, y = bar.get_center()
                upright = bars.orientation == "vertical"
                data = (x, bar.get_height()) if upright else (bar.get_width(), y)
                yield _hit(axes, 0, _label(bar) or _label(bars), data)


def _cells(axes: Axes, point: FloatArray) -> Iterator[Hit]:
    x, y = axes.transData.inverted().transform(point)
    for image in axes.images:
        values, (left, right, bottom, top) = np.asarray(image.get_array()), image.get_extent()
        first, last = (top, bottom) if image.origin == "upper" else (bottom, top)
        shares = np.array([(y - first) / (last - first), (x - left) / (right - left)])
        if values.ndim == 2 and ((shares >= 0) & (shares < 1)).all():
            value = values[tuple((shares * values.shape).astype(int))]
            yield Hit(_REACH, f"{value:.3g}", _hit(axes, 0, "", (x, y), both=True).values)


def _distances(axes: Axes, drawn: FloatArray, point: FloatArray) -> FloatArray:
    return np.nan_to_num(np.hypot(*(drawn - point).T), nan=np.inf) * 72 / axes.figure.dpi


def _to_path(axes: Axes, drawn: FloatArray, point: FloatArray) -> float:
    starts, steps = drawn[:-1], np.diff(drawn, axis=0)
    with np.errstate(all="ignore"):
        along = np.clip(((point - starts) * steps).sum(1) / (steps**2).sum(1), 0, 1)
        nearest = starts + along[:, None] * steps
    return float(_distances(axes, nearest, point).min(initial=np.inf))


def _text(text: object) -> str:
    return " ".join(str(text).replace(r"\$", "$").split())


def _part(artist: Any, place: int) -> str:
    names = getattr(artist, "part_names", ())
    return names[place] if place < len(names) else ""


def _label(artist: Any) -> str:
    label = str(artist.get_label() or "")
    own = label and not label.startswith("_")
    return _text(label if own else getattr(artist, "get_gid", str)() or "")


def _in_legend(axes: Axes, line: Line2D) -> str:
    """Return the name that a legend gives to a line's colour."""
    legends = [each.get_legend() for each in (axes, *axes.figure.axes)] + axes.figure.legends
    for legend in filter(None, legends):
        for key, text in zip(legend.legend_handles, legend.get_texts(), strict=False):
            if isinstance(key, Line2D) and same_color(key.get_color(), line.get_color()):
                return _text(text.get_text())
    return ""


def _category(axis: Axis, value: float) -> str | None:
    """Return the name at a place on an axis of names."""
    locator, formatter = axis.get_major_locator(), axis.get_major_formatter()
    if isinstance(locator, FixedLocator) and isinstance(formatter, FixedFormatter | FuncFormatter):
        ticks = np.asarray(locator())
        if len(ticks) and (gaps := np.abs(ticks - value)).min() <= 0.5:
            return _text(formatter(ticks[gaps.argmin()], int(gaps.argmin())))
    return None


def _hit(axes: Axes, distance: float, name: str, data: Any, *, both: bool = False) -> Hit:
    names, values = [name], []
    for axis, value in zip((axes.xaxis, axes.yaxis), data, strict=True):
        category, label = _category(axis, value), _text(axis.get_label_text())
        if category is not None and not both:
            names.insert(0, category)
        elif len(axis.get_majorticklocs()):
            dated = type(axis.get_major_locator()).__module__ == "matplotlib.dates"
            exact = f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"
            shown = category or (
                axis.get_major_formatter().format_data_short(value) if dated else exact
            )
            values.append(f"{label}: {shown}" if label else shown)
    titles = (_text(axes.get_title(side)) for side in ("center", "left"))
    named = ", ".join(dict.fromkeys(filter(None, names))) or next(filter(None, titles), "")
    return Hit(distance, named, "\n".join(values))
