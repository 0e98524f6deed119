"""A lake: fish it, stock it or take a predator out, and follow the cascades."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from atnx import Model, measures, simulate, stability
from atnx._common.errors import listing
from atnx.experiments.branches import completed
from atnx.plots import biomass, cascades, web
from atnx.plots import stability as stability_plots
from atnx.plots.cascades import signed
from atnx.widgets import controls
from atnx.widgets.explorer import Settings
from atnx.widgets.fished_lake import FishedLake
from atnx.widgets.script import Script

_BY = {"Group": "group", "Trophic level": "trophic_level", "Species": "species", "Guild": "guild"}
_EVOLUTION = ("evolution_maturity", "evolution_metabolism")
#: A change of fewer percent goes without mention.
_NOTABLE = 0.5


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
        "The lake settles, and then your changes begin. The cascades compare the second half of "
        "the years that follow with the same years, and the same weather, in a lake left alone."
    )
    views: ClassVar = {
        "cascades": "Time series and cascades",
        "web": "The web",
        "stability": "Stability",
    }

    def _examples(self) -> dict[str, Settings]:
        top = next(iter(self._predators()), None)
        young = next(iter(self._stockable()), None)
        return {
            "Fish hard": {"effort": 2},
            "Fish the small ones": {"effort": 1, "mesh": max(1, self._initial["mesh"] * 2 // 3)},
            "Let the fish evolve": {"evolution_maturity": 0.005, "evolution_metabolism": 0.001},
            "Stock young fish": {"effort": 0, "stock": young},
            "Lose the top predator": {"effort": 0, "remove": top},
        }

    def _build(self) -> list[Any]:
        add, slider, choice = self._add, controls.slider, controls.choice
        return [
            *self._lake_controls(),
            add("hill_exponent", slider("Hill exponent q (1 is type II)", 1.2, 1, 2, 0.01)),
            add("noise", slider("Weather: CV of carrying capacity", 0, 0, 0.3, 0.01)),
            *self._fishing_controls(effort=0.75),
            controls.heading("Evolution, per fished year"),
            add("evolution_maturity", slider("Earlier maturity (share)", 0, 0, 0.02, 0.001)),
            add("evolution_metabolism", slider("Faster metabolism (share)", 0, 0, 0.003, 0.0001)),
            controls.heading("Other changes"),
            add("remove", choice("Remove a predator")),
            add("stock", choice("Stock a fish")),
            add("stocking", slider("Stocked a year (% of its biomass)", 50, 5, 300, 5)),
            controls.heading("What is shown"),
            add("by", choice("Sum by", _BY)),
            add("years", slider("Years to settle, and years after", 100, 20, 500, 10)),
            add("seed", slider("Random seed", 0, 0, 99, 1)),
        ]

    def _stockable(self) -> list[str]:
        return [name for name, kind in self._lake.guilds.kind.items() if kind == "fish"]

    def _prepare(self) -> None:
        super()._prepare()
        for menu, names in [("remove", self._predators()), ("stock", self._stockable())]:
            controls.offer(self.controls[menu], [("None", None), *zip(names, names, strict=True)])
        controls.show(self.controls["stocking"], self.controls["stock"].value is not None)

    def _defaults(self) -> Settings:
        own = {name: getattr(self._lake.settings, name) for name in ("hill_exponent", *_EVOLUTION)}
        for name, value in own.items():
            slider = self.controls[name]
            slider.min, slider.max = min(slider.min, value), max(slider.max, value)
        limited = np.isfinite(self._lake.parameters.carrying_capacity).any()
        return super()._defaults() | own | {"noise": 0.02 if limited else 0}

    def _compute(self, script: Script, settings: Settings) -> str:
        lake = _edited(script, "lake", self._origin(script), settings, "hill_exponent")
        removed, years, noise = settings["remove"], settings["years"], settings["noise"]
        if settings["view"] == "web":
            return _show_web(script, lake, removed)
        settled = script.call("settled", simulate, lake, years, noise=noise, seed=settings["seed"])
        changed, start = _intervene(script, lake, completed(settled), settings)
        fishing = self._fishing(script, settings)
        after = script.call("after", simulate, changed, years, fishing, noise=noise, start=start)
        if settings["view"] == "stability":
            return _show_stability(script, changed, fishing, completed(after))
        alone = script.call("alone", simulate, lake, years, noise=noise, start=settled)
        joining = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
        run = script.call("run", xr.concat, [settled, after], "year", **joining)
        by, period = settings["by"], (years + years // 2 + 1, 2 * years)
        # The first years only show how far the starting biomasses were from the lake's own.
        script.call("series", biomass.biomass, run, by, years=(years // 2 + 1, 2 * years))
        completed(after)
        control = script.call("control", completed(alone).sel, year=slice(*period))
        script.call("cascades", cascades.cascades, run, control, period, by)
        abundance = script.table("abundance", measures.abundance_cascade, run, control, period, by)
        variation = script.table("variation", measures.variation_cascade, run, control, period, by)
        return _describe(abundance, variation, alone, after)


def _edited(script: Script, name: str, lake: Model, settings: Settings, *names: str) -> Model:
    changes = {key: settings[key] for key in names if settings[key] != getattr(lake.settings, key)}
    return script.call(name, lake.edit, **changes) if changes else lake


def _intervene(
    script: Script, lake: Model, settled: xr.Dataset, settings: Settings
) -> tuple[Model, xr.Dataset]:
    """Return the lake under the chosen changes, and the state from which it goes on."""
    changed = _edited(script, "changed", lake, settings, *_EVOLUTION)
    if changed is not lake and not settings["effort"]:
        script.warnings.append("Fish evolve only in fished years, and the effort is 0.")
    if (guild := settings["stock"]) is not None:
        place = lake.names.index(guild)
        usual = settled["mean_biomass"].values[-1, place] or lake.parameters.biomass[place]
        amount = lake.parameters.stocking[place] + usual * settings["stocking"] / 100
        changed = script.call("changed", changed.edit_guild, guild, stocking=float(f"{amount:.4g}"))
    if (removed := settings["remove"]) is None:
        return changed, settled
    lost = lake.select(removed)
    if stocked := np.array(lake.names)[lost & (changed.parameters.stocking > 0)].tolist():
        changed = script.call("changed", changed.edit_guild, stocked, stocking=0.0)
        script.warnings.append(f"{removed} is removed, so it is no longer stocked.")
    line = f"start = settled.assign(next_biomass=settled.next_biomass * ~lake.select({removed!r}))"
    return changed, script.define(
        "start", line, lambda: settled.assign(next_biomass=settled.next_biomass * ~lost)
    )


def _show_web(script: Script, lake: Model, removed: str | None) -> str:
    if removed is not None:
        lake = script.call("lake", lake.without, removed)
    script.call("web", web.web, lake)
    script.tables["guilds"] = script.attribute("guilds", lake, "guilds")
    levels = lake.trophic_levels()
    return (
        f"{len(levels)} guilds and {len(lake.parameters.consumer)} links. "
        f"{levels.idxmax()} feeds highest, at trophic level {levels.max():.2f}."
    )


def _show_stability(script: Script, lake: Model, fishing: Any, after: xr.Dataset) -> str:
    linear = script.call("linear", stability.linearize, lake, fishing, start=after)
    script.call("modes", stability_plots.modes, linear)
    fate = "dies away" if linear.stable else "does not die away"
    return (
        f"At the changed lake's fixed point, a disturbance {fate}: each year multiplies "
        f"it by {linear.modulus:.3f}. Weather plays no part here."
    )


def _describe(
    abundance: pd.DataFrame, variation: pd.DataFrame, alone: xr.Dataset, after: xr.Dataset
) -> str:
    def largest(table: pd.DataFrame) -> str:
        prefix = "level " if table.index.name == "trophic_level" else ""
        changes = table.change_percent[table.change_percent.abs() >= _NOTABLE]
        ranked = changes.sort_values(key=abs, ascending=False).head(3)
        return ", ".join(f"{prefix}{label} {signed(change)}" for label, change in ranked.items())

    sentences = [f"Biomass: {largest(abundance) or 'hardly any change'}."]
    if variation.change_percent.notna().any():
        sentences.append(f"Variation: {largest(variation) or 'hardly any change'}.")
    else:
        sentences.append("Left alone, the lake is at rest: add weather to compare its variation.")
    gone = (after["mean_biomass"].values[-1] == 0) & (alone["mean_biomass"].values[-1] > 0)
    if gone.any():
        sentences.append(f"Gone: {listing(after['guild'].values[gone])}.")
    return " ".join(sentences)
