"""What the workbench has opened as its lake, and the history of its edits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import atnx
from atnx._common.errors import InputError, listing
from atnx.io.folders import entries_in
from atnx.io.sources import open_file
from atnx.model import Model
from atnx.widgets import controls, origins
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
        if any(isinstance(path, Path) and path.is_dir() for path in paths):
            return cls.of(atnx.load(lake))
        files = [open_file(path) for path in paths]
        return cls.of({file.name: file.content for file in files})

    @property
    def name(self) -> str:
        """What to call it."""
        if self.files:
            return listing(self.files, 3) + ", edited" * (self.draft is not None)
        return "The demo lake" if self.draft is None else "Your own tables"

    @property
    def origin(self) -> origins.Origin:
        """What gives the lake in a script."""
        if (draft := self.draft) is not None:
            return lambda script: origins.of_model(draft.model)(script)
        if self.files:
            return origins.of_files(self.files, dict(self.options))
        return lambda script: script.call("lake", atnx.load, "demo")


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
