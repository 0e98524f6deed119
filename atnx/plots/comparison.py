"""Scenarios beside their control: the courses of biomass, both cascades, and the catch."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, MaxNLocator

from atnx._common.errors import InputError
from atnx._common.labels import as_names, positions
from atnx._common.typing import FloatArray
from atnx.experiments.comparison import CONTROL, Comparison
from atnx.experiments.findings import change_text, in_place_of_change, most_changed
from atnx.measures.changes import FALLS, NO_BASELINE, RISES, UNCLEAR
from atnx.measures.selection import totals
from atnx.plots.cascades import drop_impossible_ticks, label_rows, signed
from atnx.plots.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SHADE,
    SKY,
    VERMILION,
    Figure,
    panels,
    plain,
    tidy,
    whole_ticks,
    with_unit,
)

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION)
_MOST_PANELS, _MOST_BARS, _FEWEST_ROWS = 8, 40, 8
_WIDTH, _LABEL = 8.5, 0.6  # inches
#: Changes beyond this many percent would flatten all others on a linear axis.
_LINEAR = 1000

Size = tuple[float, float] | None


def _chosen(outcome: Comparison, scenarios: Any) -> dict[str, str]:
    """Return the colour of each scenario that is drawn."""
    if not isinstance(outcome, Comparison):
        raise InputError(f"Expected the result of atnx.compare, not {type(outcome).__name__}.")
    names = outcome.scenarios[: len(_COLOURS)] if scenarios is None else as_names(scenarios)
    positions("scenarios", names, outcome.scenarios, whole=False)
    if not 0 < len(names) <= len(_COLOURS):
        raise InputError(f"A figure has room for 1 to {len(_COLOURS)} scenarios, not {len(names)}.")
    return dict(zip(names, _COLOURS, strict=False))


def _with_unit(quantity: str, outcome: Comparison) -> str:
    return with_unit(quantity, outcome.attrs["biomass_unit"])


def _legend(figure: Any, outcome: Comparison, colours: dict[str, str]) -> None:
    handles = [Patch(color=colour, label=plain(name)) for name, colour in colours.items()]
    drawn, count = len(colours.keys() - {CONTROL}), len(outcome.scenarios)
    figure.legend(
        handles=handles,
        title=f"{drawn} of {count} scenarios" if drawn < count else None,
        loc="outside upper center",
        ncols=min(4, max(int(12 * figure.get_figwidth()) // (max(map(len, colours)) + 7), 1)),
        frameon=False,
        fontsize=9,
    )


def _selection(shown: int, outcome: Comparison) -> str:
    count = len(outcome.table) // len(outcome.scenarios)
    return f"\nThe {shown} of {count} that change most" * (shown < count)


def _draw_course(
    axes: Axes, outcome: Comparison, series: xr.DataArray, colours: dict[str, str]
) -> None:
    """Draw (scenario, replicate, year) values: the first replicate, within the range of chance."""
    years, (first, last) = series["year"].values, outcome.measured
    axes.axvspan(first - 0.5, last, color=SHADE, alpha=0.6, lw=0, zorder=0)
    for name, colour in colours.items():
        values = series.sel(scenario=name).values
        values = values[~np.isnan(values[:, 0])]
        if len(values):
            width = 1.1 if len(years) <= 80 else 0.8
            axes.plot(years, values[0], color=colour, lw=width, label=plain(name))
        if len(values) > 1 and (outcome.attrs["noise"] or outcome.attrs["draws"]):
            level = outcome.attrs["level"]
            band = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0)
            axes.fill_between(years, *band, color=colour, alpha=0.15, lw=0)
    low, high = axes.get_ylim()
    if high - low < 0.005 * high:  # rounding errors must not look like swings
        axes.set_ylim(0.9975 * low, 1.0025 * high)
    elif 0 < low < high / 2:
        axes.set_ylim(0, 1.05 * high)
    axes.set_xlim(years[0], years[-1])
    whole_ticks(axes)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.ticklabel_format(axis="y", useOffset=False)
    if 1e4 <= high < 1e9:
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))


def _grid(figure: Any, *shape: int, **options: Any) -> Any:
    grid = figure.subplots(*shape, squeeze=False, **options)
    for axes in grid.flat:
        tidy(axes)
    return grid


def _draw_courses(figure: Any, outcome: Comparison, colours: dict[str, str], height: float) -> None:
    most = 2 * max(int(height - 0.6), 1)  # a panel needs an inch
    names = most_changed(outcome.table.loc[list(colours)], min(most, _MOST_PANELS))
    sums, columns = totals(outcome.series, outcome.by), min(len(names), 2)
    cells = _grid(figure, -(-len(names) // columns), columns).ravel()
    prefix = "Level " * (outcome.by == "trophic_level")
    for axes, name in zip(cells, names, strict=False):
        _draw_course(axes, outcome, sums.sel(label=name), {CONTROL: GREY} | colours)
        axes.set_title(prefix + plain(name), loc="left", size=9, pad=3, y=1)
    for axes in cells[len(names) :]:
        axes.remove()
    note = f"Year (the shaded ones are measured){_selection(len(names), outcome)}"
    figure.supxlabel(note, size="medium")
    figure.supylabel(_with_unit("Biomass", outcome), size="medium")


def _courses_height(outcome: Comparison) -> float:
    return 0.9 + 1.45 * -(-min(len(outcome.table) // len(outcome.scenarios), _MOST_PANELS) // 2)


def _places(rows: int, number: int, count: int) -> tuple[FloatArray, float]:
    """Return where one of `count` bars lies in each row, the first on top, and its thickness."""
    thickness = 0.8 / count
    return np.arange(rows) + 0.4 - (number + 0.5) * thickness, thickness


def _draw_cascade(axes: Axes, tables: dict[str, pd.DataFrame], colours: Any, quantity: str) -> None:
    ends = [0.0]
    for number, (name, rows) in enumerate(tables.items()):
        places, thickness = _places(len(rows), number, len(tables))
        change, low, high = (
            rows[f"{quantity}_change{end}"].fillna(0).to_numpy() for end in ("", "_low", "_high")
        )
        verdict = rows[f"{quantity}_verdict"].to_numpy()
        faces = np.where(verdict == UNCLEAR, "white", colours[name]).tolist()
        bars = axes.barh(places, change, 0.85 * thickness, color=faces, ec=colours[name], lw=0.8)
        axes.hlines(places, low, high, color=BLACK, lw=1.1)
        for n, (_, row) in enumerate(rows.iterrows()):
            bars[n].set_gid(f"{name}, {row.name}: {change_text(row, quantity)}")
            clear, left = verdict[n] in (RISES, FALLS), verdict[n] == FALLS
            axes.annotate(
                signed(change[n]) if clear else in_place_of_change(row, quantity),
                (low[n] if left else max(high[n], 0), places[n]),
                (-3 if left else 3, 0),
                textcoords="offset points",
                ha="right" if left else "left",
                va="center_baseline",
                size=8,
                color=BLACK if clear else GREY,
                in_layout=False,
            )
        ends += [*low, *high]
    if max(ends) > _LINEAR:
        axes.set_xscale("symlog", linthresh=100)
        axes.set_xticks([tick for tick in (0, 1e3, 1e5, 1e7, 1e9) if tick < 10 * max(ends)])
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.minorticks_off()
    scale = axes.xaxis.get_transform()
    left_end, right_end = scale.transform(np.array([min(ends), max(ends)]))
    inches = axes.figure.bbox.width / axes.figure.dpi / 2 - 0.7
    room = max(right_end - left_end, 1) * _LABEL / max(inches - 2 * _LABEL, _LABEL)
    left_end -= room if left_end < 0 else room / 5
    axes.set_xlim(*scale.inverted().transform(np.array([left_end, right_end + room])))
    axes.axvline(0, color=BLACK, lw=0.8)
    drop_impossible_ticks(axes)


def _rows(outcome: Comparison, colours: dict[str, str], size: Size = None) -> list[Any]:
    """Return the names that get bars: as many as are legible, or as fit a given size."""
    most = max(min(_MOST_BARS // len(colours), 24), _FEWEST_ROWS)
    if size is not None:
        most = max(int((size[1] - 1.6) / (0.04 + 0.12 * len(colours))), 1)
    table = outcome.table.loc[list(colours)]
    names, change = most_changed(table, most), table["mean_change"].xs(next(iter(colours)))
    # A selection has lost the web's order.
    return names if len(names) == len(change) else change.loc[names].sort_values().index.tolist()


def _name_rows(axes: Axes, names: list[Any], outcome: Comparison) -> None:
    label_rows(axes, pd.Index(names, name=outcome.by if isinstance(outcome.by, str) else None))


def _draw_changes(
    figure: Any, outcome: Comparison, colours: dict[str, str], names: list[Any]
) -> None:
    tables = {name: outcome.table.xs(name).loc[names] for name in colours}
    still = all(rows["cv_verdict"].isin([NO_BASELINE, "gone"]).all() for rows in tables.values())
    left, right = _grid(figure, 1, 2, sharey=True, width_ratios=[3 if still else 1, 1]).flat
    _draw_cascade(left, tables, colours, "mean")
    if still:
        note = "The control\nis at rest."
        right.text(0.5, 0.5, note, ha="center", color=GREY, transform=right.transAxes)
        right.set_xticks([])
    else:
        _draw_cascade(right, tables, colours, "cv")
    _name_rows(left, names, outcome)
    left.set(title="Abundance", xlabel="Change in mean biomass (%)")
    right.set(title="Variation", xlabel="Change in CV (%)")
    note = "Against the control in years {}–{}".format(*outcome.measured)
    note += "; black lines are intervals" * (outcome.attrs["replicates"] > 1)
    figure.supxlabel(note + _selection(len(names), outcome), size=9, color=GREY)


def _bars_height(rows: int, bars: int) -> float:
    return 1.7 + rows * (0.08 + 0.16 * bars)


def _blank(height: float, size: Size = None) -> Figure:
    figure, _ = panels(size=size or (_WIDTH, height))
    figure.clear()
    return figure


def courses(outcome: Comparison, scenarios: Any = None, *, size: Size = None) -> Figure:
    """Draw biomass over time in the control and the scenarios, for up to eight sets of guilds.

    A line is the first pair of runs. Under noise or draws, a band holds the others.
    `scenarios` names up to six; by default they are the first. `size` is in inches.
    """
    colours = _chosen(outcome, scenarios)
    figure = _blank(_courses_height(outcome), size)
    _draw_courses(figure, outcome, colours, figure.get_figheight())
    _legend(figure, outcome, {CONTROL: GREY} | colours)
    return figure


def changes(outcome: Comparison, scenarios: Any = None, *, size: Size = None) -> Figure:
    """Draw both cascades with their intervals. A change that may be zero has a hollow bar."""
    colours = _chosen(outcome, scenarios)
    names = _rows(outcome, colours, size)
    figure = _blank(_bars_height(len(names), len(colours)), size)
    _draw_changes(figure, outcome, colours, names)
    _legend(figure, outcome, colours)
    return figure


def catches(outcome: Comparison, scenarios: Any = None) -> Figure:
    """Draw the whole catch over time, and the mean catch of the sets that are caught most."""
    colours = _chosen(outcome, scenarios)
    table = outcome.table.loc[list(colours)]
    means = {CONTROL: table["catch_control"].xs(next(iter(colours)))}
    caught = pd.DataFrame(means | {name: table["catch"].xs(name) for name in colours})
    colours = ({CONTROL: GREY} if caught[CONTROL].any() else {}) | colours
    largest = caught.max(axis=1)
    shown = largest[largest > 0].nlargest(max(_MOST_BARS // 2 // len(colours), _FEWEST_ROWS))
    caught = caught.loc[shown.index[::-1]]
    height = max(_bars_height(len(caught), len(colours)) - 0.6, 3)
    figure, ((left, right),) = panels(1, 2, size=(_WIDTH, height))
    _draw_course(left, outcome, outcome.series["catch"].sum("guild", skipna=False), colours)
    left.set(xlabel="Year", ylabel=_with_unit("Yearly catch", outcome), ylim=(0, None))
    for number, (name, colour) in enumerate(colours.items()):
        places, thickness = _places(len(caught), number, len(colours))
        right.barh(places, caught[name], 0.85 * thickness, color=colour, gid=name)
    _name_rows(right, list(caught.index) or ["Nothing is caught"], outcome)
    right.xaxis.set_major_locator(MaxNLocator(4))
    right.set_xlabel(_with_unit("Mean in the shaded years", outcome))
    if len(shown) < (count := (largest > 0).sum()):
        right.set_title(f"The {len(shown)} largest of {count}", size=9, color=GREY)
    _legend(figure, outcome, colours)
    return figure


def comparison(outcome: Comparison, scenarios: Any = None) -> Figure:
    """Draw `courses` above `changes`."""
    colours = _chosen(outcome, scenarios)
    names = _rows(outcome, colours)
    heights = [_courses_height(outcome), _bars_height(len(names), len(colours))]
    figure = _blank(sum(heights) - 0.3)
    upper, lower = figure.subfigures(2, height_ratios=heights, squeeze=False).flat
    _draw_courses(upper, outcome, colours, heights[0])
    _draw_changes(lower, outcome, colours, names)
    _legend(figure, outcome, {CONTROL: GREY} | colours)
    return figure
