"""Solve a small Lyapunov equation in symbols."""

import sympy
from sympy import Expr, ImmutableMatrix
from sympy.polys.matrices import DomainMatrix
from sympy.polys.rings import PolyElement


def solve_lyapunov(jacobian: ImmutableMatrix, noise: ImmutableMatrix) -> ImmutableMatrix:
    """Return the C that solves A C + C A' + Q = 0, as a sum over the entries of Q."""
    size = jacobian.rows
    # Each entry of A stands in as one symbol, which keeps the polynomials small.
    stand_ins = {entry: sympy.Dummy() for entry in jacobian if entry != 0}
    plain = jacobian.applyfunc(lambda entry: stand_ins.get(entry, 0))
    entries = {symbol: entry for entry, symbol in stand_ins.items()}

    unknowns = {(i, j): sympy.Dummy() for i in range(size) for j in range(i, size)}
    covariance = ImmutableMatrix(size, size, lambda i, j: unknowns[min(i, j), max(i, j)])
    change = plain * covariance + covariance * plain.T
    operator = ImmutableMatrix([change[cell] for cell in unknowns]).jacobian([*unknowns.values()])
    numerators, denominator = _negated_inverse(DomainMatrix.from_Matrix(operator))
    constant, factors = denominator.factor_list()

    solution = {}
    for unknown, row in zip(unknowns.values(), numerators, strict=True):
        solution[unknown] = sum(
            sympy.factor_terms(_cancelled(numerator, factors).xreplace(entries) / constant)
            * noise[cell]
            for numerator, cell in zip(row, unknowns, strict=True)
            if noise[cell] != 0
        )
    return covariance.xreplace(solution)


def _negated_inverse(matrix: DomainMatrix) -> tuple[list[list[PolyElement]], PolyElement]:
    """Return minus the inverse, as numerators and a denominator, by Cayley-Hamilton.

    This never divides. Elimination spends minutes on the common factors of its fractions.
    """
    *coefficients, last = matrix.charpoly()
    identity = DomainMatrix.eye(matrix.shape[0], matrix.domain)
    total = identity
    for coefficient in coefficients[1:]:
        total = matrix * total + identity.mul(coefficient)
    return total.to_list(), last


def _cancelled(numerator: PolyElement, factors: list[tuple[PolyElement, int]]) -> Expr:
    """Return a polynomial over a product of irreducible factors, in lowest terms."""
    denominator = sympy.Integer(1)
    for factor, power in factors:
        for _ in range(power):
            quotient, remainder = numerator.div(factor)
            if remainder:
                denominator *= factor.as_expr()
            else:
                numerator = quotient
    return numerator.as_expr() / denominator
