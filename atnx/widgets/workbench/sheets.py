"""A draft's tables as cells of text, with what the rules fill in and what is wrong."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from atnx.model import Model
from atnx.model.problems import Problem
from atnx.model.schema import KEYS, TABLES
from atnx.widgets.workbench.draft import SETTINGS, Draft

#: A cell with a problem starts with this, and a value that a rule gave stands in brackets.
FAULT, RULED = "⚠", "({})"
DIETS = "diets"
#: Beyond so many guilds, diets are edited as a list of links.
MOST_IN_MATRIX = 300
_ALWAYS = {
    "guilds": ("guild", "kind", "biomass", "body_mass", "group", "species", "stage", "length"),
    "links": ("consumer", "resource", "preference"),
}


@dataclass
class Sheet:
    """One table, as an editor shows it.

    Attributes
    ----------
    corner : str
        What the rows are.
    meanings : list of str
        Of each column, or with `by_row` of each row.
    retyped : callable
        From a row, a column and a text to the next draft.
    faults : dict
        The problem at each (row, column) that has one.
    """

    corner: str
    rows: list[str]
    columns: list[str]
    cells: list[list[str]]
    meanings: list[str]
    retyped: Callable[[int, int, str], Draft]
    by_row: bool = False
    faults: dict[tuple[int, int], str] = field(default_factory=dict)

    def mark(self, row: int, column: int, problem: Problem) -> None:
        """Show a problem at its cell."""
        if (row, column) not in self.faults:
            self.cells[row][column] = f"{FAULT} {self.cells[row][column]}".strip()
        self.faults[row, column] = f"{self.faults.get((row, column), '')} {problem.text}".strip()

    def about(self, row: int, column: int) -> str:
        """Return what a cell means, or what is wrong with it."""
        meaning = self.meanings[row if self.by_row else column]
        return (
            f"{self.rows[row]}, {self.columns[column]}: {self.faults.get((row, column), meaning)}"
        )

    def with_text(self, row: int, column: int, text: str) -> Draft:
        """Return the draft with a cell retyped, whatever marks the user left around the value."""
        text = text.strip().removeprefix(FAULT).strip()
        if self.cells[row][column].startswith("(") and text.startswith("(") and text.endswith(")"):
            text = text[1:-1]
        return self.retyped(row, column, text)


def _text(given: Any, ruled: Any = None) -> str:
    if given is None and (ruled is None or pd.isna(ruled) or ruled == ""):
        return ""
    if given is None:
        return RULED.format(_number(ruled, 4) if isinstance(ruled, float) else _text(ruled))
    if pd.api.types.is_bool(given):
        return str(given).lower()
    return _number(given, 6) if isinstance(given, float) else str(given)


def _number(value: float, digits: int) -> str:
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"


def _ruled(model: Model | None, table: str) -> dict[tuple[Any, ...], dict[str, Any]]:
    """Return a model's complete rows by their names."""
    rows = [] if model is None else getattr(model, table).to_dict("records")
    return {tuple(row[key] for key in KEYS[table]): row for row in rows}


def sheet(name: str, draft: Draft, model: Model | None, problems: Sequence[Problem]) -> Sheet:
    """Return a table, the diets or the settings. `model` is the last that could be built."""
    if name == DIETS:
        return _diets(draft, model, problems)
    own = [problem for problem in problems if problem.table == name]
    return _settings(draft, model, own) if name == "settings" else _table(name, draft, model, own)


def _table(name: str, draft: Draft, model: Model | None, problems: Sequence[Problem]) -> Sheet:
    rows, complete, schema = draft.tables[name], _ruled(model, name), TABLES[name]
    keys = [tuple(row.get(key) for key in KEYS[name]) for row in rows]
    ruled = [complete.get(key, {}) for key in keys]
    used = {key for row in (*rows, *ruled) for key, cell in row.items() if not pd.isna(cell)}
    used |= {problem.column for problem in problems if problem.column}
    first = _ALWAYS.get(name, tuple(schema))
    own = [key for row in rows for key in row if key not in schema]
    columns = list(dict.fromkeys([*first, *(key for key in schema if key in used), *own]))
    found = Sheet(
        "",
        [" – ".join(str(part or "?") for part in key) for key in keys],
        columns,
        [
            [_text(row.get(key), rest.get(key) if key in schema else None) for key in columns]
            for row, rest in zip(rows, ruled, strict=True)
        ],
        [_meaning(schema.get(key)) for key in columns],
        lambda row, column, text: draft.with_cell(name, row, columns[column], text),
    )
    for problem in problems:
        if isinstance(row := _position(problem, keys), int):
            # A rate that is missing for want of a body mass is best mended by that mass.
            massless = "body_mass" in problem.text and "body_mass" not in rows[row]
            column = "body_mass" if massless else problem.column
            found.mark(row, columns.index(column) if column in columns else 0, problem)
    return found


def _position(problem: Problem, keys: list[tuple[Any, ...]]) -> int | None:
    if problem.row in range(len(keys)):
        return int(problem.row)  # type: ignore[call-overload]
    return keys.index(problem.key) if problem.key in keys else None


def _meaning(column: Any) -> str:
    if column is None:
        return "A column of your own, which the model does not use."
    return f"{column.meaning}{': ' * bool(column.choices)}{', '.join(column.choices)}."


def _diets(draft: Draft, model: Model | None, problems: Sequence[Problem]) -> Sheet:
    links, complete = draft.tables["links"], _ruled(model, "links")
    kinds = {row.get("guild"): str(row.get("kind")).lower() for row in draft.tables["guilds"]}
    eating = {link.get("consumer") for link in links}
    foods = [name for name in draft.names if kinds.get(name) != "nutrient"]
    eaters = [n for n in draft.names if n in eating or kinds.get(n) in ("consumer", "fish")]
    places = {(e, f): (r, c) for r, f in enumerate(foods) for c, e in enumerate(eaters)}
    cells, shown = [[""] * len(eaters) for _ in foods], {}
    keys: list[Any] = [(link.get("consumer"), link.get("resource")) for link in links]
    for link, key in zip(links, keys, strict=True):
        weight = complete.get(key, {}).get("preference")
        shown[key] = None if pd.isna(weight) else weight
        if key in places:
            row, column = places[key]
            cells[row][column] = _text(link.get("preference"), weight) or RULED.format("eats")

    def retyped(row: int, column: int, text: str) -> Draft:
        diet: Mapping[str, Any] = {food: shown.get((eaters[column], food)) for food in foods}
        return draft.with_diet(eaters[column], foods[row], text, diet)

    meanings = [
        f"the weight of this food in the diet of {name}; blank for none." for name in eaters
    ]
    found = Sheet("food ↓  eater →", foods, eaters, cells, meanings, retyped)
    for problem in (problem for problem in problems if problem.table == "links"):
        if (at := _position(problem, keys)) is not None and keys[at] in places:
            found.mark(*places[keys[at]], problem)
    return found


def _settings(draft: Draft, model: Model | None, problems: Sequence[Problem]) -> Sheet:
    names = list(SETTINGS)
    usual = vars(model.settings) if model else {name: SETTINGS[name].default for name in names}
    found = Sheet(
        "setting",
        names,
        ["value"],
        [[_text(draft.settings.get(name), usual[name])] for name in names],
        [f"{SETTINGS[name].metadata['meaning']}." for name in names],
        lambda row, _, text: draft.with_setting(names[row], text),
        by_row=True,
    )
    for problem in (problem for problem in problems if problem.column in names):
        found.mark(names.index(str(problem.column)), 0, problem)
    return found
