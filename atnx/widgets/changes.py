"""The controls of a scenario, its comparison with a control, and the views of that."""

from collections.abc import Callable, Mapping
from typing import Any

import atnx
from atnx._common.results import four_digits
from atnx.experiments import findings
from atnx.model import Model
from atnx.plots import comparison as plots
from atnx.simulation.weather import CAPACITY, weather_acts_on
from atnx.widgets import controls, gears
from atnx.widgets.explorer import Settings
from atnx.widgets.script import Script

EVOLUTION = ("evolution_maturity", "evolution_metabolism")
#: The settings under which a scenario is the control.
NONE = {"effort": 0, "fleet_effort": 1, "remove": None, "stock": None}

_BY = {"Group": "group", "Trophic level": "trophic_level", "Species": "species", "Guild": "guild"}
_HALF_PAGE = (5.4, 4.6)  # inches
Adder = Callable[[str, Any], Any]


def build(add: Adder) -> list[Any]:
    """Return the controls of a scenario beside its fishing."""
    slider, choice = controls.slider, controls.choice
    return [
        controls.heading("Other changes"),
        add("remove", choice("Remove a predator")),
        add("stock", choice("Stock a fish")),
        add("stocking", slider("Stocked a year (% of its biomass)", 50, 5, 300, 5)),
        add(
            "evolution_maturity",
            slider("Earlier maturity (share a fished year)", 0, 0, 0.02, 0.001),
        ),
        add(
            "evolution_metabolism",
            slider("Faster metabolism (share a fished year)", 0, 0, 0.003, 0.0001),
        ),
    ]


def build_common(add: Adder) -> list[Any]:
    """Return the controls that hold for the control and every scenario."""
    return [
        add("noise", controls.slider("Weather: CV between years", 0, 0, 0.3, 0.01)),
        add("by", controls.choice("Sum by", _BY)),
        add("years", controls.slider("Years after settling", 100, 20, 500, 10)),
        add("seed", controls.slider("Random seed", 0, 0, 99, 1)),
    ]


def stockable(lake: Model) -> list[str]:
    """Return the guilds of fish."""
    return [name for name, kind in lake.guilds.kind.items() if kind == "fish"]


def prepare(menus: dict[str, Any], lake: Model) -> None:
    """Fit all these menus, and the gear's, to a lake."""
    gears.prepare(menus, lake)
    controls.offer(menus["remove"], controls.named(gears.predators(lake), "None"))
    controls.offer(menus["stock"], controls.named(stockable(lake), "None"))
    controls.show(menus["stocking"], menus["stock"].value is not None)
    controls.show(menus["noise"], bool(weather_acts_on(lake.parameters) or menus["noise"].value))
    for name in EVOLUTION:
        controls.show(menus[name], bool((lake.parameters.stage > 0).any()))


def defaults(menus: dict[str, Any], lake: Model) -> Settings:
    """Return a first scenario that does something in a lake."""
    own = {name: getattr(lake.settings, name) for name in EVOLUTION}
    for name, value in own.items():
        controls.admit(menus[name], value)
    # A balanced web opens at rest: its stiff runs are too slow for many weathers unasked.
    weather = {"noise": 0.02 if weather_acts_on(lake.parameters) == CAPACITY else 0}
    fleets = {"fleet_effort": 2 if lake.fleet_names else 1}
    return gears.defaults(menus, lake) | own | weather | fleets


def scenario(script: Script, lake: Model, settings: Settings, suffix: str = "") -> Any:
    """Return the `Scenario` that some controls stand for."""
    fishing, guild = gears.fishing(script, settings, suffix), settings["stock"]
    evolving = {
        key: settings[key] for key in EVOLUTION if settings[key] != getattr(lake.settings, key)
    }
    if evolving and fishing is None:
        script.warnings.append("Fish evolve only in fished years, and the effort is 0.")
    options = {
        "fishing": fishing,
        "effort": gears.fleet_efforts(lake, settings),
        "remove": settings["remove"],
        "stocking": {guild: _stocking(script, lake, guild, settings["stocking"])} if guild else {},
        "settings": evolving,
    }
    if guild and settings["remove"] and lake.select(settings["remove"])[lake.names.index(guild)]:
        script.warnings.append(f"{settings['remove']} is removed, so it is no longer stocked.")
    given = {name: value for name, value in options.items() if value}
    return script.call(f"scenario{suffix}", atnx.Scenario, **given)


def _stocking(script: Script, lake: Model, guild: str, percent: float) -> float:
    """Return the lake's own stocking of a guild, plus a share of its settled biomass."""
    settled, place = script.copy().call("settled", atnx.settle, lake), lake.names.index(guild)
    usual = settled["mean_biomass"].values[-1, place] or lake.parameters.biomass[place]
    return float(f"{lake.parameters.stocking[place] + usual * percent / 100:.4g}")


def compared(script: Script, model: Any, scenarios: Mapping[str, Any], settings: Settings) -> Any:
    """Return the comparison of scenarios with the control, by the chosen sets of guilds."""
    options = {name: settings[name] for name in ("years", "noise", "seed")}
    outcome = script.call("comparison", atnx.compare, model, dict(scenarios), **options)
    by = settings["by"]
    return outcome if by == outcome.by else script.call("regrouped", outcome.regrouped, by)


def show_effects(script: Script, outcome: Any) -> str:
    """Show the control with the scenarios, and both cascades."""
    script.call("series", plots.courses, outcome, size=_HALF_PAGE)
    script.call("cascades", plots.changes, outcome, size=_HALF_PAGE)
    script.table("changes", atnx.summary, outcome)
    script.warnings += [note for note in outcome.notes if note not in script.warnings]
    script.notes += findings.setting(outcome)
    ran = (name for name in outcome.scenarios if outcome.table["mean"].xs(name).notna().any())
    return "\n".join(f"{name}. {findings.finding(outcome, name)}" for name in ran)


def show_catch(script: Script, outcome: Any) -> str:
    """Show what each scenario catches."""
    catches = script.tables["catches"] = script.attribute("catches", outcome, "catches")
    if not catches.catch.any():
        return "Nothing is caught in any scenario."
    script.call("catch", plots.catches, outcome)
    unit = outcome.attrs["biomass_unit"]
    sizes = "; ".join(f"{name}: {four_digits(catch)}" for name, catch in catches.catch.items())
    return f"The mean catch in a year{f', in {unit}' * bool(unit)}. {sizes}."
