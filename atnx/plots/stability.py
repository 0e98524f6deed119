"""Eigenvalues, the stability map, virtual surveys, and the three answers."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from atnx import stability
from atnx._common.errors import InputError
from atnx.plots.style import (
    BLACK,
    CHANGE_COLOURS,
    DECREASE,
    GREY,
    INCREASE,
    LENS,
    PALETTE,
    SHADE,
    Figure,
    panels,
    plain,
)

_MOST_BARS = 10
_LEAST_RANGE = 1e-3
_MOST_SERIES = len(PALETTE)
_TITLES = {
    "biomass": "Biomass",
    "variability": "Variability (CV)",
    "recovery rate": "Recovery rate",
}


def _require(result: object, kind: str, maker: str) -> None:
    if not isinstance(result, getattr(stability, kind)):
        raise InputError(f"Expected the result of {maker}, not {type(result).__name__}.")


def _note(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=axes.transAxes)
    axes.set_axis_off()


def _plane(axes: Axes, *, circle: bool) -> None:
    """Draw the complex plane, with the edge of stability."""
    if circle:
        turn = np.exp(2j * np.pi * np.linspace(0, 1, 200))
        axes.plot(turn.real, turn.imag, color=GREY, linewidth=0.8)
        axes.set_aspect("equal")
    else:
        axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(xlabel="Real part", ylabel="Imaginary part")


def modes(linear: "stability.Linearization") -> Figure:
    """Draw the eigenvalues, and the guilds that carry the slowest cycle."""
    _require(linear, "Linearization", "linearize")
    figure, grid = panels(1, 2, size=(8, 3.6))
    left, right = grid.flat
    values = linear.eigenvalues
    _plane(left, circle=not linear.continuous)
    left.plot(values.real, values.imag, "o", color=LENS["theory"], markersize=4)
    size = (
        f"real part {values[0].real:.3g}" if linear.continuous else f"modulus {linear.modulus:.4f}"
    )
    left.set_title(f"{linear.status.capitalize()}: largest {size}", fontsize=10)
    carriers = linear.cycle.participation[:_MOST_BARS][::-1]
    if carriers.empty:
        _note(right, "No mode oscillates.")
        return figure
    right.barh([plain(name) for name in carriers.index], 100 * carriers, color=LENS["theory"])
    right.set_xlabel("Participation in the cycle (%)")
    unit, fate = (
        "" if linear.continuous else " years",
        "halves" if linear.half_life > 0 else "doubles",
    )
    title = f"Period {linear.period:.3g}{unit}; {fate} in {abs(linear.half_life):.3g}{unit}"
    right.set_title(title, fontsize=10)
    return figure


def _surface(axes: Axes, result: "stability.StabilityMap", label: str) -> None:
    moduli = result.table.pivot(index="effort", columns="gear", values="modulus")
    values = np.ma.masked_invalid(moduli.to_numpy(dtype=float))
    # Each side of 1 has its own steps: an unstable lake is often barely so.
    below = np.asarray(MaxNLocator(7).tick_values(min(values.min(), 1 - _LEAST_RANGE), 1))
    above = np.asarray(MaxNLocator(7).tick_values(1, max(values.max(), 1 + _LEAST_RANGE)))
    stable, unstable = (values < 1).any(), (values >= 1).any()
    below, above = below[stable & (below < 1 - 1e-9)], above[unstable & (above > 1 + 1e-9)]
    places = [*np.linspace(0, 0.42, len(below)), *np.linspace(0.58, 1, len(above))]
    levels = [*below, 1, *above]
    axes.set_facecolor(GREY)  # shows where no fixed point was found
    shades = CHANGE_COLOURS(places)
    filled = axes.contourf(moduli.columns, moduli.index, values, levels, colors=shades)
    axes.figure.colorbar(filled, ax=axes, label="Largest modulus (stable below 1)", ticks=levels)
    if stable and unstable:
        axes.contour(moduli.columns, moduli.index, values, [1], colors=BLACK, linewidths=1.2)
        axes.plot(result.boundary.gear, result.boundary.effort, "o", color=BLACK, markersize=3.5)
        edge = Line2D([], [], color=BLACK, marker="o", markersize=3.5, label="Edge of stability")
        axes.figure.legend(handles=[edge], loc="outside upper center", frameon=False, fontsize=9)
    else:
        axes.set_title(f"{'Stable' if stable else 'Unstable'} throughout", fontsize=10)
    axes.set(xlabel=plain(label), ylabel="Effort (F per season)")


def _curves(axes: Axes, result: "stability.StabilityMap") -> None:
    for gear, rows in result.table.groupby("gear", sort=False):
        axes.plot(rows.effort, rows.modulus, "o-", markersize=4, label=plain(gear))
    crossings = result.boundary.effort
    axes.plot(crossings, np.ones(len(crossings)), "o", color=BLACK, markerfacecolor="white")
    axes.axhline(1, color=GREY, linewidth=0.8)
    limits = axes.get_ylim()
    axes.axhspan(1, limits[1], color=SHADE, zorder=0, label="Unstable")
    axes.set(xlabel="Effort (F per season)", ylabel="Largest modulus", ylim=limits)
    axes.figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=9)


def stability_map(result: "stability.StabilityMap", label: str = "Gear") -> Figure:
    """Draw the modulus and its boundary: a surface if the gears' labels are numbers, else curves.

    `label` names the axis of the gears.
    """
    _require(result, "StabilityMap", "stability_map")
    figure, grid = panels(size=(6, 4.2))
    table, axes = result.table, grid[0, 0]
    numbers = all(isinstance(gear, Real) for gear in table.gear)
    if table.modulus.isna().all():
        _note(axes, "No fixed point was found.")
    elif numbers and table.gear.nunique() > 1 and table.effort.nunique() > 1:
        _surface(axes, result, label)
    else:
        _curves(axes, result)
    return figure


def survey(result: "stability.Survey") -> Figure:
    """Draw a survey's counts, and its B and eigenvalues against the true ones."""
    _require(result, "Survey", "survey")
    figure, grid = panels(1, 3, size=(11, 3.7), width_ratios=[1.5, 1, 1])
    counts, cells, plane = grid.flat
    series = result.series[result.series.mean().nlargest(_MOST_SERIES).index]
    for name, values in (series / series.mean()).items():
        counts.plot(values, linewidth=1, label=plain(name))
    counts.set(xlabel=str(series.index.name).capitalize(), ylabel="Count over its mean")
    counts.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, fontsize=8)

    table = result.coefficients
    column = "truth" if table.truth.notna().all() else "limit"
    if table[column].isna().all():
        _note(cells, "An unstable lake has no\nB for its groups.")
    else:
        cells.plot(table[column], table.estimate, "o", color=LENS["data"], markersize=4)
        cells.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        known = "True B" if column == "truth" else "B of an endless survey"
        cells.set(xlabel=known, ylabel="Estimated B")

    _plane(plane, circle=True)
    true = np.linalg.eigvals(result.truth.transition(result.attrs["interval"]))
    estimated = np.linalg.eigvals(result.fit.B)
    plane.plot(true.real, true.imag, "o", color=LENS["theory"], markersize=3, label="True")
    plane.plot(estimated.real, estimated.imag, "x", color=LENS["data"], label="Estimated")
    plane.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=8)
    return figure


