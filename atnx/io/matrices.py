"""Who eats whom, from a diet matrix."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.errors import InputError, listing
from atnx._common.labels import as_name
from atnx._common.typing import FloatArray
from atnx.io.grids import Cell, Grid, is_workbook
from atnx.io.numbers import readings
from atnx.io.orientation import Clues, consumers_first
from atnx.io.request import Request
from atnx.io.sources import File
from atnx.io.tables import as_text, header_position, table_from
from atnx.io.vocabulary import REMARK, Vocabulary, is_missing, is_sum, missing_codes, tidy_name
from atnx.io.web_words import ENDS, GUILD_WORDS, TRAITS

_ROW = "row name"
_TICKS = dict.fromkeys(["x", "×", "+", "✓", "yes", "y", "true", "present"], 1.0)
_TICKS |= dict.fromkeys(["-", "–", "no", "false", "absent"], 0.0)
_REMARKS = Vocabulary(notes=[REMARK, "trophic level"])
_AS_LIST = "A list of links needs columns named consumer and resource."
_COUNTED = re.compile(r"(?:V|X|Var|Column) ?\d+")  # the names that R, MATLAB and Excel make up


def check_cells(file: File) -> None:
    """Refuse a text file that is a matrix of too many links, far sooner than it could be read."""
    content, most = file.content, limits.LINKS.most
    if len(content) < 2 * most or max(map(content.count, b"\r\n")) > 2 * limits.GUILDS.most:
        return
    separator = next((mark for mark in b"\t;|, " if content.count(mark) > most), None)
    if separator is not None and not is_workbook(file):
        # Without zeros, marks and padding, whatever still follows a separator is a link.
        padding = bytes(set(b'0.,+" ') - {separator})
        bare = np.frombuffer(content.translate(None, padding), dtype=np.uint8)
        links = np.count_nonzero((bare[:-1] == separator) & (bare[1:] - ord("1") < 9))
        if links > most + limits.GUILDS.most:  # the headings may be numbers too
            limits.LINKS.check(int(links), f"links in {file.name}", "Merge or drop some.")


def is_number(cell: Cell) -> bool:
    """Return whether a cell holds a number."""
    return not isinstance(cell, str) or bool(readings(cell))


def worded_weight(cell: Any) -> float | None:
    """Return the weight that a cell such as "x", "no" or "70%" stands for, if it is one."""
    text = str(cell).lower()
    if text.endswith("%") and (values := readings(text[:-1].strip())):
        return min(values.values()) / 100  # no share has a mark for thousands
    return _TICKS.get(text)


def is_entry(cell: Cell) -> bool:
    """Return whether a cell could stand in the body of a matrix."""
    return is_number(cell) or is_missing(cell) or worded_weight(cell) is not None


def spelled(
    cells: Iterable[Any], names: Iterable[Any], fold: Callable[[str], str] = str.casefold
) -> list[Any]:
    """Spell each name as the guilds do, where it is like just one of them once both are folded."""
    known = {name for name in names if isinstance(name, str)}
    alike = Counter(map(fold, known))
    spelling = {fold(name): name for name in known if alike[fold(name)] == 1 and fold(name)}
    listed = list(cells)
    changed = {
        cell: spelling.get(fold(cell), cell)
        for cell in set(listed) - known
        if isinstance(cell, str)
    }
    return [changed.get(cell, cell) for cell in listed]


def as_in_r(name: str) -> str:
    """Fold a name so that it is like what R's make.names makes of it."""
    return tidy_name(re.sub(r"^X(?=[\d.])", "", name))


def labelled(matrix: pd.DataFrame, names: list[str] | None, source: str) -> pd.DataFrame:
    """Give a matrix without labels those of the guilds, in their order, or else numbers."""
    if names is None:
        names = [str(number + 1) for number in range(len(matrix))]
    if matrix.shape != (len(names), len(names)):
        raise InputError(
            f"{source}: a diet matrix without names must have a row and a column for each of the "
            f"{len(names)} guilds, but it is {matrix.shape[0]} by {matrix.shape[1]}."
        )
    return matrix.set_axis(names).set_axis(names, axis=1)


def _bare(grid: Grid, rows: list[list[Cell]], lines: list[int], decimal: str | None) -> Any:
    header: list[Cell] = [f"{number + 1}." for number in range(max(map(len, rows), default=1))]
    body = replace(grid, rows=[header, *rows], lines=[0, *lines])
    table = table_from(body, expect=["1."], decimal=decimal)
    return table.iloc[:, : len(table)] if table.iloc[:, len(table) :].isna().all().all() else table


