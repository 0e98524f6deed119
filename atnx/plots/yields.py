"""Yield against effort, and against variability."""

import pandas as pd

from atnx._common.errors import InputError, suggest
from atnx.measures.variation import AT_REST
from atnx.plots.style import GREY, Figure, panels, plain, with_unit

VARIABILITY_LABELS = {
    "catch_cv": "CV of the yearly catch (%)",
    "web_cv": "Mean CV of the guilds (%)",
}


def yields(table: pd.DataFrame, variability: str = "catch_cv") -> Figure:
    """Draw the table of `yield_curve`. `variability` is "catch_cv" or "web_cv"."""
    if variability not in VARIABILITY_LABELS:
        raise InputError(f"Cannot draw {variability!r}. {suggest(variability, VARIABILITY_LABELS)}")
    if variability not in getattr(table, "columns", ()):
        raise InputError("Expected the table of atnx.measures.yield_curve.")
    figure, grid = panels(1, 2, size=(8, 3.6), sharey=True)
    left, right = grid.flat
    for gear, rows in table.groupby("gear", sort=False):
        rows = rows.sort_values("effort")
        left.plot(rows.effort, rows.catch, "o-", markersize=4, label=plain(gear))
        right.plot(100 * rows[variability], rows.catch, "o-", markersize=4)
    left.set(xlabel="Effort (F per season)", ylim=(0, None))
    left.set_ylabel(with_unit("Yearly catch", table.attrs.get("biomass_unit")))
    right.set(xlabel=VARIABILITY_LABELS[variability], xlim=(0, None))
    if not (table[variability] >= AT_REST).any():
        right.set_xlim(-0.05, 1)
        note = "Every fishery comes to rest.\nAdd noise to compare them."
        right.text(0.55, 0.5, note, ha="center", color=GREY, transform=right.transAxes)
    figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize=9)
    return figure
