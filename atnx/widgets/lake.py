"""A lake: fish it, stock it or take a predator out, and follow the cascades."""

from typing import Any, ClassVar

import pandas as pd

from atnx import Model, model_of, stability
from atnx.plots import stability as stability_plots
from atnx.plots import web
from atnx.widgets import changes, controls, gears
from atnx.widgets.explorer import Settings
from atnx.widgets.fished_lake import FishedLake
from atnx.widgets.script import Script

_SCENARIO = "changed"
#: The columns of a cascade's table, and those of a comparison that they come from.
_COLUMNS = {
    "before": "{}_control",
    "after": "{}",
    "change_percent": "{}_change",
    "low": "{}_change_low",
    "high": "{}_change_high",
    "verdict": "{}_verdict",
}


class LakeExplorer(FishedLake):
    """Explore what fishing, stocking and the loss of a predator do to a lake.

    Parameters
    ----------
    lake : Model, or anything that `atnx.load` takes
    **settings
        Starting values of the controls.
    """

    title = "A lake"
    lead = (
        "The lake settles, and then your changes begin. They are compared with the same years, "
        "and the same weather, in a control that is left alone."
    )
    views: ClassVar = {
        "cascades": "Time series and cascades",
        "web": "The web",
        "stability": "Stability",
    }

    def _examples(self) -> dict[str, Settings]:
        top = next(iter(gears.predators(self._lake)), None)
        young = next(iter(changes.stockable(self._lake)), None)
        return {
            "Fish hard": {"effort": 2},
            "Fish the small ones": {"effort": 1, "mesh": max(1, self._initial["mesh"] * 2 // 3)},
            "Let the fish evolve": {"evolution_maturity": 0.005, "evolution_metabolism": 0.001},
            "Stock young fish": changes.NONE | {"stock": young},
            "Lose the top predator": changes.NONE | {"remove": top},
        }

    def _build(self) -> list[Any]:
        hill = controls.slider("Hill exponent q (1 is type II)", 1.2, 1, 2, 0.01)
        return [
            *self._lake_controls(),
            self._add("hill_exponent", hill),
            *self._fishing_controls(effort=0.75),
            *changes.build(self._add),
            controls.heading("The comparison"),
            *changes.build_common(self._add),
        ]

    def _prepare(self) -> None:
        super()._prepare()
        changes.prepare(self.controls, self._lake)

    def _defaults(self) -> Settings:
        hill = self._lake.settings.hill_exponent
        controls.admit(self.controls["hill_exponent"], hill)
        return changes.defaults(self.controls, self._lake) | {"hill_exponent": hill}

    def _doing(self) -> str:
        return "Settling the lake and running it"

    def _compute(self, script: Script, settings: Settings) -> str:
        lake, hill = self._origin(script), settings["hill_exponent"]
        if hill != lake.settings.hill_exponent:
            lake = script.call("lake", lake.edit, hill_exponent=hill)
        if settings["view"] == "web":
            return _show_web(script, lake, settings["remove"])
        scenarios = {_SCENARIO: changes.scenario(script, lake, settings)}
        if settings["view"] == "stability":
            calm = settings | {"noise": 0, "by": "group"}
            return _show_stability(
                script, changes.compared(script, lake, scenarios, calm), settings
            )
        outcome = changes.compared(script, lake, scenarios, settings)
        finding = changes.show_effects(script, outcome)
        _split(script, script.tables.pop("changes"), settings["by"])
        return finding.removeprefix(f"{_SCENARIO}. ")


def _split(script: Script, table: pd.DataFrame, by: str) -> None:
    """Show a comparison's table as one for each cascade."""
    for name, quantity in [("abundance", "mean"), ("variation", "cv")]:
        columns = [source.format(quantity) for source in _COLUMNS.values()]
        line = f"{name} = changes.loc[{_SCENARIO!r}, {columns!r}].rename_axis({by!r})"
        line += f"\n{name}.columns = {[*_COLUMNS]!r}"
        part = table.loc[_SCENARIO, columns].rename_axis(by).set_axis([*_COLUMNS], axis=1)
        script.tables[name] = script.define(name, line, part.copy)


def _show_web(script: Script, lake: Model, removed: str | None) -> str:
    if removed is not None:
        lake = script.call("lake", lake.without, removed)
    script.call("web", web.web, lake)
    script.tables["guilds"] = script.attribute("guilds", lake, "guilds")
    return describe(lake)


def describe(lake: Model) -> str:
    """Return a lake's size, its top, and whether it is balanced."""
    levels, links = lake.trophic_levels(), len(lake.parameters.consumer)
    size = f"{len(levels)} guild{'s' * (len(levels) != 1)} and {links} link{'s' * (links != 1)}."
    top = f" {levels.idxmax()} feeds highest, at trophic level {levels.max():.2f}." if links else ""
    balanced = " It is balanced: left alone, it stays at its biomasses." * lake.is_balanced
    return size + top + balanced


def _show_stability(script: Script, outcome: Any, settings: Settings) -> str:
    line = f"after = comparison.runs[{_SCENARIO!r}]"
    after = script.define("after", line, lambda: outcome.runs[_SCENARIO])
    changed = script.call("changed", model_of, after)
    if efforts := gears.fleet_efforts(changed, settings):
        changed = script.call("changed", changed.edit_fleet, list(efforts), effort=efforts)
    fishing = gears.fishing(script.copy(), settings)  # the scenario has written it down
    linear = script.call("linear", stability.linearize, changed, fishing, start=after)
    script.call("modes", stability_plots.modes, linear)
    fate = "dies away" if linear.stable else "does not die away"
    return (
        f"At the changed lake's fixed point, a disturbance {fate}: each year multiplies "
        f"it by {linear.modulus:.3f}. Weather plays no part here."
    )
