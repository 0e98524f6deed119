"""The summary that ``atnx run`` prints."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.errors import listing
from atnx.experiments.scenario import describe_forcing
from atnx.fishing import fishing_of
from atnx.measures import summaries
from atnx.measures.baselines import already_warned
from atnx.measures.changes import largest
from atnx.measures.selection import is_living
from atnx.model import Model
from atnx.simulation.forcing import forcing_of

_MOST_ROWS, _MOST_CATCHES = 15, 6


def _span(first: int, last: int) -> str:
    return f"year {first}" if first == last else f"years {first}-{last}"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.3g}"


def _share(value: float) -> str:
    return f"{value:.1%}" if np.isfinite(value) else "-"


def _change(percent: float) -> str:
    return f"{round(percent, 1) + 0:+,.1f}%" if np.isfinite(percent) else "-"


def _table(table: pd.DataFrame, columns: dict[str, tuple[str, Any]], others: str) -> list[str]:
    """Return those of `columns`, each with its title and format, that the table has."""
    size = table["biomass_change"] if "biomass_change" in table else table["biomass"]
    rows = table.loc[largest(size, _MOST_ROWS)].rename_axis(index=None)
    cells = {title: rows[name].map(form) for name, (title, form) in columns.items() if name in rows}
    text = pd.DataFrame(cells).to_string(col_space={title: len(title) + 1 for title in cells})
    left = len(table) - len(rows)
    return text.splitlines() + [f"and {left} {others}"] * bool(left)


def _groups(series: xr.Dataset) -> list[str]:
    """Return the table by group: with fishing, against the years before if there are any."""
    with already_warned():
        table = summaries.run_table(series)
    before, years = table.attrs["years_before"], _span(*table.attrs["years"])
    columns: dict[str, tuple[str, Any]]
    if before is None:
        columns = {"biomass": ("biomass", _amount), "cv": ("CV", _share)}
        return [f"Season means in {years}:", *_table(table, columns, "smaller groups")]
    columns = {
        "biomass_before": ("biomass before", _amount),
        "biomass": ("fished", _amount),
        "biomass_change": ("change", _change),
        "cv_before": ("CV before", _share),
        "cv": ("CV fished", _share),
        "cv_change": ("CV change", _change),
    }
    title = "Abundance and variation cascades" if "cv" in table else "Abundance cascade"
    rows = _table(table, columns, "groups that change less")
    return [f"{title}, {_span(*before)} against {years}:", *rows]


def _biomass(run: xr.Dataset, series: xr.Dataset) -> list[str]:
    lines = _groups(series)
    if run["fished"].any() or run["catch"].any():
        caught = summaries.catch_in_fished_years(run)
        caught = caught.nlargest(len(caught)) if len(caught) > _MOST_CATCHES else caught
        catches = listing((f"{name} {_amount(n)}" for name, n in caught.items()), _MOST_CATCHES)
        lines.append(f"Mean catch in a fished year: {catches or 'none'}")
    if series["fished"][0]:
        lines.append("For the cascades, leave unfished years first (--fished).")
    return lines


def _diagnosis(model: Model, run: xr.Dataset) -> list[str]:
    fates = summaries.fates(model, run)
    deaths = [
        f"{name} ({f'year {year}' if year else 'from the start'})"
        for name, year in fates.died.items()
    ]
    lines = [f"Died out: {listing(deaths) or 'none'}."]
    if run.sizes["year"]:
        lines.append(f"Starving, with no food left: {listing(fates.starving) or 'none'}.")
    if fates.fading:
        lines.append(f"Fading, below a millionth of their peak: {listing(fates.fading)}.")
    rules, filled = model.settings.rules, len(model.filled)
    return lines + [f"Values filled in by the rules ({rules}): {filled:,}."] * bool(filled)


def _heading(model: Model, run: xr.Dataset) -> list[str]:
    """Return the lines that say what was run."""
    years, unit = run["year"].values, model.settings.biomass_unit
    parts = [
        f"{len(model.names):,} guilds",
        f"{len(model.parameters.consumer):,} links",
        _span(years[0], years[-1]) if years.size else "no year completed",
        *([f"biomass in {unit}"] if unit else []),
    ]
    lines = [f"{model.settings.name or 'Model'}: {', '.join(parts)}"]
    if run.attrs["noise"]:
        lines.append(f"Noise: CV {run.attrs['noise']:g}, seed {run.attrs['seed']}")
    if (forcing := forcing_of(run)) is not None:
        lines.append(f"Forcing: {describe_forcing(forcing)}")
    return lines + [f"Fishing: {fishing.describe()}" for fishing in fishing_of(run)]


def summary(model: Model, run: xr.Dataset, series: xr.Dataset, written: str) -> str:
    """Return what was run, how the groups fared, what was written, and a diagnosis.

    `series` is the run, after any unfished one that is its baseline.
    """
    blocks = [
        _heading(model, run),
        _biomass(run, series) if has_series(run) else [],
        [written],
        _diagnosis(model, run),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def has_series(run: xr.Dataset) -> bool:
    """Return whether a result has a year and a living guild to report on."""
    return bool(run.sizes["year"] and is_living(run["mean_biomass"]).any())
