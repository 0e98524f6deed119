"""A lake's tables while they are being edited, when they need not yet make a model."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import count
from typing import Any

import pandas as pd

from atnx._common.errors import InputError
from atnx.model import Model, Settings
from atnx.model.schema import PAIRS, TABLES

Rows = tuple[Mapping[str, Any], ...]

SETTINGS = {setting.name: setting for setting in fields(Settings)}
#: "0,5" is a half. "1,000" could be either of two numbers, and is left to be refused.
_DECIMAL_COMMA = re.compile(r"(?![1-9]\d{0,2},\d{3}$)-?\d*,\d+([eE][-+]?\d+)?$")
_FLAGS = {"true": True, "yes": True, "false": False, "no": False}


def _typed(text: str, numeric: bool) -> Any:
    """Return what a cell holds once `text` is typed into it. Nonsense stays, to be reported."""
    text = text.strip()
    if not text or not numeric:
        return text or None
    try:
        return float(text.replace(",", ".") if _DECIMAL_COMMA.match(text) else text)
    except ValueError:
        return _FLAGS.get(text.lower(), text)


def _with(row: Mapping[str, Any], column: str, value: Any) -> dict[str, Any]:
    return {key: cell for key, cell in {**row, column: value}.items() if cell is not None}


@dataclass(frozen=True, eq=False)
class Draft:
    """Tables as rows of plain values without their blanks, and settings. Edits return a new one.

    Examples
    --------
    >>> draft = Draft.empty().with_row("guilds").with_cell("guilds", 1, "body_mass", "2,5")
    >>> draft.with_diet("Guild 2", "Algae", "1", {}).model
    <Model 'My lake': 2 guilds (1 producer, 1 consumer), 1 links>
    """

    tables: Mapping[str, Rows]
    settings: Mapping[str, Any]

    @classmethod
    def of(cls, model: Model) -> "Draft":
        """Return what was given of a model."""
        given, tables = model.given(), {}
        for name in TABLES:
            rows = given.pop(name, pd.DataFrame()).to_dict("records")
            tables[name] = tuple(
                {str(key): cell for key, cell in row.items() if not pd.isna(cell)} for row in rows
            )
        return cls(tables, given)

    @classmethod
    def empty(cls) -> "Draft":
        """Return the least lake: one producer."""
        algae = {"guild": "Algae", "kind": "producer", "body_mass": 1e-4}
        return cls(dict.fromkeys(TABLES, ()) | {"guilds": (algae,)}, {"name": "My lake"})

    @cached_property
    def model(self) -> Model:
        """The model, or else a `ModelError` whose problems count the rows from 0."""
        frames = {name: pd.DataFrame(list(rows)) for name, rows in self.tables.items() if rows}
        for name, frame in frames.items():
            for key in [key for key in list(TABLES[name])[:2] if key not in frame]:
                frame[key] = None
        if "guilds" not in frames:
            raise InputError("The lake has no guilds. Add one.")
        return Model(**frames, **self.settings)

    @property
    def names(self) -> list[str]:
        """The guilds' names, with "" for a blank."""
        return [str(row.get("guild", "")) for row in self.tables["guilds"]]

    def with_cell(self, table: str, row: int, column: str, text: str) -> "Draft":
        """Return the draft with a cell retyped. A guild's new name goes into every table."""
        known, rows = TABLES[table].get(column), list(self.tables[table])
        value, old = _typed(text, bool(known and known.type != "text")), rows[row].get(column)
        rows[row] = _with(rows[row], column, value)
        tables = {**self.tables, table: tuple(rows)}
        if (table, column) == ("guilds", "guild"):
            if value is None or (value != old and value in self.names):
                raise InputError("Give each guild a name of its own.")
            for name, ends in PAIRS.items():
                tables[name] = tuple(
                    {key: value if key in ends and cell == old else cell for key, cell in r.items()}
                    for r in tables[name]
                )
        return replace(self, tables=tables)

    def with_diet(
        self, consumer: str, resource: str, text: str, shown: Mapping[str, float]
    ) -> "Draft":
        """Return the draft with one weight of a diet retyped. A blank or 0 takes the link away.

        The rest of that diet keeps the weights that were `shown`, by resource.
        """
        value, links, found = _typed(text, True) or None, [], False
        for link in self.tables["links"]:
            if link.get("consumer") == consumer and link.get("resource") == resource:
                found = True
                links += [_with(link, "preference", value)] * (value is not None)
            elif link.get("consumer") == consumer and "preference" not in link and value:
                links.append(_with(link, "preference", shown.get(link.get("resource", ""))))
            else:
                links.append(dict(link))
        if not found and value is not None:
            links.append({"consumer": consumer, "resource": resource, "preference": value})
        return replace(self, tables={**self.tables, "links": tuple(links)})

    def with_setting(self, name: str, text: str) -> "Draft":
        """Return the draft with a setting retyped. A blank is its default."""
        kind = SETTINGS[name].metadata["kind"]
        return replace(self, settings=_with(self.settings, name, _typed(text, kind is not str)))

    def with_row(self, table: str) -> "Draft":
        """Return the draft with one more row at the end of a table."""
        row, taken = {}, self.names
        if table == "guilds":
            names = (f"Guild {number}" for number in count(len(taken) + 1))
            row = {"guild": next(name for name in names if name not in taken), "kind": "consumer"}
        return replace(self, tables={**self.tables, table: (*self.tables[table], row)})

    def without_row(self, table: str, row: int) -> "Draft":
        """Return the draft without a row. A guild takes its links with it."""
        rows = self.tables[table]
        tables = {**self.tables, table: rows[:row] + rows[row + 1 :]}
        if table == "guilds":
            gone = self.names[row]
            try:
                # Balanced consumers must lose that food, and not spread it over their other prey.
                if self.model.is_balanced and self.model.select(gone).sum() == 1:
                    return Draft.of(self.model.without(gone))
            except InputError:
                pass
            for name, ends in PAIRS.items():
                tables[name] = tuple(r for r in tables[name] if gone not in map(r.get, ends))
        return replace(self, tables=tables)
