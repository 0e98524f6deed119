"""Figures 2 to 6 of Uusi-Heikkilä et al. (2022), and the stocking experiment."""

import numpy as np
import pandas as pd
import xarray as xr

from analytics.uusi_heikkila_2022.design import EFFORTS, GEARS, GROUPS, MAIN_GEARS, Study, groups
from atnx.measures import abundance_cascade, flow_changes, totals
from atnx.plots import style
from atnx.plots.style import Figure, panels, plain
from atnx.plots.variation import draw_envelope
from atnx.plots.web_changes import draw_web_changes

#: The guilds that the text names in Figure 6.
CHAIN = ["Per4", "Per0", "Cyc", "Cil3"]
SEGMENT = [*CHAIN, "Per3", "Whi0", "Cru", "Asp", "Cil4"]
_GEAR_COLOURS = (style.BLUE, style.VERMILION, style.ORANGE, style.PURPLE)


def prey_changes(study: Study) -> Figure:
    """Figure 2: the change in each fish stage and in the planktivore's food, and in their prey."""
    low, high = study.fish[0], study.fish[-1]
    food = [name for name in study.prey(study.stages(low)[-1]) if study.prey(name)]
    sets = [(low, study.stages(low)), (high, study.stages(high)), (f"Food of adult {low}", food)]
    figure, grid = panels(2, 3, size=(10, 5.6), sharey="col")
    for row, gear in zip(grid, MAIN_GEARS, strict=True):
        for axes, (title, guilds) in zip(row, sets, strict=True):
            places, prey = np.arange(len(guilds)), {name: study.prey(name) for name in guilds}
            for shift, label, by in [(-0.2, "the guild", guilds), (0.2, "its prey", prey)]:
                change = abundance_cascade(
                    study.fished(gear), study.before, study.reading.after, by
                )
                axes.bar(places + shift, change.change_percent, 0.4, label=label)
            axes.axhline(0, color=style.BLACK, linewidth=0.8)
            axes.set_xticks(places, map(plain, guilds), fontsize=8)
            axes.set_title(f"{plain(title)}, {gear} mesh", fontsize=10)
        row[0].set_ylabel("Change in biomass (%)")
    # A rare guild can rise a hundredfold.
    grid[0, -1].set_yscale("symlog", linthresh=10)
    grid[0, -1].yaxis.set_major_formatter("{x:g}")
    entries = grid[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=2, frameon=False)
    return figure


def oscillations(study: Study, gear: str, stocking: float = 0) -> Figure:
    """Figures 3 and 4: each group before and under fishing, with the fitted amplitude."""
    by, fits = groups(study.lake, gear), study.fits_after(gear, stocking=stocking)
    runs = (study.before, study.fished(gear, stocking=stocking))
    series = xr.concat([totals(run, by) for run in runs], "year")
    before, after = study.reading.before, study.reading.after
    offset, unit = before[0] - 1, plain(study.lake.settings.biomass_unit)
    figure, grid = panels(2, 2, size=(10, 5.6), sharex=True)
    for axes, group in zip(grid.flat, GROUPS, strict=True):
        axes.axvspan(before[1] + 0.5, after[1], color=style.SHADE, linewidth=0)
        axes.plot(series.year, series.sel(label=group), linewidth=0.8)
        draw_envelope(axes, fits[group], *after)
        ticks = np.arange(0, after[1] - offset, 50)
        axes.set_xticks(ticks + offset, ticks)
        axes.set(title=group.capitalize(), xlim=(offset, after[1]))
    stocked = (
        f", with {stocking:g} {plain(study.fish[-1])} larvae stocked a year" if stocking else ""
    )
    figure.suptitle(f"{gear.capitalize()} mesh{stocked}")
    figure.supxlabel("Year (fished years are shaded)", fontsize=10)
    figure.supylabel(f"Season's mean biomass ({unit})", fontsize=10)
    return figure


def noise(table: pd.DataFrame) -> Figure:
    """Figure 5: variation under fishing against that before, by noise, effort, group and gear."""
    figure, grid = panels(len(EFFORTS), len(GROUPS), size=(11, 7), sharex=True, sharey="col")
    for (effort, group, gear), rows in table.groupby(["effort", "group", "gear"], sort=False):
        axes = grid[EFFORTS.index(effort), GROUPS.index(group)]
        look = {"color": _GEAR_COLOURS[list(GEARS).index(gear)], "markersize": 3, "linewidth": 1}
        axes.errorbar(rows.noise, rows.percent, rows.error, fmt="o-", label=f"{gear} mesh", **look)
    for (row, column), axes in np.ndenumerate(grid):
        axes.axhline(100, color=style.BLACK, linestyle="--", linewidth=0.8)
        axes.set_title(f"{GROUPS[column].capitalize()}, E = {EFFORTS[row]}", fontsize=10)
    entries = grid[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=len(GEARS), frameon=False)
    figure.supxlabel("Environmental noise (CV of K)", fontsize=10)
    figure.supylabel("CV under fishing (% of that before), mean ± standard error", fontsize=10)
    return figure


def _main_chain(study: Study) -> list[str]:
    """Follow the largest flow from a lower level down from the oldest piscivore."""
    years = study.reading.before
    flows, levels = flow_changes(study.before, years, years).before, study.lake.trophic_levels()
    chain = [study.stages(study.fish[-1])[-1]]
    while lower := [name for name in study.prey(chain[-1]) if levels[name] < levels[chain[-1]]]:
        chain.append(flows[chain[-1]][lower].idxmax())
    return chain


def web(study: Study) -> Figure:
    """Figure 6: a chain and a segment of the web under the small mesh."""
    chain, segment = CHAIN, SEGMENT
    if not study.is_constance:
        chain = _main_chain(study)
        segment = [*chain, *(name for eater in chain[:2] for name in study.prey(eater))]
    figure, grid = panels(1, 2, size=(11, 7.5), width_ratios=(1, 3))
    for axes, guilds in zip(grid.flat, (chain, segment), strict=True):
        draw_web_changes(
            axes, study.fished("small"), study.before, study.reading.after, guilds=guilds
        )
    return figure
