"""A generated web, and the model that Tables 1 and 2 of Nonaka & Kuparinen (2023) make of it."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.results import Result
from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.model import Model
from atnx.model.parameters import Parameters, normalised
from atnx.model.rule_sets import RULE_SETS
from atnx.model.rules import Web
from atnx.model.schema import CONSUMER, FISH, KINDS, PRODUCER, SATURATING
from atnx.model.settings import Settings
from atnx.webs.recipe import Recipe
from atnx.webs.stages import body_masses, stage_counts

RULES = "nonaka2023"
_RULE_SET = RULE_SETS[RULES]


@dataclass(frozen=True, eq=False, repr=False)
class SyntheticWeb(Result):
    """What `generate` drew. Nodes are in the order of their niche values or ranks.

    Attributes
    ----------
    recipe : Recipe
    seed : int
    eats : (nodes, nodes) array
        True where the row's node eats the column's.
    species, stage : (nodes,) arrays
        Both count from 0; `species` is -1 for a node that is no fish.
    trophic_level : (nodes,) array
        The mean of the shortest and the prey-averaged level.
    biomass, growth_rate, interference : (nodes,) arrays
        Only producers use the growth rate, and only invertebrates the interference, which is the
        mean over a node's links.
    interference_factors : (nodes, nodes) array or None
        Each link's interference over its consumer's mean; None if a node's links are all alike.
    """

    _stored_as = "atnx.webs.SyntheticWeb"
    _figure = "sweep.synthetic_web"

    recipe: Recipe
    seed: int
    eats: BoolArray
    species: IntArray
    stage: IntArray
    trophic_level: FloatArray
    biomass: FloatArray
    growth_rate: FloatArray
    interference: FloatArray
    interference_factors: FloatArray | None = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __repr__(self) -> str:
        return f"<{self._headline()}>"

    def _headline(self) -> str:
        return (
            f"{self.recipe.topology} web, seed {self.seed}: {len(self.eats)} nodes, "
            f"{self.eats.sum()} links, {self.species.max() + 1} fishes"
        )

    def _summary(self) -> pd.DataFrame:
        arrays = self._parameters
        columns = {
            "kind": np.array(KINDS)[arrays.kind],
            "trophic_level": self.trophic_level,
            "body_mass": arrays.body_mass,
            "biomass": self.biomass,
            "prey": self.eats.sum(axis=1),
            "predators": self.eats.sum(axis=0),
        }
        return pd.DataFrame(columns, pd.Index(self._names(), name="guild"))

    def model(self, **settings: Any) -> Model:
        """Return the web as an ordinary model, with any settings, such as `hill_exponent`."""
        arrays = self._parameters
        kind, fish = arrays.kind, arrays.kind == FISH
        names = np.array(self._names(), dtype=object)
        guilds = {
            "guild": names,
            "kind": np.array(KINDS, dtype=object)[kind],
            "biomass": self.biomass,
            "body_mass": arrays.body_mass,
            "growth_rate": np.where(kind == PRODUCER, self.growth_rate, np.nan),
            "species": [f"Fish{number + 1}" if number >= 0 else None for number in self.species],
            "stage": np.where(fish, self.stage, np.nan),
        }
        links = {
            "consumer": names[arrays.consumer],
            "resource": names[arrays.resource],
            "interference": np.where(fish[arrays.consumer], np.nan, arrays.interference),
        }
        defaults = {
            "name": f"{self.recipe.topology.capitalize()} web, seed {self.seed}",
            "rules": RULES,
            "carrying_capacity": _RULE_SET.carrying_capacity,
        }
        return Model(guilds, links, **{**defaults, **settings})

    def _names(self) -> list[str]:
        kind = self._parameters.kind
        number = np.where(
            kind == PRODUCER, np.cumsum(kind == PRODUCER), np.cumsum(kind == CONSUMER)
        )
        return [
            f"Fish{self.species[node] + 1}_{self.stage[node]}"
            if kind[node] == FISH
            else f"{'Prod' if kind[node] == PRODUCER else 'Inv'}{number[node]}"
            for node in range(len(kind))
        ]

    @cached_property
    def _parameters(self) -> Parameters:
        consumer, resource = np.divmod(np.flatnonzero(self.eats), len(self.eats))
        fish, producer = self.species >= 0, self.trophic_level == 1
        kind = np.where(fish, FISH, np.where(producer, PRODUCER, CONSUMER))
        mass = body_masses(self.trophic_level, self.species, self.stage)
        web = Web(kind, mass, self.stage, stage_counts(self.species), consumer, resource)
        guilds, links = _RULE_SET.guilds, _RULE_SET.links
        none, unlinked = np.zeros(len(kind)), np.zeros(len(consumer))
        ruled = {
            **{name: none + guilds[name].values(web) for name in ("metabolic_rate", "maintenance")},
            **{name: fish * guilds[name].values(web) for name in ("maturity", "investment")},
            **{name: unlinked + rule.values(web) for name, rule in links.items()},
            "exudation": producer * guilds["exudation"].values(web),
            "activity": ~producer * guilds["activity"].values(web),
        }
        ruled["preference"] = normalised(ruled["preference"], consumer)
        drawn = self.interference[consumer]
        if self.interference_factors is not None:
            drawn = drawn * self.interference_factors[consumer, resource]
        ruled["interference"] = np.where(fish[consumer], ruled["interference"], drawn)
        return Parameters(
            settings=_settings(Settings.hill_exponent),
            kind=kind,
            species=self.species,
            stage=self.stage,
            response=np.full(len(kind), SATURATING),
            biomass=self.biomass,
            body_mass=mass,
            growth_rate=producer * self.growth_rate,
            stocking=none,
            spawning_success=fish.astype(float),
            mortality=none,
            carrying_capacity=np.where(producer, _RULE_SET.carrying_capacity or np.inf, np.inf),
            hill_exponent=~producer * Settings.hill_exponent,
            supply=none,
            turnover=none,
            consumer=consumer,
            resource=resource,
            attack_rate=unlinked,
            handling_time=unlinked,
            particulate=-1,
            dissolved=-1,
            competition=np.empty((0, 3)),
            uptake=np.empty((0, 4)),
            **ruled,
        )


def parameters_of(web: SyntheticWeb, hill_exponent: float) -> Parameters:
    """Return the arrays of ``web.model(hill_exponent=...)``, without the cost of its tables."""
    arrays = web._parameters
    exponents = (arrays.kind != PRODUCER) * float(hill_exponent)
    return replace(arrays, settings=_settings(hill_exponent), hill_exponent=exponents)


@lru_cache(maxsize=64)
def _settings(hill_exponent: float) -> Settings:
    return Settings(
        **_RULE_SET.settings,
        rules=RULES,
        reference_mass=1.0,
        carrying_capacity=_RULE_SET.carrying_capacity,
        hill_exponent=hill_exponent,
    )
