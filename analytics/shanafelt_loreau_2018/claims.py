"""Count how often each claim of Shanafelt & Loreau (2018, section 3) holds over many chains."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd

from atnx import AtnxWarning
from atnx.chains import FoodChain

LENGTHS = (1, 2, 3, 4, 5)
#: Responses to influx are measured by raising it by this factor.
ENRICHMENT = 1.01
#: "More or less constant": a relative change under this share of the influx's.
NEARLY_CONSTANT = 0.1

SAMPLES = {
    "ours": "our values, with the influx from 10 to 1000",
    "shared": "random parameters, the same for all levels",
    "varied": "random parameters, drawn for each level",
    "type II": "as shared, with handling 0.0001 to 0.1 of the time that would starve a consumer",
    "crowded": "as shared, with d of each chain's top level 0.1 to 10 times m / B of level 5",
    "noisy top": "as shared, with 2 to 10 times the noise on each chain's top level",
    "correlated": "as shared, with a correlation of 0 to 0.9 between levels",
}
RANGES = {"attack": (0.02, 2), "conversion": (0.1, 0.9), "mortality": (0.01, 1), "loss": (0.01, 1)}
#: The influx, as a multiple of the least that five levels need.
SURPLUS = (1.1, 1000)


@dataclass
class Family:
    """Chains of each length that share their parameters, and the same with more influx."""

    chains: dict[int, FoodChain]
    richer: dict[int, FoodChain]

    def change(self, quantity: str, length: int) -> np.ndarray:
        """Return the change in a quantity when the influx is raised."""
        return getattr(self.richer[length], quantity)() - getattr(self.chains[length], quantity)()

    def across(self, quantity: str, level: int) -> list[float]:
        """Return a level's values in the order that the paper says is from highest to lowest."""
        return [getattr(self.chains[n], quantity)()[level - 1] for n in lengths_by_rank(level)]


def lengths_by_rank(level: int) -> list[int]:
    """Return the chain lengths from a level's best to its worst: 1, 3, 5, 4, 2 for the resource."""
    lengths = list(LENGTHS[level - 1 :])
    return lengths[::2] + lengths[1::2][::-1]


def draw_family(sample: str, random: np.random.Generator) -> Family | None:
    """Return a random family, or None if one of its chains is infeasible or unstable."""

    def draw(low: float, high: float, size: int | None = None) -> np.ndarray:
        return np.exp(random.uniform(np.log(low), np.log(high), size))

    if sample == "ours":
        longest = FoodChain(5).replace(influx=draw(10, 1000))
    else:
        size = dict.fromkeys(RANGES, 4 if sample == "varied" else None) | {"loss": None}
        longest = FoodChain(5).replace(**{key: draw(*RANGES[key], size[key]) for key in RANGES})
        longest = longest.replace(influx=longest.minimum_influx() * draw(*SURPLUS))
    if sample == "type II":
        longest = longest.replace(handling=draw(1e-4, 0.1) * longest.conversion / longest.mortality)
    elif sample == "crowded":
        scale = longest.mortality / longest.equilibrium()[-1]
        longest = longest.replace(density_dependence=draw(0.1, 10) * scale)
    elif sample == "correlated":
        longest = longest.replace(correlation=random.uniform(0, 0.9))
    top_noise = longest.noise * (draw(2, 10) if sample == "noisy top" else 1)
    chains = {
        n: longest.replace(levels=n, influx_noise=longest.noise, **{f"noise_{n}": top_noise})
        for n in LENGTHS
    }
    richer = {n: chain.replace(influx=chain.influx * ENRICHMENT) for n, chain in chains.items()}
    stable = all(chain.status == "stable" for chain in (*chains.values(), *richer.values()))
    return Family(chains, richer) if stable else None


#: True or false, for each level or chain length that a claim speaks of.
Verdicts = Iterator[Any]
Claim = Callable[[Family], Verdicts]


def _highest_on_top(quantity: str) -> Claim:
    return lambda family: (np.argmax(family.across(quantity, i)) == 0 for i in LENGTHS[:-1])


def _lowest_under_top(quantity: str) -> Claim:
    return lambda family: (np.argmin(family.across(quantity, i)[::-1]) == 0 for i in LENGTHS[:-1])


def _switches(quantity: str) -> Claim:
    def claim(family: Family) -> Verdicts:
        for level in LENGTHS[:-2]:
            values = [
                getattr(family.chains[n], quantity)()[level - 1] for n in LENGTHS[level - 1 :]
            ]
            yield all((b < a) == (k % 2 == 0) for k, (a, b) in enumerate(pairwise(values)))

    return claim


def _alternating_enrichment(family: Family) -> Verdicts:
    for n in LENGTHS:
        downward = (family.change("equilibrium", n) / family.chains[n].equilibrium())[::-1]
        yield (downward[::2] > 1e-10).all() and (np.abs(downward[1::2]) < 1e-10).all()


