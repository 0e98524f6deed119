"""The whole analysis of Britten et al. (2014) in one call, from a prepared series or a file."""

import inspect
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import AtnxWarning, InputError, listing, suggest
from atnx._common.version import __version__
from atnx._math.trends import FEWEST_POINTS, METHODS
from atnx.io.series import Source, read_free_cells, read_groups, read_series, source_name
from atnx.mar import community
from atnx.mar.fitting import fit
from atnx.mar.intervals import calendar_years
from atnx.mar.pairs import Prepared, describe_dropped, numeric
from atnx.mar.preparing import prepare
from atnx.mar.resampling import DRAWS, INTERVALS, LEVEL, Bootstrap, bootstrap
from atnx.mar.result import Fit
from atnx.mar.windows import (
    INDICES,
    WIDTHS,
    Windows,
    advised_pairs,
    bare_estimates,
    sliding_windows,
    trend_rows,
    window_trends,
)

_MOST_PRINTED = 8
# The work grows with the cube of this, and no series has the pairs for so many effects.
_MOST_VARIABLES = 50


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `analyse` found. A part that the data do not allow is None.

    Attributes
    ----------
    fit, bootstrap
        Of the whole series. ``fit.series`` is the prepared series.
    windows : Windows
    yearly : DataFrame
        See `yearly_summary`.
    trends : DataFrame
        Of the indices, the coefficients and the yearly measures.
    window : int
        The narrowest width with enough fitted windows, which the next three use.
    leave_one_out, drivers, reclassified : DataFrame
    settings : dict
    version : str
    """

    fit: Fit
    bootstrap: Bootstrap | None
    settings: dict[str, Any]
    windows: Windows | None = None
    yearly: pd.DataFrame | None = None
    trends: pd.DataFrame | None = None
    window: int | None = None
    leave_one_out: pd.DataFrame | None = None
    drivers: pd.DataFrame | None = None
    reclassified: pd.DataFrame | None = None
    version: str = __version__

    def __repr__(self) -> str:
        return self.summary()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every result as a flat table, by a name that suits a file."""
        series, drawn = self.fit.series, self.bootstrap
        cells, indices = (drawn.coefficients, drawn.indices) if drawn else bare_estimates(self.fit)
        labelled = {
            "prepared": pd.concat([series.values, series.covariates], axis=1),
            "B": self.fit.B.rename_axis("effect on (row) of (column)"),
            "coefficients": cells,
            "sigma": self.fit.sigma.rename_axis("variable"),
            "equations": self.fit.r_squared.add_prefix("r_squared_")
            .assign(intercept=self.fit.a)
            .rename_axis("variable"),
            "indices": indices.rename_axis("index"),
            "leave_one_out": self.leave_one_out,
        }
        if self.yearly is not None:
            names = [f"{measure} {group}" for measure, group in self.yearly]
            labelled["yearly"] = self.yearly.set_axis(names, axis=1)
        flat = {"trends": self.trends, "drivers": self.drivers, "reclassified": self.reclassified}
        if self.windows is not None:
            flat |= {f"window_{name}": table for name, table in self.windows._asdict().items()}
        for name, table in labelled.items():
            flat[name] = None if table is None else table.reset_index(allow_duplicates=True)
        return {name: table for name, table in flat.items() if table is not None and len(table)}

    def summary(self) -> str:
        """Return the main results as plain text."""
        whole, tables = self.fit, self.tables()
        pairs = f"Used {whole.n_pairs} pairs; {describe_dropped(whole.dropped)}."
        blocks = [f"{whole.series!r}\n  {pairs}"]
        if len(whole.B) <= _MOST_PRINTED:
            effects = pd.concat([whole.B, whole.C], axis=1).to_string(float_format="{:.3f}".format)
            blocks.append(f"Effect of each column on each row, over the whole series\n{effects}")
        limits = f", with {self.settings['level']:.0%} intervals" if self.bootstrap else ""
        blocks.append(_block(f"Stability{limits}", tables["indices"].dropna(axis=1, how="all")))
        trends = self.trends
        if trends is not None and len(trends := trends[trends.quantity.isin(INDICES)]):
            tested = trends[~trends.overlapping]
            shown = (tested if len(tested) else trends).sort_values("window", kind="stable")
            kind = "do not overlap" if len(tested) else "overlap, and so allow no test"
            title = f"Trends a year ({self.settings['method'].upper()}), in windows that {kind}"
            blocks.append(
                _block(title, shown[["window", "quantity", "n", "slope", "slope_se", "p"]])
            )
        elif whole.series.years is None:
            blocks.append("No trends: the times are a plain count. Give --year-length for windows.")
        else:
            blocks.append("No trends in stability: too few windows. Try other --windows.")
        if self.leave_one_out is not None and len(self.leave_one_out) <= _MOST_PRINTED:
            title = f"Correlation with the stability of the rest, in {self.window}-year windows"
            blocks.append(_block(title, tables["leave_one_out"]))
        if self.drivers is not None:
            best = self.drivers.drop_duplicates("index")[["index", "drivers", "n", "weight"]]
            blocks.append(_block("Best drivers by AIC", best))
        if self.reclassified is not None:
            moves = self.reclassified[self.reclassified.quantity.isin(INDICES)]
            kept = moves.groupby("moved", sort=False)[["same_sign", "same_significance"]].all()
            blocks.append(_block("The three trends after reclassifying", kept.reset_index()))
        return "\n\n".join(blocks)


