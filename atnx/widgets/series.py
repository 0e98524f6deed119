"""Your own time series: choose columns and groups, and get B, the indices and their trends."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any, ClassVar

import ipywidgets
import pandas as pd

from atnx import mar
from atnx._common.errors import InputError, suggest
from atnx.mar.windows import INDICES
from atnx.plots import mar as plots
from atnx.widgets import controls
from atnx.widgets.explorer import Explorer, Settings
from atnx.widgets.script import Script
from atnx.widgets.series_file import Data, SeriesFile, reading_controls

_INTERVALS = ("half-day", "day", "week", "month", "year")
_DETRENDING = {"If seasons are long": None, "Yes": True, "No": False}
_PREPARING = ("covariates", "interval", "hauls", "deseason", "detrend")
#: More columns than this are not all chosen at the start: few series could fit so many effects.
_FIRST_COLUMNS = 6
_EXAMPLE = "A simulated fish trap: high (HP) and middle (MP) predators, and a low level (LT)"
_EXAMPLE_YEARS, _DRAWS, _SIGNIFICANT = 15, 200, 0.05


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
            self._file, self._groups, self._species = file, {}, []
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
            self.set(columns=list(dict.fromkeys([*self.controls["columns"].value, name])))

    def ungroup(self) -> None:
        """Give each species its own column again."""
        with self._together():
            self._groups = {}
            self._prepare()
            self.set(columns=self._species[:_FIRST_COLUMNS])

    def _build(self) -> list[Any]:
        add, choice, switch = self._add, controls.choice, controls.switch
        upload = controls.upload("Upload your own series", ".csv", ".tsv", ".txt", ".xlsx")
        intervals = {"As in the data": None} | {name.capitalize(): name for name in _INTERVALS}
        window = controls.slider("Window for trends (years)", 1, 1, 50, 1)
        window.continuous_update = False  # each width is a new fit of every window
        self._reading = {name: add(name, menu) for name, menu in reading_controls().items()}
        return [
            *(controls.heading("The data"), self._about, self._uploader(upload, self.load)),
            *self._reading.values(),
            add("columns", controls.several("Columns to fit (Ctrl-click for several)")),
            add("covariates", controls.several("Covariates, such as temperature", rows=3)),
            controls.heading("Preparing"),
            add("interval", choice("Time step", intervals)),
            add("detrend", choice("Remove each season's trend", _DETRENDING)),
            add("log", switch("Take logarithms", True)),
            add("hauls", switch("A row is the catch since the last")),
            add("deseason", switch("Remove the seasonal cycle")),
            add("window", window),
            *(controls.heading("Groups"), self._members, self._group_name),
            self._button(
                "Sum them", lambda: self.group(self._group_name.value, self._members.value)
            ),
            self._button("Undo all groups", self.ungroup),
        ]

    def _defaults(self) -> Settings:
        if self._file is not None:
            return {"hauls": False, "columns": self._species[:_FIRST_COLUMNS]}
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
        for menu in self._reading.values():
            controls.show(menu, self._file is not None)
        controls.show(self.controls["window"], self.controls["view"].value == "trends")
        if self._file is not None:
            self._file.fill(self._reading)
        try:
            table = self._table(Script(self._memory), self.settings)
        except InputError:
            return  # `_compute` meets the same error, and shows it
        species = list(table.select_dtypes("number").dropna(axis=1, how="all"))
        self._species = species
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
            fitted.value = tuple(columns[:_FIRST_COLUMNS])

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
        analysis = script.call("analysis", mar.analyse, series, windows=[], draws=_DRAWS)
        if view == "trends":
            return _show_trends(script, series, analysis, settings["window"])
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
        fate = "is stable" if fit.stable else "is not stable: disturbances do not die away"
        return (
            f"From {fit.n_pairs} pairs of samples, the community {fate}. Resilience is "
            f"{fit.resilience:.3g}, reactivity {fit.reactivity:.3g} and resistance "
            f"{fit.resistance:.3g}."
        )


def _example(script: Script) -> Any:
    return script.call("trap", mar.simulate_trap, _EXAMPLE_YEARS)


def _show_tables(script: Script, analysis: mar.Analysis, *names: str) -> None:
    tables = script.call("tables", analysis.tables)
    for name in (name for name in names if name in tables):
        line = f"{name} = tables[{name!r}]"
        script.tables[name] = script.define(name, line, partial(tables.__getitem__, name))


def _show_trends(script: Script, series: mar.Prepared, whole: mar.Analysis, width: int) -> str:
    if series.years is None:
        raise InputError("The times are a plain count. Trends need dates or calendar years.")
    options = {"draws": _DRAWS, "intercept": whole.settings["intercept"]}
    windows = script.call("windows", mar.sliding_windows, series, [width], **options)
    if windows.indices.empty:
        raise InputError("No window holds enough samples. Widen the window, or fit fewer columns.")
    trends = script.table("trends", mar.window_trends, windows)
    analysis = script.call("analysis", replace, whole, windows=windows, trends=trends)
    script.call("stability", plots.stability, analysis)
    script.tables["indices"] = script.attribute("indices", windows, "indices")
    tested = trends[trends.quantity.isin(INDICES) & ~trends.overlapping]
    if tested.empty:
        return "Too few windows stand apart to test a trend. A narrower window gives more of them."
    return " ".join(
        f"{row.quantity.capitalize()} "
        + (
            ("rises" if row.slope > 0 else "falls")
            if row.p < _SIGNIFICANT
            else "has no clear trend"
        )
        + f" ({row.slope:+.2g} a year, p = {row.p:.2g})."
        for row in tested.itertuples()
    )
