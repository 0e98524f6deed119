"""Step 2: fit the lake to surveys and catches."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from html import escape
from pathlib import PurePath
from typing import Any, ClassVar

import atnx
from atnx._common.errors import InputError
from atnx._common.spreadsheets import csv_bytes
from atnx._common.warned import collected
from atnx.io.sources import File
from atnx.model import Model
from atnx.widgets import controls
from atnx.widgets.display import flat
from atnx.widgets.explorer import Settings
from atnx.widgets.export import DATA_FOLDER
from atnx.widgets.script import Script
from atnx.widgets.series_file import SUFFIXES, Data, as_file
from atnx.widgets.workbench.step import Bench, Step

#: The tables that a fit takes, by their argument of `atnx.calibrate`.
_TABLES = {"biomass": "surveys", "catch": "catches", "forcing": "forcing"}


@dataclass(frozen=True)
class FitPlan:
    """The files and the options of a fit."""

    files: Mapping[str, File]
    options: Settings

    def tables(self, script: Script) -> Settings:
        """Return the tables as read, by their argument of `atnx.calibrate`."""
        found = {}
        for argument, file in self.files.items():
            name = _TABLES[argument]
            path = f"{DATA_FOLDER}/{name}/{file.name}"
            read = atnx.read_forcing if argument == "forcing" else atnx.calibration.read_records
            options = {"absent": "zero"} if argument == "catch" else {}
            line = script.spell(name, read, path, **options)
            make = script.watched(read, [file], options)
            found[argument] = script.define(name, line, make, {path: file.content})
        return found

    def result(self, script: Script, lake: Model, *, run: bool = False) -> Any:
        """Return the fit as the variable `fit`, or None if it has yet to be run."""
        if "biomass" not in self.files:
            return None
        if not run:
            trial = script.copy()
            if not trial.knows("fit", atnx.calibrate, lake, **self.tables(trial), **self.options):
                return None
        return script.call("fit", atnx.calibrate, lake, **self.tables(script), **self.options)


class FitStep(Step):
    """The lake's rates, fitted to what was observed."""

    title = "Fit"
    lead = (
        "Optional: fit the lake to surveys. The last years are held out, to show whether the "
        "fit forecasts better than no fit."
    )
    views: ClassVar = {
        "fit": "Observed and fitted",
        "residuals": "Residuals",
        "data": "The data",
    }

    def __init__(self, bench: Bench) -> None:
        self._files_in: dict[str, File] = {}
        self._notes = {name: controls.note() for name in _TABLES}
        self._asked = False
        self.plan = FitPlan({}, {})
        super().__init__(bench)

    def load(
        self, biomass: Data | None = None, catch: Data | None = None, forcing: Data | None = None
    ) -> None:
        """Take surveys, catches or forcing: each a path, a DataFrame or ``{name: content}``."""
        given = {"biomass": biomass, "catch": catch, "forcing": forcing}
        files = {name: as_file(data) for name, data in given.items() if data is not None}
        self._catch_up()
        with self._together():
            self._files_in = self._files_in | files

    def start(self) -> None:
        """Start the fit, in the background."""
        if "biomass" not in self._files_in:
            raise InputError("Upload surveys first, or try the simulated ones.")
        self._asked = True
        self._renew_now()

    def _try_it(self) -> None:
        surveys = atnx.calibration.example_surveys(self._bench.lake())
        self.load({"simulated surveys.csv": csv_bytes(flat(surveys))})

    def _clear(self) -> None:
        with self._together():
            self._files_in = {}

    def _forget(self) -> None:
        """Take the records that came in the new lake's folder, if any did."""
        self._files_in = {}
        for name, content in self._bench.files.items():
            stem, file = PurePath(name).stem.lower(), File(name, content)
            for argument in (key for key in ("biomass", "catch") if stem in (key, _TABLES[key])):
                with suppress(InputError), collected():
                    atnx.calibration.read_records(file)
                    self._files_in[argument] = file

    def _build(self) -> list[Any]:
        add, column = self._add, [controls.heading("What was observed")]
        for argument, name in _TABLES.items():
            button = controls.upload(
                f"Upload {name}{' (optional)' * (name != 'surveys')}", *SUFFIXES
            )
            take = lambda files, argument=argument: self.load(**{argument: files})  # noqa: E731
            column += [self._uploader(button, take), self._notes[argument]]
        tries = [
            self._button("Simulated surveys", self._try_it),
            self._button("Clear", self._clear),
        ]
        roles = {"Drive the fishing": "drive", "Are fitted too": "fit"}
        return [
            *column,
            controls.box("atnx-row", tries),
            controls.heading("The fit"),
            self._button("Fit the lake", self.start),
            add("holdout", controls.slider("Years held out (0 is automatic)", 0, 0, 20, 1)),
            add("catches", controls.choice("The catches", roles)),
            add("absolute", controls.switch("Surveys are in the lake's unit")),
            add("parameters", controls.several("Rates to fit (none: a usual set)", rows=6)),
            add("seed", controls.slider("Random seed", 0, 0, 99, 1)),
        ]

    def _prepare(self) -> None:
        for argument, note in self._notes.items():
            note.value = escape(getattr(self._files_in.get(argument), "name", ""))
        targets = atnx.calibration.usual_targets(self._bench.lake()) if self._files_in else []
        controls.offer(self.controls["parameters"], controls.named(targets))
        controls.show(self.controls["catches"], "catch" in self._files_in)
        settings = self.settings
        chosen = ("holdout", "absolute", "parameters", *["catches"] * ("catch" in self._files_in))
        options = {name: settings[name] for name in chosen if settings[name]}
        self.plan = FitPlan(self._files_in, options | {"seed": settings["seed"]})

    def _doing(self) -> str:
        return "Fitting" if self._asked else "Reading"

    def _compute(self, script: Script, settings: Settings) -> str:
        plan, asked, self._asked = self.plan, self._asked, False
        lake = self._bench.lake(script)
        if "biomass" not in plan.files:
            return (
                "Upload surveys: a column of years, and one for each guild, species or group. A "
                "long table does too. With none, go on to the scenarios."
            )
        fit = (
            None
            if settings["view"] == "data" and not asked
            else plan.result(script, lake, run=asked)
        )
        if asked:
            self._outdate_later()
        if fit is None or settings["view"] == "data":
            tables = plan.tables(script)
            script.tables |= {_TABLES[name]: table for name, table in tables.items()}
            surveys = tables["biomass"]
            years = f"{surveys.index.min()} to {surveys.index.max()}"
            ready = " Press “Fit the lake”." * (settings["view"] != "data")
            return f"{surveys.shape[1]} series were surveyed, from {years}.{ready}"
        draw = atnx.plot if settings["view"] == "fit" else atnx.plots.calibration.residuals
        script.call(f"{settings['view']}_figure", draw, fit)
        script.table("skill", script.attribute("errors", fit, "skill").to_frame)
        script.tables["parameters"] = script.attribute("parameters", fit, "parameters")
        script.notes += fit.notes
        return fit._headline()

    def _state(self) -> dict[str, Any]:
        files = {name: {file.name: file.content} for name, file in self._files_in.items()}
        return super()._state() | {"files": files}

    def _restore(self, state: dict[str, Any]) -> None:
        self._files_in = {name: as_file(file) for name, file in state["files"].items()}
        super()._restore(state)