def read_matrix(grid: Grid, names: list[str] | None, decimal: str | None) -> pd.DataFrame:
    """Return the matrix in a grid, with names on both sides and its corner in ``attrs``."""
    start = header_position(grid)
    header, below, lines = grid.rows[start], grid.rows[start + 1 :], grid.lines[start + 1 :]
    limits.GUILDS.check(max(len(header), len(below)) - 10, f"guilds in {grid.name}", "Merge some.")
    if _names_are_last(header, below):
        header, *below = ([row[-1], *row[:-1]] for row in (header, *below))
    headings = [as_text(cell) for cell in header if cell != ""]
    firsts = [as_text(row[0]) for row in below]
    if all(map(is_number, headings)):
        known = set(firsts if names is None else names) - {"0"}
        own = [as_text(cell) for cell in header[1:] if cell != ""]
        if not set(own) <= known or (names is None and len(set(own)) < len(below)):
            bare = _bare(grid, [header, *below], grid.lines[start:], decimal)
            return labelled(bare, names, grid.name)
    square = len(headings) == len(below)
    full = square and header[0] != "" and all(len(row) == len(header) for row in below)
    if full and all(map(is_entry, firsts)) and header[0] not in firsts:  # names above, not beside
        own_names = names if all(map(_COUNTED.fullmatch, headings)) else headings
        matrix = labelled(_bare(grid, below, lines, decimal), own_names, grid.name)
        return _respelled(matrix, names)
    if below and all(len(row) > 2 for row in below) and _numbered_like_ecopath(header, below):
        label = {as_text(row[0]): row[1] for row in below if row[0] != ""}
        header = [header[1], *(label.get(as_text(cell), cell) for cell in header[2:])]
        below = [row[1:] for row in below]
    # R's write.table leaves out the corner, and others put anything there.
    cornerless = below and len(below[0]) == len(header) + 1 and below[0][-1] != ""
    corner, header = ("", header) if cornerless else (as_text(header[0]), header[1:])
    cornered = replace(grid, rows=[[_ROW, *header], *below], lines=grid.lines[start:])
    table = table_from(cornered, expect=[_ROW], text=[_ROW], names=[_ROW], decimal=decimal)
    for line in table.index[table[_ROW].isna()][:1]:
        raise InputError(f"{grid.name}, row {line}: the row has no name. Name it, or remove it.")
    matrix = table.set_index(_ROW)
    counted = firsts == [str(number + 1) for number in range(len(below))]
    if counted and matrix.shape[0] == matrix.shape[1] and not set(firsts) & set(names or ()):
        made_up = all(map(_COUNTED.fullmatch, matrix.columns))
        matrix = labelled(matrix, names if made_up else list(matrix.columns), grid.name)
    elif square and all(map(_COUNTED.fullmatch, matrix.columns)) and not set(headings) & {*firsts}:
        matrix = labelled(matrix, list(matrix.index), grid.name)
    matrix = _respelled(matrix, names)
    matrix.attrs = {"corner": corner}
    return matrix


def _names_are_last(header: list[Cell], below: list[list[Cell]]) -> bool:
    ends = (is_entry(row[0]) and not is_entry(row[-1]) and len(row) == len(header) for row in below)
    return all(ends) and len({row[-1] for row in below} & {*header}) > 1


def _numbered_like_ecopath(header: list[Cell], below: list[list[Cell]]) -> bool:
    """Return whether each row has a number and a name, and the columns only the numbers."""
    numbers = {as_text(row[0]) for row in below}
    named = not any(is_entry(row[1]) for row in below)
    return named and all(as_text(cell) in numbers for cell in header[2:] if cell != "")


def _respelled(matrix: pd.DataFrame, names: list[str] | None) -> pd.DataFrame:
    rows = spelled(matrix.index, names or (), as_in_r)
    return matrix.set_axis(rows).set_axis(spelled(matrix, names or rows, as_in_r), axis=1)


def _without_totals(matrix: pd.DataFrame, clues: Clues, request: Request, source: str) -> Any:
    rows, columns = (
        np.array([name not in clues.guilds and is_sum(name) for name in side], dtype=bool)
        for side in (matrix.index, matrix.columns)
    )
    if totals := [*matrix.index[rows], *matrix.columns[columns]]:
        request.note("dropped", f"Left out the sums {listing(map(repr, totals))}.", source)
    return matrix.loc[~rows, ~columns]


def _other_columns(matrix: pd.DataFrame, clues: Clues) -> list[str]:
    """Return the columns that are no nodes: notes in words, or traits such as body mass."""
    return [
        name
        for name in matrix.columns
        if name not in matrix.index
        and name not in clues.guilds
        and (
            (
                GUILD_WORDS.role(name) in (*TRAITS, "kind", "id") and len(name) > 1
            )  # M and N may as well be the codes of nodes
            or _REMARKS.role(name)
            or (matrix[name].count() > 1 and not matrix[name].dropna().map(is_entry).any())
        )
    ]


def _cell(matrix: pd.DataFrame, row: int, column: int) -> str:
    return f"row {matrix.index[row]}, column {matrix.columns[column]}"


