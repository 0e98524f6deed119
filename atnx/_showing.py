"""The usual table and the usual figure of a model and of every kind of result."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from atnx._common.errors import InputError
from atnx._common.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Views(NamedTuple):
    """Functions, by name, so that only the one in use is imported."""

    table: str | None  # in atnx; None if the result is its own table
    figure: str  # in atnx.plots


#: For the results that are Datasets or DataFrames, by their attribute "result".
_VIEWS = {
    "run": _Views("measures.summaries.run_table", "biomass.biomass"),
    "integration": _Views("measures.summaries.integration_table", "biomass.biomass"),
    "chain simulation": _Views("chains.tables.simulation_table", "chains.simulation"),
    "chain sweep": _Views("chains.tables.sweep_table", "chains.swept"),
    "chain table": _Views(None, "chains.table"),
    "sweep": _Views("sweep.tables.summary", "sweep.overview"),
    "yield curve": _Views(None, "yields.yields"),
    "budget": _Views(None, "budget.budget"),
    "mar trends": _Views(None, "mar_tables.trends"),
    "mar reclassified": _Views(None, "mar_tables.reclassified"),
    "mar left out": _Views(None, "mar_tables.left_out"),
    "mar drivers": _Views(None, "mar_tables.drivers"),
    "mar yearly": _Views(None, "mar_tables.yearly"),
}
#: What marks each kind in a file of release 0.1, and after pandas has dropped the attributes.
_MARKS: dict[str, set[Any]] = {
    "run": {"mean_biomass", "year"},
    "integration": {"biomass", "time", "guild"},
    "chain simulation": {"survived", "invariability"},
    "chain sweep": {"status", "invariability"},
    "sweep": {"hill", "status", "cv_pre"},
    "yield curve": {"gear", "effort", "catch_cv"},
    "budget": {"ecotrophic_efficiency", "production"},
    "mar trends": {"quantity", "overlapping", "slope_se"},
    "mar reclassified": {"moved", "same_sign"},
    "mar left out": {"resilience", "mean_magnitude"},
    "mar drivers": {"drivers", "delta_aic", "weight"},
    "mar yearly": {("mean", "(total)")},
}


def _function(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"atnx.{module}"), name)


def _views(result: Any) -> _Views:
    names = set(result if isinstance(result, pd.DataFrame) else getattr(result, "variables", ()))
    for kind, marks in _MARKS.items():
        if marks <= names:
            return _VIEWS[kind]
    if names and (kind := result.attrs.get("result")) in _VIEWS.keys() - _MARKS.keys():
        return _VIEWS[kind]
    raise InputError(
        f"This {type(result).__name__} is neither a model nor a whole result of atnx. Give what "
        "atnx.load, atnx.simulate or another function of atnx returned."
    )


def summary(result: Any, **options: Any) -> pd.DataFrame:
    """Return the usual table of a model or of any result.

    Examples
    --------
    >>> import atnx
    >>> summary(atnx.chains.FoodChain(levels=2)).invariability.round(2).tolist()[:2]
    [4.26, 14.06]
    """
    if isinstance(result, Result):
        return result._summary(**options)
    table = _views(result).table
    return result.copy() if table is None else _function(table)(result, **options)


def plot(result: Any, **options: Any) -> "Figure":
    """Return the usual figure of a model or of any result.

    `options` go to the function of `atnx.plots` that draws it.
    """
    figure = result._figure if isinstance(result, Result) else _views(result).figure
    return _function(f"plots.{figure}")(result, **options)