def detection(result: "stability.Detection") -> Figure:
    """Draw the estimated modulus, and the chance of detection, against the length of a survey."""
    _require(result, "Detection", "years_to_detect")
    figure, grid = panels(1, 2, size=(8, 3.6), sharex=True)
    left, right = grid.flat
    table = result.table
    for name, colour in [("before", DECREASE), ("after", INCREASE)]:
        low, high = table[f"{name}_low"], table[f"{name}_high"]
        left.fill_between(table.index, low, high, color=colour, alpha=0.2, linewidth=0)
        left.plot(table[name], "o-", color=colour, markersize=4, label=name.capitalize())
        left.axhline(result.truth[name], color=colour, linestyle="--", linewidth=1)
    left.plot([], [], "--", color=GREY, linewidth=1, label="Truth")
    left.set(xlabel="Years of survey", ylabel="Estimated modulus, with 90% range")
    left.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9)
    right.plot(100 * table.power, "o-", color=LENS["data"], markersize=4)
    right.axhline(100 * result.attrs["power"], color=GREY, linewidth=0.8)
    right.set(xlabel="Years of survey", ylabel="Chance of detection (%)", ylim=(0, 102))
    return figure


def _answer_bars(axes: Axes, rows: pd.DataFrame, conflicts: pd.Series, slots: int) -> None:
    """Draw one quantity, with the base of the chain at the bottom."""
    places = np.arange(len(conflicts)) + (slots - len(conflicts)) / 2
    lenses = zip(rows.groupby("lens", sort=False), LENS.values(), (0.26, 0, -0.26), strict=True)
    for (lens, own), colour, offset in lenses:
        axes.barh(places + offset, own.change_percent, 0.24, color=colour, label=lens)
        axes.hlines(places + offset, own.low, own.high, color=GREY, linewidth=1)
        for place, (_, row) in zip(places + offset, own.iterrows(), strict=True):
            if np.isnan(row.change_percent):
                known = np.isfinite([row.before, row.after]).all()
                text = f" {row.answer}" + f" from {row.before:.2g} to {row.after:.2g}" * int(known)
                axes.text(0, place, text, va="center", fontsize=7, color=colour)
    for place in places[conflicts]:
        axes.axhspan(place - 0.46, place + 0.46, color=SHADE, zorder=0, label="They disagree")
    axes.axvline(0, color=BLACK, linewidth=0.8)
    # Changes run from a percent to a thousandfold.
    axes.set_xscale("symlog", linthresh=10, linscale=0.6)
    axes.xaxis.set_major_formatter("{x:g}")
    changes = rows[["change_percent", "low", "high"]].stack()
    reach = np.clip(1.3 * changes.abs().max(), 130, 1.3e4) if changes.notna().any() else 130
    axes.set_yticks(places, [plain(level) for level in conflicts.index])
    axes.set(xlabel="Change (%)", xlim=(-reach, reach), ylim=(-0.5, slots - 0.5))
    axes.set_xticks([tick for tick in (-1e4, -100, -10, 0, 10, 100, 1e4) if abs(tick) < reach])
    if 1e3 < reach < 1e4:
        axes.set_xticks([-1e3, -100, -10, 0, 10, 100, 1e3])


def three_answers(result: "stability.ThreeAnswers") -> Figure:
    """Draw what each lens says of losing the predator, shaded where they disagree."""
    _require(result, "ThreeAnswers", "three_answers")
    figure, grid = panels(1, 3, size=(10, 3.8))
    legend: dict[str, Any] = {}
    for axes, (quantity, title) in zip(grid.flat, _TITLES.items(), strict=True):
        rows = result.table[result.table.quantity == quantity]
        _answer_bars(axes, rows, result.conflicts.xs(quantity), len(result.levels) - 1)
        axes.set_title(title, fontsize=10)
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    legend["90% interval"] = Line2D([], [], color=GREY, linewidth=1)
    order = sorted(legend, key=lambda label: label == "They disagree")
    figure.legend(
        [legend[label] for label in order],
        order,
        loc="outside lower center",
        ncols=5,
        frameon=False,
    )
    figure.suptitle(f"The lake without {plain(result.predator)}", fontsize=11)
    return figure