def analyse(
    series: Prepared,
    *,
    windows: Iterable[int] = WIDTHS,
    draws: int = DRAWS,
    seed: int = 0,
    level: float = LEVEL,
    intervals: str = INTERVALS[0],
    method: str = METHODS[0],
    min_pairs: int | None = None,
    covariate_lag: int = 0,
    intercept: bool | None = None,
    free: Any = None,
    search: bool = False,
    drivers: pd.DataFrame | None = None,
    alternatives: Mapping[str, str] | None = None,
) -> Analysis:
    """Fit the whole series and its windows, and find the trends and what they follow.

    Parameters
    ----------
    series : Prepared
    windows, draws, seed, level, intervals, min_pairs
        As for `sliding_windows`.
    method : {"reml", "ml"}
        Of the trends.
    covariate_lag, intercept, free, search
        As for `fit`. By default there is an intercept unless the series is detrended and has no
        covariates. A search is made once, on the whole series, and the windows keep its cells.
    drivers : DataFrame by year, optional
        Candidate drivers of stability, to be weighed beside richness and diversity.
    alternatives : mapping of species to its other group, optional
        See `reclassify`.
    """
    if not isinstance(series, Prepared):
        raise InputError("analyse needs a series made by atnx.mar.prepare.")
    if (count := series.values.shape[1]) > _MOST_VARIABLES:
        raise InputError(
            f"{count} species would need {count**2} effects, too many to estimate. Sum them into "
            f"groups (--groups), or choose at most {_MOST_VARIABLES} (--columns)."
        )
    if method not in METHODS:
        raise InputError(f"There is no trend method {method!r}. {suggest(method, METHODS)}")
    if intercept is None:
        intercept = not series.detrended or not series.covariates.empty
    model: dict[str, Any] = {"covariate_lag": covariate_lag, "intercept": intercept}
    random: dict[str, Any] = {"draws": draws, "seed": seed, "level": level, "intervals": intervals}
    whole = fit(series, free=free, search=search, **model)
    if whole.n_pairs < (advised := advised_pairs(whole)):
        _warn(
            f"{whole.n_pairs} pairs are few for this many effects; {advised} or more are "
            "advisable. Use fewer columns (--columns), or sum species into groups (--groups)."
        )
    widths = np.atleast_1d(np.array(windows)).tolist()
    model |= {"free": whole.free.to_numpy().tolist(), "min_pairs": min_pairs}
    settings = (
        series.settings | model | random | {"windows": widths, "method": method, "search": search}
    )
    result = Analysis(whole, bootstrap(whole, **random) if draws else None, settings)
    if series.years is None and drivers is None and not alternatives:
        return result

    found = sliding_windows(series, widths, **random, **model)
    yearly = community.yearly_summary(series)
    rows = window_trends(found, method).to_dict("records")
    for (measure, group), values in yearly.items():
        label = {"kind": measure, "quantity": f"{measure} {group}", "window": 1}
        rows += trend_rows(yearly.index, values, method, label)
    result = replace(
        result, windows=found, yearly=yearly, trends=pd.DataFrame(rows) if rows else None
    )
    counts = found.fits.groupby("window").pairs.count()
    if not (counts >= FEWEST_POINTS).any():
        if drivers is not None or alternatives:
            _warn("There are too few windows to choose among drivers or to reclassify species.")
        return result

    window = int(counts[counts >= FEWEST_POINTS].index[0])
    result = replace(result, window=window)
    if len(whole.B) > 1:
        result = replace(result, leave_one_out=community.leave_one_out(series, window, **model))
    if drivers is not None:
        indices = found.indices[found.indices.window == window]
        result = replace(result, drivers=_rank_drivers(indices, yearly, drivers))
    if alternatives:
        moved = community.reclassify(series, alternatives, window, method=method, **model)
        result = replace(result, reclassified=moved)
    return result


