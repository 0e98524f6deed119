"""The whole analysis of Britten et al. (2014) in one call, from a prepared series or a file."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from atnx._common.errors import InputError, listing, suggest, warn
from atnx._common.progress import Watcher
from atnx._common.provenance import provenance
from atnx._common.results import Result
from atnx._common.version import __version__
from atnx._common.warned import collected
from atnx._math.trends import FEWEST_POINTS, METHODS
from atnx.io.series import Source, read_free_cells, read_groups, read_series, source_name
from atnx.io.times import calendar_years
from atnx.mar import community, reporting
from atnx.mar.fitting import fit
from atnx.mar.forecasts import Forecast
from atnx.mar.pairs import Prepared, fewer_columns, numeric
from atnx.mar.preparing import prepare
from atnx.mar.resampling import DRAWS, INTERVALS, Bootstrap, bootstrap, drawing
from atnx.mar.responses import Response
from atnx.mar.result import LEVEL, PROJECTION_DRAWS, Fit
from atnx.mar.state_space import StateSpaceFit
from atnx.mar.windows import (
    INDICES,
    Windows,
    advised_pairs,
    default_widths,
    same_model,
    slide,
    trend_rows,
    usual_width,
    window_trends,
    window_widths,
)

# The work grows with the cube of this, and no series has the pairs for so many effects.
_MOST_VARIABLES = 50


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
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
    forecast : Forecast
    pulse, press : Response
    """

    _stored_as = "atnx.mar.Analysis"
    _figure = "mar.overview"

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
    forecast: Forecast | None = None
    pulse: Response | None = None
    press: Response | None = None

    def __repr__(self) -> str:
        return self.summary()

    def _headline(self) -> str:
        trends = [self.trend_finding] if self.windows and len(self.windows.fits) else []
        return "\n".join([f"{self.fit._title}.", self.finding, *trends, *self.cautions])

    def _summary(self) -> pd.DataFrame:
        return reporting.estimates(self)[1].copy()

    @property
    def attrs(self) -> dict[str, Any]:
        """The record of what made this result."""
        return provenance("mar analysis", **self.settings) | {"atnx_version": self.version}

    @property
    def verdict(self) -> str:
        """That of the bootstrap: "stable", "unstable" or "uncertain". With no draws, the last."""
        return self.bootstrap.verdict if self.bootstrap else "uncertain"

    @property
    def finding(self) -> str:
        """The verdict as a sentence, with its evidence."""
        if self.bootstrap:
            return self.bootstrap.finding
        return (
            f"The fitted B is {'stable' if self.fit.stable else 'unstable'}, with a resilience of "
            f"{self.fit.resilience:.3g}; it takes bootstrap draws to say how surely."
        )

    @property
    def trend_finding(self) -> str:
        """Whether each of the three indices rises or falls, in the narrowest windows, in words."""
        return reporting.trend_finding(self)

    @property
    def cautions(self) -> tuple[str, ...]:
        """The reasons to doubt the fit, its intervals and its windows, as sentences."""
        parts = (self.fit, self.bootstrap, self.windows, self.forecast, self.pulse, self.press)
        found = (caution for part in parts if part is not None for caution in part.cautions)
        return tuple(dict.fromkeys(found))

    @property
    def usual_window(self) -> int | None:
        """The narrowest width in years at which most windows hold enough pairs; None if no years.

        Enough is what the intervals need or, if no window has that many, the whole series.
        """
        return usual_width(self.fit)

    def with_windows(
        self, widths: Iterable[int] | int, *, draws: int = 0, progress: Watcher = False
    ) -> Self:
        """Return this analysis with other windows, and the trends of the three indices alone.

        The whole series is not fitted again, and with 0 draws this is quick enough for a slider.
        It gives no warnings: read its `cautions`.
        """
        settings, widths = self.settings, window_widths(widths)
        random = drawing(draws, settings["seed"], settings["level"], settings["intervals"])
        found = slide(self.fit, widths, random, settings["min_pairs"], progress)
        return replace(
            self,
            settings=settings | {"windows": widths},
            windows=found,
            trends=window_trends(found, settings["method"], brief=True),
            window=_narrowest(found),
            leave_one_out=None,
            drivers=None,
            reclassified=None,
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every result as a flat table, by a name that suits a file."""
        return reporting.tables(self)

    def summary(self) -> str:
        """Return the main results as plain text."""
        return reporting.summary(self)


def analyse(
    series: Prepared,
    *,
    windows: Iterable[int] | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    level: float = LEVEL,
    intervals: str = INTERVALS[0],
    method: str = METHODS[0],
    min_pairs: int | None = None,
    covariate_lag: int = 0,
    intercept: bool | None = None,
    free: Any = None,
    search: bool | str = False,
    observation_error: bool = False,
    observation_variance: Any = None,
    shared_state: Any = False,
    offsets: bool = True,
    equal: Any = None,
    starts: int | None = None,
    drivers: pd.DataFrame | None = None,
    alternatives: Mapping[str, str] | None = None,
    forecast: int = 0,
    pulse: Any = None,
    press: Any = None,
    size: float = 1.0,
    progress: Watcher = False,
) -> Analysis:
    """Fit the whole series and its windows, and find the trends and what they follow.

    Parameters
    ----------
    series : Prepared
    windows : whole numbers of years, optional
        By default, those of 1, 5 and 10 that hold enough pairs; failing all, the narrowest that do.
    draws, seed, level, intervals, min_pairs
        As for `sliding_windows`.
    method : {"reml", "ml"}
        Of the trends.
    covariate_lag, intercept, free, search
        As for `fit`. By default there is an intercept unless the series is detrended and has no
        covariates. A search is made once, on the whole series, and the windows keep its cells.
    observation_error, observation_variance, shared_state, offsets, equal, starts
        As for `fit`, in the whole series and in each window.
    drivers : DataFrame by year, optional
        Candidate drivers of stability, to be weighed beside richness and diversity.
    alternatives : mapping of species to its other group, optional
        See `reclassify`.
    forecast : int
        How many steps to forecast.
    pulse, press : name, optional
        A variable or covariate whose pulse or press of `size` is followed; see `Fit.pulse`.
    size : float
    progress : bool or callable
    """
    if not isinstance(series, Prepared):
        raise InputError("analyse needs a series made by atnx.mar.prepare.")
    if (count := series.values.shape[1]) > _MOST_VARIABLES:
        raise InputError(
            f"{count} species would need {count**2} effects, too many to estimate. "
            f"{fewer_columns(series)}"
        )
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"There is no trend method {method!r}. {suggest(method, METHODS)}")
    if intercept is None:
        intercept = not series.detrended or not series.covariates.empty
    random = drawing(draws, seed, level, intervals)
    widths = None if windows is None else window_widths(windows)
    whole = fit(
        series,
        covariate_lag=covariate_lag,
        intercept=intercept,
        free=free,
        search=search,
        observation_error=observation_error,
        observation_variance=observation_variance,
        shared_state=shared_state,
        offsets=offsets,
        equal=equal,
        starts=starts,
        progress=progress,
    )
    if not draws and whole.n_pairs < (advised := advised_pairs(whole)):
        warn(
            f"{whole.n_pairs} pairs are few for this many effects; {advised} or more are "
            f"advisable. {fewer_columns(series)}"
        )
    widths = default_widths(whole, min_pairs) if widths is None else widths
    model = same_model(whole) | {"min_pairs": min_pairs}
    settings = series.settings | model | random | {"free": whole._free.tolist()}
    settings |= {"windows": widths, "method": method, "search": search}
    ahead: dict[str, Any] = {
        "draws": min(draws, PROJECTION_DRAWS),
        "seed": seed,
        "level": level,
        "progress": progress,
    }
    with collected():  # these repeat the cautions of the fit and its bootstrap
        projections: dict[str, Any] = {
            "forecast": whole.forecast(forecast, **ahead) if forecast else None,
            "pulse": None if pulse is None else whole.pulse(pulse, size, **ahead),
            "press": None if press is None else whole.press(press, size, **ahead),
        }
    drawn = bootstrap(whole, **random, progress=progress) if draws else None
    result = Analysis(whole, drawn, settings, **projections)
    if series.years is None and drivers is None and not alternatives:
        return result

    found = slide(whole, widths, random, min_pairs, progress)
    for caution in found.cautions:
        warn(caution)
    yearly = community.yearly_summary(series)
    rows = window_trends(found, method).to_dict("records")
    for (measure, group), values in yearly.items():
        label = {"kind": measure, "quantity": f"{measure} {group}", "window": 1}
        rows += trend_rows(yearly.index, values, method, label)
    result = replace(
        result, windows=found, yearly=yearly, trends=pd.DataFrame(rows) if rows else None
    )
    if (window := _narrowest(found)) is None:
        if drivers is not None or alternatives:
            warn("There are too few windows to choose among drivers or to reclassify species.")
        return result

    result = replace(result, window=window)
    if len(whole.B) > 1 and _separable(whole):
        result = replace(result, leave_one_out=community.leave_one_out(series, window, **model))
    if drivers is not None:
        indices = found.indices[found.indices.window == window]
        result = replace(result, drivers=_rank_drivers(indices, yearly, drivers))
    if alternatives:
        moved = community.reclassify(series, alternatives, window, method=method, **model)
        result = replace(result, reclassified=moved)
    return result


def _narrowest(windows: Windows) -> int | None:
    """Return the narrowest width with enough fitted windows for a trend."""
    counts = windows.fits.groupby("window").pairs.count()
    return next(map(int, counts.index[counts >= FEWEST_POINTS]), None)


def _separable(whole: Fit) -> bool:
    """Return whether a model's settings still hold when any one column is left out."""
    if not isinstance(whole, StateSpaceFit):
        return True
    by_cell = not isinstance(equal := whole.settings["equal"] or [], str) and not all(
        isinstance(group, str) for group in equal
    )
    return not (whole.settings["shared_state"] or by_cell)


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
        warn(
            f"The {width}-year windows overlap, so the evidence for {listing(means)} is overstated."
        )
    values = indices.pivot(index="year", columns="index", values="estimate")
    ranked = {name: community.select_drivers(values[name], means) for name in INDICES}
    return pd.concat(ranked, names=["index"]).reset_index(level=0).reset_index(drop=True)
