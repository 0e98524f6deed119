"""What the loss of each species does to the others."""

import numpy as np

from atnx.experiments.removal import Removals
from atnx.plots.cascades import label_rows
from atnx.plots.style import BLACK, CHANGE_COLOURS, GREY, Figure, panels, plain


def removals(outcome: Removals) -> Figure:
    """Draw each species' change after each removal, with a cross for a secondary extinction."""
    change, lost = outcome.change_percent, outcome.lost.to_numpy()
    rows, columns = change.shape
    cell = min(0.26, 16 / max(rows, columns))  # inches
    figure, grid = panels(size=(3.2 + cell * columns, max(2 + cell * rows, 3)))
    axes = grid[0, 0]
    removed = (change.to_numpy() == -100) & ~lost
    image = axes.imshow(
        change.mask(removed),
        CHANGE_COLOURS.with_extremes(bad=GREY),
        vmin=-100,
        vmax=100,
        aspect="auto",
    )
    axes.scatter(*np.nonzero(lost)[::-1], 100 * cell, BLACK, marker="x", linewidths=1)
    label_rows(axes, change.index)
    axes.set_xticks(range(columns), map(plain, change.columns), rotation=90)
    axes.tick_params(labelsize=min(9, 50 * cell))
    axes.set(xlabel="Species (grey: removed or absent; ×: lost)", ylabel="Removed")
    figure.colorbar(image, label="Change in biomass (%)", extend="max")
    return figure
