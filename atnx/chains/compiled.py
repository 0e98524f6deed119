"""The SymPy expressions of a chain as plain functions, made once for each kind of chain."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from atnx._common.typing import FloatArray
from atnx.chains.equations import Equations, equations_of


class Rates(NamedTuple):
    """A chain's deterministic parameters. Each tuple has a value for each consumer."""

    influx: float
    loss: float
    density_dependence: float
    attack: tuple[float, ...]
    conversion: tuple[float, ...]
    mortality: tuple[float, ...]
    handling: tuple[float, ...]

    @property
    def levels(self) -> int:
        return len(self.attack) + 1

    @property
    def kind(self) -> tuple[int, bool, bool]:
        """The length, whether feeding saturates, and whether the top level limits itself."""
        return self.levels, any(self.handling), self.density_dependence > 0

    def lowest(self, levels: int) -> "Rates":
        """Return the rates of the chain's lowest `levels` levels."""
        crowding = self.density_dependence if levels == self.levels else 0.0
        attack, conversion, mortality, handling = (values[: levels - 1] for values in self[3:])
        return Rates(self.influx, self.loss, crowding, attack, conversion, mortality, handling)


def rate_symbols(equations: Equations) -> list[Any]:
    """Return the symbols that the fields of `Rates` stand for."""
    shared = [getattr(equations, name) for name in Rates._fields[:3]]
    return shared + [list(getattr(equations, name).values()) for name in Rates._fields[3:]]


class Compiled:
    """Functions of ``*rates``, and of a biomass before them where one is needed."""

    def __init__(self, equations: Equations) -> None:
        rates, biomass = rate_symbols(equations), list(equations.biomass.values())
        #: From a top biomass, or an array of them: [influx needed, B_1, ..., B_n] at equilibrium.
        self.descend = _function(
            [biomass[-1], *rates], [equations.outflow, *biomass], equations.descent
        )
        closed_form = equations.top_biomass
        self.top_biomass = None if closed_form is None else _function(rates, closed_form)
        self.derivative = _function([biomass, *rates], list(equations.rates))
        self.jacobian = _matrix_function([biomass, *rates], equations.jacobian)
        self.noise_matrix = _matrix_function([biomass, *rates], equations.noise_matrix)


@cache
def compiled(levels: int, saturating: bool, crowded: bool) -> Compiled:
    """Return the functions of a kind of chain."""
    return Compiled(equations_of(levels, saturating, crowded, False))


def _function(
    arguments: Sequence[Any], result: Any, steps: Sequence[Any] = ()
) -> Callable[..., Any]:
    """Compile `result`, after the assignments in `steps`, to arithmetic on floats or arrays."""
    assignments, names = [], sympy.numbered_symbols("shared")
    for symbol, value in steps:
        shared, (reduced,) = sympy.cse(value, names)
        assignments += [*shared, (symbol, reduced)]
    return sympy.lambdify(
        arguments, result, "math", cse=lambda final: (assignments, final), docstring_limit=0
    )


def _matrix_function(arguments: Sequence[Any], matrix: sympy.Matrix) -> Callable[..., FloatArray]:
    filled = np.array([place for place, entry in enumerate(matrix) if entry != 0])
    entries, shape = _function(arguments, [matrix[place] for place in filled]), matrix.shape

    def evaluate(*values: Any) -> FloatArray:
        result = np.zeros(shape)
        result.put(filled, entries(*values))
        return result

    return evaluate
