"""Fits in sliding windows of years, and the trends in what they give."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_count
from atnx._common.errors import InputError, listing, warn
from atnx._common.progress import Watcher, tracking
from atnx._common.provenance import provenance
from atnx._common.results import Result
from atnx._common.typing import IntArray
from atnx._math.trends import FEWEST_POINTS, trend
from atnx.mar import diagnosis
from atnx.mar.fitting import estimate
from atnx.mar.pairs import PAIRS_PER_COEFFICIENT, Prepared, lagged_pairs
from atnx.mar.resampling import DRAWS, INTERVALS, LIMITS, Drawn, draw, drawing
from atnx.mar.result import LEVEL, Fit
from atnx.mar.state_space import StateSpaceFit

WIDTHS = (1, 5, 10)
#: The three indices of Britten et al.
INDICES = ("resilience", "reactivity", "resistance")
TREND_COLUMNS = ["n", "slope", "slope_se", "p", "phi", "intercept"]
_PLACE = ["window", "first_year", "last_year", "year"]
_FITS = {"pairs": "Int64", "dropped": "Int64", "stable": "boolean", "unstable_draws": "Int64"}
_VARIANCE = "observation_variance "


class _Tables(NamedTuple):
    indices: pd.DataFrame
    coefficients: pd.DataFrame
    fits: pd.DataFrame


class Windows(_Tables, Result):
    """The tables of `sliding_windows`. In each, `window` is a width and `year` a midpoint.

    Attributes
    ----------
    indices : DataFrame
        A row for each window and index, with its estimate and interval.
    coefficients : DataFrame
        A row for each window and cell of B and C.
    fits : DataFrame
        A row for each window: pairs used and dropped, instability, any reason for no fit
        (`left_out`) or for distrusting the intervals (`shortfall`), and after a state-space fit
        each column's observation variance.
    """

    _stored_as = "atnx.mar.Windows"
    _figure = "mar.window_indices"

    def _state(self) -> dict[str, Any]:
        return self._asdict()

    def _headline(self) -> str:
        widths, fitted = listing(self.fits.window.unique()), self.fits.pairs.count()
        title = (
            f"{fitted} fits in windows of {widths} years." if fitted else "No window was fitted."
        )
        return "\n".join([title, *self.cautions])

    def _summary(self) -> pd.DataFrame:
        table = self.indices.pivot(index=_PLACE[:3], columns="index", values="estimate")
        return table.reindex(columns=self.indices["index"].unique()).rename_axis(columns=None)

    @property
    def attrs(self) -> dict[Any, Any]:
        """The record of what made this result."""
        return dict(self.fits.attrs)

    @property
    def cautions(self) -> tuple[str, ...]:
        """What was left out, and the reasons to doubt the rest, as sentences."""
        return tuple(_concerns(self.fits))


def sliding_windows(
    series: Prepared,
    widths: Iterable[int] = WIDTHS,
    *,
    draws: int = DRAWS,
    seed: int = 0,
    level: float = LEVEL,
    intervals: str = INTERVALS[0],
    min_pairs: int | None = None,
    progress: Watcher = False,
    **model: Any,
) -> Windows:
    """Fit and bootstrap every run of so many years.

    Parameters
    ----------
    series : Prepared
    widths : whole numbers of years
    draws, seed, level, intervals
        As for `bootstrap`; 0 draws gives no intervals, and is quick enough for a slider. A window's
        draws do not depend on which other windows are asked for.
    min_pairs : int, optional
        Windows with fewer pairs are left out. By default, 5 for each coefficient of an equation.
    progress : bool or callable
    **model
        The model's arguments of `fit`, such as `intercept`, `free` and `observation_error`.

    Warns
    -----
    AtnxWarning
        With the `cautions` of the windows, and if the whole series shows counting error.
    """
    if not isinstance(series, Prepared):
        raise InputError("sliding_windows needs a series made by atnx.mar.prepare.")
    series.require_years()
    settings = drawing(draws, seed, level, intervals)
    whole = estimate(series, **model)
    result = slide(
        whole, widths, settings, min_pairs, progress, model if model.get("search") else None
    )
    for message in (*diagnosis.counting_caution(whole), *result.cautions):
        warn(message)
    return result


def window_widths(widths: Iterable[int] | int) -> list[int]:
    """Return the distinct widths in order, from one or several."""
    given = list(widths) if np.iterable(widths) and not isinstance(widths, str) else [widths]
    return sorted({require_count("A window", width, limit=limits.STEPS) for width in given})


def same_model(fit: Fit) -> dict[str, Any]:
    """Return the arguments of `estimate` for a fit's own model, with the cells that it kept."""
    return fit.settings | {"search": False, "free": fit._free}


