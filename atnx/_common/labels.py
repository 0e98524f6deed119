"""Match values to names. Whatever carries labels is matched by them, never by position."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing, suggest
from atnx._common.typing import BoolArray

#: In place of a `fill`: every name needs a value.
REQUIRED: Any = object()


def as_name(label: Any) -> str:
    """Return a label as the text that names it, so that 3, 3.0 and "3" are one name."""
    if isinstance(label, float | np.floating) and label.is_integer():
        label = int(label)
    return unicodedata.normalize("NFC", str(label)).strip()


def as_names(labels: Any) -> list[str]:
    """Return one label, or several, as a list of names.

    >>> as_names(3), as_names(["Perch", 4.0])
    (['3'], ['Perch', '4'])
    """
    several = np.iterable(labels) and not isinstance(labels, str | bytes)
    return [as_name(label) for label in (labels if several else [labels])]


def distinct_names(what: str, labels: Any) -> list[str]:
    """Return labels as names, unless one of them is there twice."""
    names = as_names(labels)
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{what} has {twice[0]!r} twice. Keep one.")
    return names


def is_labelled(index: pd.Index) -> bool:
    """Return whether an index holds labels, and not just pandas' own count from 0."""
    counted = isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
    return not counted or index.name is not None


def labelled(values: Any) -> tuple[list[Any], list[Any]] | None:
    """Return the labels and the values of a mapping, Series or DataArray; None if it has none."""
    if hasattr(values, "indexes") and getattr(values, "ndim", 0) == 1 and values.indexes:
        values = values.to_series()
    if isinstance(values, pd.Series):
        return (list(values.index), list(values)) if is_labelled(values.index) else None
    return (list(values), list(values.values())) if isinstance(values, Mapping) else None


def positions(
    what: str, labels: Iterable[Any], names: Iterable[Any], *, whole: bool = True
) -> list[int]:
    """Return where each of `names` stands among `labels`, or -1 if it may be absent and is.

    Raises
    ------
    InputError
        If a label is there twice or is none of the names; or, with `whole`, if a name is absent.
    """
    given, wanted = distinct_names(what, labels), as_names(names)
    known = set(wanted)
    if unknown := [label for label in given if label not in known]:
        raise InputError(
            f"{what} is matched by name, and {unknown[0]!r} is not among the names. "
            f"{suggest(unknown[0], wanted)}"
        )
    place = {label: position for position, label in enumerate(given)}
    if whole and (absent := [name for name in wanted if name not in place]):
        raise InputError(f"{what} has no value for {listing(absent)}. Give one for each.")
    return [place.get(name, -1) for name in wanted]


def matching(owner: str, names: Any, columns: Sequence[Any]) -> BoolArray:
    """Return the guilds that some names mean. Each is looked for in one column after the other."""
    chosen = np.zeros(len(columns[0]), dtype=bool)
    for name in as_names(names):
        found = (cells == name for cells in columns if name)
        if (match := next((mask for mask in found if mask.any()), None)) is None:
            hint = suggest(name, dict.fromkeys(cell for cells in columns for cell in cells if cell))
            raise InputError(f"The {owner} has no guild, species or group {name!r}. {hint}")
        chosen |= match
    return chosen


def aligned(what: str, values: Any, names: Sequence[Any], *, fill: Any = REQUIRED) -> list[Any]:
    """Return a value for each of `names`: by label if `values` has labels, else in order.

    With `fill`, labelled values may leave names out.

    >>> aligned("mortality", {"Pike": 2, "Perch": 1}, ["Perch", "Pike"])
    [1, 2]
    """
    if (found := labelled(values)) is not None:
        places = positions(what, found[0], names, whole=fill is REQUIRED)
        return [found[1][place] if place >= 0 else fill for place in places]
    if isinstance(values, str | set | frozenset) or not np.iterable(values):
        raise InputError(f"{what} must be values by name, or a list in order, not {values!r}.")
    if len(listed := list(np.asarray(values) if hasattr(values, "dims") else values)) != len(names):
        raise InputError(
            f"{what} has {len(listed)} values. Give one for each of {len(names)}: {listing(names)}."
        )
    return listed


def aligned_table(
    what: str, table: Any, rows: Sequence[Any], columns: Sequence[Any]
) -> pd.DataFrame:
    """Return a table with these rows and columns. Each axis that has labels is matched by them."""
    try:
        frame = table.to_pandas() if hasattr(table, "dims") else pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a table: {error}") from error
    order = []
    for side, index, names in [("row", frame.index, rows), ("column", frame.columns, columns)]:
        if is_labelled(index):
            order.append(positions(f"The {side} heading of {what}", index, names))
        elif len(index) == len(names):
            order.append(list(range(len(names))))
        else:
            raise InputError(
                f"{what} has {len(index)} {side}s. Give one for each of {len(names)}: "
                f"{listing(names)}."
            )
    return frame.iloc[order[0], order[1]].set_axis(list(rows)).set_axis(list(columns), axis=1)


def in_order_of(leader: Any, what: str, matrix: Any) -> Any:
    """Return a square table with both axes in the order of `leader`'s rows, as an array.

    Where `matrix` is no table, it is returned as it is. Where `leader` has no labels, the order is
    that of the table's own rows.
    """
    if not isinstance(matrix, pd.DataFrame) or matrix.shape[0] != matrix.shape[1]:
        return matrix
    led = isinstance(leader, pd.DataFrame | pd.Series) and is_labelled(leader.index)
    if not (led or is_labelled(matrix.index)):
        return matrix.to_numpy()
    names = list((leader if led else matrix).index)
    return aligned_table(what, matrix, names, names).to_numpy()


def paired(what: str, leader: Any, values: Any) -> Any:
    """Return `values` in the order of `leader`, if both are Series with labels that differ."""
    if not all(isinstance(part, pd.Series) for part in (leader, values)):
        return values
    if leader.index.equals(values.index) or not all(
        is_labelled(part.index) for part in (leader, values)
    ):
        return values
    return aligned(what, values, list(leader.index))
