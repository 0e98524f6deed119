"""What a reader made of a user's files, written down as it goes."""

import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

from atnx._common.errors import AtnxWarning


class ColumnUse(NamedTuple):
    """One column of a file, and the model's column that it became, if any."""

    table: str
    heading: str
    read_as: str | None
    unit: str


class Note(NamedTuple):
    """One decision of a reader. A doubtful one rests on a guess, or loses something."""

    topic: str
    text: str
    doubtful: bool


@dataclass
class Record:
    """A reader's running account.

    The topics are files, columns, units, links, kinds, detritus, dropped and derived.
    """

    format: str = ""
    columns: list[ColumnUse] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    tables: set[str] = field(default_factory=set)

    def used(self, table: str) -> None:
        """Record that a file or sheet went into the model."""
        self.tables.add(table)

    def column(self, table: str, heading: object, read_as: str | None, unit: str = "") -> None:
        """Record what a column was read as; None if the model does not use it."""
        self.used(table)
        self.columns.append(ColumnUse(table, str(heading), read_as, unit))

    def note(self, topic: str, text: str) -> None:
        """Record a decision that is shown on request."""
        self.notes.append(Note(topic, text, False))

    def doubt(self, topic: str, text: str) -> None:
        """Record a decision that the user must hear of."""
        self.notes.append(Note(topic, text, True))

    @property
    def doubts(self) -> list[str]:
        """The texts of the doubtful notes."""
        return [note.text for note in self.notes if note.doubtful]

    def warn(self, source: str) -> None:
        """Warn of each doubt, as from the caller of a public function."""
        for text in self.doubts:
            warnings.warn(f"{source}: {text}", AtnxWarning, stacklevel=4)
