"""The food chain's equations in SymPy, and everything that is derived from them."""

from collections.abc import Iterable
from functools import cache, cached_property

import sympy
from sympy import Expr, ImmutableMatrix, Symbol

from atnx._common.errors import InputError
from atnx.chains.closed_form import solve_lyapunov

#: The longest chain whose covariance is solved in symbols.
CLOSED_FORM_LEVELS = 4


def _numbered(letter: str, levels: Iterable[int]) -> dict[int, Symbol]:
    return {level: Symbol(f"{letter}_{level}", positive=True) for level in levels}


class Equations:
    """The symbols and expressions of one kind of chain. Get them from `FoodChain.equations`.

    A notebook typesets this object and each of its expressions. Symbols that belong to a level
    are held in dictionaries, by the level's number: the resource is level 1.

    Attributes
    ----------
    influx, loss, density_dependence, influx_noise : Symbol
        I, l, d and zeta.
    biomass, attack, conversion, mortality, handling, noise : dict of Symbol
        B, a, b, m, h and xi.
    correlation : dict of Symbol
        rho, by pair of noise sources. Source 0 is the influx. Empty if noise is independent.
    """

    def __init__(self, levels: int, saturating: bool, crowded: bool, correlated: bool) -> None:
        self.levels, self.saturating, self.crowded = levels, saturating, crowded
        everyone, consumers = range(1, levels + 1), range(2, levels + 1)
        self.influx, self.loss, self.density_dependence, self.influx_noise = sympy.symbols(
            "I l d zeta", positive=True
        )
        self.biomass, self.noise = _numbered("B", everyone), _numbered("xi", everyone)
        self.attack, self.conversion = _numbered("a", consumers), _numbered("b", consumers)
        self.mortality, self.handling = _numbered("m", consumers), _numbered("h", consumers)
        pairs = [(i, j) for j in everyone for i in range(j)] if correlated else []
        self.correlation = {(i, j): Symbol(f"rho_{i}_{j}", real=True) for i, j in pairs}

    def _clearance(self, level: int) -> Expr:
        """Return the share of its prey that a unit of `level` eats in a unit of time."""
        attack = self.attack[level]
        if self.saturating:
            return attack / (1 + attack * self.handling[level] * self.biomass[level - 1])
        return attack

    def _gain(self, level: int) -> Expr:
        """Return a level's growth from feeding, per unit of its biomass."""
        if level == 1:
            return sympy.Integer(0)
        return self.conversion[level] * self._clearance(level) * self.biomass[level - 1]

    def _losses(self, level: int) -> Expr:
        """Return what a level loses, per unit of its biomass."""
        own = self.loss if level == 1 else self.mortality[level]
        if level < self.levels:
            return own + self._clearance(level + 1) * self.biomass[level + 1]
        return own + self.density_dependence * self.biomass[level] if self.crowded else own

    def _per_capita(self, level: int) -> Expr:
        return self._gain(level) - self._losses(level)

    @cached_property
    def rates(self) -> ImmutableMatrix:
        """dB/dt of each level, without noise."""
        rates = [biomass * self._per_capita(level) for level, biomass in self.biomass.items()]
        return ImmutableMatrix([self.influx + rates[0], *rates[1:]])

    @cached_property
    def jacobian(self) -> ImmutableMatrix:
        """A, the Jacobian at an equilibrium B."""
        # A consumer's growth per capita is zero there. Dropping it keeps zeros exact.
        biomass = list(self.biomass.values())
        rows = [[self.rates[0].diff(other) for other in biomass]]
        for level in self.mortality:
            growth = self._per_capita(level)
            rows.append([self.biomass[level] * growth.diff(other) for other in biomass])
        return ImmutableMatrix(rows)

    @cached_property
    def noisy_rates(self) -> ImmutableMatrix:
        """dB/dt of each level, with white noise on the influx and on each level's growth."""
        on_influx, *on_levels = self._shocks
        rates = self.rates.subs(self.influx, self.influx * (1 + on_influx))
        shocks = zip(self.biomass.values(), on_levels, strict=True)
        return rates + ImmutableMatrix([biomass * shock for biomass, shock in shocks])

    @property
    def _shocks(self) -> list[Symbol]:
        return [Symbol(f"varepsilon_{source}") for source in ("I", *self.biomass)]

    @cached_property
    def noise_matrix(self) -> ImmutableMatrix:
        """M, with a row for each level, and a column for the influx and for each level."""
        return self.noisy_rates.jacobian(self._shocks)

    @cached_property
    def source_covariance(self) -> ImmutableMatrix:
        """V, the covariance of the noise on the influx and on each level."""
        variances = [self.influx_noise, *self.noise.values()]
        matrix = sympy.diag(*variances)
        for (i, j), correlation in self.correlation.items():
            matrix[i, j] = matrix[j, i] = correlation * sympy.sqrt(variances[i] * variances[j])
        return ImmutableMatrix(matrix)

    @cached_property
    def descent(self) -> list[tuple[Symbol, Expr]]:
        """Each level's equilibrium in terms of the levels above it, from the top down.

        A consumer's balance fixes the biomass of its prey, so the top biomass fixes them all.
        """
        losses, steps = sympy.Dummy(), []
        for level in reversed(self.mortality):
            # Solving with one symbol for the losses keeps them from being multiplied out.
            prey, value = sympy.solve_linear(self._gain(level), losses, [self.biomass[level - 1]])
            steps.append((prey, sympy.factor_terms(value).xreplace({losses: self._losses(level)})))
        return steps

    @cached_property
    def outflow(self) -> Expr:
        """What leaves the resource, which at an equilibrium equals the influx."""
        return self.biomass[1] * self._losses(1)

    @cached_property
    def _by_top(self) -> dict[Symbol, Expr]:
        known: dict[Symbol, Expr] = {}
        for prey, value in self.descent:
            known[prey] = value.xreplace(known)
        return known

    @cached_property
    def balance(self) -> sympy.Eq:
        """The equation that the top level's equilibrium biomass solves."""
        return sympy.Eq(self.influx, self.outflow.xreplace(self._by_top), evaluate=False)

    @cached_property
    def invasion_influx(self) -> Expr:
        """The influx at which the top level's equilibrium biomass is zero."""
        return self.balance.rhs.xreplace({self.biomass[self.levels]: 0})

    @cached_property
    def top_biomass(self) -> Expr | None:
        """The positive root of `balance`, or None where it is found numerically."""
        if self.saturating and (self.crowded or self.levels > 2):
            return None
        # The balance is then linear in the top biomass, or quadratic with density dependence.
        top, needed = self.biomass[self.levels], self.balance.rhs
        surplus, slope = self.influx - self.invasion_influx, needed.diff(top).xreplace({top: 0})
        if not self.crowded:
            return surplus / slope
        curvature = needed.diff(top).diff(top)
        return 2 * surplus / (slope + sympy.sqrt(slope**2 + 2 * curvature * surplus))

    @cached_property
    def equilibrium(self) -> ImmutableMatrix:
        """B*, in the parameters; where `top_biomass` is None, in the root of `balance` too."""
        biomass = ImmutableMatrix(list(self.biomass.values())).xreplace(self._by_top)
        if self.top_biomass is None:
            return biomass
        biomass = biomass.xreplace({self.biomass[self.levels]: self.top_biomass})
        # Factoring is what makes a short chain legible, but takes minutes for a long one.
        return biomass.applyfunc(sympy.factor) if self.levels <= 5 and not self.crowded else biomass

    @cached_property
    def covariance(self) -> ImmutableMatrix:
        """C, the solution of A C + C A' + M V M' = 0, in the parameters and the equilibrium B."""
        longest = CLOSED_FORM_LEVELS - self.saturating
        if self.levels > longest:
            raise InputError(
                f"The covariance of {self.levels} levels is too long to write out; closed forms "
                f"go up to {longest} levels here. FoodChain.covariance() gives the numbers."
            )
        noise = self.noise_matrix * self.source_covariance * self.noise_matrix.T
        return solve_lyapunov(self.jacobian, noise)

    @cached_property
    def invariability(self) -> ImmutableMatrix:
        """Each level's B over its standard deviation, in the parameters and the equilibrium B."""
        pairs = zip(self.biomass.values(), self.covariance.diagonal(), strict=True)
        return ImmutableMatrix([biomass / sympy.sqrt(variance) for biomass, variance in pairs])

    @cached_property
    def total_invariability(self) -> Expr:
        """The invariability of the summed biomass, in the parameters and the equilibrium B."""
        return sum(self.biomass.values()) / sympy.sqrt(sum(self.covariance))

    def at_equilibrium(self, expression: Expr) -> Expr:
        """Return an expression or matrix with `equilibrium` put in for B."""
        return expression.xreplace(dict(zip(self.biomass.values(), self.equilibrium, strict=True)))

    def __repr__(self) -> str:
        rows = zip(self.biomass.values(), self.noisy_rates, strict=True)
        return "\n".join(f"d{biomass}/dt = {rate}" for biomass, rate in rows)

    def _repr_latex_(self) -> str:
        rows = (
            rf"\frac{{d{sympy.latex(biomass)}}}{{dt}} &= {sympy.latex(rate)}"
            for biomass, rate in zip(self.biomass.values(), self.noisy_rates, strict=True)
        )
        return r"$$\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}$$"


@cache
def equations_of(levels: int, saturating: bool, crowded: bool, correlated: bool) -> Equations:
    """Return the one `Equations` of a kind of chain, so that each is derived once."""
    return Equations(levels, saturating, crowded, correlated)
