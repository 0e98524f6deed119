"""Give the columns of a web's tables the model's names, and account for every one."""

from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches
from itertools import zip_longest
from typing import Any

import pandas as pd

from atnx._common.errors import InputError
from atnx.io.grids import Cell, Grid
from atnx.io.request import Request
from atnx.io.tables import ROW_NAMES, header_position, table_from
from atnx.io.units import parse_unit
from atnx.io.vocabulary import Match, Vocabulary, split_unit, tidy_name, words
from atnx.io.web_units import factor, in_model_units
from atnx.io.web_words import ENDS, GUILD_WORDS, LINK_WORDS, TRAITS, VAGUE
from atnx.model.schema import TABLES

_VOCABULARIES = {"guilds": GUILD_WORDS, "links": LINK_WORDS}
_NAMING = ("guild", "id", *ENDS, "consumer_id", "resource_id", "start", "end")
_WORDING = ("category", "group", "life_stage", "interaction", "web", "site")
#: Words that mark a column as meant for the model, even in a heading that is not understood.
_TELLING = {
    "body_mass": {"mass", "bodymass", "weight"},
    "biomass": {"biomass"},
    "growth_rate": {"growth"},
    "metabolic_rate": {"metabolic", "metabolism"},
    "efficiency": {"efficiency", "assimilation"},
    "preference": {"diet", "preference", "weight", "proportion", "fraction"},
}
_BY_QUANTITY = {"mass": "mass", "mass/area": "biomass", "mass/volume": "biomass"}


def vocabulary_of(name: str) -> Vocabulary:
    """Return the headings of one of a model's tables."""
    return _VOCABULARIES.get(name) or Vocabulary({column: [] for column in TABLES[name]})


def trait_of(role: str) -> str:
    """Return a role without the end of the link that it describes."""
    end, _, trait = role.partition("_")
    return trait if end in ENDS and trait in (*TRAITS, "life_stage") else role


def _is_text(name: str, role: str) -> bool:
    column = TABLES[name].get(role)
    return role in _NAMING or trait_of(role) in _WORDING or bool(column and column.type == "text")


def _with_units_in_headings(grid: Grid, vocabulary: Vocabulary) -> Grid:
    """Move a row of units, which has no name and stands under the header, into the headings."""
    start = header_position(grid, vocabulary)
    if start + 1 == len(grid.rows):
        return grid
    header, below = grid.rows[start : start + 2]
    units = [str(cell).strip("()[]") for cell in below]
    if units[0] or len(units) > len(header) or not all(parse_unit(u) for u in units if u):
        return grid
    pairs = zip_longest(header, units, fillvalue="")
    joined: list[Cell] = [f"{cell} ({unit})" if unit else cell for cell, unit in pairs]
    lines = [grid.lines[start], *grid.lines[start + 2 :]]
    return replace(grid, rows=[joined, *grid.rows[start + 2 :]], lines=lines)


def _with_unit_column(table: pd.DataFrame, match: Match, source: str) -> tuple[pd.Series, Match]:
    """Return a column in one unit, if another column names the unit of each of its cells."""
    cells, stem = table[match.heading], tidy_name(match.heading)
    names = [f"{stem}unit", *["unit", "massunit"] * (match.role.endswith("body_mass"))]
    heading = next((key for key in table if tidy_name(key).removesuffix("s") in names), None)
    if heading is None or match.unit or cells.dtype.kind != "f":
        return cells, match
    said = table[heading][cells.notna().to_numpy()]
    units = {word: parse_unit(str(word)) for word in said.unique()}
    known = {word: unit for word, unit in units.items() if unit}
    first = next(iter(known.values()), None)
    if first is None or (first.quantity != "mass" and match.role.endswith("body_mass")):
        return cells, match
    for word in units:
        if word not in known or known[word].quantity != first.quantity:
            raise InputError(f"{source}, column {heading}: {word!r} is no unit like {first.text}.")
    factors = table[heading].map({word: factor(unit, first) for word, unit in known.items()})
    scaled = cells.where(cells <= 0, cells * factors.astype(float))  # codes such as -999 stay
    return scaled, match._replace(unit_text=first.text, unit=first)


def raw_table(name: str, grid: Grid, request: Request, *, foreign: bool) -> pd.DataFrame:
    """Return one of a web's tables, with its headings as written."""
    vocabulary = vocabulary_of(name)
    text = [role for role in vocabulary.roles if _is_text(name, role)]
    if not foreign:  # a column of the user's own stays as it was saved
        text = [role for role in text if role in TABLES[name] or role in _NAMING[2:]]
    names = [role for role in text if role in _NAMING or name not in _VOCABULARIES]
    grid = _with_units_in_headings(grid, vocabulary)
    return table_from(grid, expect=vocabulary, text=text, names=names, decimal=request.decimal)