def slide(
    whole: Fit,
    widths: Iterable[int],
    settings: dict[str, Any],
    min_pairs: int | None,
    progress: Watcher = False,
    model: dict[str, Any] | None = None,
) -> Windows:
    """Do the work of `sliding_windows` for the model of a fit, with the settings of `drawing`."""
    series = replace(whole.series, abundance=None, species=None, table=None)
    years, widths = series.require_years(), window_widths(widths)
    start, end = int(years.min()), int(years.max())
    fewest = _fewest(whole, min_pairs)
    count = sum(max(end - start - width + 2, 0) for width in widths)
    limits.POINTS.check(count, "windows", "Ask for fewer widths.")
    limits.check_values(10 * count * whole._slopes.size, "Ask for fewer widths.")
    model, rows, places, found = model or same_model(whole), [], [], []
    spans = ((width, first) for width in widths for first in range(start, end - width + 2))
    with tracking(progress, count, "window") as report:
        for width, first in spans:
            place = (width, first, last := first + width - 1, (first + last) / 2)
            try:
                fit = _fit_window(series.between(first, last), model, fewest)
                drawn = draw(fit, settings, (width, first - start))
            except InputError as error:
                row = {"left_out": str(error), "shortfall": ""}
            else:
                row = _describe(fit, drawn)
                places.append(place)
                found.append((drawn.indices, drawn.cells))
            rows.append(dict(zip(_PLACE, place, strict=True)) | row)
            report(len(rows))
    columns = dict.fromkeys(
        [*_PLACE, *_FITS, "left_out", "shortfall", *(n for r in rows for n in r)]
    )
    fits = pd.DataFrame(rows, columns=list(columns)).astype(_FITS)
    fits.attrs = provenance("mar windows", widths=widths, min_pairs=fewest, **settings)
    on, of = whole.free.axes
    cells = {"on": on.repeat(len(of)), "of": np.tile(of, len(on))}
    return Windows(
        _long(places, {"index": list(whole._indices)}, [part[0] for part in found]),
        _long(places, cells, [part[1] for part in found]),
        fits,
    )


def _fit_window(part: Prepared, model: dict[str, Any], fewest: int) -> Fit:
    if model.get("observation_error") or "observation_variance" in model:
        pairs = len(_counted_steps(part))
    else:
        pairs = len(lagged_pairs(part, model.get("covariate_lag", 0)).later)
    if pairs < fewest:
        raise InputError(f"Too few pairs: {pairs} of the {fewest} needed.")
    return estimate(part, **model)


def _describe(fit: Fit, drawn: Drawn) -> dict[str, Any]:
    """Return a fitted window's row of `Windows.fits`."""
    judged = len(drawn.matrices) or isinstance(fit, StateSpaceFit)
    row = {
        "pairs": fit.n_pairs,
        "dropped": sum(fit.dropped.values()),
        "stable": fit.stable,
        "unstable_draws": drawn.unstable if len(drawn.matrices) else None,
        "left_out": "",
        "shortfall": diagnosis.shortfall(fit, "Widen the windows.") if judged else "",
    }
    if isinstance(fit, StateSpaceFit):
        row |= {f"{_VARIANCE}{name}": value for name, value in fit.observation_variance.items()}
    return row


def _long(places: list[Any], labels: dict[str, Any], limits: list[Any]) -> pd.DataFrame:
    """Return a row for each window and label, from each window's (labels, LIMITS) array."""
    each = len(next(iter(labels.values())))
    spans = np.array(places, dtype=float).reshape(-1, len(_PLACE)).repeat(each, axis=0).T
    columns: dict[str, Any] = dict(
        zip(_PLACE, [*spans[:3].astype(np.int64), spans[3]], strict=True)
    )
    columns |= {name: list(values) * len(places) for name, values in labels.items()}
    return pd.DataFrame(columns | dict(zip(LIMITS, np.reshape(limits, (-1, 3)).T, strict=True)))


def advised_pairs(fit: Fit) -> int:
    """Return the fewest pairs for which a model of this size is worth fitting."""
    return PAIRS_PER_COEFFICIENT * int(fit._free.sum(axis=1).max() + fit._means)


def usual_width(fit: Fit) -> int | None:
    """Return the narrowest width at which the median window supports intervals."""
    if (years := fit.series.years) is None:
        return None
    needed, widths = diagnosis.pairs_needed(fit), range(1, int(np.ptp(years)) + 2)
    count = _pair_counter(fit)
    return next((width for width in widths if np.median(count(width)) >= needed), widths[-1])


