"""Find a chain's positive equilibria, and the influx for which they exist and are stable.

The top biomass fixes every other level and the influx that holds them there. So all equilibria
lie on one curve, and every search here is along that curve.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from atnx._common.typing import FloatArray, IntArray
from atnx._math.lyapunov import asymptotic_resilience
from atnx.chains.compiled import Rates, compiled

# Top biomasses to scan, as shares of the most that the influx could support.
_NEAR = np.concatenate([[0], np.geomspace(1e-12, 1e-4, 16), np.geomspace(1.1e-4, 1.01, 160)])
_WIDE = np.concatenate([[0], np.geomspace(1e-9, 1e9, 721)])
_REFINEMENTS = 4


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
    states = (functions.descend(top, *rates) for top in tops)
    return [_polished(rates, *state) for state in states if min(state) > 0]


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

    scale = _most_top_biomass(rates._replace(influx=least or rates.influx))
    tops = _scan(rates, _WIDE[1:] * scale)[0].tolist()
    flags = np.diff([False, *map(is_stable, tops), False]).nonzero()[0]
    ranges = []
    for first, after in flags.reshape(-1, 2):
        low = _edge(is_stable, tops[first], tops[first - 1]) if first else 0.0
        high = _edge(is_stable, tops[after - 1], tops[after]) if after < len(tops) else None
        ends = influx_for(low), math.inf if high is None else influx_for(high)
        ranges.append((min(ends), max(ends)))
    return _merged(ranges)


def _polished(rates: Rates, influx: float, *biomass: float) -> list[float]:
    """Restore, by Newton's method, the digits that the descent loses near saturation."""
    if abs(influx - rates.influx) <= 1e-11 * rates.influx:
        return list(biomass)
    functions, state = compiled(*rates.kind), np.array(biomass)
    for _ in range(4):
        jacobian, change = functions.jacobian(state, *rates), functions.derivative(state, *rates)
        state -= np.linalg.solve(jacobian, change)
    return state.tolist() if state.min() > 0 else list(biomass)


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


def _influx_along(rates: Rates, tops: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return `_influx_for` of many top biomasses, and the highest negative level of each, or 0."""
    state = np.full((rates.levels + 1, len(tops)), np.nan)
    with np.errstate(all="ignore"), suppress(ZeroDivisionError):
        for position, row in enumerate(compiled(*rates.kind).descend(tops, *rates)):
            state[position] = row
    failing = (~(state >= 0) * np.arange(len(state))[:, None]).max(axis=0)
    return np.where(failing, np.inf, state[0]), failing


def _scan(rates: Rates, tops: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the top biomasses, with more of them where needed, and the influx for each.

    Where a saturated level's prey tends to infinity, the pressure on the level below vanishes.
    That can open a narrow window of equilibria, between points at which different levels fail.
    """
    needed, failing = _influx_along(rates, tops)
    for _ in range(_REFINEMENTS):
        (changes,) = (failing[1:] != failing[:-1]).nonzero()
        if len(changes) + bool(failing[0]) < 2:
            break
        tops = np.union1d(tops, np.linspace(tops[changes], tops[changes + 1], 33)[1:-1])
        needed, failing = _influx_along(rates, tops)
    return tops, needed


def _cheapest_top(rates: Rates) -> float:
    """Return the top biomass that needs least influx. Saturation can move it off zero."""
    influx_for = _influx_for(rates)
    tops, needed = _scan(rates, _WIDE * _most_top_biomass(rates))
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
    tops, needed = _scan(rates, _NEAR * _most_top_biomass(rates))
    if needed.min() >= influx:
        # Just above the least influx, two equilibria can lie between neighbours of the scan.
        tops, needed = _scan(rates, np.union1d(tops, _cheapest_top(rates)))
    enough = needed < influx
    brackets = [tops[i : i + 2] for i in (enough[1:] != enough[:-1]).nonzero()[0]]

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
