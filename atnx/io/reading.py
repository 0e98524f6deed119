"""The account of how a file was read: which columns and units, and what was dropped or assumed."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from atnx._common.errors import AtnxWarning, listing
from atnx._common.results import Stored
from atnx.io.vocabulary import Match, missing_codes

_MOST_LISTED = 12


class Entry(NamedTuple):
    """One decision of a reader.

    The kinds are "column", "unit", "missing", "dropped", "derived", "assumed" and "layout".
    """

    source: str
    kind: str
    subject: str
    text: str
    doubtful: bool


@dataclass(eq=False)
class Reading(Stored):
    """How a file was read. A reader makes one, adds to it, and hands it on with its result.

    Attributes
    ----------
    source : str
        The file, for entries that name no other.
    entries : list of Entry
    """

    _stored_as = "atnx.io.reading.Reading"

    source: str = ""
    entries: list[Entry] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.entries = [Entry(*entry) for entry in self.entries]  # a file holds plain tuples

    def note(
        self, kind: str, text: str, *, subject: Any = "", doubtful: bool = False, source: str = ""
    ) -> None:
        """Add a sentence. One that is `doubtful` is also given as a warning, by `warn`."""
        self.entries.append(Entry(source or self.source, kind, str(subject), text, doubtful))

    def column(self, heading: Any, taken_as: str, *, source: str = "") -> None:
        """Say what a column was taken as, such as "body_mass" or "not used"."""
        self.note("column", taken_as, subject=heading, source=source)

    def matched(self, match: Match, *, source: str = "") -> None:
        """Say what a column was taken as, from its match in a vocabulary."""
        unit = f", in {match.unit_text}" if match.unit else ""
        self.column(match.heading, f"{match.role}{unit}", source=source)

    def without_codes(self, column: pd.Series, *, source: str = "") -> pd.Series:
        """Return a column of numbers with codes such as -999 as blanks, and say so."""
        if not (codes := missing_codes(column)):
            return column
        coded = column.isin(codes)
        spelled = " and ".join(f"{code:.10g}" for code in codes)
        text = f"Took {spelled} in {column.name!r} as missing ({coded.sum()} of {len(column)})."
        self.note("missing", text, subject=column.name, source=source)
        return column.mask(coded)

    def forget_columns(self, headings: Collection[str]) -> None:
        """Drop what was said of some columns."""
        self.entries = [e for e in self.entries if e.kind != "column" or e.subject not in headings]

    def warn(self, stacklevel: int = 3) -> None:
        """Give a warning for each doubtful entry."""
        for source, _, _, text, doubtful in self.entries:
            if doubtful:
                message = f"{source}: {text}" if source else text
                warnings.warn(message, AtnxWarning, stacklevel=stacklevel)

    def table(self) -> pd.DataFrame:
        """Return the entries as a table."""
        return pd.DataFrame(self.entries, columns=list(Entry._fields))

    def lines(self) -> list[str]:
        """Return the account as sentences, the columns first."""
        columns: dict[str, dict[str, list[str]]] = {}
        for source, kind, subject, text, _ in self.entries:
            if kind == "column":
                columns.setdefault(source, {}).setdefault(text, []).append(repr(subject))
        lines = [
            f"Columns{f' of {source}' if len(columns) > 1 else ''}: "
            + "; ".join(
                f"{listing(names, _MOST_LISTED)} as {text}" for text, names in taken.items()
            )
            + "."
            for source, taken in columns.items()
        ]
        return lines + [entry.text for entry in self.entries if entry.kind != "column"]

    def __str__(self) -> str:
        return "\n".join(self.lines())
