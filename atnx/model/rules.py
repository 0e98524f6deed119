"""The parts that allometric rules are made of. A rule holds its formula and its wording."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.model.schema import DETRITUS, FISH, PRODUCER


@dataclass(frozen=True)
class Web:
    """What the rules may look at.

    Attributes
    ----------
    kind, body_mass, stage, stages : (guilds,) arrays
        `stage` counts from 0, and `stages` is how many the guild's species has (1 if no fish).
    consumer, resource : (links,) arrays
    reference_mass : float
    """

    kind: IntArray
    body_mass: FloatArray
    stage: IntArray
    stages: IntArray
    consumer: IntArray
    resource: IntArray
    reference_mass: float = 1.0

    def diet_share(self, kind: int) -> FloatArray:
        """Return the share of each guild's resources that are of one kind."""
        count = len(self.kind)
        matching = np.bincount(self.consumer, self.kind[self.resource] == kind, count)
        return matching / np.maximum(np.bincount(self.consumer, minlength=count), 1)


@dataclass(frozen=True)
class Rule:
    """A formula for one column; `values` gives a number, or one for each guild or link."""

    text: str
    values: Callable[[Web], FloatArray | float]


@dataclass(frozen=True)
class Case:
    """A class of guilds or links that a rule treats alike."""

    text: str
    holds: Callable[[Web], BoolArray]


@dataclass(frozen=True)
class RuleSet:
    """Named rules that turn diets and body masses into a running model.

    Attributes
    ----------
    source, units : str
    settings : mapping
        Defaults that replace those of `Settings`.
    carrying_capacity : float or None
        K for a web that gives no biomasses, and so has no scale of its own.
    guilds, links : mapping of column to Rule
    """

    source: str
    units: str
    settings: Mapping[str, Any]
    carrying_capacity: float | None
    guilds: Mapping[str, Rule]
    links: Mapping[str, Rule]


def constant(value: float) -> Rule:
    """Return the rule of one value for all."""
    return Rule(f"{value:g}", lambda web: value)


def relative_power(coefficient: float, exponent: float) -> Rule:
    """Return a power law of body mass over the reference mass."""
    return Rule(
        f"{coefficient:g} (M / Mref)^{exponent:g}",
        lambda web: coefficient * (web.body_mass / web.reference_mass) ** exponent,
    )


def power(log_coefficient: float, exponent: float) -> Rule:
    """Return a power law of body mass."""
    return Rule(
        f"exp({log_coefficient:.4g}) M^{exponent:g}",
        lambda web: np.exp(log_coefficient) * web.body_mass**exponent,
    )


def pair_power(log_coefficient: float, resource: float, consumer: float) -> Rule:
    """Return a power law of the body masses at both ends of a link."""
    return Rule(
        f"exp({log_coefficient:g}) Mresource^{resource:g} Mconsumer^{consumer:g}",
        lambda web: (
            np.exp(log_coefficient)
            * web.body_mass[web.resource] ** resource
            * web.body_mass[web.consumer] ** consumer
        ),
    )


def by_case(*cases: tuple[Case, Rule | float], otherwise: Rule | float | None = None) -> Rule:
    """Return the rule that takes the first case that holds. Without `otherwise`, none may."""

    def as_rule(entry: Rule | float) -> Rule:
        return entry if isinstance(entry, Rule) else constant(entry)

    rules = [(case, as_rule(entry)) for case, entry in cases]
    rest = as_rule(np.nan if otherwise is None else otherwise)

    def values(web: Web) -> FloatArray | float:
        result = rest.values(web)
        for case, rule in reversed(rules):
            result = np.where(case.holds(web), rule.values(web), result)
        return result

    texts = [f"{case.text}: {rule.text}" for case, rule in rules]
    return Rule("; ".join(texts + ([] if otherwise is None else [f"else {rest.text}"])), values)


def _like_invertebrate(web: Web) -> BoolArray:
    larva = (web.stage == 0) & (web.stages > 1) & (web.diet_share(FISH) == 0)
    return ((web.kind != FISH) | larva)[web.consumer]


def _on_omnivore(web: Web) -> BoolArray:
    basal = (web.kind == PRODUCER) | (web.kind == DETRITUS)
    return (~basal & (web.diet_share(PRODUCER) <= 0.7))[web.resource]


def _on_small(web: Web) -> BoolArray:
    small = web.body_mass[web.consumer] > 50 * web.body_mass[web.resource]
    return small | ON_BASAL.holds(web)


PRODUCERS = Case("producers", lambda web: web.kind == PRODUCER)
FISHES = Case("fish", lambda web: web.kind == FISH)
POOLS = Case("detritus", lambda web: web.kind == DETRITUS)
DETRITIVORES = Case("eaters of detritus alone", lambda web: web.diet_share(DETRITUS) == 1)

BY_INVERTEBRATE = Case("invertebrates", lambda web: web.kind[web.consumer] != FISH)
BY_INVERTEBRATE_OR_LARVA = Case("invertebrates, and larvae that eat no fish", _like_invertebrate)
ON_DETRITUS = Case("on detritus", lambda web: web.kind[web.resource] == DETRITUS)
ON_BASAL = Case(
    "on producers or detritus",
    lambda web: ((web.kind == PRODUCER) | (web.kind == DETRITUS))[web.resource],
)
ON_FISH = Case("on fish", lambda web: web.kind[web.resource] == FISH)
ON_OMNIVORE = Case("on animals with at most 70% producers in their diet", _on_omnivore)
ON_SMALL = Case("on basal food, or prey over 50 times lighter", _on_small)
ON_LARGE = Case(
    "on heavier prey", lambda web: web.body_mass[web.consumer] <= 50 * web.body_mass[web.resource]
)
