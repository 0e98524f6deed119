"""Models that come with the package."""

from collections.abc import Callable
from typing import Any

from atnx.model.model import Model
from atnx.model.rule_sets import CARBON_PER_GRAM

# Guild: body mass in µgC, and diet.
_PLANKTON = {
    "Picoalgae": (2e-5, []),
    "Nanoalgae": (1e-4, []),
    "Microalgae": (5e-4, []),
    "Colonies": (2e-3, []),
    "Bacteria": (1e-7, ["DOC"]),
    "Flagellates": (2e-5, ["Bacteria", "Picoalgae"]),
    "Ciliates": (5e-3, ["Flagellates", "Picoalgae", "Nanoalgae"]),
    "Rotifers": (0.05, ["Flagellates", "Nanoalgae", "Microalgae"]),
    "Cladocerans": (3.0, ["Bacteria", "Ciliates", "Nanoalgae", "Microalgae", "Colonies"]),
    "Copepods": (2.0, ["Ciliates", "Rotifers", "Microalgae", "Colonies"]),
    "Midge larvae": (50.0, ["Rotifers", "Cladocerans", "Copepods"]),
}
_CRUSTACEANS = ["Cladocerans", "Copepods"]
_LARGE_FOOD = [*_CRUSTACEANS, "Midge larvae"]

# Species: length in cm, and diet, at each age.
_FISH = {
    "Cisco": [
        (2.0, _CRUSTACEANS),
        (12.0, ["Rotifers", *_CRUSTACEANS]),
        (20.0, _LARGE_FOOD),
        (26.0, _LARGE_FOOD),
        (31.0, _LARGE_FOOD),
    ],
    "Zander": [
        (2.0, ["Rotifers", *_CRUSTACEANS, "Cisco0"]),
        (13.0, [*_CRUSTACEANS, "Cisco0"]),
        (22.0, [*_LARGE_FOOD, "Cisco0", "Cisco1", "Zander0"]),
        (30.0, ["Midge larvae", "Cisco1", "Zander1"]),
        (38.0, ["Cisco1", "Cisco2"]),
    ],
}
_LIFE_HISTORY = {"Cisco0": {"spawning_success": 0.2}, "Zander4": {"mortality": 0.005}}
# Under the rules' interference, fish fill the same room each year whatever was spawned, and the
# lake comes to rest. With less of it and faster feeding, strong year classes recur.
_LARVAL_FEEDING = {"interference": 1e-4}
_LATER_FEEDING = {"interference": 1e-5, "max_feeding": 8.0}


def demo() -> Model:
    """Return an illustrative lake with a four-year cycle.

    Masses and diets are invented. Rates come from the allometric rules, but for the feeding of
    fish, the spawning success of cisco and the mortality of old zander.
    """
    guilds: list[dict[str, Any]] = [{"guild": pool, "kind": "detritus"} for pool in ("POC", "DOC")]
    links: list[dict[str, Any]] = []
    for name, (mass, diet) in _PLANKTON.items():
        kind, group = ("consumer", "zooplankton") if diet else ("producer", "phytoplankton")
        guilds.append({"guild": name, "kind": kind, "body_mass": mass, "group": group})
        links += [{"consumer": name, "resource": food} for food in diet]
    for species, ages in _FISH.items():
        for age, (length, diet) in enumerate(ages):
            name, feeding = f"{species}{age}", _LATER_FEEDING if age else _LARVAL_FEEDING
            links += [{"consumer": name, "resource": food, **feeding} for food in diet]
            grams = 0.008 * length**3
            guilds.append(
                {
                    "guild": name,
                    "kind": "fish",
                    "body_mass": grams * CARBON_PER_GRAM,
                    "species": species,
                    "stage": age,
                    "length": length,
                    "catchable": age >= 2,
                    **_LIFE_HISTORY.get(name, {}),
                }
            )
    return Model(
        guilds,
        links,
        name="Demo lake (illustrative)",
        description="An invented lake for trying the package. It describes no real one.",
        carrying_capacity=540_000,
        reference_mass=1e-4,
    )


BUILT_IN: dict[str, Callable[[], Model]] = {"demo": demo}