def _surest(name: str, table: pd.DataFrame, source: str) -> dict[str, list[Match]]:
    """Return the headings for each role that suit it, the best first."""
    found = vocabulary_of(name).candidates(table.columns)
    for role, matches in list(found.items()):
        matches.sort(key=lambda match: (match.rank, match.heading != role))
        if not _is_text(name, role):
            matches[:] = [
                match
                for match in matches
                if match.rank == 0 or pd.to_numeric(table[match.heading], errors="coerce").count()
            ]
        if role in ENDS and len(matches) > 1 and matches[1].rank <= max(matches[0].rank, 1):
            first, second = (match.heading for match in matches[:2])
            if first != role or tidy_name(second) in ("predator", "prey", role):
                raise InputError(
                    f"{source} names an end of its links twice: {first!r} and {second!r}. "
                    "Remove one column."
                )
        if not matches:
            del found[role]
    if found.keys() & {*ENDS, "consumer_id"}:  # then a "source" is where a link was published
        found = {role: matches for role, matches in found.items() if role not in ("start", "end")}
    if name == "guilds" and "guild" not in found:
        named = (found.pop(role) for role in ("species", "group") if role in found)
        if ROW_NAMES in table:
            found["guild"] = [Match("guild", ROW_NAMES, 0)]
        elif matches := next(named, []):
            found["guild"] = [match._replace(role="guild") for match in matches]
    return found


def _meant_for(name: str, heading: Any, taken: Collection[str], cells: pd.Series) -> str | None:
    """Return the absent column that an unused column of numbers looks meant for."""
    if not pd.to_numeric(cells, errors="coerce").count():
        return None
    if name == "links" and "preference" not in taken and set(cells.dropna()) == {0, 1}:
        return "preference"  # it may say which rows are links
    stem, _, unit = split_unit(heading)
    said = set(words(stem)) | {_BY_QUANTITY.get(unit.quantity if unit else "")}
    near = trait_of(vocabulary_of(name).near_miss(heading) or "")
    likely = [role for role, telling in _TELLING.items() if said & telling]
    numbers = {key for key, column in TABLES[name].items() if column.type == "number"}
    if name == "links" and said & {"flow", "flux"}:
        likely = ["preference"]
    wanted = (numbers | {"body_mass", "biomass"}) - set(map(trait_of, taken))
    return next((role for role in (near, *likely) if role in wanted), None)


def named_columns(
    name: str, table: pd.DataFrame, request: Request, *, foreign: bool
) -> pd.DataFrame:
    """Return a table with the model's names and units for the columns that are understood.

    Parameters
    ----------
    name : str
        Which of the model's tables it is.
    foreign : bool
        Whether the table was made for something else. Then it may also have the other roles of
        the vocabulary, and columns without a role are left out. Otherwise they are kept, and in
        a model with stored settings, a vague heading is the user's own.
    """
    source = table.attrs.get("source", name)
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"{source}: there are two columns named {twice!r}. Remove one.")
    found, chosen, spoken = _surest(name, table, source), {}, set()
    for role, (best, *others) in found.items():
        target = role
        if not foreign and role not in TABLES[name]:
            target = {"category": "kind", "consumer_id": "consumer", "resource_id": "resource"}.get(
                role, ""
            )
            target = role if role == "interaction" and not request.settings_file else target
            if not target or (target != role and target in found) or name not in _VOCABULARIES:
                continue
        declared = request.settings_file and not foreign
        if declared and role == "group" and best.rank:
            continue
        if (
            declared
            and best.rank
            and target != "kind"
            and VAGUE.role(best.heading)
            and not best.unit
        ):
            text = (
                f"The column {best.heading!r} is kept, but the model does not use it. If it is "
                f"the {target}, name it so."
            )
            request.doubt("dropped", text, source)
            spoken.add(best.heading)
            continue
        chosen[best.heading] = best._replace(role=target)
        if best.rank and trait_of(role) in _TELLING:
            for other in others:
                text = f"Took {best.heading!r} as the {role}, and not {other.heading!r}."
                request.doubt("assumed", f"{text} To use that one, name it {role}.", source)

    columns, taken = {}, [match.role for match in chosen.values()]
    absent = [column for column in TABLES[name] if column not in taken]
    for heading, cells in table.items():
        if match := chosen.get(heading):
            cells, match = _with_unit_column(table, match, source)
            chosen[heading] = match
            request.reading.matched(match, source=source)
            columns[match.role] = _values(name, cells, match, request, source, foreign)
            continue
        if heading == ROW_NAMES:
            continue
        request.reading.column(heading, "not used", source=source)
        if not foreign:
            columns[heading] = cells
            if heading in spoken or get_close_matches(str(heading).lower(), absent, 1, 0.8):
                continue  # the model itself warns of a misspelt column
        if meant := _meant_for(name, heading, taken, cells):
            text = f"The column {heading!r} is not used. If it is the {meant}, name it so."
            request.doubt("dropped", text, source)
    named = pd.DataFrame(columns, index=table.index)
    named.attrs = {"source": source, "matches": {match.role: match for match in chosen.values()}}
    return named


def _values(
    name: str, cells: pd.Series, match: Match, request: Request, source: str, foreign: bool
) -> pd.Series:
    column = trait_of(match.role)
    if _is_text(name, match.role) or cells.isna().all():
        return cells
    if cells.dtype.kind == "f":
        cells = request.reading.without_codes(cells, source=source)
    if column == "abundance":
        return cells
    return in_model_units(cells, column, match, request, source, foreign=foreign)
