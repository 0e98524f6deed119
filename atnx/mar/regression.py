"""Least squares on arrays, for equations that each use some of the same predictors."""

from typing import Any

import numpy as np

from atnx._common.errors import InputError, listing
from atnx._common.typing import BoolArray, FloatArray, IntArray

#: The exact search can take time that doubles with each further candidate.
MOST_CANDIDATES = 30
# A column is lost to rounding if less than this share of its size is its own.
_TOLERANCE = 1e-7


def least_squares(design: FloatArray, response: FloatArray, free: BoolArray) -> FloatArray:
    """Return (equations, predictors) coefficients that are zero outside `free`.

    Parameters
    ----------
    design : (rows, predictors) array
    response : (rows, equations) array
    free : (equations, predictors) bool array
    """
    coefficients = np.zeros(free.shape)
    for equations, used in equation_sets(free):
        size = np.linalg.norm(design[:, used], axis=0)
        solution = np.linalg.lstsq(design[:, used] / size, response[:, equations], rcond=None)[0]
        coefficients[np.ix_(equations, used)] = solution.T / size
    return coefficients


def equation_sets(free: BoolArray) -> list[tuple[IntArray, IntArray]]:
    """Group the equations that use the same predictors, and return the positions of both."""
    patterns = {row.tobytes(): row for row in free if row.any()}.values()
    return [(np.flatnonzero((free == row).all(axis=1)), np.flatnonzero(row)) for row in patterns]


def require_varying(columns: FloatArray, names: list[Any]) -> None:
    """Raise `InputError` naming the `columns` (rows, names) that are constant."""
    flat = np.ptp(columns, axis=0) <= 1e-12 * np.abs(columns).max(axis=0)
    if flat.any():
        constant = listing(repr(names[position]) for position in np.flatnonzero(flat))
        raise InputError(
            f"Constant in the rows that are used, so no effect can be estimated: {constant}. "
            "Leave such columns out, or sum rare species into groups."
        )


def require_independent(design: FloatArray, names: list[Any]) -> None:
    """Raise `InputError` naming the first column of `design` that earlier ones add up to."""
    triangle = np.asarray(np.linalg.qr(design / np.linalg.norm(design, axis=0), mode="r"))
    for column in np.flatnonzero(np.abs(np.diag(triangle)) < _TOLERANCE)[:1].tolist():
        weights = np.abs(np.linalg.solve(triangle[:column, :column], triangle[:column, column]))
        others = listing(repr(names[other]) for other in np.flatnonzero(weights > 1e-5))
        raise InputError(
            f"{names[column]!r} is collinear with {others}, so their effects cannot be told "
            "apart. Leave one out, or sum them into a group."
        )


def best_subset(design: FloatArray, response: FloatArray) -> BoolArray:
    """Return the predictors that minimise ``rows * log(RSS) + 2 * predictors``, exactly.

    The search is by branch and bound: dropping a predictor never lowers the RSS.

    Parameters
    ----------
    design : (rows, predictors) array
    response : (rows,) array
    """
    rows, count = design.shape
    if count > MOST_CANDIDATES:
        raise InputError(
            f"An exact search takes at most {MOST_CANDIDATES} candidates an equation, not {count}. "
            "Fix some cells at zero, or sum species into groups."
        )
    best_score, best = np.inf, np.arange(count)

    def visit(
        members: IntArray, kept: int, inverse: FloatArray, slopes: FloatArray, squares: float
    ) -> None:
        """Score `members`, then their subsets that hold the first `kept` of them."""
        nonlocal best_score, best
        if (score := rows * np.log(squares) + 2 * len(members)) < best_score:
            best_score, best = score, members
        without = squares + slopes**2 / np.diag(inverse)
        # With the strong predictors first, the large branches are the ones that get cut.
        order = np.concatenate([np.arange(kept), kept + np.argsort(-without[kept:])])
        for place in reversed(range(kept, len(members))):
            drop = order[place]
            if rows * np.log(without[drop]) + 2 * place < best_score:
                rest = np.delete(order, place)
                shift = inverse[rest, drop] / inverse[drop, drop]
                smaller = inverse[np.ix_(rest, rest)] - np.outer(shift, inverse[drop, rest])
                visit(
                    members[rest],
                    place,
                    smaller,
                    slopes[rest] - shift * slopes[drop],
                    without[drop],
                )

    if count:
        pseudo = np.linalg.pinv(design / np.linalg.norm(design, axis=0))
        slopes = pseudo @ response
        residuals = response - design / np.linalg.norm(design, axis=0) @ slopes
        # The floor lets an exact fit be scored by its number of predictors.
        squares = max(residuals @ residuals, 1e-24 * (response @ response))
        visit(best, 0, pseudo @ pseudo.T, slopes, squares)
    return np.isin(np.arange(count), best)
