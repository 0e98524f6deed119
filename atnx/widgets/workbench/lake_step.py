"""Step 1: load a lake or build one, see how it was read, edit it and balance it."""

from collections.abc import Callable
from dataclasses import replace
from html import escape
from typing import Any, ClassVar

import ipywidgets

import atnx
from atnx._common.errors import InputError, suggest
from atnx.io.models import SUFFIXES
from atnx.io.request import SeveralWebs
from atnx.model import Model, ModelError, Problem
from atnx.widgets import controls, export
from atnx.widgets.explorer import Settings
from atnx.widgets.lake import describe
from atnx.widgets.script import Script
from atnx.widgets.workbench import lake_views, sheets
from atnx.widgets.workbench.draft import Draft
from atnx.widgets.workbench.grid import Grid
from atnx.widgets.workbench.sources import History, Source
from atnx.widgets.workbench.step import Bench, Step
from atnx.widgets.workbench.work_file import SUFFIX

_TABLES = ("guilds", sheets.DIETS, "links", "fleets", "catches", "settings")
_READING: dict[str, tuple[str, dict[str, str]]] = {
    "web": ("Web in the file", {}),
    "rows": ("The rows, or first column, are", {"Eaters": "consumers", "Food": "resources"}),
    "negative": ("A negative cell of a matrix is", {"No link": "absent", "A link": "link"}),
    "mass_unit": ("Unit of body mass", {unit: unit for unit in ("µgC", "µg", "mg", "g", "kg")}),
}


