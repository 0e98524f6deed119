"""Find a chain's positive equilibria, and the influx for which they exist and are stable.

The top biomass fixes every other level and the influx that holds them there. So all equilibria
lie on one curve, and every search here is along that curve.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from atnx._typing import FloatArray
from atnx.chains.compiled import Rates, compiled
from atnx.stability.lyapunov import asymptotic_resilience

# Top biomasses to scan, as shares of the most that the influx could support.
_NEAR = np.concatenate([[0], np.geomspace(1e-12, 1e-4, 16), np.geomspace(1.1e-4, 1.01, 160)])
_WIDE = np.concatenate([[0], np.geomspace(1e-9, 1e9, 721)])


def top_is_unchecked(rates: Rates) -> bool:
    """Return whether the top level loses no biomass, so that it cannot come to rest."""
    return _top_loss(rates) == 0 and rates.density_dependence == 0


def positive_equilibria(rates: Rates) -> list[list[float]]:
    """Return the biomasses of each positive equilibrium, the largest top biomass first."""
    if top_is_unchecked(rates):
        return []
    functions = compiled(*rates.kind)
    if functions.top_biomass is None:
        tops = _scan_for_roots(rates)
    else:
        feasible = _influx_for(rates)(0.0) < rates.influx
        tops = [functions.top_biomass(*rates)] if feasible else []
    states = (functions.descend(top, *rates)[1:] for top in tops)
    return [biomass for biomass in states if min(biomass) > 0]


def minimum_influx(rates: Rates) -> float:
    """Return the influx above which a positive equilibrium exists; infinite if none does."""
    if top_is_unchecked(rates):
        return math.inf
    influx_for = _influx_for(rates)
    # Without saturation, more top biomass always takes more influx.
    return influx_for(_cheapest_top(rates) if any(rates.handling) else 0.0)


def stable_influx(rates: Rates) -> list[tuple[float, float]]:
    """Return the ranges of influx in which a positive equilibrium is stable, lowest first."""
    least = minimum_influx(rates)
    if least == math.inf:
        return []
    if not any(rates.handling):
        # Weighted suitably, the Jacobian is antisymmetric but for its negative diagonal.
        return [(least, math.inf)]
    functions, influx_for = compiled(*rates.kind), _influx_for(rates)

    def is_stable(top: float) -> bool:
        if influx_for(top) == math.inf:
            return False
        influx, *biomass = functions.descend(top, *rates)
        return asymptotic_resilience(functions.jacobian(biomass, influx, *rates[1:])) > 0

    tops = (_WIDE[1:] * _most_top_biomass(rates._replace(influx=least or rates.influx))).tolist()
    flags = np.diff([False, *map(is_stable, tops), False]).nonzero()[0]
    ranges = []
    for first, after in flags.reshape(-1, 2):
        low = _edge(is_stable, tops[first], tops[first - 1]) if first else 0.0
        high = _edge(is_stable, tops[after - 1], tops[after]) if after < len(tops) else None
        ends = influx_for(low), math.inf if high is None else influx_for(high)
        ranges.append((min(ends), max(ends)))
    return _merged(ranges)


def _top_loss(rates: Rates) -> float:
    return rates.mortality[-1] if rates.mortality else rates.loss


def _most_top_biomass(rates: Rates) -> float:
    """Return the top biomass if the levels below passed on all that they convert."""
    supply, loss = rates.influx * math.prod(rates.conversion), _top_loss(rates)
    return 2 * supply / (loss + math.sqrt(loss**2 + 4 * rates.density_dependence * supply))


def _influx_for(rates: Rates) -> Callable[[float], float]:
    """Return the influx needed as a function of top biomass: infinite where none suffices."""
    descend = compiled(*rates.kind).descend

    def influx_for(top: float) -> float:
        try:
            state = descend(top, *rates)
        except ZeroDivisionError:
            return math.inf
        # A negative prey biomass means that a saturated consumer cannot eat what it needs.
        return state[0] if min(state) >= 0 else math.inf

    return influx_for


def _influx_along(rates: Rates, tops: FloatArray) -> FloatArray:
    """Return `_influx_for` of an array of top biomasses."""
    state = np.empty((rates.levels + 1, len(tops)))
    with np.errstate(all="ignore"):
        try:
            rows = compiled(*rates.kind).descend(tops, *rates)
        except ZeroDivisionError:
            return np.full(len(tops), np.inf)
    for position, row in enumerate(rows):
        state[position] = row
    return np.where(state.min(axis=0) >= 0, state[0], np.inf)


def _cheapest_top(rates: Rates) -> float:
    """Return the top biomass that needs least influx. Saturation can move it off zero."""
    tops, influx_for = _WIDE * _most_top_biomass(rates), _influx_for(rates)
    needed = _influx_along(rates, tops)
    best = int(needed.argmin())
    if best == 0:
        return 0.0
    low, high = tops[best - 1], tops[min(best + 1, len(tops) - 1)]
    refined = minimize_scalar(
        lambda top: -1 / influx_for(float(top)),
        bounds=(low, high),
        method="bounded",
        options={"xatol": 1e-10 * high},
    )
    return min(float(refined.x), float(tops[best]), key=influx_for)


def _scan_for_roots(rates: Rates) -> list[float]:
    influx, influx_for = rates.influx, _influx_for(rates)
    tops = _NEAR * _most_top_biomass(rates)
    enough = _influx_along(rates, tops) < influx
    brackets = [(tops[i], tops[i + 1]) for i in (enough[1:] != enough[:-1]).nonzero()[0]]
    if not brackets and influx_for(cheapest := _cheapest_top(rates)) < influx:
        # Just above the least influx, two equilibria can lie between neighbours of the scan.
        above = int(np.searchsorted(tops, cheapest))
        brackets = [(tops[above - 1], cheapest), (cheapest, tops[above])]

    def shortfall(top: float) -> float:
        # Bounded and continuous, even where the influx needed is infinite.
        return 0.5 - influx / (influx + influx_for(top))

    return [brentq(shortfall, *ends, xtol=1e-300, rtol=1e-15) for ends in reversed(brackets)]


def _edge(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """Return the first point outside the range in which `holds` is true, by bisection."""
    for _ in range(36):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return outside


def _merged(ranges: list[tuple[float, float]]) -> list[tuple[float, float]]:
    merged: list[tuple[float, float]] = []
    for low, high in sorted(ranges):
        if merged and low <= merged[-1][1]:
            low, earlier_high = merged.pop()
            high = max(high, earlier_high)
        merged.append((low, high))
    return merged
