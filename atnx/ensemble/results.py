"""What an ensemble returns."""

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.results import Result
from atnx._common.spreadsheets import escape_cell
from atnx._common.typing import PathLike
from atnx._common.writing import atomic_path
from atnx.ensemble.members import Grid
from atnx.ensemble.store import FolderStore, MemoryStore
from atnx.ensemble.work import Outcome

_CELLS = (str, int, float, np.generic)


class Results(Result):
    """The outcomes of `run`, in the members' order. Those in a folder are read on demand.

    Attributes
    ----------
    members : sequence
    settings : dict
        The seed, the version of atnx, and the `settings` given to `run`.
    done : int
        Members that have finished, including those that failed.
    failures : dict
        The reason for each member that failed, by its number (from 0).
    """

    _stored_as = "atnx.ensemble.Results"
    _figure = "ensembles.outcomes"

    def __init__(
        self, members: Sequence[Any], settings: dict[str, Any], store: MemoryStore | FolderStore
    ) -> None:
        self.members, self.settings, self._store = members, settings, store
        self.done = 0
        self.failures: dict[int, str] = {}
        for number, _, failure in store.read(values=False):
            self.done += 1
            if failure is not None:
                self.failures[number] = failure

    def __repr__(self) -> str:
        return f"<Results: {self.done} of {len(self.members)} done, {len(self.failures)} failed>"

    def _headline(self) -> str:
        return f"{self.done} of {len(self.members)} members done, {len(self.failures)} failed."

    def _summary(self) -> pd.DataFrame:
        return self.table.set_index("member")

    def _state(self) -> dict[str, Any]:
        grid = isinstance(self.members, Grid)
        return {
            "axes" if grid else "members": getattr(self.members, "axes", self.members),
            "settings": self.settings,
            "outcomes": [tuple(outcome) for outcome in self._store.read()],
        }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> "Results":
        store = MemoryStore()
        store.add(Outcome(*outcome) for outcome in state["outcomes"])
        members = Grid(state["axes"]) if "axes" in state else state["members"]
        return cls(members, state["settings"], store)

    @property
    def complete(self) -> bool:
        """False if the run was cancelled before its end."""
        return self.done == len(self.members)

    @property
    def values(self) -> list[Any]:
        """What the task returned for each member: None where it raised an error or did not run."""
        values: list[Any] = [None] * len(self.members)
        for outcome in self._store.read():
            values[outcome.number] = outcome.value
        return values

    @property
    def table(self) -> pd.DataFrame:
        """A row for each finished member: its number and entries, its values, and `failure`.

        Only numbers and text appear; arrays are in `values`.
        """
        return pd.DataFrame(self._rows(), columns=self._columns())

    def to_csv(
        self, path: PathLike, *, columns: Sequence[str] | None = None, overwrite: bool = False
    ) -> None:
        """Write `table`, or the given `columns` of it, a row at a time and at full precision."""
        names = self._columns() if columns is None else columns
        with atomic_path(path, overwrite=overwrite) as scratch:
            # Excel needs a byte-order mark to read UTF-8, but other programs prefer none.
            for encoding in ("ascii", "utf-8-sig"):
                try:
                    with scratch.open("w", encoding=encoding, newline="") as file:
                        writer = csv.writer(file, lineterminator="\n")
                        writer.writerow(map(escape_cell, names))
                        for row in self._rows():
                            writer.writerow([_cell(row.get(name)) for name in names])
                    break
                except UnicodeEncodeError:
                    continue

    def _columns(self) -> list[str]:
        names = dict.fromkeys(name for row in self._rows() for name in row if name != "failure")
        return [*(names or ["member"]), "failure"]

    def _rows(self) -> Iterator[dict[str, Any]]:
        counted = self.members == range(len(self.members))
        for number, value, failure in self._store.read():
            given = {} if counted else _cells(self.members[number], "input")
            yield {"member": number, **given, **_cells(value, "value"), "failure": failure}


def _cells(content: Any, name: str) -> dict[str, Any]:
    entries = content if isinstance(content, Mapping) else {name: content}
    return {key: value for key, value in entries.items() if isinstance(value, _CELLS)}


def _cell(value: Any) -> Any:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return escape_cell(value)