def _deviation_rates(family: Family) -> Verdicts:
    for n in LENGTHS[1:]:
        downward = family.change("standard_deviation", n)[::-1]
        yield downward[::2].min() > downward[1::2].max()


def _covariance_parity(*lengths: int) -> Claim:
    def claim(family: Family) -> Verdicts:
        for n in lengths:
            covariance = family.chains[n].covariance()
            yield all((-1) ** (j - i) * covariance[i, j] > 0 for i, j in combinations(range(n), 2))

    return claim


def _producer_constant(family: Family) -> Verdicts:
    change = family.change("invariability", 2)[1] / family.chains[2].invariability()[1]
    yield abs(change) < NEARLY_CONSTANT * (ENRICHMENT - 1)


def _scarce_top_gains(family: Family) -> Verdicts:
    for n in LENGTHS[2:]:
        chain = family.chains[n]
        poor, fed = (chain.replace(influx=chain.minimum_influx() * more) for more in (1.01, 1.1))
        yield (
            poor.status == fed.status == "stable"
            and poor.invariability()[-1] < fed.invariability()[-1]
        )


def _under_top_versus_two_below(family: Family) -> Verdicts:
    for n in (4, 5):
        biomass, deviation = family.chains[n].equilibrium(), family.chains[n].standard_deviation()
        yield biomass[-2] < biomass[-4] and deviation[-2] < deviation[-4]


CLAIMS: dict[str, Claim] = {
    "3.1 Biomass is highest on top": _highest_on_top("equilibrium"),
    "3.1 Biomass is lowest just under the top": _lowest_under_top("equilibrium"),
    "3.1 Biomass switches with each added level": _switches("equilibrium"),
    "3.1 Influx raises alternate levels only": _alternating_enrichment,
    "3.1 Influx raises total biomass": lambda family: (
        family.change("equilibrium", n).sum() > 0 for n in LENGTHS
    ),
    "3.1 S.d. is highest on top": _highest_on_top("standard_deviation"),
    "3.1 S.d. is lowest just under the top": _lowest_under_top("standard_deviation"),
    "3.1 S.d. switches with each added level": _switches("standard_deviation"),
    "3.1 Influx raises every s.d.": lambda family: (
        family.change("standard_deviation", n).min() > 0 for n in LENGTHS
    ),
    "3.1 ... faster at the levels that it enriches": _deviation_rates,
    "3.1 Predator and prey covary negatively": lambda family: (
        family.chains[n].covariance().diagonal(1).max() < 0 for n in LENGTHS[1:]
    ),
    "3.1 Covariance signs alternate, 2-4 levels": _covariance_parity(2, 3, 4),
    "3.1 Covariance signs alternate, 5 levels": _covariance_parity(5),
    "3.2 A producer destabilises the resource": lambda family: (
        family.chains[n].invariability()[0] < family.chains[1].invariability()[0] for n in [2]
    ),
    "3.2 Influx barely moves the producer's stability": _producer_constant,
    "3.2 Influx stabilises a scarce top predator": _scarce_top_gains,
    "3.2 Influx destabilises the level under the top": lambda family: (
        family.change("invariability", n)[-2] < 0 for n in LENGTHS[2:]
    ),
    "3.2 Influx destabilises total biomass": lambda family: (
        family.change("total_invariability", n) < 0 for n in LENGTHS[2:]
    ),
    "3.2 The level under the top is the least stable": lambda family: (
        family.chains[n].invariability().argmin() == n - 2 for n in LENGTHS[1:]
    ),
    "3.2 ... with less biomass and s.d. than two below": _under_top_versus_two_below,
    "3.3 Stability is highest on top": _highest_on_top("invariability"),
    "3.3 Stability is lowest just under the top": _lowest_under_top("invariability"),
    "3.3 Stability switches with each added level": _switches("invariability"),
    "3.3 Stability ranks as biomass does": lambda family: (
        np.diff(family.across("invariability", level)).max() < 0 for level in LENGTHS[:-1]
    ),
    "3.3 Influx destabilises top-controlled levels": lambda family: (
        family.change("invariability", n)[-2::-2].max() < 0 for n in LENGTHS[1:]
    ),
}


def frequencies(draws: int, seed: int) -> pd.DataFrame:
    """Return the percentage of cases in which each claim holds, and the number of usable draws.

    A case is one level or one chain length of one draw, whichever the claim speaks of.
    """
    columns = {}
    with warnings.catch_warnings():
        # With alternative stable states, the claims are tested on the one that atnx reports.
        warnings.simplefilter("ignore", AtnxWarning)
        for sample in SAMPLES:
            random = np.random.default_rng(seed)
            families = [family for _ in range(draws) if (family := draw_family(sample, random))]
            shares = {}
            for name, claim in CLAIMS.items():
                cases = [held for family in families for held in claim(family)]
                shares[name] = 100 * np.mean(cases) if cases else np.nan
            columns[sample] = shares | {"Draws with all five chains stable": len(families)}
    return pd.DataFrame(columns)
