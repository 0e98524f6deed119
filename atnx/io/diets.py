"""Who eats whom, from a list of links or from a diet matrix."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.errors import InputError, listing
from atnx._common.labels import as_name
from atnx.io.grids import Cell, Grid
from atnx.io.matrices import as_in_r, is_entry, matrix_links, read_matrix, spelled, worded_weight
from atnx.io.orientation import Clues, consumers_first
from atnx.io.request import Request
from atnx.io.tables import as_text, header_position
from atnx.io.vocabulary import NAMES, is_missing, is_sum, words
from atnx.io.web_columns import named_columns, raw_table
from atnx.io.web_words import ENDS, GUILD_WORDS, LINK_WORDS, NOT_FEEDING, TIMES, VERBS

_PAIRS = (ENDS, ("consumer_id", "resource_id"), ("start", "end"))
_TOP = 50
_NO_FOOD = ("-", "none", "nothing")


def is_link_list(headings: Iterable[Any], guilds: Collection[str] = ()) -> bool:
    """Return whether headings are those of a list of links, and not of a diet matrix."""
    said = [
        as_text(heading) if isinstance(heading, float) else str(heading) for heading in headings
    ]
    roles = [(LINK_WORDS.role(word) or "").removesuffix("_id") for word in said[:200]]
    pairs = [set(pair) for pair in _PAIRS]
    if set(roles[:2]) in pairs:
        return True
    # A matrix may have "prey" in its corner, and guilds may be called "predator" and "prey".
    if any(word in guilds for word in spelled(said, guilds)):
        return False
    return any(pair <= set(roles) for pair in pairs) or bool(guilds and set(ENDS) & set(roles))


def _by_one_end(header: list[Cell]) -> list[Cell] | None:
    """Return headings such as "Species, Prey" or "Taxon, Eaten by" as consumer and resource."""
    other = dict(zip(ENDS, ENDS[::-1], strict=True))
    for named, beside in (header[:2], header[1::-1]):
        end = other.get(VERBS.role(named) or "") or LINK_WORDS.role(named)
        if end in other and GUILD_WORDS.role(beside) in ("guild", "species"):
            return [{named: end, beside: other[end]}.get(cell, cell) for cell in header]
    return None


def _unheaded(grid: Grid) -> Grid | None:
    """Return a list with headings that are understood, if it has few or none of its own."""
    rows, lines = grid.rows, grid.lines
    if len(rows) < 2 or any(len(row) < 2 for row in rows):
        return None
    numbers = all(is_entry(row[1]) for row in rows[1:])
    if not numbers and (ends := _by_one_end(rows[0])):
        return replace(grid, rows=[ends, *rows[1:]])
    if not all(len(row) <= 3 and "" not in row[:2] for row in rows):
        return None
    numbered = len(rows) > 3 and all(as_text(cell).isdigit() for row in rows for cell in row[:2])
    if any(GUILD_WORDS.role(cell) for cell in rows[0]) or (numbers and not numbered):
        return None
    first, second = ({row[side] for row in rows[1:]} for side in (0, 1))
    if not first & second and (numbered or not (first | second) & set(rows[0][:2])):
        return None
    if numbered or (first | second) & set(rows[0][:2]):
        rows, lines = [rows[0], *rows], [0, *lines]
    neutral: list[Cell] = ["column 1", "column 2", "weight"]
    return replace(grid, rows=[neutral[: len(rows[0])], *rows[1:]], lines=lines)


def link_form(grid: Grid) -> str | None:
    """Return "list" or "matrix" if a grid looks like one."""
    if any(is_link_list(row) for row in grid.rows[:_TOP]) or _unheaded(grid):
        return "list"
    if len(grid.rows) < 2:
        return None
    start = header_position(grid)
    header, below = grid.rows[start], grid.rows[start + 1 :]
    beside = {as_text(cell) for row in below for cell in row[:2] + row[-1:] if not is_entry(cell)}
    above = {as_text(cell) for cell in header if cell != ""}
    shared = beside & set(spelled(above, beside, as_in_r))
    cells = [cell for row in below[:_TOP] for cell in row[2:_TOP] or row[1:]]
    numeric = sum(map(is_entry, cells)) / max(len(cells), 1)
    if shared and numeric >= (0.5 if len(shared) > 1 else 0.9):  # beside columns of notes
        return "matrix"
    if numeric < 0.9 or TIMES & {word for cell in header for word in words(cell)}:
        return None
    if len(GUILD_WORDS.candidates(header[1:200])) > 0:
        return None
    if beside and len(header) > 2 and {*map(as_text, cells)} - {""} == {"0", "1"}:
        return "matrix"  # of consumers that nothing eats, and their foods
    cornered = any(LINK_WORDS.role(part) in ENDS for part in as_text(header[0]).split("\\"))
    square = len(below) + all(map(is_entry, header)) in (len(header), len(header) - 1)
    numbered = len(header) > 2 and "\\" in as_text(header[1])
    return "matrix" if cornered or numbered or (square and not beside) else None


def one_web(grid: Grid, request: Request) -> Grid:
    """Return the rows of the web that was asked for, if a column tells several webs apart."""
    start = header_position(grid, LINK_WORDS)
    header, rows = grid.rows[start], grid.rows[start + 1 :]
    found = LINK_WORDS.candidates(header[:200])
    if not (matches := found.get("web") or found.get("site")) or not rows:
        return grid
    # R's write.table has no heading over the row names.
    at = header.index(matches[0].heading) + (len(rows[0]) == len(header) + 1 and rows[0][-1] != "")
    cells = [as_text(row[at]) if at < len(row) else "" for row in rows]
    webs = [name for name in dict.fromkeys(cells) if name]
    if not webs:
        return grid
    if "web" not in found and (request.web is None or request.chose_web):
        if len(webs) > 1:  # these may as well be the places where each link was seen
            text = (
                f"Pooled the links of {len(webs)} places in {matches[0].heading!r}: "
                f"{listing(webs)}. To take one alone, give --web NAME, or web=."
            )
            request.doubt("assumed", text, grid.name)
        return grid
    chosen = request.choose(webs, grid.name)
    if len(webs) > 1 and (blank := cells.count("")):
        request.doubt("dropped", f"Left out {blank} rows that name no web.", grid.name)
    kept = [n for n, cell in enumerate(cells, start + 1) if cell == chosen or len(webs) == 1]
    kept.insert(0, start)
    return replace(grid, rows=[grid.rows[n] for n in kept], lines=[grid.lines[n] for n in kept])


def _with_ends(table: pd.DataFrame, clues: Clues, request: Request) -> pd.DataFrame:
    """Head the ends of a list "consumer" and "resource", if its headings are neutral."""
    found = LINK_WORDS.candidates(table.columns)
    if any(role.removesuffix("_id") in ENDS for role in found):
        return table
    if {"start", "end"} <= found.keys():
        pair = [found[role][0].heading for role in ("start", "end")]
        clues = clues._replace(usual=False)  # arrows follow the energy
    else:
        pair = list(table.columns[:2])
    verbs = {
        VERBS.role(word)
        for match in found.get("interaction", [])
        for word in {*table[match.heading]}
    }
    ends = [table[heading].map(as_name) for heading in pair]
    source = table.attrs.get("source", "diets")
    if request.rows is None and len(verbs - {None}) == 1:
        first = "consumer" in verbs
    else:
        first = consumers_first(ends, np.ones(len(table)), clues, request, source, matrix=False)
    names = dict(zip(pair, ENDS if first else ENDS[::-1], strict=True))
    request.note(
        "layout", "; ".join(f"{key!r} is the {end}" for key, end in names.items()) + ".", source
    )
    return table.rename(columns=names)


def _with_weights(table: pd.DataFrame) -> pd.DataFrame:
    """Make numbers of weights that are words or percentages, such as "yes" and "70%"."""
    for match in LINK_WORDS.candidates(table.columns).get("preference", []):
        cells = table[match.heading]
        if isinstance(cells, pd.Series) and cells.dtype.kind in "Ob":
            weights = {cell: worded_weight(cell) for cell in cells.dropna().unique()}
            said = {cell: weight for cell, weight in weights.items() if weight is not None}
            if said and all(cell in said or not isinstance(cell, str) for cell in weights):
                table = table.copy()
                table[match.heading] = cells.map(lambda c, s=said: s.get(c, c)).astype(float)
    return table


def _one_food_a_row(links: pd.DataFrame, guilds: Collection[str], request: Request) -> pd.DataFrame:
    """Part cells such as "Algae; Detritus", if the parts are nodes and the wholes are not."""
    whole = {*guilds, *links.consumer}
    foods = [food for food in links.resource.dropna().unique() if food not in whole]
    known = whole | set(foods)
    for mark in ";|,":
        parted = {f: [*filter(None, map(str.strip, f.split(mark)))] for f in foods if mark in f}
        if any(len(known & {*parts}) > 1 for parts in parted.values()):
            text = f"Took cells such as {next(iter(parted))!r} as several foods."
            request.note("layout", text, links.attrs["source"])
            listed = links.resource.map(lambda food, parted=parted: parted.get(food, food))
            attrs, links = links.attrs, links.assign(resource=listed).explode("resource")
            links.attrs = attrs
            break
    return links


def _without_lone_nodes(
    links: pd.DataFrame, guilds: Collection[str], request: Request
) -> pd.DataFrame:
    """Leave out the rows that only say of a food that it eats nothing, and a row of totals."""
    others = set(links.resource.dropna()) - {*guilds, *links.consumer}
    nothing = [name for name in others if is_missing(name) or name.lower() in _NO_FOOD]
    blank = links.resource.isna() | links.resource.isin(nothing)
    foods = set(links.resource[~blank]) - set(links.consumer[~blank])
    totals = [name for name in links.consumer[blank].dropna().unique() if is_sum(name)]
    if (lone := (blank & links.consumer.isin([*foods, *totals])).to_numpy()).any():
        text = f"{listing(links.consumer[lone])}: a row without a resource is no link."
        request.note("dropped", text, links.attrs["source"])
    if not guilds:  # then nothing shows that NA is a name
        links = links.assign(resource=links.resource.mask(blank))
    return links[~lone]


def _feeding_only(links: pd.DataFrame, request: Request, source: str) -> pd.DataFrame:
    """Leave out the rows that say that there is no link, or none of feeding."""
    match = links.attrs["matches"].get("preference")
    if match and match.rank:
        weights = pd.to_numeric(links.preference, errors="coerce")
        if (absent := (weights == 0).to_numpy()).any():
            text = f"Left out {absent.sum()} rows whose {match.heading!r} is 0."
            request.note("dropped", text, source)
        links = links[~absent]
        if (weights[~absent] == 1).all():
            links = links.drop(columns="preference")
    if "interaction" in links:
        said = links.interaction.dropna().unique()
        others = [w for w in said if NOT_FEEDING.role(w) or w in (0, "0") or worded_weight(w) == 0]
        if (other := links.interaction.isin(others).to_numpy()).any():
            text = f"Left out {other.sum()} interactions that are not feeding: {listing(others)}."
            request.doubt("dropped", text, source)
        links = links[~other]
    return links


def list_links(
    table: pd.DataFrame, clues: Clues, request: Request, *, foreign: bool
) -> pd.DataFrame:
    """Return a list of links under the model's headings. `foreign` is as in `named_columns`."""
    source = table.attrs.get("source", "diets")
    limits.LINKS.check(len(table), f"links in {source}", "Merge or drop some.")
    table = _with_weights(_with_ends(table, clues, request))
    links = named_columns("links", table, request, foreign=foreign)
    links = _feeding_only(links, request, source)
    for end in ENDS:
        if end in links:
            names = links[end].astype(object).map(as_name, na_action="ignore")
            links[end] = pd.Series(spelled(names, clues.guilds), links.index, dtype=object)
    if not set(ENDS) <= set(links):
        return links
    links = _without_lone_nodes(links, clues.guilds, request)
    described = any(str(column).startswith(("resource_", "preference")) for column in links)
    return links if described else _one_food_a_row(links, clues.guilds, request)


