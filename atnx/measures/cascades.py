"""How abundance, variation and flows change from one period to another."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.errors import InputError, suggest
from atnx._common.typing import FloatArray
from atnx.measures.baselines import warn_if_unsettled
from atnx.measures.changes import percent_change
from atnx.measures.oscillation import fit_sinusoid
from atnx.measures.periods import years_before_fishing, years_under_fishing
from atnx.measures.selection import By, Period, biomass_of, clock, padded, totals, within
from atnx.measures.variation import AT_REST, cv
from atnx.simulation.results import model_of

#: A period of the run, or another result.
Side = Period | xr.Dataset | None

_METHODS = ("cv", "amplitude")


def sides(run: xr.Dataset, before: Side, after: Side) -> list[tuple[xr.Dataset, Period | None]]:
    """Return the result and the period on each side of a comparison."""
    return [
        (side, None)
        if isinstance(side, xr.Dataset)
        else (run, default(run) if side is None else side)
        for side, default in [(before, years_before_fishing), (after, years_under_fishing)]
    ]


def _paired_totals(
    run: xr.Dataset, before: Side, after: Side, by: By, variable: str | None
) -> list[xr.DataArray]:
    """Return both sides' totals, with zeros for the guilds that only the other side has."""
    both = sides(run, before, after)
    by = list(by) if isinstance(by, Iterator) else by
    data = [biomass_of(result, variable) for result, _ in both]
    sums = [
        totals(padded(array, *data).to_dataset(), by, period, variable=str(array.name))
        for array, (_, period) in zip(data, both, strict=True)
    ]
    baseline, period = both[0]
    whole = padded(biomass_of(baseline), *data).to_dataset().assign_attrs(baseline.attrs)
    warn_if_unsettled(whole, period, by, stacklevel=4)
    return sums


def _by_label(data: xr.DataArray, measure: Callable[[FloatArray], FloatArray]) -> FloatArray:
    """Apply a measure along time, and average it over any replicates."""
    values = measure(data.transpose(..., "label", clock(data)).values)
    return values.reshape(-1, data.sizes["label"]).mean(axis=0)


def _compared(before: FloatArray, after: FloatArray, index: Any, floor: float = 0) -> pd.DataFrame:
    columns = {
        "before": before,
        "after": after,
        "change_percent": percent_change(before, after, floor),
    }
    return pd.DataFrame(columns, index)


def _index(data: xr.DataArray, by: By) -> pd.Index:
    return pd.Index(data["label"].values.tolist(), name=by if isinstance(by, str) else "label")


def abundance_cascade(
    run: xr.Dataset,
    before: Side = None,
    after: Side = None,
    by: By = "group",
    *,
    variable: str | None = None,
) -> pd.DataFrame:
    """Compare mean biomass between two periods. It warns if the first was still changing.

    Parameters
    ----------
    before, after : (first, last) or result, optional
        Years of `run`, or all of another result. The defaults are those of `fishing_periods`.
    by, variable
        As in `totals`.

    Returns
    -------
    DataFrame
        `before`, `after` and `change_percent`, a row for each label. Replicates are averaged.
    """
    both = _paired_totals(run, before, after, by, variable)
    old, new = (_by_label(data, lambda values: values.mean(axis=-1)) for data in both)
    return _compared(old, new, _index(both[0], by))


def _fitted(data: xr.DataArray) -> dict[str, FloatArray]:
    """Return the relative amplitude, period and half-life of each label's series."""
    times = data[clock(data)].values.astype(float)
    series = data.transpose(..., "label", clock(data)).values.reshape(-1, len(times))
    fits = [fit_sinusoid(times, values, np.ones(len(times))) for values in series]

    def column(name: str) -> FloatArray:
        return np.reshape([getattr(fit, name) for fit in fits], (-1, data.sizes["label"]))

    with np.errstate(divide="ignore"):
        # Rates of decay can be averaged; half-lives, which pass through infinity, cannot.
        half_life = 1 / (1 / column("half_life")).mean(axis=0)
    averaged = {name: column(name).mean(axis=0) for name in ("relative_amplitude", "period")}
    return averaged | {"half_life": half_life}


def variation_cascade(
    run: xr.Dataset,
    before: Side = None,
    after: Side = None,
    by: By = "group",
    *,
    method: str = "cv",
    variable: str | None = None,
) -> pd.DataFrame:
    """Compare the variation of biomass between two periods, chosen as in `abundance_cascade`.

    Parameters
    ----------
    method : {"cv", "amplitude"}
        The coefficient of variation, which suits any series; or the relative amplitude of
        `fit_oscillation`, which is NaN for a series that drifts or is irregular.

    Returns
    -------
    DataFrame
        `before` and `after` as fractions of the mean, and `change_percent`, which is NaN where
        the series was at rest before. "amplitude" adds the `period` and `half_life` after.
    """
    if method not in _METHODS:
        raise InputError(f"There is no method {method!r}. {suggest(method, _METHODS)}")
    both = _paired_totals(run, before, after, by, variable)
    index = _index(both[0], by)
    if method == "amplitude":
        old, new = map(_fitted, both)
        table = _compared(old["relative_amplitude"], new.pop("relative_amplitude"), index, AT_REST)
        return table.assign(**new)
    if min(data.sizes[clock(data)] for data in both) < 2:
        raise InputError("A period of one year is too short to vary. Compare longer periods.")
    return _compared(_by_label(both[0], cv), _by_label(both[1], cv), index, AT_REST)


def _mean_flows(run: xr.Dataset, period: Period | None, gain: bool) -> pd.Series:
    biomass_of(run)
    if "flow" not in run:
        raise InputError("This result has no flows. Run atnx.simulate with flows=True.")
    flow = within(run["flow"] if "year" in run.dims else run["flow"].expand_dims("year"), period)
    ends = [run[end].values for end in ("consumer", "resource")]
    means = pd.Series(
        flow.mean([name for name in flow.dims if name != "link"]).values,
        pd.MultiIndex.from_arrays(ends, names=["consumer", "resource"]),
    )
    if not gain:
        return means
    model = model_of(run)
    efficiency = model.links.set_index(["consumer", "resource"]).efficiency[means.index]
    return means * efficiency * model.guilds.activity[ends[0]].to_numpy()


def flow_changes(
    run: xr.Dataset, before: Side = None, after: Side = None, *, gain: bool = False
) -> pd.DataFrame:
    """Compare the mean flow in a season along each link. The run needs ``flows=True``.

    The flow is what the resource loses or, with `gain`, what the consumer keeps of that.
    The periods and columns are as in `abundance_cascade`; the index is (consumer, resource).
    """
    both = sides(run, before, after)
    old, new = (_mean_flows(*side, gain) for side in both)
    warn_if_unsettled(*both[0])
    links = old.index.union(new.index, sort=False)
    old, new = (flows.reindex(links, fill_value=0.0).to_numpy() for flows in (old, new))
    return _compared(old, new, links)
