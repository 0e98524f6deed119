"""Body masses for a web that gives none, or not all, from its trophic levels."""

import numpy as np
import pandas as pd

from atnx._common.errors import listing
from atnx.io.request import Request
from atnx.io.units import MICROGRAM_CARBON
from atnx.io.web_units import factor, mass_unit
from atnx.model.structure import trophic_levels
from atnx.webs.stages import FISH_MASS_RATIO, INVERTEBRATE_MASS_RATIO

#: A small alga, in µgC. The rules use masses relative to it, so it only sets the scale.
_PRODUCER_MASS = 1e-4


def _levels(nodes: pd.DataFrame, links: pd.DataFrame, animal: np.ndarray) -> np.ndarray:
    """Return trophic levels, without cannibalism, and with no animal below a grazer."""
    place = {name: position for position, name in enumerate(nodes.guild)}
    eater, food = (links[end].map(place).to_numpy(dtype=float) for end in ("consumer", "resource"))
    known = np.isfinite(eater + food) & (eater != food)
    eater, food = eater[known].astype(np.intp), food[known].astype(np.intp)
    # An animal without food grazes on a node that stands for what is outside the web.
    foodless = np.setdiff1d(np.flatnonzero(animal), eater)
    eater, food = np.append(eater, foodless), np.append(food, np.full(len(foodless), len(nodes)))
    return np.nan_to_num(trophic_levels(len(nodes) + 1, eater, food)[:-1], nan=2.0)


def without_placeholders(nodes: pd.DataFrame, ones: pd.Series, request: Request) -> pd.DataFrame:
    """Blank the masses of producers if they are all 1, as is that of detritus, which has none."""
    basal = nodes.kind.isin(["producer", "detritus"])
    plants = nodes.kind == "producer"
    if not (plants.any() and (nodes.kind == "detritus").any() and ones[basal.to_numpy()].all()):
        return nodes
    text = f"The body mass of 1 for {listing(nodes.guild[basal])} was taken as a placeholder."
    request.doubt("missing", text)
    return nodes.assign(body_mass=nodes.body_mass.mask(basal))


def with_masses(nodes: pd.DataFrame, links: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Return the nodes with a body mass wherever the rules need one.

    The mass is M Z^(level - 1), with the ratios Z of Nonaka & Kuparinen (2023). M is the median
    that the known masses of the same kind imply, or else those of all kinds, or a small alga's.
    """
    cells = nodes.reindex(columns=["body_mass", "growth_rate", "metabolic_rate"])
    kind = nodes.kind.to_numpy()
    plant, animal = kind == "producer", np.isin(kind, ["consumer", "fish"])
    blank = cells.isna()
    unrated = (plant & blank.growth_rate) | (animal & blank.metabolic_rate)
    wanted = (unrated & blank.body_mass).to_numpy()
    masses = pd.to_numeric(cells.body_mass, errors="coerce").to_numpy(dtype=float)
    known = (plant | animal) & (masses > 0) & np.isfinite(masses)
    if not wanted.any() and (plant.any() or not known.any()):
        return nodes
    ratio = np.where(kind == "fish", FISH_MASS_RATIO, INVERTEBRATE_MASS_RATIO)
    steps = (_levels(nodes, links, animal) - 1) * np.log(ratio)
    implied = np.log(np.where(known, masses, 1)) - steps
    alga = np.log(_PRODUCER_MASS * factor(MICROGRAM_CARBON, mass_unit(request)))
    base = np.full(len(nodes), overall := np.median(implied[known]) if known.any() else alga)
    for same in (kind == word for word in ("producer", "consumer", "fish")):
        if (same & known).any():
            base[same] = np.median(implied[same & known])
    if not plant.any() and request.settings.get("reference_mass") is None:
        request.settings["reference_mass"] = reference = float(np.exp(overall))
        text = f"With no producer, the reference_mass is {reference:.3g}: that of trophic level 1."
        request.note("derived", text)
    if not wanted.any():
        return nodes
    rule = f"from trophic levels: {INVERTEBRATE_MASS_RATIO:.0f} times heavier with each level" + (
        f", and fish {FISH_MASS_RATIO:.0f} times" if (wanted & (kind == "fish")).any() else ""
    )
    if known.any():
        text = f"Derived the body masses of {listing(nodes.guild[wanted])} {rule}."
    else:
        text = f"There are no body masses, so they were derived {rule}. All rates rest on them."
    request.doubt("derived", text)
    with np.errstate(over="ignore"):  # the model refuses a mass that is not finite
        return nodes.assign(body_mass=cells.body_mass.mask(wanted, np.exp(base + steps)))
