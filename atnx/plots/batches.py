"""The runs of one model under many sets of parameter values."""

import numpy as np

from atnx._common.errors import InputError
from atnx.plots.style import BLUE, Figure, panels, plain, whole_ticks, with_unit
from atnx.simulation.batches import Batch
from atnx.simulation.results import model_of

_MOST_PANELS, _COLUMNS = 12, 4


def batch(result: Batch) -> Figure:
    """Draw the median biomass of the largest groups, and the range of 50% and 90% of the sets."""
    if not isinstance(result, Batch) or not result.ok.any():
        raise InputError("Expected what PreparedRun.run returned, with a set that ran to the end.")
    labels, biomass = np.array(model_of(result).labels("group")), result.mean_biomass[result.ok]
    totals = {name: biomass[..., labels == name].sum(axis=2) for name in dict.fromkeys(labels)}
    largest = sorted(totals, key=lambda name: -np.median(totals[name]))[:_MOST_PANELS]
    columns = min(len(largest), _COLUMNS)
    figure, grid = panels(-(-len(largest) // columns), columns)
    for axes, name in zip(grid.flat, [name for name in totals if name in largest], strict=False):
        low, lower, median, upper, high = np.percentile(totals[name], [5, 25, 50, 75, 95], axis=0)
        axes.fill_between(result.years, low, high, color=BLUE, alpha=0.2, linewidth=0)
        axes.fill_between(result.years, lower, upper, color=BLUE, alpha=0.3, linewidth=0)
        axes.plot(result.years, median, color=BLUE)
        axes.set_title(plain(name), fontsize=10)
        whole_ticks(axes)
    for axes in grid.flat[len(largest) :]:
        axes.remove()
    figure.supxlabel("Year", fontsize=10)
    figure.supylabel(with_unit("Biomass", result.attrs["biomass_unit"]), fontsize=10)
    counted = f"{result.ok.sum():,} of {len(result):,} sets"
    figure.suptitle(f"Median, 50% and 90% of {counted}", fontsize=10)
    return figure
