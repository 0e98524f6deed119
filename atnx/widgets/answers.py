"""One question, three answers: what the loss of a predator does, by each of the three lenses."""

from typing import Any, ClassVar

from atnx import stability
from atnx.plots import stability as plots
from atnx.stability.linear import SHOCKS
from atnx.widgets import controls, gears
from atnx.widgets.explorer import Settings
from atnx.widgets.fished_lake import FishedLake
from atnx.widgets.script import Script


class AnswersExplorer(FishedLake):
    """Set chain theory, the ATN and MAR(1) side by side. Arguments are as for `LakeExplorer`."""

    title = "One question, three answers"
    lead = (
        "What happens when the lake loses a predator? Theory shortens a food chain that matches "
        "the lake. The ATN simulates the whole web. MAR(1) forecasts from a survey of the intact "
        "lake alone."
    )
    views: ClassVar = {"verdicts": "Side by side", "numbers": "The numbers"}

    def _examples(self) -> dict[str, Settings]:
        return {
            "A short, noisy survey": {"years": 20, "observation_error": 0.2},
            "Five centuries of perfect data": {"years": 500},
            "A lake that is already fished": {"effort": 1},
        }

    def _build(self) -> list[Any]:
        add, slider = self._add, controls.slider
        return [
            *self._lake_controls(),
            add("predator", controls.choice("Predator to lose")),
            add("shocks", slider("Yearly shocks: s.d. of log biomass", SHOCKS, 0.01, 0.2, 0.01)),
            *self._fishing_controls(effort=0),
            controls.heading("The survey for MAR(1)"),
            add("years", slider("Length (years)", 50, 10, 500, 10)),
            add("observation_error", slider("Counting error: s.d. of logs", 0, 0, 0.5, 0.01)),
            add("seed", slider("Random seed", 0, 0, 99, 1)),
        ]

    def _prepare(self) -> None:
        super()._prepare()
        options = controls.named(gears.predators(self._lake), "The top predator")
        controls.offer(self.controls["predator"], options)

    def _compute(self, script: Script, settings: Settings) -> str:
        lake, fishing = self._origin(script), gears.fishing(script, settings)
        if efforts := gears.fleet_efforts(lake, settings):
            lake = script.call("lake", lake.edit_fleet, list(efforts), effort=efforts)
        options = {
            name: settings[name] for name in ("years", "observation_error", "shocks", "seed")
        }
        answers = script.call(
            "answers", stability.three_answers, lake, settings["predator"], fishing, **options
        )
        script.warnings += answers.notes
        script.call("side_by_side", plots.three_answers, answers)
        table = "verdicts" if settings["view"] == "verdicts" else "table"
        script.tables[settings["view"]] = script.attribute(settings["view"], answers, table)
        differing = answers.verdicts.index[answers.conflicts]
        topics = "; ".join(f"{quantity} of {level.lower()}" for quantity, level in differing)
        return answers._count() + f" They disagree on: {topics}." * bool(topics)
