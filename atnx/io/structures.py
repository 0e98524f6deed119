"""Take a result apart into JSON and plain arrays, and put it together again. No code is stored."""

import datetime
import os
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from atnx._common.errors import InputError
from atnx._common.results import Stored

_TAG = "$"
Arrays = dict[str, NDArray[Any]]


class _Splitter:
    """Gathers the numeric arrays, each named after its place in the result."""

    def __init__(self) -> None:
        self.arrays: Arrays = {}

    def split(self, value: Any, place: str) -> Any:
        if isinstance(value, np.generic) and value.dtype.kind not in "mM":
            value = value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, list):
            return [self.split(entry, place) for entry in value]
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size > 1:
            name = "".join(c if c.isascii() and c.isalnum() else "_" for c in place)[:100]
            self.arrays[name := f"{name.strip('_')}_{len(self.arrays)}"] = value
            return {_TAG: "numbers", "parts": [name]}
        tag, *parts = _parts(value)
        if tag == "mapping":  # a Dataset is a Mapping too
            parts = [[self.split(key, place), self.split(v, f"{place}_{key}")] for key, v in parts]
            return {_TAG: tag, "parts": parts}
        return {_TAG: tag, "parts": self.split(parts, place)}


def _cells(values: pd.Index | pd.Series) -> Any:
    return values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array


def _array_parts(array: NDArray[Any]) -> tuple[Any, ...]:
    if array.dtype.kind in "cmM":
        flat = np.ascontiguousarray(array).reshape(-1)
        numbers = flat.view(array.real.dtype if array.dtype.kind == "c" else np.int64)
        return "viewed", numbers, array.dtype.str, array.shape
    if array.dtype.kind == "b" and array.size > 1:
        return "viewed", array.astype(np.int8), array.dtype.str, array.shape
    return "array", array.ravel().tolist(), array.dtype.str, array.shape


def _pandas_parts(value: Any) -> tuple[Any, ...] | None:
    if isinstance(value, pd.DataFrame):
        cells = {f"{name} {n}": _cells(value.iloc[:, n]) for n, name in enumerate(value.columns)}
        return "frame", cells, value.index, value.columns, value.attrs
    if isinstance(value, pd.Series):
        return "series", _cells(value), value.index, value.name, value.attrs
    if isinstance(value, pd.RangeIndex):
        return "range index", value.start, value.stop, value.step, value.name
    if isinstance(value, pd.MultiIndex):
        return "levels", *(value.get_level_values(level) for level in range(value.nlevels))
    if isinstance(value, pd.Index):
        frequency = value.freqstr if isinstance(value, pd.DatetimeIndex) else None
        return "index", _cells(value), value.name, frequency
    if isinstance(value, pd.Categorical):
        return "categories", value.codes, value.categories, value.ordered
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return "cells", list(value), str(value.dtype)
    if value is pd.NA or value is pd.NaT:
        return "missing", value is pd.NaT
    if isinstance(value, pd.Period):
        return "period", value.ordinal, value.freqstr
    return None


def _parts(value: Any) -> tuple[Any, ...]:
    """Return a tag of `_BUILDERS`, and the arguments from which that makes the value."""
    if isinstance(value, Stored) and "_stored_as" in vars(type(value)):
        return "object", value._stored_as, value._state()
    if isinstance(value, np.ndarray):
        return _array_parts(value)
    if isinstance(value, np.generic):
        return "scalar", np.asarray(value)
    if parts := _pandas_parts(value):
        return parts
    if isinstance(value, xr.Variable):
        return "variable", value.dims, value.values, value.attrs
    if isinstance(value, xr.DataArray | xr.Dataset):
        coordinates = dict(value.coords.variables)
        if isinstance(value, xr.DataArray):
            return "data array", value.variable, coordinates, value.name
        return "dataset", dict(value.data_vars.variables), coordinates, value.attrs
    if isinstance(value, Mapping):
        return "mapping", *value.items()
    for kind in (tuple, set, frozenset):
        if isinstance(value, kind):
            return kind.__name__, *value
    if isinstance(value, range):
        return "range", value.start, value.stop, value.step
    if isinstance(value, complex):
        return "complex", value.real, value.imag
    if isinstance(value, datetime.date):
        return "time" if isinstance(value, datetime.datetime) else "date", value.isoformat()
    if isinstance(value, datetime.timedelta):
        return "duration", pd.Timedelta(value).isoformat()
    raise InputError(
        f"A {type(value).__name__} cannot be stored. A result may hold numbers, text, arrays, "
        "tables, and the models, gears and results of atnx."
    )


