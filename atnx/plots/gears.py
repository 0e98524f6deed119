"""What gears select."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from atnx._common.errors import InputError
from atnx._common.typing import FloatArray
from atnx.fishing import Fishing, Gear, rates
from atnx.fishing.gears import ByLength, catchable_lengths
from atnx.model import Model
from atnx.model.model import require_model
from atnx.plots.style import GREY, PALETTE, Figure, name_parts, panels, plain

_MOST_BARS, _MOST_SPECIES = 30, 8


def _curves(axes: Axes, model: Model, gears: dict[str, ByLength], colours: dict[str, str]) -> None:
    lengths = catchable_lengths(model)
    shown = np.flatnonzero(~np.isnan(lengths))
    names, lengths = np.array(model.names)[shown], lengths[shown]
    grid = np.linspace(0, 1.25 * lengths.max(), 400)
    for name, gear in gears.items():
        axes.plot(grid, gear.at_length(grid), color=colours[name], label=plain(name))
        marks = axes.scatter(lengths, gear.at_length(lengths), 18, colours[name], zorder=3)
        name_parts(marks, names.tolist())
    # Below the curves, each species has a row with its stages.
    species = np.array(model.labels("species"), dtype=object)[shown]
    species = np.where(species == "", names, species)
    rows = list(dict.fromkeys(species))
    if len(rows) > _MOST_SPECIES:
        rows, species = ["guilds"], np.full(len(species), "guilds")
    heights = -0.1 * np.arange(1, len(rows) + 1)
    for row, height in zip(rows, heights, strict=True):
        own = species == row
        marks = axes.scatter(lengths[own], np.full(own.sum(), height), 50, GREY, marker="|")
        name_parts(marks, names[own].tolist())
    ticks = [0, 0.25, 0.5, 0.75, 1]
    axes.set_yticks([*heights, *ticks], [*map(plain, rows), *(f"{tick:g}" for tick in ticks)])
    axes.set(xlabel="Length (cm)", ylabel="Selectivity", xlim=(0, grid[-1]))


def _bars(axes: Axes, model: Model, each: dict[str, FloatArray], colours: dict[str, str]) -> None:
    highest = np.max(list(each.values()), axis=0)
    shown = np.sort(np.argsort(-highest, kind="stable")[: min(_MOST_BARS, (highest > 0).sum())])
    width = 0.8 / len(each)
    for place, (name, values) in enumerate(each.items()):
        middles = np.arange(len(shown)) - 0.4 + width * (place + 0.5)
        axes.barh(middles, values[shown], width, color=colours[name], label=plain(name))
    axes.set_yticks(range(len(shown)), [plain(model.names[guild]) for guild in shown])
    axes.invert_yaxis()
    axes.set_xlabel("Mortality per season at an effort of 1")
    if left_out := (highest > 0).sum() - len(shown):
        axes.set_title(f"Without the {left_out} least selected guilds", fontsize=9)


def selectivity(
    model: Model, gears: Mapping[str, Fishing | Gear], size: Sequence[float] | None = None
) -> Figure:
    """Draw each gear's selectivity: over the guilds' lengths, or else as bars by guild.

    Parameters
    ----------
    gears : mapping
        A gear, or the `Fishing` that uses it, by the name for the legend.
    size : (width, height), optional
        In inches.
    """
    require_model(model)
    given = gears.items() if isinstance(gears, Mapping) else ()
    named: dict[str, Any] = {str(name): getattr(entry, "gear", entry) for name, entry in given}
    if not named or not all(isinstance(gear, Gear) for gear in named.values()):
        raise InputError('Give the gears by name, as in {"nets": atnx.Gillnet(30, 4)}.')
    colours = {name: PALETTE[place % len(PALETTE)] for place, name in enumerate(named)}
    curves = {name: gear for name, gear in named.items() if isinstance(gear, ByLength)}
    bars = {name: rates.selectivity(named[name], model) for name in named if name not in curves}
    count = bool(curves) + bool(bars)
    figure, grid = panels(1, count, size=size or (1 + 4.2 * count, 3.8))
    if curves:
        _curves(grid[0, 0], model, curves, colours)
    if bars:
        _bars(grid[0, -1], model, bars, colours)
    figure.legend(loc="outside upper center", ncols=min(len(named), 4), frameon=False, fontsize=9)
    return figure
