"""Figures 1 to 6 of Shanafelt & Loreau (2018), redrawn for our parameter values."""

from string import ascii_lowercase
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from atnx.chains import FoodChain, simulate, sweep
from atnx.plots.chains import draw_cascade, draw_sweep
from atnx.plots.style import BLACK, GREY, Figure, level_colours, panels, tidy

INFLUXES = (10, 25, 50, 75, 100)
#: Length of each replicate, in units of 1 / resilience.
RETURN_TIMES = 100


def across_lengths(chain: FoodChain, quantity: str, symbol: str) -> Figure:
    """Draw Figure 1 or 6: a quantity against chain length, for the resource and for all levels."""
    lengths = sweep(chain, levels=range(1, chain.levels + 1))
    figure, grid = panels(1, 2, size=(9, 3.6), sharey=True)
    resource, everyone = grid[0]
    draw_cascade(everyone, lengths, quantity)
    counts, values = lengths["levels"].values, lengths[quantity].sel(level=1).values
    resource.plot(counts, values, "o-", color=level_colours(1)[0])
    for count, value in zip(counts, values, strict=True):
        label = f"${symbol}^*_{{1({count})}}$"
        resource.annotate(label, (count, value), (8, -2), textcoords="offset points")
    resource.set(xlabel=everyone.get_xlabel(), ylabel=everyone.get_ylabel(), xticks=counts)
    resource.set_xlim(everyone.get_xlim()[0], counts[-1] + 0.8)
    everyone.set_ylabel("")
    _letter([resource, everyone], ["The resource", "Every level"])
    figure.legend(*everyone.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure


def replicate_runs(chain: FoodChain, replicates: int, seed: int) -> xr.Dataset:
    """Return simulations of a chain at each of `INFLUXES`."""
    runs = []
    for number, influx in enumerate(INFLUXES):
        fed = chain.replace(influx=influx)
        duration = RETURN_TIMES / fed.resilience()
        runs.append(
            simulate(
                fed, replicates=replicates, duration=duration, method="heun", seed=seed + number
            )
        )
    return xr.concat(runs, xr.DataArray(list(INFLUXES), dims="influx"))


def along_influx(chain: FoodChain, runs: xr.Dataset) -> Figure:
    """Draw one of Figures 2 to 5: stability, biomass and its deviation against the influx."""
    theory = sweep(chain, influx=np.linspace(INFLUXES[0] / 2, INFLUXES[-1] * 1.05, 100))
    figure = Figure(figsize=(11, 6.4), layout="constrained")
    rows = figure.add_gridspec(2, 1, height_ratios=(1.25, 1))
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    simulated, analytic, total = upper.subplots(1, 3, sharex=True)
    by_level = lower.subplots(1, chain.levels, sharex=True)
    draw_sweep(analytic, theory, "invariability")
    draw_sweep(total, theory, "total_invariability")
    _boxes(total, runs["replicate_total_invariability"], GREY)
    for index, colour in enumerate(level_colours(chain.levels)):
        run, line, axes = runs.isel(level=index), theory.isel(level=index), by_level[index]
        _boxes(
            simulated,
            run["replicate_invariability"],
            colour,
            2.2 * (index - (chain.levels - 1) / 2),
        )
        axes.plot(line["influx"], line["biomass"], color=colour, lw=1)
        axes.plot(line["influx"], line["standard_deviation"], "--", color=colour, lw=1)
        axes.plot(INFLUXES, run["mean_biomass"], "o", color=colour, label="Mean")
        axes.plot(INFLUXES, run["standard_deviation"], "^", color=colour, mfc="white", label="S.d.")
        axes.set(xlabel="Influx", ylim=(0, 1.1 * axes.get_ylim()[1]))
    simulated.set(xlabel="Influx", ylabel=analytic.get_ylabel(), xlim=(0, 1.1 * INFLUXES[-1]))
    highest = 1.05 * max(
        float(runs["replicate_invariability"].quantile(0.999)), analytic.get_ylim()[1]
    )
    simulated.set_ylim(analytic.set_ylim(0, highest))
    by_level[0].set_ylabel("Biomass (lines: theory)")
    by_level[-1].legend(frameon=False, loc="upper left")
    titles = [f"Simulated, {runs.sizes['replicate']} runs", "Lyapunov equation", "Total: both"]
    _letter(
        [simulated, analytic, total, *by_level],
        titles + [f"Level {n}" for n in runs["level"].values],
    )
    upper.legend(
        *analytic.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False
    )
    return figure


def _boxes(axes: Axes, values: xr.DataArray, colour: str, shift: float = 0) -> None:
    """Draw the quartiles and the mean of the replicates that lost no level."""
    line: dict[str, Any] = {"color": colour, "lw": 0.9}
    axes.boxplot(
        [row[np.isfinite(row)] for row in values.values],
        positions=np.add(INFLUXES, shift),
        widths=2,
        manage_ticks=False,
        showfliers=False,
        showmeans=True,
        meanline=True,
        meanprops={"color": BLACK, "ls": "-", "lw": 0.9},
        medianprops={"visible": False},
        patch_artist=True,
        boxprops={"fc": colour, "ec": colour},
        whiskerprops=line,
        capprops=line,
    )


def _letter(all_axes: list[Axes], titles: list[str]) -> None:
    for letter, axes, title in zip(ascii_lowercase, all_axes, titles, strict=False):
        tidy(axes)
        axes.set_title(f"({letter}) {title}", loc="left", fontsize=10)