def read_links(
    grid: Grid,
    names: list[str] | None,
    clues: Clues,
    request: Request,
    *,
    foreign: bool,
) -> pd.DataFrame:
    """Return the links in a grid that is a list or a matrix, given the guilds' names if known."""
    if not grid.rows:
        raise InputError(f"{grid.name} is empty.")
    headers = [row for row in grid.rows[:_TOP] if is_link_list(row, clues.guilds)]
    if not any(map(is_link_list, headers)) and (unheaded := _unheaded(grid)):
        table = raw_table("links", unheaded, request, foreign=True)
    elif headers:
        stored = request.settings_file and not foreign and request.web is None
        grid = grid if stored else one_web(grid, request)
        table = raw_table("links", grid, request, foreign=foreign)
    else:
        matrix = read_matrix(grid, names, request.decimal)
        return matrix_links(matrix, clues, request, grid.name, own_traits=foreign and names is None)
    return list_links(table, clues, request, foreign=foreign)


def without_imports(links: pd.DataFrame, own: Collection[str], request: Request) -> pd.DataFrame:
    """Leave out food from outside the web, such as "Import", unless it is one of `own`."""
    if not set(ENDS) <= set(links):
        return links
    basal = set(links.resource.dropna()) - set(links.consumer) - set(own)
    outside = sorted(name for name in basal if NAMES.role(name) == "imports")
    imported = links.resource.isin(outside).to_numpy()
    if imported.any():
        text = (
            f"{listing(map(repr, outside))} is food from outside the web, and no guild. The diets "
            f"of {listing(links.consumer[imported].unique())} are what they eat within it."
        )
        request.doubt("dropped", text, links.attrs.get("source", ""))
    return links[~imported]
