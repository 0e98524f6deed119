"""Find the cells of a model that a target, "setting" or "column:name", stands for."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atnx._common.errors import InputError, suggest
from atnx._common.typing import BoolArray, IntArray
from atnx.model.filling import usage
from atnx.model.model import Model
from atnx.model.parameters import ARRAY_FIELDS
from atnx.model.schema import LINEAR, TABLES
from atnx.model.settings import FIELDS

#: Stands beside the model's columns, with a row for each gear that is fished on top of it.
GEAR_EFFORT = "gear_effort"

_BY_RULE = "acts only through the rules. Vary the rate itself, such as metabolic_rate"
_REFUSED = {
    "body_mass": _BY_RULE,
    "reference_mass": _BY_RULE,
    "catch": "follows from the fishing. To take given catches, use Fishing(catch=) or --catches",
    "length": "matters only to gears. Vary the gear or its effort",
    "preference": "is scaled to sum to 1 over a diet. Use Model.edit_link for single links",
}

#: The table of each column that can be a target.
COLUMNS = {
    name: table
    for table in ("guilds", "links", "fleets", "catches")
    for name, column in TABLES[table].items()
    if column.type == "number" and name in ARRAY_FIELDS and name not in _REFUSED
}
SETTINGS = [
    name
    for name, entry in FIELDS.items()
    if entry.metadata["kind"] is float and name not in _REFUSED
]


class Address(NamedTuple):
    """Where a target acts, and the values that it may take.

    Attributes
    ----------
    name : str
        The target, as the model spells it.
    setting : str or None
    rows : dict of arrays
        By column. A setting that fills no column stands here itself, with one row.
    low, high, above
        As in `require_number`.
    """

    name: str
    setting: str | None
    rows: dict[str, IntArray]
    low: float = 0
    high: float = math.inf
    above: bool = False


def _spelled(name: str, known: Sequence[str]) -> str:
    """Return the one known name that differs from `name` only in letter case, or else `name`."""
    alike = {entry for entry in known if entry.casefold() == name.casefold()}
    return alike.pop() if len(alike) == 1 else name


def _in_use(model: Model, column: str) -> BoolArray:
    table, arrays = model._built.complete[COLUMNS[column]], model.parameters
    codes = {"guilds": arrays.kind, "links": arrays.response[arrays.consumer]}
    return usage(table, codes.get(table.name, np.zeros(len(table), int)), model.settings)[column]


def _of_setting(model: Model, name: str) -> Address:
    limits = FIELDS[name].metadata["limits"]
    if name not in COLUMNS:
        return Address(name, name, {name: np.zeros(1, np.intp)}, **limits)
    rows, columns = {}, [name] + ["outside_vulnerability"] * (name == "vulnerability")
    for column in columns:
        filled = _in_use(model, column) & model._built.given[COLUMNS[column]].blank(column)
        if column == "hill_exponent":
            filled &= model.parameters.response != LINEAR
        if filled.any():
            rows[column] = np.flatnonzero(filled)
    # Where the tables give every value the setting is idle, and the column must be meant.
    return Address(name, name, rows, **limits) if rows else _of_column(model, name, None)


def _named_rows(model: Model, column: str, name: str) -> tuple[str, BoolArray]:
    arrays, table, fleets = model.parameters, COLUMNS[column], model.fleet_names
    if table == "catches" and (fleet := _spelled(name, fleets)) in fleets:
        return fleet, arrays.catch_fleet == fleets.index(fleet)
    name = _spelled(name, model._known_names())
    chosen = model.select(name)
    if column == "spawning_success":  # one value for a species
        chosen |= np.isin(arrays.species, arrays.species[chosen & (arrays.species >= 0)])
    ends = {"links": arrays.consumer, "catches": arrays.catch_guild}
    return name, chosen[ends.get(table, slice(None))]


def _of_column(model: Model, column: str, name: str | None) -> Address:
    used, facts = _in_use(model, column), TABLES[COLUMNS[column]][column]
    if name is not None:
        name, chosen = _named_rows(model, column, name)
        used = used & chosen
    if not used.any():
        users = f" It applies to: {', '.join(facts.applies)}." if facts.applies else ""
        if facts.balanced is not None or facts.applies == ("balanced",):
            users = f" It applies to guilds that are {'not ' * (facts.balanced is False)}balanced."
        raise InputError(f"{'This model' if name is None else repr(name)} has no {column}.{users}")
    title = column if name is None else f"{column}:{name}"
    return Address(title, None, {column: np.flatnonzero(used)}, facts.low, facts.high, facts.above)


def _of_effort(model: Model, name: str | None, gears: Sequence[str]) -> Address:
    named = {"effort": model.fleet_names, GEAR_EFFORT: gears}
    known = [entry for names in named.values() for entry in names]
    if not known:
        raise InputError("This model has no fleets, and no gear is fished by effort. Add a gear.")
    if name is not None and (name := _spelled(name, known)) not in known:
        raise InputError(f"There is no fleet or gear {name!r}. {suggest(name, known)}")
    rows = {
        column: np.array(found)
        for column, names in named.items()
        if (found := [row for row, entry in enumerate(names) if name in (None, entry)])
    }
    return Address("effort" if name is None else f"effort:{name}", None, rows)


def locate(model: Model, target: str, gears: Sequence[str] = ()) -> Address:
    """Return where a target acts. `gears` name the rows of `GEAR_EFFORT`."""
    head, colon, tail = target.partition(":")
    key = re.sub(r"[\s.-]+", "_", head.strip().lower())
    name = tail.strip() if colon else None
    if key in _REFUSED:
        raise InputError(f"{key} cannot be a target: it {_REFUSED[key]}.")
    if key not in COLUMNS and key not in SETTINGS:
        if key in FIELDS or any(key in table for table in TABLES.values()):
            raise InputError(f"{key} is no rate, so it cannot be a target. Edit the model instead.")
        raise InputError(
            f'There is no target {target!r}: a target is "setting" or "column:name". '
            f"{suggest(key, dict.fromkeys(['temperature', *COLUMNS, *SETTINGS]))}"
        )
    if name is not None and key not in COLUMNS:
        raise InputError(f"{key} holds for the whole model. Write {key!r}, not {target!r}.")
    try:
        if key == "effort":
            return _of_effort(model, name, gears)
        if name is None and key in SETTINGS:
            return _of_setting(model, key)
        return _of_column(model, key, name)
    except InputError as error:
        raise InputError(f"Target {target!r}: {error}") from None