def analyse_file(
    source: Source,
    *,
    groups: Source | Mapping[str, str] | None = None,
    drivers: Source | pd.DataFrame | None = None,
    free: Any = None,
    **options: Any,
) -> Analysis:
    """Read, prepare and analyse a CSV or Excel file, as ``atnx mar`` does.

    Parameters
    ----------
    source : path or bytes
    groups : path, bytes or mapping, optional
        A table of species and group, and in a third column any alternative group.
    drivers : path, bytes or DataFrame, optional
        A table with a year or date column, and a column for each driver.
    free : path, bytes, DataFrame or array, optional
        A table of 0 and 1, with names in its header and first column.
    **options
        Any arguments of `read_series`, `prepare` and `analyse`.
    """
    accepted = [
        list(inspect.signature(step).parameters)[1:] for step in (read_series, prepare, analyse)
    ]
    known = [name for names in accepted for name in names]
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"There is no option {unknown[0]!r}. {suggest(unknown[0], known)}")
    if isinstance(groups, Source):
        groups, alternatives = read_groups(groups)
        options.setdefault("alternatives", alternatives)
    if isinstance(drivers, Source):
        drivers = _by_year(read_series(drivers, date_order=options.get("date_order")), options)
    options |= {"groups": groups, "drivers": drivers}
    options["free"] = read_free_cells(free) if isinstance(free, Source) else free
    reading, preparing, analysing = (
        {name: options[name] for name in names if name in options} for names in accepted
    )
    result = analyse(prepare(read_series(source, **reading), **preparing), **analysing)
    return replace(result, settings={"file": source_name(source), **reading, **result.settings})


def _by_year(table: pd.DataFrame, options: Mapping[str, Any]) -> pd.DataFrame:
    years = calendar_years(table.index, options.get("first_month", 1), None)
    return table.select_dtypes("number").groupby(table.index if years is None else years).mean()


def _rank_drivers(
    indices: pd.DataFrame, yearly: pd.DataFrame, drivers: pd.DataFrame
) -> pd.DataFrame:
    candidates = numeric(drivers, "The drivers")
    if candidates.index.has_duplicates:
        raise InputError("The drivers have a duplicate year. Give one row a year.")
    own = yearly.xs(community.TOTAL, axis=1, level="group").filter(["richness", "shannon"])
    own = own.loc[:, (own.nunique() > 1) & ~own.columns.isin(candidates.columns)]
    means = community.window_means(own.join(candidates), indices)
    if (width := indices.window.iloc[0]) > 1:
        _warn(
            f"The {width}-year windows overlap, so the evidence for {listing(means)} is overstated."
        )
    values = indices.pivot(index="year", columns="index", values="estimate")
    ranked = {name: community.select_drivers(values[name], means) for name in INDICES}
    return pd.concat(ranked, names=["index"]).reset_index(level=0).reset_index(drop=True)


def _block(title: str, table: pd.DataFrame) -> str:
    return f"{title}\n{table.to_string(index=False, float_format='{:.3g}'.format, na_rep='-')}"


def _warn(message: str) -> None:
    warnings.warn(message, AtnxWarning, stacklevel=3)
