"""A model as it was read, before it is checked."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from atnx._common.errors import InputError
from atnx._common.typing import BoolArray
from atnx._common.warned import collected
from atnx.io.reading import Reading
from atnx.model import Model, ModelError
from atnx.model.diagnosis import Wiring
from atnx.model.problems import Problem
from atnx.model.schema import KINDS, PAIRS, TABLES


@dataclass(frozen=True)
class Parts:
    """The arguments of `Model`, and where they came from.

    Attributes
    ----------
    source : str
        The file to blame for a setting, and for a table that names no source of its own.
    surveyed : bool
        Whether this is a recorded web, not a model, so that nodes that cannot live are dropped.
    """

    arguments: dict[str, Any]
    source: str
    surveyed: bool = False
    reading: Reading = field(default_factory=Reading)

    def changed(self, **arguments: Any) -> "Parts":
        """Return these parts with other tables or settings."""
        return replace(self, arguments=self.arguments | arguments)

    def wiring(self) -> Wiring:
        """Return who eats whom."""
        with collected():  # building the model repeats the warnings
            return Wiring.of(self.arguments["guilds"], self.arguments.get("links"))

    @staticmethod
    def _sound(wiring: Wiring) -> bool:
        distinct = len(set(wiring.guilds["guild"])) == len(wiring.guilds)
        return distinct and wiring.fits and set(wiring.guilds["kind"]) <= set(KINDS)

    def without(self, dropped: BoolArray) -> "Parts":
        """Return these parts without some guilds, and without the rows that name them."""
        guilds = self.arguments["guilds"]
        names = guilds["guild"][dropped]
        tables = {
            name: table[~table[list(ends)].isin(list(names)).any(axis=1).to_numpy()]
            for name, ends in PAIRS.items()
            if isinstance(table := self.arguments.get(name), pd.DataFrame)
            and set(ends) <= set(table)
        }
        return self.changed(guilds=guilds[~dropped], **tables)

    def pruned(self) -> tuple["Parts", list[str]]:
        """Return the web without the nodes that cannot take part, and what was dropped.

        If that would cost half of its animals, or its links are faulty, the web is returned whole.
        """
        wiring = self.wiring()
        if not self._sound(wiring) or not 2 * wiring.unfed.sum() < wiring.animals.sum():
            return self, []
        isolated, starving = wiring.isolated, wiring.unfed & ~wiring.isolated
        reasons = [(isolated, "have no link"), (starving, "have no path to a producer")]
        dropped = [
            f"Dropped {chosen.sum()} nodes that {reason}: {wiring.names(chosen)}."
            for chosen, reason in reasons
            if chosen.any()
        ]
        return (self.without(isolated | starving), dropped) if dropped else (self, [])

    def build(self, *, hints: bool = True) -> Model:
        """Return the model as it is. An error names the files, and with `hints` what was unread."""
        try:
            return Model(**self.arguments)
        except ModelError as error:
            files = {
                name: getattr(table, "attrs", {}).get("source", f"{self.source}, {name}")
                for name in TABLES
                if (table := self.arguments.get(name)) is not None
            }
            located = [replace(p, source=files.get(p.table, self.source)) for p in error.problems]
            # What was not read may well be the cause.
            located += [
                Problem("settings", entry.text, source=entry.source)
                for entry in self.reading.entries
                if hints and entry.doubtful and entry.kind == "dropped"
            ]
            raise ModelError(located) from None

    def model(self, *, warn: bool = True) -> Model:
        """Return the model, pruning a surveyed web, and with `warn` telling of all in doubt."""
        parts, dropped = self.pruned() if self.surveyed else (self, [])
        if self.surveyed and (wiring := parts.wiring()).unfed.any():
            if not self._sound(wiring):
                parts.build()  # faulty links or kinds are the likelier cause, and it names them
            start = f"{self.source} cannot run: most of its animals get no energy from a producer."
            raise InputError("\n".join([start, *wiring.structure()]))
        model = parts.build()
        for text in dropped:
            self.reading.note("dropped", text, doubtful=True, source=self.source)
        if warn:
            self.reading.warn(stacklevel=4)
        return model
