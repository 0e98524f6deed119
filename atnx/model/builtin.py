"""Models that come with the package."""

from collections.abc import Callable
from typing import Any

from atnx.model.model import Model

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
_SMALL_FOOD = ["Rotifers", "Cladocerans", "Copepods"]
_LARGE_FOOD = ["Cladocerans", "Copepods", "Midge larvae"]

# Species: length in cm, and diet, at each age.
_FISH = {
    "Cisco": [
        (2.0, _SMALL_FOOD),
        (12.0, _LARGE_FOOD),
        (20.0, _LARGE_FOOD),
        (26.0, _LARGE_FOOD),
        (31.0, _LARGE_FOOD),
    ],
    "Zander": [
        (2.0, _SMALL_FOOD),
        (13.0, _LARGE_FOOD),
        (22.0, ["Midge larvae", "Cisco0", "Zander0"]),
        (30.0, ["Cisco0", "Cisco1", "Zander0"]),
        (38.0, ["Cisco0", "Cisco1", "Zander0", "Zander1"]),
    ],
}
_CARBON_PER_GRAM = 0.2 * 0.53 * 1e6  # µgC in a gram of fresh fish: Kokkonen et al. 2024, eq. 23


def demo() -> Model:
    """Return an illustrative lake: invented masses and diets, with every rate by rule."""
    guilds: list[dict[str, Any]] = [{"guild": pool, "kind": "detritus"} for pool in ("POC", "DOC")]
    diets = {}
    for name, (mass, diets[name]) in _PLANKTON.items():
        kind, group = ("consumer", "zooplankton") if diets[name] else ("producer", "phytoplankton")
        guilds.append({"guild": name, "kind": kind, "body_mass": mass, "group": group})
    for species, ages in _FISH.items():
        for age, (length, diet) in enumerate(ages):
            diets[f"{species}{age}"] = diet
            grams = 0.008 * length**3
            guilds.append(
                {
                    "guild": f"{species}{age}",
                    "kind": "fish",
                    "body_mass": grams * _CARBON_PER_GRAM,
                    "species": species,
                    "stage": age,
                    "length": length,
                    "catchable": age >= 2,
                }
            )
    return Model(
        guilds,
        [{"consumer": name, "resource": food} for name, diet in diets.items() for food in diet],
        name="Demo lake (illustrative)",
        description="An invented lake for trying the package. It describes no real one.",
        carrying_capacity=540_000,
        reference_mass=1e-4,
    )


BUILT_IN: dict[str, Callable[[], Model]] = {"demo": demo}
