"""Figures 3 to 7 of Kokkonen et al. (2024)."""

from collections.abc import Sequence

import numpy as np

from analytics.kokkonen_2024.claims import SURVEYED
from analytics.kokkonen_2024.design import LAST_DAY, READ, Study
from atnx.plots import scenarios, style
from atnx.plots.style import Figure, panels, plain

_WHOLE = {"levels": "all", "fish": "fish", "guilds": "all"}


def effects(study: Study, divisions: Sequence[str]) -> Figure:
    """Figures 3 and 4: the effects of the predator, fishing and both, in each period."""
    rows = sum(len(study.effects(1, division)) for division in divisions)
    size = (10, 1 + 0.8 * len(divisions) + 0.2 * rows)
    figure, grid = panels(len(divisions), 2, size=size, sharex="row", sharey="row")
    for row, division in zip(grid, divisions, strict=True):
        for axes, period in zip(row, study.periods, strict=True):
            scenarios.draw_effects(axes, study.effects(period, division))
            axes.set_xlabel(f"Difference from {period}AN (points of {_WHOLE[division]} biomass)")
            grid[0, period - 1].set_title(f"Period {period}")
    entries = grid[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=6, frameon=False, fontsize=9)
    return figure


def ratios(study: Study) -> Figure:
    """Figure 5: each guild in 2PF over 1AF, in the model and in the data."""
    table = study.ratios()
    places, surveyed = np.arange(len(table)), table.index.isin(SURVEYED)
    figure, grid = panels(size=(11, 3.8))
    axes = grid[0, 0]
    axes.grid(axis="x", color=style.SHADE)
    axes.axhline(1, color=style.BLACK, linewidth=0.8)
    axes.plot(places, table.model, "o", color=style.BLUE, markersize=4, label="model")
    if surveyed.any():
        label = "data (the drafts' starting biomasses)"
        axes.plot(places[surveyed], table.data[surveyed], "*", color=style.VERMILION, label=label)
    axes.set_xticks(places, map(plain, table.index), rotation=90)
    axes.set(ylabel="Biomass in 2PF over 1AF", xlim=(-1, len(table)))
    axes.legend(frameon=False, loc="upper right")
    return figure


def ages(study: Study, piscivorous: bool) -> Figure:
    """Figures 6 and 7: the ages of the planktivores or piscivores in period 2."""
    lake = study.lake
    species = lake.guilds.species
    chosen = lake.select("fish") & (
        species.isin(species[lake.select(study.piscivores)]) == piscivorous
    )
    runs = {
        label: study.runs[code].sel(guild=species.index[chosen].tolist())
        for code, label in {"2PN": "2PN: unfished", "2PF": "2PF: fished"}.items()
    }
    return scenarios.ages(runs, READ, variable=LAST_DAY)
