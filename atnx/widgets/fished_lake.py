"""What the explorers of one lake share: a lake that can be replaced, and its fishing."""

from collections.abc import Callable
from html import escape
from typing import Any

from atnx.io.models import SUFFIXES
from atnx.widgets import controls, gears
from atnx.widgets.explorer import Explorer, Settings
from atnx.widgets.origins import Lake, origin_of
from atnx.widgets.script import Script


class FishedLake(Explorer):
    """A widget with a lake that can be replaced, and controls for fishing it."""

    def __init__(self, lake: Lake = "demo", **settings: Any) -> None:
        self._origin = origin_of(lake)
        self._lake = self._origin(Script())
        self._about = controls.note()
        #: Takes an upload. The app points it at the lake that all its pages share.
        self._take: Callable[[dict[str, bytes]], object] = self.load
        super().__init__(**settings)

    def load(self, lake: Lake) -> None:
        """Change to a `Model`, or to anything that `atnx.load` takes, and reset the controls.

        A lake that cannot be read raises `InputError`, and leaves the widget as it was.
        """
        origin = origin_of(lake)
        model = origin(Script(self._memory))
        with self._together():
            self._origin, self._lake = origin, model
            self._start_afresh()

    def _lake_controls(self) -> list[Any]:
        button = controls.upload("Upload your own lake", *SUFFIXES, multiple=True)
        button.tooltip = "One file, or all the files of a folder"
        upload = self._uploader(button, lambda files: self._take(files))
        return [controls.heading("The lake"), self._about, upload]

    def _fishing_controls(self, effort: float) -> list[Any]:
        return [controls.heading("Fishing"), *gears.build(self._add, effort)]

    def _prepare(self) -> None:
        lake = self._lake
        size = f"{len(lake.names)} guilds, {len(lake.parameters.consumer)} links"
        self._about.value = escape(f"{lake.settings.name or 'Your lake'}: {size}")
        gears.prepare(self.controls, lake)

    def _defaults(self) -> Settings:
        return gears.defaults(self.controls, self._lake)
