"""The summary that ``atnx run`` prints."""

import numpy as np
import pandas as pd
import xarray as xr

from atnx import measures
from atnx._common.errors import listing
from atnx.fishing import Fishing, Mortality, fishing_of
from atnx.model import Model

_MOST_ROWS = 15
_RECENT_YEARS = 50
#: A living guild is fading if it ends below this share of its peak, and is still falling.
_FADED = 1e-6


def _span(first: int, last: int) -> str:
    return f"year {first}" if first == last else f"years {first}-{last}"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.3g}"


def _share(value: float) -> str:
    return f"{value:.1%}" if np.isfinite(value) else "-"


def _change(percent: float) -> str:
    return f"{percent:+,.1f}%" if np.isfinite(percent) else "-"


def _table(columns: dict[str, pd.Series]) -> list[str]:
    table = pd.DataFrame(columns).rename_axis(index=None)
    widths = {name: len(name) + 1 for name in columns}
    lines = table.head(_MOST_ROWS).to_string(col_space=widths).splitlines()
    return lines + [f"and {len(table) - _MOST_ROWS} more groups"] * (len(table) > _MOST_ROWS)


def _describe(fishing: Fishing) -> str:
    gear, effort = fishing.gear, np.atleast_1d(np.asarray(fishing.effort))
    name = f"Mortality of {listing(gear.rates, 4)}" if isinstance(gear, Mortality) else repr(gear)
    efforts = " to ".join(f"{value:g}" for value in np.unique([effort.min(), effort.max()]))
    first, last = fishing.years or (1, None)
    when = f"from year {first}" if last is None else f"in {_span(first, last)}"
    return f"Fishing: {name}, effort {efforts}, {when}"


def _recent(run: xr.Dataset) -> tuple[int, int]:
    last = int(run["year"][-1])
    return last + 1 - min(_RECENT_YEARS, (run.sizes["year"] + 1) // 2), last


def _levels(run: xr.Dataset) -> list[str]:
    period = _recent(run)
    series = measures.totals(run, "group", period).to_pandas()
    columns = {"biomass": series.mean().map(_amount)}
    if len(series) > 1:
        columns["CV"] = measures.variation_cascade(run, period, period)["after"].map(_share)
    return [f"Season means in {_span(*period)}:", *_table(columns)]


def _cascades(run: xr.Dataset) -> list[str]:
    before, after = measures.fishing_periods(run)
    abundance = measures.abundance_cascade(run)
    columns = {
        "biomass before": abundance["before"].map(_amount),
        "fished": abundance["after"].map(_amount),
        "change": abundance["change_percent"].map(_change),
    }
    title = "Abundance cascade"
    if before[0] < before[1] and after[0] < after[1]:
        title, variation = "Abundance and variation cascades", measures.variation_cascade(run)
        columns |= {
            "CV before": variation["before"].map(_share),
            "CV fished": variation["after"].map(_share),
            "CV change": variation["change_percent"].map(_change),
        }
    return [f"{title}, {_span(*before)} against {_span(*after)}:", *_table(columns)]


def _biomass(run: xr.Dataset, earlier: xr.Dataset | None) -> list[str]:
    """Return the table by group: with fishing, against the years before if there are any."""
    if not run["fished"].any():
        return _levels(run)
    fished = run["catch"].isel(year=run["fished"].values).mean("year").to_series()
    caught = fished.groupby(run["group"].values, sort=False).sum()
    catches = listing(f"{name} {_amount(value)}" for name, value in caught.items() if value > 0)
    lines = [f"Mean catch in a fished year: {catches or 'none'}"]
    if earlier is not None and earlier["guild"].equals(run["guild"]):
        names = ["mean_biomass", "fished"]
        both = xr.concat([earlier[names], run[names]], "year", coords="minimal", compat="override")
        run = run if earlier["fished"].any() else both
    if run["fished"][0]:
        return [*_levels(run), *lines, "For the cascades, leave unfished years first (--fished)."]
    return [*_cascades(run), *lines]


def _diagnosis(model: Model, run: xr.Dataset) -> list[str]:
    names, arrays = np.array(model.names), model.parameters
    animal = np.isin(run["kind"], ["consumer", "fish"])
    living = animal | (run["kind"].values == "producer")
    died = run["extinction_year"].values
    dead = np.isfinite(died)
    deaths = [
        f"{names[guild]} ({f'year {died[guild]:.0f}' if died[guild] else 'from the start'})"
        for guild in np.argsort(died, kind="stable")[: dead.sum()]
    ]
    lines = [f"Died out: {listing(deaths) or 'none'}."]
    if run.sizes["year"]:
        means = run["mean_biomass"].values
        recent = run["mean_biomass"].sel(year=slice(*_recent(run))).values
        present = recent.max(axis=0) > 0
        fed = np.bincount(arrays.consumer, (present & ~dead)[arrays.resource], len(names)) > 0
        starving = animal & present & ~dead & ~fed
        lines.append(f"Starving, with no food left: {listing(names[starving]) or 'none'}.")
        fading = (means[-1] < _FADED * means.max(axis=0)) & (means[-1] <= recent.min(axis=0))
        if (fading := fading & living & ~dead & ~starving).any():
            lines.append(f"Fading, below a millionth of their peak: {listing(names[fading])}.")
    rules = model.settings.rules
    return [*lines, f"Values filled in by the rules ({rules}): {len(model.filled):,}."]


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
        lines.append(f"Noise in K: CV {run.attrs['noise']:g}, seed {run.attrs['seed']}")
    return lines + [_describe(fishing) for fishing in fishing_of(run)]


def summary(model: Model, run: xr.Dataset, earlier: xr.Dataset | None, written: str) -> str:
    """Return what was run, how the groups fared, what was written, and a diagnosis."""
    blocks = [
        _heading(model, run),
        _biomass(run, earlier) if has_series(run) else [],
        [written],
        _diagnosis(model, run),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def has_series(run: xr.Dataset) -> bool:
    """Return whether a result has a year and a living guild to report on."""
    return bool(run.sizes["year"] and np.isin(run["kind"], ["producer", "consumer", "fish"]).any())
