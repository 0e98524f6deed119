"""Prove claims of Shanafelt & Loreau (2018) in symbols, for type I chains with independent noise.

Each proof yields expressions that the claim says are positive. With every symbol positive, an
expression is certainly positive if its numerator's and denominator's coefficients share one sign.
An expression that fails this test is undecided, not refuted.
"""

from collections.abc import Callable, Iterator
from itertools import combinations, pairwise

import sympy
from sympy import Expr

from analytics.shanafelt_loreau_2018.claims import LENGTHS, lengths_by_rank
from atnx.chains import Equations, FoodChain

Cases = Iterator[tuple[str, bool]]


def is_positive(expression: Expr) -> bool:
    """Return whether a rational expression is certainly positive for positive symbols."""
    fraction = sympy.sfield(expression)[1]
    top, bottom = ({c > 0 for c in part.coeffs()} for part in (fraction.numer, fraction.denom))
    return len(top) == 1 and top == bottom


def symbols(levels: int) -> Equations:
    """Return the expressions of a chain."""
    return FoodChain(levels).equations


def feasible(expression: Expr, levels: int) -> Expr:
    """Write the influx as what a chain of `levels` needs, plus a positive surplus."""
    chain = symbols(levels)
    return expression.xreplace({chain.influx: chain.invasion_influx + chain.influx})


def biomass_cascade() -> Cases:
    """A level's biomass is highest on top, lowest just under it, and switches in between."""
    for level in LENGTHS:
        for high, low in pairwise(lengths_by_rank(level)):
            gap = symbols(high).equilibrium[level - 1] - symbols(low).equilibrium[level - 1]
            yield f"B{level}({high}) > B{level}({low})", is_positive(feasible(gap, max(high, low)))


def alternating_enrichment() -> Cases:
    """Influx raises the top level and every second one below it, and leaves the others."""
    for levels in LENGTHS:
        slopes = symbols(levels).equilibrium.diff(symbols(levels).influx)
        for level, slope in enumerate(slopes, 1):
            yield f"B{level}({levels})", slope == 0 if (levels - level) % 2 else is_positive(slope)


def total_enrichment() -> Cases:
    """Influx raises total biomass."""
    for levels in LENGTHS:
        chain = symbols(levels)
        yield (
            f"{levels} levels",
            is_positive(sum(level.diff(chain.influx) for level in chain.equilibrium)),
        )


def predator_and_prey() -> Cases:
    """A predator and its prey covary negatively.

    The consumers' diagonal entries of the Lyapunov equation hold only these covariances.
    """
    for levels in LENGTHS[1:]:
        chain = symbols(levels)
        covariance = sympy.Matrix(levels, levels, lambda i, j: sympy.Symbol(f"C{sorted((i, j))}"))
        noise = chain.noise_matrix * chain.source_covariance * chain.noise_matrix.T
        balance = (2 * chain.jacobian * covariance + noise).diagonal()[1:]
        (solution,) = sympy.linsolve(balance, list(covariance.diagonal(1)))
        for prey, value in enumerate(solution, 1):
            yield f"C{prey}{prey + 1}({levels})", is_positive(-value)


def covariance_parity() -> Cases:
    """Levels that are not neighbours covary positively if an even number of steps apart."""
    for levels in (3, 4):
        for low, high in combinations(range(levels), 2):
            if high - low > 1:
                signed = (-1) ** (high - low) * symbols(levels).covariance[low, high]
                yield f"C{low + 1}{high + 1}({levels})", is_positive(signed)


def under_top_biomass() -> Cases:
    """With equal parameters, the level under the top has less biomass than the one two below."""
    for levels in (4, 5):
        chain = symbols(levels)
        equal = {
            symbol: group[2]
            for group in (chain.attack, chain.conversion, chain.mortality)
            for symbol in group.values()
        }
        gap = (chain.equilibrium[levels - 4] - chain.equilibrium[levels - 2]).xreplace(equal)
        yield f"{levels} levels", is_positive(gap)


def deviations_rise() -> Cases:
    """Influx raises the standard deviations (tried for 1 to 3 levels)."""
    for levels in (1, 2, 3):
        chain = symbols(levels)
        for level, variance in enumerate(chain.covariance.diagonal(), 1):
            # A variance is a sum of one part for each source of noise.
            parts = map(variance.diff, (chain.influx_noise, *chain.noise.values()))
            yield f"C{level}{level}({levels})", all(_rises_with_influx(chain, p) for p in parts)


def _rises_with_influx(chain: Equations, expression: Expr) -> bool:
    """Follow the equilibrium by its top biomass, which is positive and rises with the influx."""
    top = chain.biomass[chain.levels]
    expression = expression.xreplace({chain.influx: chain.outflow})
    for prey, value in reversed(chain.descent):
        expression = expression.xreplace({prey: value})
    return is_positive(sympy.factor(expression).diff(top))


PROOFS: list[Callable[[], Cases]] = [
    biomass_cascade,
    alternating_enrichment,
    total_enrichment,
    predator_and_prey,
    covariance_parity,
    under_top_biomass,
    deviations_rise,
]


def report() -> None:
    """Print how many cases of each claim are proved, and name the others."""
    for proof in PROOFS:
        cases = dict(proof())
        undecided = ", ".join(name for name, proved in cases.items() if not proved)
        print(f"{sum(cases.values()):3} of {len(cases):2}  {str(proof.__doc__).splitlines()[0]}")
        if undecided:
            print(f"{'':11}Undecided: {undecided}")
