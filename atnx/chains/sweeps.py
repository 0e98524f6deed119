"""A chain's stability over a grid of parameter values and chain lengths."""

import math
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError, warn
from atnx._common.warned import collected
from atnx.chains.chain import FoodChain, chain_record, require_chain

#: The variables of a sweep that have a value for each level, and those of the whole chain.
BY_LEVEL = {
    "biomass": FoodChain.equilibrium,
    "standard_deviation": FoodChain.standard_deviation,
    "invariability": FoodChain.invariability,
}
WHOLE_CHAIN = {
    "total_invariability": FoodChain.total_invariability,
    "resilience": FoodChain.resilience,
    "reactivity": FoodChain.reactivity,
}


def sweep(chain: FoodChain, /, **values: Any) -> xr.Dataset:
    """Return the analytic results for every combination of the given values.

    Parameters
    ----------
    **values : sequences of numbers
        By any name that `FoodChain.replace` takes, such as `influx`, `attack_2` or `levels`.

    Returns
    -------
    xarray.Dataset
        With a dimension for each name: `status`; `biomass`, `standard_deviation` and
        `invariability` by `level`; `covariance`, `total_invariability`, `resilience` and
        `reactivity`. Numbers are NaN where the status is not "stable" or the chain lacks the level.

    Examples
    --------
    >>> sweep(FoodChain(levels=3, handling=0.1), influx=[0.1, 5, 100]).status.values.tolist()
    ['infeasible', 'stable', 'unstable']
    """
    require_chain(chain)
    if not values:
        raise InputError("Name what to sweep, as in sweep(chain, influx=[50, 100, 200]).")
    axes = {name: _checked_axis(name, given) for name, given in values.items()}
    shape, longest = tuple(map(len, axes.values())), max(axes.get("levels", [chain.levels]))
    limits.POINTS.check(points := math.prod(shape), "points", "Sweep fewer values.")
    limits.check_values(points * longest**2, "Sweep fewer values.")
    inner = dict.fromkeys(BY_LEVEL, 1) | {"covariance": 2} | dict.fromkeys(WHOLE_CHAIN, 0)
    results = {name: np.full(shape + (longest,) * rank, np.nan) for name, rank in inner.items()}
    measures: dict[str, Any] = {**BY_LEVEL, "covariance": FoodChain.covariance, **WHOLE_CHAIN}
    status = np.empty(shape, "U10")
    with collected() as caught:
        for place in np.ndindex(shape):
            point = {name: axes[name][index] for name, index in zip(axes, place, strict=True)}
            variant = _variant(chain, point, longest)
            status[place] = variant.status
            if status[place] == "stable":
                for name, measure in measures.items():
                    results[name][place + (slice(variant.levels),) * inner[name]] = measure(variant)
    if caught:
        message = f"At {len(caught)} of {status.size} points, such as this one: {caught[0]}"
        warn(message)
    dimensions, numbers = (*axes, "level", "other_level"), np.arange(1, longest + 1)
    variables = {name: (dimensions[: array.ndim], array) for name, array in results.items()}
    return xr.Dataset(
        {"status": (tuple(axes), status), **variables},
        {**axes, "level": numbers, "other_level": numbers},
        chain_record("chain sweep", chain),
    )


def _variant(chain: FoodChain, point: dict[str, Any], longest: int) -> FoodChain:
    if "levels" not in point or len(point) == 1:
        return chain.replace(**point)
    # By way of the longest chain, so that a name like attack_3 also suits chains too short for it.
    return chain.replace(**point | {"levels": longest}).replace(levels=point["levels"])


def _checked_axis(name: str, given: Any) -> list[Any]:
    entries = (
        []
        if isinstance(given, str) or not np.iterable(given)
        else list(islice(given, limits.POINTS.most + 1))
    )
    if not entries:
        raise InputError(
            f"A sweep needs a list of values for {name}, not {given!r}. "
            "To fix one value, use chain.replace()."
        )
    if name == "levels":
        return [require_count(name, entry, limit=limits.LEVELS) for entry in entries]
    return [require_number(f"Each swept value of {name}", entry, -np.inf) for entry in entries]