def _numbers(matrix: pd.DataFrame, source: str) -> FloatArray:
    values = matrix.apply(pd.to_numeric, errors="coerce").to_numpy(float, True, np.nan)
    for row, column in np.argwhere(~np.isfinite(values) & matrix.notna().to_numpy(dtype=bool)):
        cell = matrix.iat[row, column]
        if (weight := worded_weight(cell)) is None:
            raise InputError(
                f"{source}, {_cell(matrix, row, column)}: {cell!r} is not 0, 1 or a weight. "
                + _AS_LIST
            )
        values[row, column] = weight
    return np.nan_to_num(values)


def _is_signed(matrix: pd.DataFrame, values: FloatArray) -> bool:
    """Return whether each gain is mirrored by a loss, as in a community matrix."""
    if set(matrix.index) != set(matrix.columns) or not (values > 0).any():
        return False
    signs = np.sign(values[:, matrix.columns.get_indexer(matrix.index)])
    np.fill_diagonal(signs, 0)
    return bool(signs.any() and (signs == -signs.T).all())


def _without_negatives(
    matrix: pd.DataFrame, values: FloatArray, request: Request, source: str
) -> FloatArray:
    if codes := missing_codes(values):
        request.note("missing", f"Took cells of {codes[0]:g} as no link.", source)
        values = np.where(np.isin(values, codes), 0, values)
    if not (negative := values < 0).any():
        return values
    if _is_signed(matrix, values):
        text = "Each gain is mirrored by a loss, so the gains are the links, without weights."
        request.note("layout", text, source)
        return (values > 0).astype(float)
    if request.negative is None:
        doubtful = (values[negative] == -1).all() and (values > 0).any()
        row, column = np.argwhere(negative)[0]
        text = (
            f"{negative.sum()} cells hold {'-1' if doubtful else 'a negative number'}, the first "
            f"at {_cell(matrix, row, column)}, and the file does not say what that means."
        )
        way_on = "--negative link counts them as links, and --negative absent as none (negative=)."
        if not doubtful:
            raise InputError(f"{source}: {text} {way_on}")
        request.doubt("dropped", f"{text} They were left out. {way_on}", source)
    else:
        text = f"Took {negative.sum()} negative cells as {request.negative!r}, as asked."
        request.note("assumed", text, source)
    return np.abs(values) if request.negative == "link" else np.maximum(values, 0)


def matrix_links(
    matrix: pd.DataFrame, clues: Clues, request: Request, source: str, *, own_traits: bool = False
) -> pd.DataFrame:
    """Return the links of a labelled diet matrix. Values other than 0 and 1 are preferences.

    With `own_traits`, columns such as body mass are passed on as a table, in ``attrs["traits"]``.
    """
    corner = matrix.attrs.get("corner", "")
    matrix = matrix.rename(index=as_name, columns=as_name)
    for side, names in [("rows", matrix.index), ("columns", matrix.columns)]:
        for name in names[names.duplicated()][:1]:
            raise InputError(
                f"{source} has two {side} named {name!r}. Rename or remove one. {_AS_LIST}"
            )
    matrix = _without_totals(matrix, clues, request, source)
    others = _other_columns(matrix, clues)
    traits, matrix = matrix[others], matrix.drop(columns=others)
    for name in () if own_traits else others:
        text = f"The column {name!r} is not used. What describes the guilds belongs in their table."
        (request.doubt if GUILD_WORDS.role(name) else request.note)("dropped", text, source)
    values = _without_negatives(matrix, _numbers(matrix, source), request, source)
    limits.LINKS.check(int(np.count_nonzero(values)), f"links in {source}", "Merge or drop some.")
    row, column = np.nonzero(values)
    ends, weights = [matrix.index[row], matrix.columns[column]], values[row, column]
    sides = [list(matrix.index), list(matrix.columns)]
    clues = clues._replace(corner=corner)
    if len(row) and not consumers_first(ends, weights, clues, request, source, matrix=True):
        ends.reverse()
        sides.reverse()
    links = pd.DataFrame(dict(zip(ENDS, ends, strict=True)), dtype=object)
    if (weights != 1).any():
        links["preference"] = weights
    links.index = matrix.index[row]
    # A matrix that leaves some nodes out of its consumers shows the others to be animals.
    animals = sides[0] if set(sides[1]) - set(sides[0]) else []
    nodes = list(dict.fromkeys([*matrix.index, *matrix.columns]))
    links.attrs = {"source": source, "nodes": Shared(nodes), "animals": Shared(animals)}
    if own_traits and others:
        traits = traits.reindex(nodes).assign(guild=nodes)
        traits.attrs = {"source": source}
        links.attrs["traits"] = Shared(traits)
    request.reading.column(
        "cells", "preference" if "preference" in links else "links", source=source
    )
    return links


class Shared:
    """A value that travels in a table's ``attrs``, which pandas would copy at every step."""

    def __init__(self, value: Any = ()) -> None:
        self.value = value

    def __deepcopy__(self, memo: Any) -> "Shared":
        return self
