"""What all widgets share: controls on the left, and results that are renewed in place."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from html import escape
from pathlib import Path
from threading import RLock
from typing import Any, ClassVar

import ipywidgets
import pandas as pd
from matplotlib.figure import Figure

from atnx._common.errors import InputError, suggest
from atnx._common.progress import Cancelled
from atnx._common.typing import PathLike
from atnx._common.writing import replace_files
from atnx.widgets import controls, display, export
from atnx.widgets.background import Background, Job
from atnx.widgets.controls import box
from atnx.widgets.memory import Memory
from atnx.widgets.results import Results
from atnx.widgets.saver import Saver
from atnx.widgets.script import Script

Settings = dict[str, Any]

_PACKING = "Writing the files"


class Explorer:
    """A widget. Show it as the last line of a notebook cell.

    Attributes
    ----------
    widget : ipywidgets.Widget
        The whole of it, for placing in a layout.
    controls : dict of ipywidgets.Widget
        By the names that `set` takes.

    Notes
    -----
    Results are made in the background, so the page stays alive. Reading one waits for them.
    """

    title: ClassVar[str]
    lead: ClassVar[str]
    #: The labels of the pages of results, by the values of the setting `view`.
    views: ClassVar[Mapping[str, str]]

    def __init__(self, **settings: Any) -> None:
        self._finding = self._error = ""
        self._script, self._memory = Script(), self._new_memory()
        self._lock, self._held = RLock(), False
        views = ipywidgets.ToggleButtons(options=[(text, key) for key, text in self.views.items()])
        self.controls: dict[str, Any] = {"view": views.add_class("atnx-views")}
        self._background = Background(self._cancelled)
        self._results = Results(views, self._background.widget, self._clicked)
        self._results.download.on_click(lambda _: self._offer_files())
        column = self._build()
        self._initial: Settings = {}
        self._start_afresh()
        self.widget = self._lay_out(column)
        for control in self.controls.values():
            control.observe(lambda _: self._refresh(), "value")
        self._move(**settings)

    @property
    def finding(self) -> str:
        """The result in a sentence."""
        self._made()
        return self._finding

    @property
    def error(self) -> str:
        """Why the current settings have no result; empty if they have one."""
        self._made()
        return self._error

    @property
    def settings(self) -> Settings:
        """The value of each control."""
        return {name: controls.read(control) for name, control in self.controls.items()}

    @property
    def figures(self) -> dict[str, Figure]:
        """The figures on show, by the names that they have in `code`."""
        return dict(self._made().figures)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the tables on show, by the names that they have in `code`."""
        return {name: table.copy() for name, table in self._made().tables.items()}

    @property
    def warnings(self) -> list[str]:
        """What needs care in the current result."""
        return list(self._made().warnings)

    @property
    def code(self) -> str:
        """The Python that repeats what is on show."""
        return self._made().source

    def set(self, **settings: Any) -> None:
        """Move several controls, and renew the results once."""
        self._move(**settings)
        self._made()

    def wait(self) -> None:
        """Return when the results are on show."""
        self._made()

    def cancel(self) -> None:
        """Give up the work that is running."""
        self._background.cancel()

    def _made(self) -> Script:
        self._background.wait()
        return self._script

    def _move(self, **settings: Any) -> None:
        with self._together():
            for name in settings.keys() - self.controls.keys():
                raise InputError(f"There is no control {name!r}. {suggest(name, self.controls)}")
            # In the order of the page, since a menu can depend on the controls above it.
            for name, control in self.controls.items():
                if name in settings:
                    control.value = controls.checked(name, control, settings[name])
                    self._prepare()

    def save(self, folder: PathLike, *, overwrite: bool = False) -> list[Path]:
        """Write the figures, the tables, the code and the data that it reads; return the paths."""
        self._made()
        self._require_result()
        contents = self._files(self._script)
        replace_files(Path(folder), contents, overwrite)
        return [Path(folder, name) for name in contents]

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return self.widget._repr_mimebundle_(**options) | {"text/plain": f"<{self.title}>"}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.error or self.finding}>"

    def _build(self) -> list[Any]:
        """Return the left column, having passed each control through `_add`."""
        raise NotImplementedError

    def _examples(self) -> dict[str, Settings]:
        """Return settings worth trying, by their button's label. Other controls are reset."""
        return {}

    def _prepare(self) -> None:
        """Fit the menus, and which controls are shown, to the current settings."""

    def _compute(self, script: Script, settings: Settings) -> str:
        """Make the current view's figures and tables through `script`, and return the finding."""
        raise NotImplementedError

    def _doing(self) -> str:
        """Return what the sign of long work says."""
        return "Working"

    def _clicked(self, name: str) -> None:
        """Answer a click on a named part of a figure."""

    def _defaults(self) -> Settings:
        """Return the starting values that depend on the data."""
        return {}

    def _start_afresh(self) -> None:
        """Put the controls where they start for the current data, which may be new."""
        with self._together(refresh=False):
            self._prepare()
            menus = {name for name, control in self.controls.items() if hasattr(control, "options")}
            kept = {name: value for name, value in self._initial.items() if name not in menus}
            for name in menus - {"view"}:
                controls.rewind(self.controls[name])
            self._move(**kept | self._defaults())
            self._initial = self.settings

    def _add(self, name: str, control: Any) -> Any:
        self.controls[name] = control
        return control

    def _button(self, label: str, action: Callable[[], object]) -> Any:
        button = ipywidgets.Button(description=label)
        button.on_click(lambda _: self._guarded(action))
        return button

    def _uploader(self, button: Any, take: Callable[[dict[str, bytes]], object]) -> Any:
        def receive(_: object) -> None:
            if files := controls.uploaded(button):
                self._guarded(lambda: take(files))

        button.observe(receive, "value")
        return button

    def _lay_out(self, column: list[Any]) -> Any:
        header = f"{display.STYLE}<h2>{escape(self.title)}</h2><p>{escape(self.lead)}</p>"
        buttons = [self._example(label) for label in (*self._examples(), "Reset")]
        tries = box("atnx-row", [ipywidgets.HTML("Try:"), *buttons] if buttons[1:] else [])
        body = box("atnx-body", [box("atnx-controls", column, column=True), self._results.widget])
        return box("atnx", [ipywidgets.HTML(header), tries, body], column=True)

    def _example(self, label: str) -> Any:
        return self._button(
            label, lambda: self._move(**self._initial | self._examples().get(label, {}))
        )

    @contextmanager
    def _together(self, *, refresh: bool = True) -> Iterator[None]:
        """Let controls change without a redraw for each."""
        with self._lock:
            held, self._held = self._held, True
            try:
                yield
            finally:
                self._held = held
                if refresh:
                    self._refresh()

    def _refresh(self) -> None:
        """Fit the menus to the settings, and start on the results."""
        if self._background.is_current_thread:  # which may fill a menu with what it has found
            return
        with self._lock:
            if self._held:
                return
            self._results.complain("")
            try:
                with self._together(refresh=False):
                    self._prepare()
                self._begin()
            except Exception as error:
                self._background.cancel()
                self._publish(Script(), "", describe(error))

    def _begin(self) -> None:
        self._background.start(partial(self._renew, self.settings), self._doing())

    def _new_memory(self) -> Memory:
        return Memory()

    def _renew(self, settings: Settings, job: Job) -> None:
        script, finding, fault = Script(self._memory, job), "", ""
        try:
            finding = self._compute(script, settings)
        except Exception as error:
            job.check()
            fault = describe(error)
        job.check()
        self._publish(script, finding, fault)

    def _publish(self, script: Script, finding: str, error: str) -> None:
        self._script, self._finding, self._error = script, finding, error
        try:
            self._results.show(script, finding, error)
        except Exception as fault:  # in drawing
            self._results.complain(describe(fault))

    def _cancelled(self) -> None:
        if self._background.doing != _PACKING:
            self._publish(Script(), "", "Cancelled. Move a control to start again.")

    def _guarded(self, action: Callable[[], object]) -> None:
        """Do what the user asked for, and show a failure on the page, where it will be seen."""
        self._results.complain("")
        try:
            action()
        except Cancelled:
            raise
        except Exception as error:
            self._results.complain(describe(error))

    def _files(self, script: Script) -> dict[str, bytes]:
        """Return what is saved or downloaded, by file name."""
        return export.files(script)

    def _require_result(self) -> None:
        if self._error:
            raise InputError(f"There is no result to save. {self._error}")

    def _downloader(self, label: str, make: Callable[[], dict[str, bytes]]) -> list[Any]:
        """Return a button that has the browser save the files that `make` returns."""
        saver = Saver()

        def send(job: Job) -> None:
            files = make()
            job.check()
            saver.save(files)

        return [self._button(label, lambda: self._pack(send)), saver]

    def _pack(self, work: Callable[[Job], None]) -> None:
        if self._background.busy:
            raise InputError("Wait for the work that is running, or cancel it.")
        self._background.start(lambda job: self._guarded(lambda: work(job)), _PACKING)

    def _offer_files(self) -> None:
        def pack(job: Job) -> None:
            name = type(self).__name__.removesuffix("Explorer").removesuffix("Step").lower()
            links = export.links(self._files(self._script), f"atnx-{name}.zip")
            job.check()
            self._results.links.value = links

        self._guarded(lambda: self._pack(pack))


def describe(error: Exception) -> str:
    """Return an error's message. One that is no fault of the input is named, and logged in full."""
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger("atnx.widgets").error("A widget's calculation failed.", exc_info=error)
    return f"The calculation failed ({type(error).__name__}): {error}"