class LakeStep(Step):
    """The lake that the other steps work on."""

    title = "Lake"
    lead = (
        "Upload a food web as you have it: a list of links, a diet matrix, a workbook, or all the "
        "files of an Ecopath or cheddar folder."
    )
    views: ClassVar = {
        "web": "The web",
        "edit": "Edit",
        "reading": "How it was read",
        "budget": "Does it add up?",
    }

    def __init__(self, bench: Bench, take: Callable[[dict[str, bytes]], object]) -> None:
        self._take, self._history = take, History(Source())
        self._built: Model | None = None
        self._about, self._grid = controls.note(), Grid(self._typed)
        super().__init__(bench)

    @property
    def model(self) -> Model:
        """The lake as it stands: edited, and balanced if that is switched on."""
        return self._bench.origin(Script(self._memory))

    def load(self, lake: Any) -> None:
        """Open a `Model`, or anything that `atnx.load` takes; with None, start from nothing.

        A file that cannot be read sets `error`, and `undo` brings back the lake before it.
        """
        self._open(Source.of(lake), {"view": "edit" if lake is None else "web"})

    def edit(self, table: str, row: int | str, column: str, text: str) -> None:
        """Type into a cell, as in the editor. A row is its heading, or a number from 0."""
        sheet = self._sheet(controls.checked("table", self.controls["table"], table))
        rows = sheet.rows if isinstance(row, str) else range(len(sheet.rows))
        for what, name, known in [("row", row, rows), ("column", column, sheet.columns)]:
            if name not in known:
                raise InputError(f"The {table} have no {what} {name!r}. {suggest(name, known)}")
        self._change(sheet.with_text(rows.index(row), sheet.columns.index(column), str(text)))  # type: ignore[arg-type]

    def add_row(self, table: str = "guilds") -> None:
        """Add a row to a table. In the diets, that is a guild."""
        self._change(self._draft().with_row("guilds" if table == sheets.DIETS else table))

    def undo(self) -> None:
        """Take back the last edit or upload."""
        self._go(-1)

    def redo(self) -> None:
        """Put back what `undo` took."""
        self._go(1)

    def _open(self, source: Source, settings: Settings) -> None:
        with self._together():
            self._history.push(source)
            self._generation = self._bench.generation = self._bench.generation + 1
            self._show_options()
            self._put({"balance": False, "guild": None} | settings)

    def _go(self, steps: int) -> None:
        with self._together():
            files = self._history.now.files
            self._history.go(steps)
            self._show_options()
            if self._history.now.files is not files:
                self._generation = self._bench.generation = self._bench.generation + 1

    def _show_options(self) -> None:
        source = self._history.now
        controls.offer(self.controls["web"], controls.named(source.webs, "Choose…"))
        for name in _READING:
            self.controls[name].value = source.options.get(name)

    def _change(self, draft: Draft) -> None:
        with self._together():
            self._history.push(replace(self._history.now, draft=draft))

    def _typed(self, sheet: sheets.Sheet, row: int, column: int, text: str) -> None:
        def retype() -> None:
            try:
                self._change(sheet.with_text(row, column, text))
            except InputError:
                self._grid.show(sheet)
                raise

        self._guarded(retype)

    def _delete(self) -> None:
        table, sheet, row = self.controls["table"].value, self._grid.sheet, self._grid.row
        if sheet is None or row is None:
            raise InputError("Click in the row that is to go, and then press this.")
        draft = self._draft()
        if table == sheets.DIETS and sheet.corner:
            table, row = "guilds", draft.names.index(sheet.rows[row])
        self._change(draft.without_row("links" if table == sheets.DIETS else table, row))

    def _build(self) -> list[Any]:
        add, choice, button, box = self._add, controls.choice, self._button, controls.box
        upload = controls.upload("Upload a lake, or saved work", *SUFFIXES, SUFFIX, multiple=True)
        starts = [button("The demo", lambda: self.load("demo"))]
        starts += [button("From nothing", lambda: self.load(None))]
        self._steps = {-1: button("Undo", self.undo), 1: button("Redo", self.redo)}
        self._rows = [button("Add a row", lambda: self.add_row(self.controls["table"].value))]
        self._rows += [button("Delete the row", self._delete)]
        tables = ipywidgets.ToggleButtons(options=[(name.capitalize(), name) for name in _TABLES])
        tools = box("atnx-row", [add("table", tables.add_class("atnx-views")), *self._rows])
        self._results.own.children = [tools, self._grid.widget]
        self._reading = controls.heading("Reading the file")
        return [
            *(controls.heading("The lake"), self._about, self._uploader(upload, self._take)),
            box("atnx-row", [*starts, *self._steps.values()]),
            add("balance", controls.switch("Balance it to its biomasses")),
            add("guild", choice("Look at one guild, or click it", {"The whole web": None})),
            self._reading,
            *(
                add(name, choice(label, {"Automatic": None} | options))
                for name, (label, options) in _READING.items()
            ),
            controls.heading("Keep it"),
            *self._downloader("Download it as a workbook", self._workbook),
        ]

    def _workbook(self) -> dict[str, bytes]:
        return {"lake.xlsx": export.written("lake.xlsx", self.model.save)}

    def _clicked(self, name: str) -> None:
        if self.controls["view"].value == "web":
            known = [value for _, value in self.controls["guild"].options]
            self.controls["guild"].value = name if name in known else None

    def _draft(self) -> Draft:
        return self._history.now.editable(self.controls["balance"].value)

    def _sheet(self, table: str) -> sheets.Sheet:
        draft, problems = self._draft(), list[Problem]()
        try:
            self._built = draft.model
        except InputError as error:
            problems = error.problems if isinstance(error, ModelError) else []
        large = table == sheets.DIETS and len(draft.names) > sheets.MOST_IN_MATRIX
        return sheets.sheet("links" if large else table, draft, self._built, problems)

    def _prepare(self) -> None:
        source, menus, settings = self._history.now, self.controls, self.settings
        source.options = {name: settings[name] for name in _READING if settings[name] is not None}
        self._bench.files = source.files
        self._bench.origin = source.origin(settings["balance"])
        read = bool(source.files) and source.draft is None
        for control in (self._reading, *(menus[name] for name in _READING)):
            controls.show(control, read and (control is not menus["web"] or bool(source.webs)))
        controls.show(self._results.own, settings["view"] == "edit")
        controls.show(menus["guild"], settings["view"] == "web")
        for button in self._rows:
            controls.show(button, settings["table"] != "settings")
        for steps, button in self._steps.items():
            button.disabled = not self._history.can_go(steps)
        self._about.value = escape(source.name)

    def _compute(self, script: Script, settings: Settings) -> str:
        source, view = self._history.now, settings["view"]
        try:
            if view == "edit":
                controls.show(
                    self._grid.widget, source.draft is not None or self._grid.sheet is None
                )
                self._grid.show(self._sheet(settings["table"]))
                controls.show(self._grid.widget, True)
            lake = self._bench.origin(script)
        except SeveralWebs as several:
            source.webs = several.choices
            self._show_options()
            controls.show(self.controls["web"], True)
            count = len(source.webs)
            raise InputError(f"{source.name} holds {count} webs. Choose one at the left.") from None
        except ModelError as error:
            if source.draft is None:
                raise
            # The editor marks the cells, and shows no row numbers.
            texts = [f"{problem.table.capitalize()}: {problem.text}" for problem in error.problems]
            rest = [f"There are {len(texts) - 3} more problems."] * (len(texts) > 3)
            raise InputError("\n".join(texts[:3] + rest)) from None
        controls.offer(self.controls["guild"], controls.named(lake.names, "The whole web"))
        if view == "reading":
            return lake_views.show_reading(script, source, lake, settings["balance"])
        if view == "budget":
            return lake_views.show_budget(script, lake)
        if view == "web":
            return lake_views.show_web(script, lake, settings["guild"])
        script.table("guilds", atnx.summary, lake)
        return describe(lake)

    def _state(self) -> dict[str, Any]:
        source = self._history.now
        draft = source.draft and {"tables": source.draft.tables, "settings": source.draft.settings}
        kept = {"files": source.files, "options": source.options, "webs": source.webs}
        return super()._state() | {"source": kept | {"draft": draft}}

    def _restore(self, state: dict[str, Any]) -> None:
        source = Source(**state["source"])
        if draft := state["source"]["draft"]:
            tables = {name: tuple(rows) for name, rows in draft["tables"].items()}
            source.draft = Draft(Draft.empty().tables | tables, draft["settings"])  # type: ignore[operator]
        self._open(source, state["settings"])
