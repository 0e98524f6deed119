"""Which cells of B and C are estimated, and which of them share one value."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError
from atnx._common.labels import is_labelled
from atnx._common.typing import BoolArray, IntArray
from atnx.mar.pairs import numeric, require_columns

#: The groups of cells that `equal` knows by name.
PATTERNS = ("diagonal", "off-diagonal")


def mask(free: Any, variables: Sequence[Any], covariates: Sequence[Any]) -> BoolArray:
    """Return the (variables, variables + covariates) cells to estimate."""
    names = [*variables, *covariates]
    cells = np.ones((len(variables), len(names)), dtype=bool)
    if free is None:
        return cells
    if isinstance(free, np.ndarray) and (free.shape, free.dtype) == (cells.shape, bool):
        return free.copy()
    given = numeric(free.to_pandas() if hasattr(free, "dims") else free, "The free cells")
    if not np.isin(given, [0, 1]).all():
        raise InputError("Each free cell must be 1 (estimated) or 0 (fixed at zero).")
    found = []
    for labels, known in ((given.index, variables), (given.columns, names)):
        if is_labelled(labels):
            found.append(places(labels, known))
        elif len(labels) in (len(known), len(variables)):
            found.append(list(range(len(labels))))
        else:
            raise InputError(
                f"The free cells have shape {given.shape}, not {cells.shape}: a row for each "
                "variable, and a column for each variable and covariate."
            )
    if tuple(map(len, found)) != given.shape:
        raise InputError("The free cells name a row or a column twice.")
    cells[np.ix_(*found)] = given.to_numpy() == 1
    return cells


def ties(
    equal: Any, free: BoolArray, variables: Sequence[Any], covariates: Sequence[Any]
) -> IntArray:
    """Label the free cells, equal ones alike, and the others -1."""
    labels = np.where(free, np.arange(free.size).reshape(free.shape), -1)
    names, diagonal = [*variables, *covariates], np.eye(free.shape[0], free.shape[1]) == 1
    within = np.arange(len(names)) < len(variables)
    if equal is not None and not isinstance(equal, str | list | tuple):
        raise _misshapen(equal)
    for group in [equal] if isinstance(equal, str) else equal or ():
        if isinstance(group, str) and group in PATTERNS:
            chosen = free & (diagonal if group == PATTERNS[0] else within & ~diagonal)
        elif isinstance(group, list | tuple):
            chosen = np.zeros_like(free)
            for cell in group:
                if not isinstance(cell, list | tuple) or len(cell) != 2:
                    raise _misshapen(cell)
                place = places(cell[:1], variables)[0], places(cell[1:], names)[0]
                if not free[place]:
                    raise InputError(
                        f"The effect on {cell[0]!r} of {cell[1]!r} is fixed at zero, so it cannot "
                        "also equal another. Free it, or take it out of equal."
                    )
                chosen[place] = True
        else:
            raise _misshapen(group)
        if chosen.any():
            labels[np.isin(labels, labels[chosen])] = labels[chosen].min()
    return labels


def places(labels: Any, known: Sequence[Any]) -> list[int]:
    """Return where one name or several stand among the `known`."""
    found = require_columns(pd.DataFrame(columns=list(known)), labels)
    return [list(known).index(name) for name in found]


def _misshapen(part: Any) -> InputError:
    return InputError(
        'equal is "diagonal", "off-diagonal", or a list of groups, each one of these or a list of '
        f'(on, of) names, as in [[("Pike", "Pike"), ("Perch", "Perch")]]. It cannot hold {part!r}.'
    )
