"""Your own time series: choose columns and groups, and get B, the indices and their trends."""

from collections.abc import Iterable, Mapping
from functools import partial
from html import escape
from typing import Any, ClassVar

import ipywidgets
import pandas as pd

from atnx import mar
from atnx._common.errors import InputError, suggest
from atnx.plots import mar as plots
from atnx.widgets import controls
from atnx.widgets.explorer import Explorer, Settings
from atnx.widgets.script import Script
from atnx.widgets.series_file import SUFFIXES, Data, SeriesFile, reading_controls

_INTERVALS = ("half-day", "day", "week", "month", "year")
_DETRENDING = {"If seasons are long": None, "Yes": True, "No": False}
_PREPARING = ("covariates", "interval", "hauls", "deseason", "detrend")
#: At the start only the commonest are chosen: few series could fit more effects.
_FIRST_COLUMNS = 6
_EXAMPLE = "A simulated fish trap: high (HP) and middle (MP) predators, and a low level (LT)"
_EXAMPLE_YEARS, _DRAWS = 15, 200


class SeriesExplorer(Explorer):
    """Fit MAR(1) to a time series.

    Parameters
    ----------
    series : path, DataFrame, or mapping of a file's name to its content, optional
        A long or wide table. By default, a simulated fish trap.
    **settings
        Starting values of the controls.
    """

    title = "Your own time series"
    lead = (
        "Upload counts or catches, as CSV or Excel: a column of dates or years, and either a "
        "column for each species, or one of names and one of amounts. MAR(1) estimates who "
        "affects whom, and how stable that makes the community."
    )
    views: ClassVar = {
        "interactions": "Interactions and indices",
        "trends": "Trends",
        "data": "The data",
        "residuals": "Residuals",
    }

    def __init__(self, series: Data | None = None, **settings: Any) -> None:
        self._file = None if series is None else SeriesFile(series)
        self._species: list[str] = []
        self._first: list[str] = []
        self._groups: dict[str, str] = {}
        self._about = controls.note()
        self._members = controls.several("Species to sum", rows=4)
        self._group_name = ipywidgets.Text(description="Name of their group")
        super().__init__(**settings)

    def load(self, series: Data) -> None:
        """Change to another series, and reset the controls.

        A file that is no table raises `InputError`, and leaves the widget as it was.
        """
        file = SeriesFile(series)
        with self._together():
            self._file, self._groups, self._species, self._first = file, {}, [], []
            self._start_afresh()

    def group(self, name: str, species: Iterable[str]) -> None:
        """Sum some species into one column. A species leaves any group that it was in."""
        members = [species] if isinstance(species, str) else list(species)
        if not members or not name.strip():
            raise InputError("Choose the species to sum, and give their group a name.")
        for unknown in (member for member in members if member not in self._species):
            raise InputError(f"There is no species {unknown!r}. {suggest(unknown, self._species)}")
        if name in self._species and name not in members:
            raise InputError(f"A species is called {name!r}. Give the group another name.")
        with self._together():
            self._groups |= dict.fromkeys(members, name)
            self._prepare()
            self._move(columns=list(dict.fromkeys([*self.controls["columns"].value, name])))

    def ungroup(self) -> None:
        """Give each species its own column again."""
        with self._together():
            self._groups = {}
            self._prepare()
            self._move(columns=self._first)

    def _build(self) -> list[Any]:
        add, choice, switch = self._add, controls.choice, controls.switch
        upload = controls.upload("Upload your own series", *SUFFIXES)
        intervals = {"As in the data": None} | {name.capitalize(): name for name in _INTERVALS}
        self._reading = {name: add(name, menu) for name, menu in reading_controls().items()}
        menus = controls.box("atnx-controls", list(self._reading.values()), column=True)
        self._folded = ipywidgets.Accordion([menus], titles=["How to read the file"])
        return [
            *(controls.heading("The data"), self._about, self._uploader(upload, self.load)),
            self._folded,
            add("columns", controls.several("Columns to fit (Ctrl-click for several)")),
            add("covariates", controls.several("Covariates, such as temperature", rows=3)),
            controls.heading("Preparing"),
            add("interval", choice("Time step", intervals)),
            add("detrend", choice("Remove each season's trend", _DETRENDING)),
            add("log", switch("Take logarithms", True)),
            add("hauls", switch("A row is the catch since the last")),
            add("deseason", switch("Remove the seasonal cycle")),
            add("observation_error", switch("The counts have errors (slower)")),
            add("window", controls.slider("Window in years (0 is automatic)", 0, 0, 50, 1)),
            add("band", switch("Intervals for each window (slower)")),
            *(controls.heading("Groups"), self._members, self._group_name),
            self._button(
                "Sum them", lambda: self.group(self._group_name.value, self._members.value)
            ),
            self._button("Undo all groups", self.ungroup),
        ]

    def _defaults(self) -> Settings:
        if self._file is not None:
            return {"hauls": False, "columns": self._first}
        self._groups = dict(_example(Script(self._memory)).groups)
        self._prepare()
        return {"hauls": True, "columns": list(dict.fromkeys(self._groups.values()))}

    def _table(self, script: Script, settings: Settings) -> pd.DataFrame:
        if self._file is None:
            return script.attribute("table", _example(script), "catches")
        return self._file.series(script, {name: settings[name] for name in self._reading})

    def _prepare(self) -> None:
        about = self._file.name if self._file else _EXAMPLE
        self._about.value = escape(about)
        controls.show(self._folded, self._file is not None)
        for name in ("window", "band"):
            controls.show(self.controls[name], self.controls["view"].value == "trends")
        if self._file is not None:
            self._file.fill(self._reading)
        try:
            table = self._table(Script(self._memory), self.settings)
        except InputError:
            self._folded.selected_index = 0
            return  # `_compute` meets the same error, and shows it
        species = list(table.select_dtypes("number").dropna(axis=1, how="all"))
        living = table[mar.species_columns(table)]
        commonest = living.gt(0).sum().nlargest(_FIRST_COLUMNS).index
        self._species, self._first = species, [name for name in living if name in commonest]
        self._groups = {name: group for name, group in self._groups.items() if name in species}
        columns = list(dict.fromkeys(self._groups.get(name, name) for name in species))
        single = [name for name in species if name not in self._groups]
        fitted, offered = self.controls["columns"], self.controls["columns"].options
        for menu, names in [
            (self._members, species),
            (self.controls["covariates"], single),
            (fitted, columns),
        ]:
            controls.offer(menu, ((str(name), name) for name in names))
        controls.show(self.controls["covariates"], bool(single))
        if not fitted.value and fitted.options != offered and not self._groups:
            fitted.value = tuple(self._first)

    def _selection(self, settings: Settings) -> Mapping[str, Any]:
        """Return the argument of `mar.prepare` that picks the chosen columns."""
        chosen = [name for name in settings["columns"] if name not in settings["covariates"]]
        if not chosen:
            raise InputError("Choose at least one column to fit, other than the covariates.")
        groups = {name: self._groups.get(name, name) for name in self._species}
        groups = {name: group for name, group in groups.items() if group in chosen}
        return {"groups": groups} if self._groups.keys() & groups.keys() else {"columns": chosen}

    def _compute(self, script: Script, settings: Settings) -> str:
        table, view = self._table(script, settings), settings["view"]
        options = {name: settings[name] for name in _PREPARING if settings[name]}
        options |= {name: False for name in ("log", "detrend") if settings[name] is False}
        series = script.call("series", mar.prepare, table, **self._selection(settings), **options)
        errors = {"observation_error": True} if settings["observation_error"] else {}
        analysis = script.call("analysis", mar.analyse, series, windows=[], draws=_DRAWS, **errors)
        if view == "trends":
            return _show_trends(script, analysis, settings)
        fit = script.attribute("fit", analysis, "fit")
        if view == "data":
            script.call("prepared", plots.series, fit)
            return " ".join([*series.notes, f"{fit.n_pairs} pairs of samples are used."])
        if view == "residuals":
            script.call("quantiles", plots.residual_quantiles, fit)
            script.call("autocorrelation", plots.residual_autocorrelation, fit)
            return "MAR(1) suits the data if the points follow the lines and the bars stay in grey."
        script.call("interactions", plots.interactions, fit)
        _show_tables(script, analysis, "B", "indices")
        seasonal = " The series has a seasonal cycle: tick “Remove the seasonal cycle”."
        pairs = f"From {fit.n_pairs} pairs of samples."
        return f"{pairs} {analysis.finding}{seasonal * bool(fit.seasonal_cycles)}"


