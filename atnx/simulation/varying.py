"""Rates that differ between years, or between sets of parameter values.

A rate that does not vary is a number or one row. One that does is a (years, sets, row) array, in
which either of the first two lengths may be 1. Broadcasting carries that through every formula.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from atnx._common.typing import FloatArray
from atnx.model.parameters import ARRAY_FIELDS, Parameters

#: The settings that may vary. Those that only fill a column vary as that column.
VARYING_SETTINGS = (
    "self_competition",
    "cross_competition",
    "dissolution_rate",
    "dissolved_cap",
    "stay_fraction",
    "last_stay_fraction",
    "temperature",
    "activation_growth",
    "activation_metabolism",
    "activation_attack",
    "activation_handling",
    "activation_capacity",
)

Rates = TypeVar("Rates")


def varied(model: Parameters, changes: Mapping[str, FloatArray] | None) -> Parameters:
    """Return a model with (years, sets, rows) columns and (years, sets) settings put in."""
    if not changes:
        return model
    columns: dict[str, Any] = {name: changes[name] for name in changes if name in ARRAY_FIELDS}
    settings: dict[str, Any] = {name: changes[name][..., None] for name in changes.keys() - columns}
    if fixed := settings.keys() - VARYING_SETTINGS:
        raise ValueError(f"{min(fixed)} cannot vary within a run")
    return replace(model, settings=replace(model.settings, **settings), **columns)


def flattened(values: FloatArray, axes: int) -> FloatArray:
    """Return an array with its last `axes` axes as one row."""
    return values.reshape(*values.shape[:-axes], int(np.prod(values.shape[-axes:])))


def side_by_side(*rows: FloatArray) -> FloatArray:
    """Join rows end to end, whichever of them vary."""
    leading = np.broadcast_shapes(*(row.shape[:-1] for row in rows))
    return np.concatenate([np.broadcast_to(row, (*leading, row.shape[-1])) for row in rows], -1)


def contiguous(rates: Rates) -> Rates:
    """Return an array, or a named tuple of them, such that the core can read it without a copy."""
    values: Any = rates
    if hasattr(values, "_make"):
        values = values._make(map(contiguous, values))
    elif isinstance(values, np.ndarray) and values.ndim == 3:
        values = np.ascontiguousarray(values, dtype=float)
    return values


def in_one(rates: Rates, year: int, which: int) -> Rates:
    """Return an array, or a named tuple of them, as it is in one year of one set."""
    values: Any = rates
    if hasattr(values, "_make"):
        values = values._make(in_one(field, year, which) for field in values)
    elif np.ndim(values) == 3:
        values = values[year if len(values) > 1 else 0, which if values.shape[1] > 1 else 0]
    return values
