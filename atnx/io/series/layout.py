"""Which columns of a long table name the species and hold the amounts, and which name sites."""

import re
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing
from atnx.io.series.columns import LABELS, roles_by_heading
from atnx.io.series.names import one_spelling, quoted, require_column, several
from atnx.io.vocabulary import words

_ABOUT_SPECIES = {"species", "taxon", "taxa", "category", "variable", "group", "spp"}
_ABOUT_AMOUNTS = re.compile(
    r"catch|landing|cpue|value|count|abundance|biomass|density|weight|kg|amount|number", re.I
)


def _labels(column: pd.Series) -> bool:
    """Return whether a column of numbers could be codes: whole, and much repeated."""
    numbers = pd.to_numeric(column, errors="coerce").dropna()
    return bool((numbers % 1 == 0).all()) and 2 * numbers.nunique() <= len(numbers)


def site_columns(table: pd.DataFrame, numeric: list[Any], site: Any, taken: list[Any]) -> list[Any]:
    """Return the columns that say where each row is from, without those that add nothing."""
    if site is not None:
        return [] if site == "none" else [require_column(table, name) for name in several(site)]
    found = [
        name
        for name, column in table.items()
        if name not in taken and LABELS.role(name) == "site" and column.nunique() > 1
        if name not in numeric or _labels(column)
    ]
    chosen: list[Any] = []
    for name in sorted(found, key=lambda name: -table[name].nunique()):
        if not chosen or _kinds(table, [*chosen, name]) > _kinds(table, chosen):
            chosen.append(name)
    return [name for name in found if name in chosen]


def _kinds(table: pd.DataFrame, names: list[Any]) -> int:
    return len(table[names].drop_duplicates())


def site_labels(table: pd.DataFrame, names: list[Any]) -> pd.Series:
    """Return each row's site, from one column or from several such as lake and station."""
    parts = [one_spelling(table[name]) for name in names]
    for part in parts:
        for place in np.flatnonzero(part.isna())[:1]:
            raise InputError(
                f"Row {table.index[place]}, column {part.name!r} is blank. Name the site or, if "
                "the column names none, give --site none (or site=)."
            )
    labels = parts[0].to_numpy()
    for part in parts[1:]:
        labels = labels + " / " + part.to_numpy()
    return pd.Series(labels, table.index, object, " / ".join(map(str, names)))


def species_column(
    table: pd.DataFrame, numeric: list[Any], repeated: bool, long: bool, taken: list[Any]
) -> Any:
    """Return the column that names the species, or None if the table is wide.

    `repeated` says whether a time has several rows at one site, and `long` that there is known to
    be one column of amounts.
    """
    free = [name for name in table if name not in taken and table[name].count()]
    varied = [name for name in free if table[name].nunique() > 1]
    named = [
        found
        for found in LABELS.candidates(free).get("species", [])
        if found.heading not in numeric or (repeated and _is_code(table, found.heading, found.rank))
    ]
    if several_kinds := [found for found in named if found.heading in varied]:
        # Names, rather than codes for the same thing; but the finest, of species and their groups.
        most = max(table[found.heading].nunique() for found in several_kinds)
        finest = [found for found in several_kinds if found.rank <= 2] or [
            found for found in several_kinds if table[found.heading].nunique() == most
        ]
        best = min(finest, key=lambda found: (found.heading in numeric, found.rank))
        if repeated or long or best.rank <= 2:
            return best.heading
    sure = [found.heading for found in named if found.rank <= 2]
    if sure or not repeated:
        long = long or (repeated and len(_amounts(table, numeric, taken)) == 1)
        only = [name for name in free if name not in numeric and not LABELS.role(name)]
        constant = [*sure, *(found.heading for found in named), *only[: len(only) == 1]]
        return next((name for name in constant if name not in varied), None) if long else None
    texts = [name for name in varied if name not in numeric and not LABELS.role(name)]
    hinted = [name for name in texts if _ABOUT_SPECIES & set(words(name))]
    if not hinted and not long and len(_amounts(table, numeric, taken)) != 1:
        return None
    if len(candidates := hinted or texts) > 1:
        finest = max(candidates, key=lambda name: table[name].nunique())
        if _kinds(table, candidates) == table[finest].nunique():
            return finest
        raise InputError(
            f"Say which column names the species (--species, or species=): {listing(candidates)}."
        )
    return candidates[0] if candidates else None


def _is_code(table: pd.DataFrame, name: Any, rank: int) -> bool:
    """A column of numbers headed "Fish" holds amounts, and one headed "species" codes."""
    return (rank <= 3 or words(name)[-1] in ("code", "id")) and _labels(table[name])


def _amounts(table: pd.DataFrame, numeric: list[Any], taken: list[Any]) -> list[Any]:
    free = [name for name in numeric if name not in taken and table[name].count()]
    other = roles_by_heading(free)
    living = [name for name in free if other.get(name, "total") == "total"]
    return [name for name in living if LABELS.role(name) != "species"] or living or free


def value_column(table: pd.DataFrame, numeric: list[Any], species: Any, taken: list[Any]) -> Any:
    """Return the column of amounts in a long table, if only one can be meant."""
    amounts = _amounts(table, numeric, [*taken, species])
    likely = [
        name
        for name in amounts
        if len(amounts) == 1 or LABELS.role(name) == "value" or _ABOUT_AMOUNTS.search(str(name))
    ]
    if len(likely) == 1:
        return likely[0]
    if not amounts:
        raise InputError(f"This is a long table by {species!r}, but no column holds numbers.")
    choices = " or ".join(f"--value {quoted(name)}" for name in (likely or amounts)[:6])
    raise InputError(
        f"This is a long table by {species!r}. Say which column holds the amounts: {choices} "
        "(in Python, value=)."
    )
