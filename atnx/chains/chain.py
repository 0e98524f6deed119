"""A linear food chain, and its stability in the linear approximation."""

import json
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError, suggest, warn
from atnx._common.provenance import provenance
from atnx._common.results import Result
from atnx._common.typing import FloatArray
from atnx._math import lyapunov
from atnx.chains import diagnosis, equilibria, parameters
from atnx.chains.compiled import Rates, compiled, rate_symbols
from atnx.chains.equations import Equations, equations_of

Status = Literal["stable", "unstable", "infeasible"]


class _Solution(NamedTuple):
    biomass: FloatArray
    jacobian: FloatArray
    noise_matrix: FloatArray
    noise_covariance: FloatArray
    covariance: FloatArray


@dataclass(frozen=True)
class FoodChain(Result):
    """A resource with a constant influx, and consumers that each eat the level below.

    The chain is immutable: `replace` returns an edited one. Results are arrays by level, resource
    first. Each raises `InfeasibleChainError` or `UnstableChainError` unless `status` is "stable".

    Parameters
    ----------
    levels : int
        Number of levels, counting the resource, which is level 1.
    influx, loss : float
        The resource's supply I, and the rate l at which it is lost.
    attack, conversion, mortality : float or sequence
        Each consumer's a, b and m. A sequence has a value for each consumer, or for each level;
        in the second form the resource's entry only holds a place, and is not used. A dict or a
        Series is matched by level.
    noise : float or sequence
        Variance of the white noise on each level's growth rate.
    influx_noise : float, optional
        Variance of the relative noise on the influx. By default, the resource's `noise`.
    handling : float or sequence
        Each consumer's handling time h. Above zero, its functional response is of type II.
    density_dependence : float
        The d of an extra mortality d B² at the top level.
    correlation : float or matrix
        Correlation of the noise between levels: one number for all pairs, a (levels, levels)
        matrix, or a matrix with a further first row and column for the influx.

    Examples
    --------
    >>> FoodChain(levels=4).invariability().round(2)
    array([ 6.79, 13.88,  1.83, 16.92])
    """

    _stored_as = "atnx.chains.FoodChain"
    _figure = "chains.profile"

    levels: int = 3
    influx: float = 100.0
    loss: float = 0.1
    attack: Any = 0.2
    conversion: Any = 0.5
    mortality: Any = 0.1
    noise: Any = 1e-3
    influx_noise: float | None = None
    handling: Any = 0.0
    density_dependence: float = 0.0
    correlation: Any = 0.0

    def __post_init__(self) -> None:
        given = self.__dict__
        given["levels"] = levels = require_count("levels", self.levels, limit=limits.LEVELS)
        given["influx"] = require_number("influx", self.influx, above=True)
        given["loss"] = require_number("loss", self.loss)
        given["density_dependence"] = require_number("density_dependence", self.density_dependence)
        if self.influx_noise is not None:
            given["influx_noise"] = require_number("influx_noise", self.influx_noise)
        for name in parameters.PER_LEVEL:
            given[name] = parameters.checked_per_level(name, given[name], levels)
        given["correlation"] = parameters.checked_correlation(self.correlation, levels)

    def settings(self) -> dict[str, Any]:
        """Return the arguments that make this chain."""
        return {name: getattr(self, name) for name in _NAMES}

    def replace(self, **changes: Any) -> "FoodChain":
        """Return the chain with some parameters changed.

        A name with a level's number, such as ``attack_2``, changes that level alone.
        A shorter chain keeps the lowest levels.
        """
        settings = self.settings()
        levels = require_count("levels", changes.get("levels", self.levels), limit=limits.LEVELS)
        for name, value in settings.items():
            kept = name not in changes
            settings[name] = (
                parameters.shortened(name, value, self.levels, levels)
                if kept
                else changes.pop(name)
            )
        for key, value in changes.items():
            name, level = _parameter_and_level(key, levels)
            checked = parameters.checked_per_level(name, settings[name], levels)
            values = list(parameters.spread(checked, levels))
            values[level - 1] = value
            settings[name] = values
        return FoodChain(**settings)

    @property
    def status(self) -> Status:
        """Whether a positive equilibrium exists, and whether it is stable. Never raises."""
        if self._solution is not None:
            return "stable"
        return "unstable" if equilibria.positive_equilibria(self._rates) else "infeasible"

    def minimum_influx(self) -> float:
        """Return the influx above which every level can be present; infinite if none is enough."""
        return equilibria.minimum_influx(self._rates)

    def stable_influx(self) -> list[tuple[float, float]]:
        """Return the ranges (low, high) of influx in which the chain is feasible and stable."""
        return equilibria.stable_influx(self._rates)

    def equilibrium(self) -> FloatArray:
        """Return the (levels,) biomasses at which the chain rests without noise."""
        return self._solved().biomass.copy()

    def jacobian(self) -> FloatArray:
        """Return A at the equilibrium: ``A[i, j]`` is the effect of level j on level i."""
        return self._solved().jacobian.copy()

    def noise_matrix(self) -> FloatArray:
        """Return the (levels, levels + 1) M that turns noise on influx and levels into dB/dt."""
        return self._solved().noise_matrix.copy()

    def source_covariance(self) -> FloatArray:
        """Return the (levels + 1, levels + 1) covariance V of the noise on influx and levels."""
        variances = np.array(self._variances)
        if self.correlation == 0:
            return np.diag(variances)
        deviations = np.sqrt(variances)
        correlation = parameters.correlation_matrix(self.correlation, self.levels)
        return deviations[:, None] * deviations * correlation

    def noise_covariance(self) -> FloatArray:
        """Return M V M', the (levels, levels) covariance that noise adds in a unit of time."""
        return self._solved().noise_covariance.copy()

    def covariance(self) -> FloatArray:
        """Return the (levels, levels) stationary covariance C of the biomasses."""
        return self._solved().covariance.copy()

    def standard_deviation(self) -> FloatArray:
        """Return each level's standard deviation over time."""
        return np.sqrt(np.maximum(self._solved().covariance.diagonal(), 0.0))

    def invariability(self) -> FloatArray:
        """Return each level's equilibrium biomass over its standard deviation."""
        solution = self._solved()
        return lyapunov.invariability(solution.biomass, solution.covariance)

    def total_invariability(self) -> float:
        """Return the invariability of the summed biomass of all levels."""
        solution = self._solved()
        return float(lyapunov.total_invariability(solution.biomass, solution.covariance))

    def resilience(self) -> float:
        """Return the rate at which the slowest disturbance dies out."""
        return lyapunov.asymptotic_resilience(self._solved().jacobian)

    def reactivity(self) -> float:
        """Return the fastest rate at which a disturbance of the biomasses can grow at first."""
        return lyapunov.initial_reactivity(self._solved().jacobian)

    def derivative(self, biomass: ArrayLike) -> FloatArray:
        """Return dB/dt without noise at any (levels,) biomasses."""
        state = parameters.checked_biomass("biomass", biomass, self.levels)
        return np.array(compiled(*self._rates.kind).derivative(state, *self._rates))

    def table(self) -> pd.DataFrame:
        """Return biomass, standard deviation and invariability by level, and for their total."""
        biomass, variance = self.equilibrium(), max(self.covariance().sum(), 0.0)
        columns = {
            "biomass": [*biomass, biomass.sum()],
            "standard_deviation": [*self.standard_deviation(), np.sqrt(variance)],
            "invariability": [*self.invariability(), self.total_invariability()],
        }
        table = pd.DataFrame(columns, pd.Index([*range(1, self.levels + 1), "total"], name="level"))
        table.attrs = chain_record("chain table", self)
        return table

    def _summary(self) -> pd.DataFrame:
        if self.status == "stable":
            return self.table()
        return pd.DataFrame(
            {"status": self.status}, pd.RangeIndex(1, self.levels + 1, name="level")
        )

    def _headline(self) -> str:
        start = f"A chain of {self.levels} levels"
        if self.status != "stable":
            return f"{start}, which is {self.status}."
        return f"{start}: resilience {self.resilience():.4g}, reactivity {self.reactivity():.4g}."

    @property
    def equations(self) -> Equations:
        """The SymPy expressions that the numbers come from."""
        return equations_of(*self._rates.kind, self.correlation != 0)

    def substitutions(self) -> dict[Any, float]:
        """Return the value of each symbol in `equations`, with the equilibrium for B."""
        symbols = self.equations
        values = dict(zip(symbols.biomass.values(), self.equilibrium().tolist(), strict=True))
        for symbol, value in zip(rate_symbols(symbols), self._rates, strict=True):
            values.update(
                zip(symbol, value, strict=True) if type(value) is tuple else {symbol: value}
            )
        sources = symbols.influx_noise, *symbols.noise.values()
        values.update(zip(sources, self._variances, strict=True))
        correlation = parameters.correlation_matrix(self.correlation, self.levels)
        return values | {rho: float(correlation[pair]) for pair, rho in symbols.correlation.items()}

    @cached_property
    def _rates(self) -> Rates:
        consumers, spread = self.levels - 1, parameters.spread
        return Rates(
            self.influx,
            self.loss,
            self.density_dependence,
            spread(self.attack, consumers),
            spread(self.conversion, consumers),
            spread(self.mortality, consumers),
            spread(self.handling, consumers),
        )

    @property
    def _variances(self) -> tuple[float, ...]:
        noise = parameters.spread(self.noise, self.levels)
        return noise[0] if self.influx_noise is None else self.influx_noise, *noise

    @cached_property
    def _solution(self) -> _Solution | None:
        """The stable equilibrium with the largest top biomass, if there is one."""
        try:
            with np.errstate(over="raise", invalid="raise"):
                states = equilibria.positive_equilibria(self._rates)
                stable = [found for found in map(self._linearised, states) if found is not None]
        except ArithmeticError:
            raise InputError(
                "The parameters are too large or small to compute with. Choose other units."
            ) from None
        if len(stable) > 1:
            tops = " and ".join(f"{solution.biomass[-1]:.4g}" for solution in stable)
            warn(
                f"The chain has alternative stable states, with top biomasses of {tops}. "
                "Results are for the first.",
                depth=4,
            )
        return stable[0] if stable else None

    def _linearised(self, biomass: list[float]) -> _Solution | None:
        rates = self._rates
        functions = compiled(*rates.kind)
        jacobian = functions.jacobian(biomass, *rates)
        loading = functions.noise_matrix(biomass, *rates)
        noise = loading.dot(self.source_covariance()).dot(loading.T)
        if not np.isfinite(noise).all():
            raise OverflowError  # which NumPy 1 does not raise for a product of matrices
        try:
            covariance = lyapunov.stationary_covariance(jacobian, noise)
        except lyapunov.UnstableError:
            return None
        return _Solution(np.array(biomass), jacobian, loading, noise, covariance)

    def _solved(self) -> _Solution:
        if self._solution is not None:
            return self._solution
        rates = self._rates
        if states := equilibria.positive_equilibria(rates):
            raise diagnosis.unstable(rates, compiled(*rates.kind).jacobian(states[0], *rates))
        raise diagnosis.infeasible(rates)


_NAMES = tuple(field.name for field in fields(FoodChain))


def require_chain(chain: object) -> None:
    """Raise `InputError` unless `chain` is a `FoodChain`."""
    if not isinstance(chain, FoodChain):
        raise InputError(f"chain must be a FoodChain, not {type(chain).__name__}.")


def chain_record(result: str, chain: FoodChain) -> dict[Any, Any]:
    """Return the attributes by which a result records the chain and version that made it."""
    return provenance(result, chain=json.dumps(chain.settings()))


def _parameter_and_level(key: str, levels: int) -> tuple[str, int]:
    """Split a name such as ``attack_2``."""
    name, _, number = key.rpartition("_")
    if name not in parameters.PER_LEVEL or not number.isdecimal():
        raise InputError(f"A food chain has no parameter {key!r}. {suggest(key, _NAMES)}")
    if not (2 if name in parameters.PER_CONSUMER else 1) <= int(number) <= levels:
        raise InputError(
            f"Cannot set {key}: a chain of {levels} levels has no {name} at level {number}. "
            "The resource is level 1."
        )
    return name, int(number)
