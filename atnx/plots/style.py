"""One look for every figure: colours with fixed meanings, plain-text labels, safe saving."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import Any, Literal

import matplotlib.figure
import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.ticker import MaxNLocator

from atnx._common.typing import PathLike
from atnx._common.writing import atomic_path

# The colour-blind-safe palette of Okabe & Ito.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW, GREY, BLACK = "#56B4E9", "#CC79A7", "#F0E442", "#777777", "#000000"

#: For categories that have no fixed meaning.
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, GREY, BLACK)
KIND = {"producer": GREEN, "consumer": ORANGE, "fish": BLUE, "detritus": GREY, "nutrient": SKY}
LENS = {"theory": BLACK, "simulation": BLUE, "data": PURPLE}
INCREASE, DECREASE = VERMILION, SKY
#: From a fall through no change to a rise.
CHANGE_COLOURS = LinearSegmentedColormap.from_list("change", [DECREASE, "white", INCREASE])
#: Background of fished years and of ranges that are infeasible or unstable.
SHADE = "#E8E8E8"


class Figure(matplotlib.figure.Figure):
    """A figure that shows itself in a notebook without pyplot, so that none piles up."""

    def _repr_png_(self) -> bytes:
        buffer = BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def level_colours(levels: int) -> list[str]:
    """Return a colour for each trophic level from the base up: a level keeps its colour."""
    fixed = [GREEN, ORANGE, BLUE, PURPLE, VERMILION, SKY]
    extra = colormaps["Greys"](np.linspace(0.9, 0.4, max(levels - len(fixed), 0)))
    return [*fixed, *map(to_hex, extra)][:levels]


def plain(text: object) -> str:
    """Return a user's text such that matplotlib draws it as typed, and lists it in a legend."""
    escaped = str(text).replace("$", r"\$")
    # A legend drops labels that start with an underscore.
    return f" {escaped}" if escaped.startswith("_") else escaped


def with_unit(quantity: str, unit: object) -> str:
    """Return the label of an axis: a quantity, and a user's unit if there is one."""
    return plain(f"{quantity} ({unit})" if unit else quantity)


def whole_ticks(axes: Axes, most: int | Literal["auto"] = 5) -> None:
    """Mark an axis of years or steps at round whole numbers."""
    axes.xaxis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]))


def name_parts(artist: Artist, names: Sequence[object]) -> None:
    """Say what each point or line of a collection stands for, for a widget's pointer."""
    artist.part_names = [str(name) for name in names]  # type: ignore[attr-defined]


def tidy(axes: Axes) -> None:
    """Give axes the house style."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    axes.set_prop_cycle(color=PALETTE)


def panels(
    rows: int = 1, columns: int = 1, *, size: Sequence[float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure and its (rows, columns) array of axes. `size` is in inches."""
    width, height = size or (1 + 3.2 * columns, 0.8 + 2.4 * rows)
    figure = Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    grid = figure.subplots(rows, columns, squeeze=False, **options)
    for axes in grid.flat:
        tidy(axes)
    return figure, grid


def save_figure(
    figure: matplotlib.figure.Figure, path: PathLike, *, overwrite: bool = False, dpi: int = 300
) -> None:
    """Write a figure atomically, in the format that the file name ends with."""
    with atomic_path(path, overwrite=overwrite) as scratch:
        figure.savefig(scratch, dpi=dpi, format=Path(path).suffix[1:] or "png")
