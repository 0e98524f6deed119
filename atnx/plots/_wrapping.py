"""A panel for each of several things, in rows."""

from math import ceil
from typing import Any

from matplotlib.axes import Axes

from atnx.plots.style import Figure, panels

MOST_PANELS = 25


def wrapped(
    count: int, columns: int, size: tuple[float, float], **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure of up to `count` panels of `size` inches, in rows of `columns`."""
    shown = min(count, MOST_PANELS)
    columns = min(columns, shown)
    rows = ceil(shown / columns)
    figure, grid = panels(
        rows, columns, size=(min(0.6 + size[0] * columns, 13), 0.6 + size[1] * rows), **options
    )
    for axes in grid.flat[shown:]:
        axes.remove()
    if shown < count:
        figure.suptitle(f"The first {shown} of {count}", fontsize=10)
    return figure, list(grid.flat[:shown])
