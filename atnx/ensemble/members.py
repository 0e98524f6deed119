"""The members of an ensemble and their seeds."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_count, require_seed
from atnx._common.errors import InputError

_SPLIT = "Split the work into several ensembles."


class Grid(Sequence[dict[str, Any]]):
    """Every combination of some named values, made on demand. The last name varies fastest."""

    def __init__(self, axes: Mapping[str, Sequence[Any]]) -> None:
        self.axes = dict(axes)
        self._size = math.prod(len(values) for values in self.axes.values())
        limits.MEMBERS.check(self._size, "members", _SPLIT)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[number] for number in range(self._size)[index]]
        rest, stride = range(self._size)[index], self._size
        member = {}
        for name, values in self.axes.items():
            stride //= len(values)
            position, rest = divmod(rest, stride)
            member[name] = values[position]
        return member

    def __repr__(self) -> str:
        return f"grid({', '.join(f'{name}={values!r}' for name, values in self.axes.items())})"


def grid(**axes: Iterable[Any]) -> Sequence[dict[str, Any]]:
    """Return every combination of the given values, as members for `run`.

    >>> list(grid(mesh=[20, 30], replicate=range(2)))[:3]
    [{'mesh': 20, 'replicate': 0}, {'mesh': 20, 'replicate': 1}, {'mesh': 30, 'replicate': 0}]
    """
    if not axes:
        raise InputError("A grid needs named values, such as grid(effort=[0, 0.5]).")
    return Grid({name: _listed(name, values) for name, values in axes.items()})


def member_seed(seed: int, member: int) -> int:
    """Return the seed that `run` gives to member number `member` (from 0) under `seed`."""
    sequence = np.random.SeedSequence(require_seed(seed), spawn_key=(member,))
    # 63 bits fit a signed integer in a table or a NetCDF attribute.
    return int(sequence.generate_state(1, np.uint64)[0]) >> 1


def as_members(members: int | Iterable[Any]) -> Sequence[Any]:
    """Return a count, a table (a member a row) or any collection as a sequence of members."""
    if isinstance(members, Real):
        return range(require_count("members", members, limit=limits.MEMBERS))
    if isinstance(members, pd.DataFrame):
        return _listed("members", members.to_dict("records"))
    return _listed("members", members)


def _listed(name: str, values: object) -> Sequence[Any]:
    if isinstance(values, np.ndarray) and values.ndim <= 1:
        values = values.tolist()
    if isinstance(values, str | bytes | Mapping | set) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of values, not {values!r}.")
    most = limits.MEMBERS.most + 1
    if isinstance(values, range | Grid):
        listed: Sequence[Any] = values[:most] if isinstance(values, range) else values
    else:
        listed = list(islice(values, most))
    limits.MEMBERS.check(len(listed), f"or more values of {name}", _SPLIT)
    if not len(listed):
        raise InputError(f"{name} is empty: give at least one value.")
    return listed