def default_widths(fit: Fit, min_pairs: int | None) -> list[int]:
    """Return those of `WIDTHS` at which some window can be fitted, or failing all, the usual."""
    if (usual := usual_width(fit)) is None:
        return []
    count, fewest = _pair_counter(fit), _fewest(fit, min_pairs)
    possible = [width for width in WIDTHS if (count(width) >= fewest).any()]
    return possible or ([usual] if (count(usual) >= fewest).sum() >= FEWEST_POINTS else [])


def _fewest(fit: Fit, min_pairs: int | None) -> int:
    return advised_pairs(fit) if min_pairs is None else require_count("min_pairs", min_pairs, 0)


def _pair_counter(fit: Fit) -> Callable[[int], IntArray]:
    """Return what counts the pairs in each window of a width."""
    years = fit.series.require_years() - fit.series.require_years().min()
    later = _counted_steps(fit.series) if isinstance(fit, StateSpaceFit) else fit._later
    starts, ends = np.sort(years[later - 1]), np.sort(years[later])

    def count(width: int) -> IntArray:
        first = np.arange(max(years.max() - width + 2, 0))
        return np.searchsorted(ends, first + width) - np.searchsorted(starts, first)

    return count


def _counted_steps(series: Prepared) -> IntArray:
    """Return the rows that a state-space fit predicts: there a blank costs only itself."""
    counted = series.values.notna().any(axis=1).to_numpy()
    return np.flatnonzero(counted[1:] & (np.diff(series.seasons) == 0)) + 1


def _concerns(fits: pd.DataFrame) -> Iterator[str]:
    settings = fits.attrs
    if too_wide := [width for width in settings.get("widths", ()) if width not in set(fits.window)]:
        yield f"The series is too short for windows of {listing(too_wide)} years."
    for width, rows in fits.groupby("window"):
        for column, fate in (("left_out", "were left out"), ("shortfall", "are poorly supported")):
            if len(lost := rows[rows[column] != ""]):
                yield (
                    f"{len(lost)} of {len(rows)} {width}-year windows {fate}. "
                    f"The one from {lost.first_year.iloc[-1]}: {lost[column].iloc[-1]}"
                )
    fitted = fits.pairs.count()
    if unstable := (~fits.stable).sum():
        yield f"{unstable} of {fitted} windows have an unstable B, and so no reactivity."
    tail = settings.get("draws", 0) * (1 - settings.get("level", LEVEL)) / 2
    if doubtful := (fits.unstable_draws > tail).sum():
        yield f"In {doubtful} of {fitted} windows, unstable draws leave stability in doubt."


def window_trends(windows: Windows, method: str = "reml", *, brief: bool = False) -> pd.DataFrame:
    """Return the trend of each index and coefficient, for each width of window.

    Windows that overlap use the same data again, so their trend has no standard error and no
    p-value. Those come from a second row, fitted to windows that lie end to end.

    Parameters
    ----------
    windows : Windows
    method : {"reml", "ml"}
    brief : bool
        Give only resilience, reactivity and resistance.
    """
    if not isinstance(windows, Windows):
        raise InputError("window_trends needs what atnx.mar.sliding_windows returns.")
    tables, rows = {"index": windows.indices.rename(columns={"index": "quantity"})}, []
    if brief:
        tables["index"] = tables["index"][windows.indices["index"].isin(INDICES)]
    else:
        found = windows.coefficients
        names = [f"{of} on {on}" for on, of in zip(found["on"], found["of"], strict=True)]
        tables["coefficient"] = found.assign(quantity=names)
        if variances := list(windows.fits.filter(like=_VARIANCE)):
            fitted = windows.fits[windows.fits.left_out == ""]
            tables["observation"] = fitted.melt(_PLACE, variances, "quantity", "estimate")
    for kind, table in tables.items():
        for (width, name), part in table.groupby(["window", "quantity"], sort=False):
            label = {"kind": kind, "quantity": name, "window": width}
            if width > 1:
                untested = {"overlapping": True, "slope_se": np.nan, "p": np.nan}
                rows += [
                    row | untested for row in trend_rows(part.year, part.estimate, method, label)
                ]
            apart = part[(part.first_year - part.first_year.min()) % width == 0]
            rows += trend_rows(apart.year, apart.estimate, method, label)
    return pd.DataFrame(rows, columns=["kind", "quantity", "window", "overlapping", *TREND_COLUMNS])


def trend_rows(
    years: Any, values: pd.Series, method: str, label: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """Return a trend as a list of one labelled row, or of none if there are too few values."""
    if values.count() < FEWEST_POINTS:
        return []
    line = trend(years, values, method)
    return [{**label, "overlapping": False} | {name: getattr(line, name) for name in TREND_COLUMNS}]