def _stored_object(path: str, state: dict[str, Any]) -> Stored:
    module, _, name = path.rpartition(".")
    kind = None
    if module.split(".")[0] == "atnx" and "._" not in path:
        try:
            kind = getattr(import_module(module), name, None)
        except ImportError:
            kind = None
    if not (isinstance(kind, type) and issubclass(kind, Stored)):
        raise InputError(f"It holds a {path}, which this atnx does not know. Upgrade to open it.")
    return kind._from_state(state)


def _with(attrs: dict[Any, Any], table: Any) -> Any:
    table.attrs = attrs
    return table


def _frame(cells: dict[str, Any], index: pd.Index, columns: pd.Index, attrs: Any) -> pd.DataFrame:
    typed = {name: pd.Series(values, dtype=values.dtype) for name, values in cells.items()}
    frame = pd.DataFrame(typed, pd.RangeIndex(len(index)))
    return _with(attrs, frame.set_axis(index).set_axis(columns, axis=1))


def _index(cells: Any, name: Any, frequency: str | None) -> pd.Index:
    index = pd.Index(cells, dtype=cells.dtype, name=name, tupleize_cols=False)
    return pd.DatetimeIndex(index, freq=frequency) if frequency else index


def _array(cells: list[Any], dtype: str, shape: tuple[int, ...]) -> NDArray[Any]:
    return np.fromiter(cells, object, len(cells)).astype(dtype).reshape(shape)


_BUILDERS: dict[str, Callable[..., Any]] = {
    "object": _stored_object,
    "array": _array,
    "viewed": lambda numbers, dtype, shape: numbers.view(dtype).reshape(shape),
    "scalar": lambda array: array[()],
    "frame": _frame,
    "series": lambda cells, index, name, attrs: _with(
        attrs, pd.Series(cells, index, cells.dtype, name)
    ),
    "range index": lambda *span: pd.RangeIndex(*span[:3], name=span[3]),
    "levels": lambda *levels: pd.MultiIndex.from_arrays(levels),
    "index": _index,
    "categories": lambda *parts: pd.Categorical.from_codes(*parts),
    "cells": lambda cells, dtype: pd.array(cells, dtype),
    "missing": lambda is_time: pd.NaT if is_time else pd.NA,
    "period": lambda ordinal, frequency: pd.Period(ordinal=ordinal, freq=frequency),
    "variable": xr.Variable,
    "data array": lambda variable, coords, name: xr.DataArray(variable, coords, name=name),
    "dataset": xr.Dataset,
    "mapping": lambda *pairs: dict(pairs),
    "tuple": lambda *entries: entries,
    "set": lambda *entries: set(entries),
    "frozenset": lambda *entries: frozenset(entries),
    "range": range,
    "complex": complex,
    "time": pd.Timestamp,
    "date": datetime.date.fromisoformat,
    "duration": pd.Timedelta,
}


def split(value: Any) -> tuple[Any, Arrays]:
    """Return a value's structure, which JSON can hold, and the numeric arrays that this names."""
    splitter = _Splitter()
    return splitter.split(value, "result"), splitter.arrays


def joined(structure: Any, arrays: Arrays) -> Any:
    """Undo `split`."""
    if isinstance(structure, list):
        return [joined(entry, arrays) for entry in structure]
    if not isinstance(structure, dict):
        return structure
    parts = joined(structure["parts"], arrays)
    return arrays[parts[0]] if structure[_TAG] == "numbers" else _BUILDERS[structure[_TAG]](*parts)