def _example(script: Script) -> Any:
    return script.call("trap", mar.simulate_trap, _EXAMPLE_YEARS)


def _show_tables(script: Script, analysis: mar.Analysis, *names: str) -> None:
    tables = script.call("tables", analysis.tables)
    for name in (name for name in names if name in tables):
        line = f"{name} = tables[{name!r}]"
        script.tables[name] = script.define(name, line, partial(tables.__getitem__, name))


def _show_trends(script: Script, whole: mar.Analysis, settings: Settings) -> str:
    if (width := settings["window"] or whole.usual_window) is None:
        return "The times are a plain count. Trends need dates or calendar years."
    draws = _DRAWS if settings["band"] else 0
    analysis = script.call("analysis", whole.with_windows, width, draws=draws)
    script.warnings += [text for text in analysis.cautions if text not in script.warnings]
    windows = script.attribute("windows", analysis, "windows")
    if windows.indices.empty:
        longer = width < (whole.usual_window or 0)
        advice = "Widen the window, or fit fewer columns." if longer else "The series is too short."
        return f"No window of {width} years holds enough samples. {advice}"
    script.call("stability", plots.stability, analysis, wide=True)
    script.tables["trends"] = script.attribute("trends", analysis, "trends")
    script.tables["indices"] = script.attribute("indices", windows, "indices")
    return analysis.trend_finding
