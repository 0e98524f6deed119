"""Step 3: name scenarios, and set them beside the control."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any, ClassVar

import ipywidgets

import atnx
from atnx._common.errors import InputError, suggest
from atnx.experiments.comparison import CONTROL
from atnx.model import Model
from atnx.widgets import changes, controls, gears
from atnx.widgets.explorer import Settings
from atnx.widgets.picture import Picture
from atnx.widgets.script import Script
from atnx.widgets.workbench.fit_step import FitStep
from atnx.widgets.workbench.step import Bench, Step

_GEAR_SIZE = (3.1, 2.5)  # inches


@dataclass(frozen=True)
class ScenarioPlan:
    """The scenarios by name, each as the values of its controls, and the options for all."""

    scenarios: Mapping[str, Settings]
    settings: Settings

    def model(self, lake: Model, fit: Any) -> Any:
        """Return the fit if there is one and it is to be used, and else the lake."""
        return fit if fit is not None and self.settings["fitted"] else lake

    def comparison(self, script: Script, lake: Model, model: Any) -> Any:
        """Return the comparison, by the chosen sets of guilds."""
        named = {
            name: changes.scenario(script, lake, values, f"_{number}")
            for number, (name, values) in enumerate(self.scenarios.items(), 1)
        }
        return changes.compared(script, model, named, self.settings)

    def front(self, script: Script, model: Any, *, run: bool = False) -> Any:
        """Return the search for the best fishing, or None if it has yet to be run."""
        options = {"floor": self.settings["floor"] / 100, "seed": self.settings["seed"]}
        options |= {"noise": self.settings["noise"]} if self.settings["noise"] else {}
        if run or script.knows("front", atnx.best_fishing, model, **options):
            return script.call("front", atnx.best_fishing, model, **options)
        return None


class ScenarioStep(Step):
    """Several scenarios against one control. The controls edit the one that is chosen."""

    title = "Scenarios"
    lead = (
        "The lake settles, and each scenario then runs beside a control that is left alone, in "
        "the same years and weather."
    )
    views: ClassVar = {
        "effects": "What changes",
        "catch": "The catch",
        "front": "Yield against stability",
    }

    def __init__(self, bench: Bench, fit: FitStep) -> None:
        self._fit, self._asked = fit, False
        self._scenarios: dict[str, Settings] = {}
        self._editing = ""
        self._name = ipywidgets.Text(description="Its name", continuous_update=False)
        self._gear = Picture()
        super().__init__(bench)

    @property
    def names(self) -> list[str]:
        """The scenarios' names."""
        self._catch_up()
        return list(self._scenarios)

    def add(self, name: str | None = None, **settings: Any) -> None:
        """Add a scenario that differs from the control by some settings of the controls."""
        self._catch_up()
        unused = (f"Scenario {number}" for number in count(len(self._scenarios) + 1))
        name = self._checked(name or next(name for name in unused if name not in self._scenarios))
        with self._together():
            self._scenarios[name] = {key: self._initial[key] for key in self._own} | changes.NONE
            self._choose(name)
            self._move(**settings)

    def rename(self, name: str) -> None:
        """Give the chosen scenario another name."""
        if name.strip() != self._editing:
            name, old = self._checked(name), self._editing
            with self._together():
                self._scenarios = {
                    name if key == old else key: values for key, values in self._scenarios.items()
                }
                self._choose(name)

    def delete(self, name: str | None = None) -> None:
        """Take away a scenario: by default, the chosen one."""
        if (name := name or self._editing) not in self._scenarios:
            raise InputError(f"There is no scenario {name!r}. {suggest(name, self._scenarios)}")
        if len(self._scenarios) == 1:
            raise InputError("This is the only scenario. Change it, or add another first.")
        with self._together():
            del self._scenarios[name]
            self._choose(next(reversed(self._scenarios)))

    def search(self) -> None:
        """Start the search for the best fishing, in the background."""
        with self._together(refresh=False):
            self._asked, self.controls["view"].value = True, "front"
        self._renew_now()

    def _checked(self, name: str) -> str:
        name = name.strip()
        if not name or name == CONTROL or name in self._scenarios:
            raise InputError(f"Give the scenario a name of its own, other than {CONTROL!r}.")
        return name

    def _choose(self, name: str) -> None:
        """Put a scenario's values in the controls."""
        self._editing = self._name.value = name
        controls.offer(self.controls["scenario"], controls.named(self._scenarios))
        self.controls["scenario"].value = name
        for key, value in dict(self._scenarios[name]).items():
            try:
                self.controls[key].value = controls.checked(key, self.controls[key], value)
            except InputError:  # it names a guild that the lake no longer has
                if hasattr(self.controls[key], "options"):
                    controls.rewind(self.controls[key])

    def _forget(self) -> None:
        self._scenarios, self._editing = {}, ""

    def _build(self) -> list[Any]:
        add, button = self._add, self._button
        self._name.observe(lambda change: self._guarded(lambda: self.rename(change.new)), "value")
        head = [
            controls.heading("Scenario"),
            add("scenario", controls.choice("")),
            controls.box(
                "atnx-row", [button("Add another", self.add), button("Delete", self.delete)]
            ),
            self._name,
        ]
        before = set(self.controls)
        own = [*gears.build(add, effort=0.75), self._gear, *changes.build(add)]
        self._own = [name for name in self.controls if name not in before]
        floor = controls.slider("No species below this % of unfished", 40, 0, 90, 5)
        search = [add("floor", floor), button("Search gears and efforts", self.search)]
        self._results.own.children = [controls.box("atnx-row", search).add_class("atnx-wide")]
        return [
            *head,
            *own,
            controls.heading("For all scenarios"),
            add("fitted", controls.switch("Use the fit of step 2, if any", True)),
            *changes.build_common(add),
        ]

    def _defaults(self) -> Settings:
        lake = self._bench.lake()
        self._scenarios, self._editing = {}, ""
        return changes.defaults(self.controls, lake)

    def _prepare(self) -> None:
        lake, chosen = self._bench.lake(), self.controls["scenario"].value
        changes.prepare(self.controls, lake)
        if self._editing and chosen != self._editing:
            self._choose(chosen)
        values = {name: value for name, value in self.settings.items() if name in self._own}
        self._scenarios[self._editing or "Fishing"] = values
        if not self._editing:
            self._choose("Fishing")
        changes.prepare(self.controls, lake)
        controls.show(self._results.own, self.controls["view"].value == "front")
        self.plan = ScenarioPlan(dict(self._scenarios), self.settings)

    def _doing(self) -> str:
        return "Searching" if self._asked else "Settling the lake and running the scenarios"

    def _compute(self, script: Script, settings: Settings) -> str:
        plan, asked, self._asked = self.plan, self._asked, False
        lake = self._bench.lake(script)
        self._show_gears(script.copy(), lake, plan)
        fit = self._fit.plan.result(script, lake) if settings["fitted"] else None
        model = plan.model(lake, fit)
        if settings["view"] == "front":
            if (front := plan.front(script, model, run=asked)) is None:
                return "Search for the gears and efforts that catch most for the least instability."
            self._outdate_later()
            script.call("front_figure", atnx.plot, front)
            script.table("best", atnx.summary, front)
            return front._headline()
        outcome = plan.comparison(script, lake, model)
        show = changes.show_catch if settings["view"] == "catch" else changes.show_effects
        return show(script, outcome)

    def _show_gears(self, script: Script, lake: Model, plan: ScenarioPlan) -> None:
        """Draw the scenarios' gears over the lake's fish, beside the controls that set them."""
        named = {
            name: fishing
            for number, (name, values) in enumerate(plan.scenarios.items(), 1)
            if (fishing := gears.fishing(script, values, f"_{number}"))
        }
        controls.show(self._gear, bool(named) and self._gear.figure is not None)
        if named:
            draw = atnx.plots.gears.selectivity
            self._gear.show(script.call("selectivity", draw, lake, named, size=_GEAR_SIZE))
            controls.show(self._gear, True)

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"scenarios": self._scenarios}

    def _restore(self, state: dict[str, Any]) -> None:
        self._scenarios, self._editing = {}, ""
        with suppress(InputError):  # the lake was saved with a fault, and step 1 shows it
            self._start_afresh()
        first = {key: self.settings[key] for key in self._own}
        self._put({key: value for key, value in state["settings"].items() if key not in first})
        self._scenarios = {name: first | values for name, values in state["scenarios"].items()}
        self._choose(state["settings"]["scenario"])
