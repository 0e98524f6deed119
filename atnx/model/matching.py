"""Give each row that an edit selects its own value, by the names that the values came with."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from atnx._common.errors import InputError, listing
from atnx._common.labels import as_names, labelled
from atnx._common.typing import BoolArray, IntArray

#: The names that were asked for in one column of a table, and the guild that each row has there.
Side = tuple[list[str], IntArray]
Select = Callable[[Any], BoolArray]


def by_row(column: str, value: Any, sides: Sequence[Side], select: Select) -> Any:
    """Return a single value as it is, and several as an array with one for each selected row.

    `sides` has one entry for the guilds, and two for the links: consumer and resource.
    """
    if (given := labelled(value)) is not None:
        keys, values = given
        masks = _rows_named(column, keys, sides, select)
    elif isinstance(value, set | frozenset):
        raise InputError(f"A set has no order. Give {column} as a list, or as values by name.")
    elif np.ndim(value) == 0:
        return value
    else:
        values = list(np.asarray(value, dtype=object))
        masks = _rows_in_order(column, len(values), sides, select)
    cells = np.empty(len(sides[0][1]), dtype=object)
    for mask, entry in zip(masks, values, strict=True):
        cells[mask] = entry
    return cells


def _one_each(masks: Sequence[BoolArray]) -> bool:
    """Return whether every row is named once, and every name has a row."""
    return bool(len(masks) and (np.sum(masks, axis=0) == 1).all() and np.any(masks, axis=1).all())


def _rows_named(column: str, keys: list[Any], sides: Sequence[Side], select: Select) -> list[Any]:
    if len(sides) == 2 and all(isinstance(key, tuple) and len(key) == 2 for key in keys):
        readings = [[select(i)[sides[0][1]] & select(j)[sides[1][1]] for i, j in keys]]
    else:
        readings = [[select(key)[guilds] for key in keys] for _, guilds in sides]
    return _only(column, as_names(keys), [masks for masks in readings if _one_each(masks)])


def _only(column: str, names: list[str], readings: list[list[BoolArray]]) -> list[BoolArray]:
    if not readings:
        raise InputError(
            f"{column} is given for {listing(names) or 'no name'}, which are not the ones that "
            "are edited. Give one value for each of those, and for no other."
        )
    if not np.array_equal(readings[0], readings[-1]):
        raise InputError(
            f"The values of {column} could go with the consumers or with the resources. Give "
            "them by pairs, as in {(consumer, resource): value}."
        )
    return readings[0]


def _rows_in_order(column: str, count: int, sides: Sequence[Side], select: Select) -> list[Any]:
    named = [
        (names, masks)
        for names, guilds in sides
        if len(names) == count and _one_each(masks := [select(name)[guilds] for name in names])
    ]
    if named:
        return _only(column, named[0][0], [masks for _, masks in named])
    rows = len(sides[0][1])
    if count != rows:
        raise InputError(f"Give one {column} or {rows}, not {count}.")
    # Name by name, consumers first; the guilds under one name are in the order of the table.
    ranks = [np.argmax([select(name)[guilds] for name in names], axis=0) for names, guilds in sides]
    return list(np.lexsort(ranks[::-1])) if rows else []
