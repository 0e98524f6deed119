"""Synthetic webs: a small sweep that runs in the background, and a look at any of its webs."""

import math
from dataclasses import dataclass
from threading import Event, Thread
from typing import Any, ClassVar

import ipywidgets
import pandas as pd

from atnx import Model, sweep
from atnx._common.errors import InputError
from atnx.ensemble import Progress
from atnx.plots import sweep as plots
from atnx.plots import web
from atnx.sweep.classify import DESTABILISED, NO_CHANGE, STABILISED
from atnx.sweep.experiment import QUALIFIED
from atnx.sweep.protocol import HILL_EXPONENTS
from atnx.webs import Recipe
from atnx.widgets import controls
from atnx.widgets.explorer import Explorer, Settings
from atnx.widgets.lake import LakeExplorer
from atnx.widgets.script import Script

_RECIPE = ("topology", "nodes", "connectance")
_PROTOCOL = ("effort", "require_predators")
_MOST_LISTED = 500
_DESIGN = ("webs", "hill", *_RECIPE, *_PROTOCOL, "seed")


@dataclass(frozen=True, eq=False)
class _Sweep:
    """The settings that a sweep ran with, and the rows that it finished."""

    design: Settings
    table: pd.DataFrame

    @property
    def planned(self) -> int:
        return int(self.design["webs"]) * len(self.design["hill"])

    def recall(self, script: Script) -> pd.DataFrame:
        """Write the sweep into a script without running it again."""
        arguments, options = _call(script, self.design)
        line = script.spell("table", sweep.run, *arguments, **options)
        if len(self.table) < self.planned:
            line += f".head({len(self.table)})  # cancelled there"
        return script.define("table", line, lambda: self.table)

    def rebuild(self, script: Script, row: int, *, after_sweep: bool = False) -> Model:
        """Return one of its webs. Unless the script has the table, it names the row's origin."""
        found = self.table.iloc[row]
        if after_sweep:
            line = f"lake = atnx.sweep.rebuild(table.iloc[{row}])"
            return script.define("lake", line, lambda: sweep.rebuild(found))
        columns = ["web", "hill", *sweep.batch.ORIGIN]
        (origin,) = self.table.iloc[[row]][columns].to_dict("records")
        return script.call("lake", sweep.rebuild, origin)


def _call(script: Script, design: Settings) -> tuple[list[Any], Settings]:
    """Return the arguments of `sweep.run`."""
    if not design["hill"]:
        raise InputError("Choose at least one Hill exponent.")
    recipe = script.call("recipe", Recipe, **{name: design[name] for name in _RECIPE})
    protocol = script.call("protocol", sweep.Protocol, **{name: design[name] for name in _PROTOCOL})
    options = {"seed": design["seed"], "recipe": recipe, "protocol": protocol, "workers": 1}
    return [design["webs"], sorted(design["hill"])], options


