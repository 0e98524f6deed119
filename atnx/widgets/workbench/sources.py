"""What the workbench has opened as its lake, and the history of its edits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import atnx
from atnx._common.errors import InputError, listing
from atnx._common.warned import collected
from atnx.io.folders import entries_in
from atnx.io.models import read_parts
from atnx.io.sources import open_file
from atnx.model import Model
from atnx.widgets import controls, origins
from atnx.widgets.script import Script
from atnx.widgets.workbench.draft import Draft

_MOST_UNDONE = 200


@dataclass
class Source:
    """What was opened, and the edits to it. With neither, the lake is the demo.

    Attributes
    ----------
    options : dict
        Of `atnx.load`, for the files.
    webs : list of str
        The webs in the files, once they have turned out to hold several.
    """

    files: Mapping[str, bytes] = field(default_factory=dict)
    draft: Draft | None = None
    options: dict[str, Any] = field(default_factory=dict)
    webs: list[str] = field(default_factory=list)
    _read: dict[bool, tuple[dict[str, Any], Draft]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, lake: Any) -> "Source":
        """Return the source of a model, a path or files by name; of None, an empty lake."""
        if lake is None or isinstance(lake, Model):
            return cls(draft=Draft.empty() if lake is None else Draft.of(lake))
        if isinstance(lake, Mapping):
            return cls({controls.file_name(name): bytes(lake[name]) for name in lake})
        if not isinstance(lake, str | Path):
            raise InputError(f"A lake is a Model, a name or a path, not {type(lake).__name__}.")
        if lake == "demo":
            return cls()
        paths = entries_in(Path(lake)) if Path(lake).is_dir() else [Path(lake)]
        files = [open_file(path) for path in paths]
        return cls.of({file.name: file.content for file in files})

    @property
    def name(self) -> str:
        """What to call it."""
        if self.files:
            return listing(self.files, 3) + ", edited" * (self.draft is not None)
        return "The demo lake" if self.draft is None else "Your own tables"

    def origin(self, balance: bool) -> origins.Origin:
        """Return what gives the lake in a script."""
        if self.files and self.draft is None:
            return origins.of_files(self.files, self.reading(balance))

        def lake(script: Script) -> Model:
            if self.draft is None:
                given = script.call("lake", atnx.load, "demo")
            else:
                given = origins.of_model(self.draft.model)(script)
            return script.call("lake", atnx.balance, given) if balance else given

        return lake

    def reading(self, balance: bool) -> dict[str, Any]:
        """Return the options with which the files are read."""
        return self.options | ({"balance": True} if balance else {})

    def editable(self, balance: bool) -> Draft:
        """Return the tables as they are before balancing, in the unit that the lake has."""
        if self.draft is not None or not self.files:
            return self.draft or Draft.of(atnx.load("demo"))
        if balance not in self._read or self._read[balance][0] != self.options:
            files = origins.as_uploaded(origins.placed(self.files)[1])
            with collected():
                model = read_parts(files, **self.reading(balance)).model()
            self._read[balance] = dict(self.options), Draft.of(model)
        return self._read[balance][1]


class History:
    """The sources that undo and redo move among."""

    def __init__(self, first: Source) -> None:
        self._sources, self._place = [first], 0

    @property
    def now(self) -> Source:
        """The source in use."""
        return self._sources[self._place]

    def can_go(self, steps: int) -> bool:
        """Return whether there is a source so many steps on, or back."""
        return 0 <= self._place + steps < len(self._sources)

    def go(self, steps: int) -> None:
        """Move on or back, if there is a source there."""
        self._place += steps * self.can_go(steps)

    def push(self, source: Source) -> None:
        """Make a new source the one in use, and forget those that were undone."""
        self._sources = [*self._sources[: self._place + 1], source][-_MOST_UNDONE:]
        self._place = len(self._sources) - 1
