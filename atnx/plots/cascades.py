"""Changes in abundance and variation between two periods."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from atnx._common.checks import require_count
from atnx.measures.baselines import already_warned
from atnx.measures.cascades import Side, abundance_cascade, variation_cascade
from atnx.measures.changes import largest
from atnx.measures.selection import By
from atnx.plots.style import BLACK, DECREASE, GREY, INCREASE, Figure, panels, plain


def signed(percent: float) -> str:
    """Return a change as a label.

    >>> signed(-3.14), signed(250.2), signed(-0.01)
    ('−3.1%', '+250%', '0%')
    """
    if abs(percent) < 0.05:
        return "0%"
    return f"{percent:+,.{0 if abs(percent) >= 9.95 else 1}f}%".replace("-", "−")


def label_rows(axes: Axes, labels: pd.Index) -> None:
    """Name the rows 0, 1, ... of a horizontal chart, from the bottom up as in a web."""
    prefix = "Level " if labels.name == "trophic_level" else ""
    axes.set_yticks(range(len(labels)), [prefix + plain(label) for label in labels])
    axes.set_ylim(-0.6, len(labels) - 0.4)


def drop_impossible_ticks(axes: Axes) -> None:
    """Keep the room that is left for labels from reading as a fall of over 100%."""
    low, high = axes.get_xlim()
    axes.set_xticks([tick for tick in axes.get_xticks() if max(low, -100) <= tick <= high])


def _draw_changes(axes: Axes, change: pd.Series, missing: str) -> None:
    known = change.fillna(0).to_numpy()
    bars = axes.barh(range(len(known)), known, 0.7, color=np.where(known > 0, INCREASE, DECREASE))
    for bar, name in zip(bars, change.index, strict=True):
        bar.set_gid(str(name))
    texts = [missing if np.isnan(value) else signed(value) for value in change]
    for text in axes.bar_label(bars, texts, padding=3, fontsize=8):
        text.set_color(GREY if text.get_text() == missing else BLACK)
    low, high = min(known.min(), 0), max(known.max(), 0)
    room = 0.25 * max(high - low, 1)
    axes.set_xlim(low - room, high + room)
    axes.axvline(0, color=BLACK, linewidth=0.8)
    drop_impossible_ticks(axes)
    if change.isna().all():
        axes.set_xticks([])
    label_rows(axes, change.index)


def cascades(
    run: xr.Dataset,
    before: Side = None,
    after: Side = None,
    by: By = "group",
    *,
    method: str = "cv",
    most: int | None = None,
) -> Figure:
    """Draw `abundance_cascade` and `variation_cascade` side by side.

    With `most`, only so many sets of guilds are drawn: those whose biomass changes most.
    """
    abundance = abundance_cascade(run, before, after, by)
    with already_warned():
        variation = variation_cascade(run, before, after, by, method=method)
    count = len(abundance)
    shown = largest(
        abundance.change_percent, count if most is None else require_count("most", most)
    )
    if len(shown) < count:  # a selection has lost the web's order
        shown = abundance.change_percent.loc[shown].sort_values().index.tolist()
    abundance, variation = abundance.loc[shown], variation.loc[shown]
    figure, grid = panels(1, 2, size=(8, 1.4 + 0.24 * len(shown)), sharey=True)
    if len(shown) < count:
        figure.supxlabel(f"The {len(shown)} of {count} that change most", size=9, color=GREY)
    left, right = grid.flat
    _draw_changes(left, abundance.change_percent, "absent before")
    _draw_changes(
        right, variation.change_percent, "at rest before" if method == "cv" else "no cycle"
    )
    left.set(title="Abundance", xlabel="Change in mean biomass (%)")
    measure = "CV" if method == "cv" else "relative amplitude"
    right.set(title="Variation", xlabel=f"Change in {measure} (%)")
    return figure
