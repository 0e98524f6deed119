"""What a biologist should know about a web, even one that cannot be built into a model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from atnx._common.errors import listing
from atnx._common.typing import BoolArray
from atnx.model.model import Model
from atnx.model.problems import Problem
from atnx.model.schema import CONSUMER, DETRITUS, FISH, PRODUCER, SATURATING
from atnx.model.structure import reached
from atnx.model.table import Table, read_frame
from atnx.model.validation import locate_pairs

_MOST_NAMES = 40


@dataclass(frozen=True)
class Wiring:
    """A web's guilds, and those of its links whose ends are known."""

    guilds: Table
    links: Table

    @classmethod
    def of(cls, guilds: pd.DataFrame, links: pd.DataFrame | None) -> "Wiring":
        """Return the wiring of tables as a user gave them, whatever faults they have."""
        return cls(read_frame("guilds", guilds, []), read_frame("links", links, []))

    @cached_property
    def _ends(self) -> np.ndarray:
        place = {name: position for position, name in enumerate(self.guilds["guild"])}
        pairs = zip(self.links["consumer"], self.links["resource"], strict=True)
        known = [(place[i], place[j]) for i, j in pairs if i in place and j in place and i != j]
        return np.array(known, dtype=np.intp).reshape(-1, 2).T

    def _is(self, *kinds: int) -> BoolArray:
        return np.isin(self.guilds.codes("kind"), kinds)

    def _among(self, positions: np.ndarray) -> BoolArray:
        return np.isin(np.arange(len(self.guilds)), positions)

    def names(self, chosen: BoolArray) -> str:
        """Return the names of some guilds, for a message."""
        return listing(self.guilds["guild"][chosen], _MOST_NAMES)

    @property
    def fits(self) -> bool:
        """Whether every link joins two known guilds, of kinds that may be so joined."""
        problems: list[Problem] = []
        locate_pairs(self.links, self.guilds, problems)
        return not problems

    @property
    def animals(self) -> BoolArray:
        """Consumers and fish."""
        return self._is(CONSUMER, FISH)

    @property
    def _fed_from_outside(self) -> BoolArray:
        return self.guilds["outside_share"] > 0

    @property
    def isolated(self) -> BoolArray:
        """Living guilds that have no link with another."""
        linked = self._among(self._ends.ravel()) | self._fed_from_outside
        return self._is(PRODUCER, CONSUMER, FISH) & ~linked

    @property
    def unfed(self) -> BoolArray:
        """Animals from which no chain of links leads down to a producer or to detritus."""
        basal = self._is(PRODUCER, DETRITUS) | self._fed_from_outside
        return self.animals & ~reached(basal, *self._ends)

    def structure(self) -> list[str]:
        """Return what is wrong with who eats whom."""
        foodless = self.animals & ~self._among(self._ends[0]) & ~self._fed_from_outside
        cases = [
            (self.isolated, "No link to any other", "Add their links, or drop them."),
            (
                foodless & ~self.isolated,
                "No food",
                "Add links to what they eat, such as algae or detritus. If one is itself a "
                "plant or detritus, change its kind.",
            ),
            (
                self.unfed & ~foodless,
                "No path down to a producer or to detritus",
                "Their prey must be fed first.",
            ),
        ]
        return [
            f"{fault} ({chosen.sum()} of {len(chosen)} guilds): {self.names(chosen)}. {remedy}"
            for chosen, fault, remedy in cases
            if chosen.any()
        ]

    def missing_masses(self) -> list[str]:
        """Return which guilds lack the body mass that the rules need."""
        blank = self.guilds.blank
        by_rule = self.animals & blank("metabolic_rate") | self._is(PRODUCER) & blank("growth_rate")
        missing = by_rule & blank("body_mass")
        text = (
            f"There is neither a body mass nor a rate for {self.names(missing)}. Give a "
            "body_mass, or a growth_rate or metabolic_rate."
        )
        return [text] if missing.any() else []

    def suspect_masses(self) -> list[str]:
        """Return a doubt if the body masses run against the links."""
        eater, food = self.guilds["body_mass"][self._ends]
        text = (
            "Most consumers are lighter than their food. Check that the masses are in one unit, "
            "and that consumer and resource are not swapped."
        )
        return [text] if (eater < food).sum() > max(2 * (eater > food).sum(), 2) else []


def suspect_units(model: Model) -> list[str]:
    """Return the signs that a model's values are not all in the same units."""
    arrays, found = model.parameters, []
    producer = arrays.kind == PRODUCER
    capacity = np.median(arrays.carrying_capacity[producer]) if producer.any() else np.inf
    half = arrays.half_saturation[arrays.response[arrays.consumer] == SATURATING]
    scales = {
        "the producers' starting biomass": (arrays.biomass[producer].sum(), 1e-2, 1e4),
        "the median half_saturation": (np.median(half) if half.size else 0, 0.5, 1e5),
    }
    for what, (value, low, high) in scales.items():
        if value > 0 and np.isfinite(capacity) and not low <= capacity / value <= high:
            found.append(
                f"The carrying capacity is {capacity:.3g}, but {what} is {value:.3g}. Check that "
                f"both are in one unit; the rules assume {model.settings.biomass_unit or 'none'}."
            )
    growth = arrays.growth_rate.max() * model.settings.season_days
    if producer.any() and not 0.05 < growth < 1e5:
        found.append(
            f"The fastest growth rate times season_days is {growth:.3g}. Check that the rates "
            "and the season are in the same unit of time."
        )
    length = model.guilds.length
    if (length > 400).any():
        found.append(f"{listing(length.index[length > 400])}: length is over 400 cm. Is it in mm?")
    return found
