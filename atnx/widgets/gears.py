"""The controls that set how a lake is fished, and the fishing that they stand for."""

from collections.abc import Callable
from typing import Any

from atnx import Fishing, Gillnet, Logistic, Model, Mortality, StageSelective
from atnx.widgets import controls
from atnx.widgets.explorer import Settings
from atnx.widgets.script import Script

_GEARS = {
    "Gillnet": "gillnet",
    "Trawl": "trawl",
    "By life stage": "stage",
    "One species, whatever its size": "species",
}


def predators(lake: Model) -> list[str]:
    """Return the fish species and the other consumers, from the top of the web down."""
    guilds = lake.guilds.assign(level=lake.trophic_levels())
    animals = guilds[guilds.kind.isin(["consumer", "fish"])]
    ranked = animals.sort_values("level", ascending=False, kind="stable")
    return list(dict.fromkeys(ranked.species.where(ranked.kind == "fish", ranked.guild)))


def build(add: Callable[[str, Any], Any], effort: float) -> list[Any]:
    """Return the controls, having passed each through `add`."""
    slider, choice = controls.slider, controls.choice
    return [
        add("fleet", choice("Fleet")),
        add("fleet_effort", slider("Its effort (1 is as in the model)", 1, 0, 3, 0.05)),
        add("effort", slider("Effort: mortality per season", effort, 0, 3, 0.05)),
        add("gear", choice("Gear", _GEARS)),
        add("target", choice("Species that is caught")),
        add("mesh", slider("Mesh: length of fish it takes (cm)", 30, 1, 60, 0.5)),
        add("spread", slider("Spread of that length (cm)", 4, 0.5, 15, 0.5)),
    ]


def prepare(menus: dict[str, Any], lake: Model) -> None:
    """Fit the menus to a lake, and show those that the chosen gear needs."""
    gear, fleets = menus["gear"].value, lake.fleet_names
    controls.offer(menus["fleet"], controls.named(fleets, "All fleets"))
    controls.offer(menus["target"], controls.named(predators(lake)))
    effort = "Effort of a further gear" if fleets else "Effort"
    menus["effort"].description = f"{effort}: mortality per season"
    used = bool(menus["effort"].value) or not fleets
    by_length = used and gear in ("gillnet", "trawl")
    shown = {"fleet": fleets, "fleet_effort": fleets, "gear": used, "mesh": by_length}
    shown |= {"spread": by_length, "target": used and gear == "species"}
    for name, visible in shown.items():
        controls.show(menus[name], bool(visible))


def defaults(menus: dict[str, Any], lake: Model) -> Settings:
    """Return a gear that catches something in a lake."""
    guilds = lake.guilds
    fish = guilds[guilds.catchable.to_numpy(dtype=bool, na_value=False)]
    idle = {"effort": 0} if fish.empty or lake.fleet_names else {}
    if len(fish) and fish.length.notna().all():
        menus["mesh"].max = max(60, round(1.5 * fish.length.max()))
        return idle | {"mesh": max(1, round(fish.length.quantile(0.7)))}
    if (fish.stage > 0).any():
        return idle | {"gear": "stage"}
    catchable = {*fish.guild, *fish.species.dropna()}
    targets = sorted(predators(lake), key=lambda name: name not in catchable)
    return idle | {"gear": "species", "target": next(iter(targets), None)}


def fishing(script: Script, settings: Settings, suffix: str = "") -> Fishing | None:
    """Return the chosen gear at its effort, as the variable `fishing` with a suffix."""
    if not settings["effort"]:
        return None
    mesh, spread = settings["mesh"], settings["spread"]
    kinds: dict[str, tuple[Any, Settings]] = {
        "gillnet": (Gillnet, {"mode": mesh, "spread": spread}),
        "trawl": (Logistic, {"midpoint": mesh, "slope": float(f"{1 / spread:.4g}")}),
        "stage": (StageSelective, {}),
        "species": (Mortality, {"rates": {settings["target"]: 1}}),
    }
    kind, options = kinds[settings["gear"]]
    gear = script.call(f"gear{suffix}", kind, **options)
    return script.call(f"fishing{suffix}", Fishing, gear, effort=settings["effort"])


def fleet_efforts(lake: Model, settings: Settings) -> dict[str, float]:
    """Return the new effort of each fleet that is changed."""
    efforts, factor = lake.fleets.effort, settings["fleet_effort"]
    chosen = efforts if settings["fleet"] is None else efforts[[settings["fleet"]]]
    return {} if factor == 1 else {name: factor * effort for name, effort in chosen.items()}