class WebsExplorer(Explorer):
    """Fish many random webs, with and without evolution. Keywords set the controls.

    Attributes
    ----------
    opened : LakeExplorer or None
        The web that was opened last.
    """

    title = "Synthetic webs"
    lead = (
        "Draw random food webs, let each settle for 1,000 years, fish it for 50 and let it "
        "recover. Does fishing leave it less stable? F-O is fishing only; in F-FIE the fish also "
        "evolve."
    )
    views: ClassVar = {"shares": "Outcomes", "web": "One web"}

    def __init__(self, **settings: Any) -> None:
        self.opened: LakeExplorer | None = None
        self._sweep: _Sweep | None = None
        self._thread: Thread | None = None
        self._stop = Event()
        self._bar, self._status = ipywidgets.IntProgress(), controls.note()
        self._below = ipywidgets.VBox()
        super().__init__(**settings)
        self.widget = ipywidgets.VBox([self.widget, self._below])

    def start(self) -> None:
        """Start a sweep with the current settings, in the background."""
        with self._lock:
            if self._thread is not None and self._thread.is_alive():
                raise InputError("A sweep is running. Cancel it, or wait for it.")
            design = {name: self.settings[name] for name in _DESIGN}
            call = _call(Script(), design)
            self._stop.clear()
            self._set_running(True)
            self._thread = Thread(target=self._work, args=(design, *call), daemon=True)
            self._thread.start()

    def cancel(self) -> None:
        """Stop the sweep. The webs that it has finished are kept."""
        self._stop.set()

    def wait(self) -> None:
        """Return when the sweep has ended and its results are on show."""
        if self._thread is not None:
            self._thread.join()
        super().wait()

    def open(self) -> LakeExplorer:
        """Open the picked web below, as a lake to experiment with."""
        finished, row = self._sweep, self.controls["row"].value
        if finished is None:
            raise InputError("There is no web to open yet. Run a sweep first.")

        def origin(script: Script) -> Model:
            return finished.rebuild(script, row)

        if self.opened is None:
            self.opened = LakeExplorer(origin)
            self._below.children = [self.opened.widget]
        else:
            self.opened.load(origin)
        self._status.value = "The web is open at the foot of this page."
        return self.opened

    def _build(self) -> list[Any]:
        add, slider, recipe = self._add, controls.slider, Recipe()
        exponents = controls.several("Hill exponents q (Ctrl-click for several)")
        controls.offer(exponents, ((f"{hill:g}", hill) for hill in HILL_EXPONENTS))
        self._start = self._button("Run the sweep", self.start)
        self._cancel = self._button("Cancel", self.cancel)
        self._open = self._button("Open it as a lake", self.open)
        self._set_running(False)
        return [
            controls.heading("The sweep"),
            *(self._start, self._cancel, self._bar, self._status),
            add("webs", slider("Number of webs (few will qualify)", 300, 1, 2000, 1)),
            add("hill", exponents),
            add(
                "effort", slider("Effort: mortality per season", sweep.Protocol.effort, 0, 3, 0.05)
            ),
            add(
                "topology",
                controls.choice("Who eats whom", {"Niche": "niche", "Cascade": "cascade"}),
            ),
            add("nodes", slider("Species and fish stages", recipe.nodes, 20, 100, 1)),
            add("connectance", slider("Connectance", recipe.connectance, 0.05, 0.3, 0.01)),
            add("require_predators", controls.switch("Every invertebrate must be eaten", True)),
            add("seed", slider("Random seed", 0, 0, 99, 1)),
            controls.heading("One web"),
            add("row", controls.choice("Pick a web")),
            self._open,
        ]

    def _defaults(self) -> Settings:
        self.controls["row"].observe(self._picked, "value")
        return {"hill": list(HILL_EXPONENTS[1::2])}

    def _picked(self, _: object) -> None:
        if not self._held:
            self.controls["view"].value = "web"

    def _set_running(self, running: bool) -> None:
        self._start.disabled, self._cancel.disabled = running, not running

    def _advance(self, progress: Progress) -> None:
        self._bar.max, self._bar.value = progress.total, progress.done
        seconds = progress.seconds_left
        left = f", about {math.ceil(seconds)} s left" if seconds > 0 else ""
        self._status.value = f"{progress.done} of {progress.total} runs{left}"

    def _work(self, design: Settings, arguments: list[Any], options: Settings) -> None:
        def run() -> None:
            table = sweep.run(*arguments, **options, progress=self._advance, cancel=self._stop)
            if self._stop.is_set():
                self._status.value = f"Cancelled after {len(table)} runs"
            if len(table):
                with self._together():
                    self._sweep = _Sweep(design, table)
                    self.controls["row"].options = _menu(table)
                    controls.rewind(self.controls["row"])

        self._guarded(run)
        self._set_running(False)

    def _compute(self, script: Script, settings: Settings) -> str:
        self._open.disabled = self._sweep is None
        if self._sweep is None:
            return "Press “Run the sweep”. You can cancel at any time and keep the finished webs."
        if any(settings[name] != value for name, value in self._sweep.design.items()):
            script.warnings.append("The controls have moved since this sweep. Run it again.")
        table = self._sweep.recall(script)
        if settings["view"] == "web":
            lake = self._sweep.rebuild(script, settings["row"], after_sweep=True)
            script.call("web", web.web, lake)
            return _describe_web(table.iloc[settings["row"]])
        script.call("shares", plots.shares, table)
        script.table("qualified", table.query, f"status == {QUALIFIED!r}")
        script.tables["table"] = table
        return _describe(table)


def _menu(table: pd.DataFrame) -> list[tuple[str, int]]:
    """List the rows, with those that fishing changed first, and then the others that it met."""
    rows = sorted(
        enumerate(table.itertuples()),
        key=lambda entry: (entry[1].status != QUALIFIED, entry[1].response_fo == NO_CHANGE),
    )
    return [
        (f"Web {row.web}, q = {row.hill:g}: {row.response_fo or row.status}", place)
        for place, row in rows[:_MOST_LISTED]
    ]


def _describe(table: pd.DataFrame) -> str:
    fished = table[table.status == QUALIFIED]
    if fished.empty:
        return f"None of {len(table)} runs settled into a web that could be fished. Try more webs."
    alone, evolving = (fished[f"response_{end}"] for end in ("fo", "fie"))
    return (
        f"{len(fished)} of {len(table)} runs settled into a web that could be fished. Fishing "
        f"destabilised {(alone == DESTABILISED).sum()} and stabilised "
        f"{(alone == STABILISED).sum()}; with evolution, {(evolving == DESTABILISED).sum()} and "
        f"{(evolving == STABILISED).sum()}. The fish were lost in "
        f"{alone.str.startswith('collapsed').sum()}; with evolution, in "
        f"{evolving.str.startswith('collapsed').sum()}."
    )


def _describe_web(row: pd.Series) -> str:
    start = f"Web {row.web} at q = {row.hill:g}, as it was drawn."
    if row.status != QUALIFIED:
        return f"{start} It was not fished: {row.failure or row.status}."
    alone, evolving = (
        f"{response} fishing" if response.startswith("collapsed") else response
        for response in (row.response_fo, row.response_fie)
    )
    return f"{start} Fishing only: {alone}. With evolution: {evolving}."
