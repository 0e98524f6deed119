"""Least squares on arrays, for equations that each use some of the same predictors."""

from typing import Any

import numpy as np

from atnx._common.errors import InputError, listing
from atnx._common.typing import BoolArray, FloatArray, IntArray

#: The exact search can take time that doubles with each further candidate.
MOST_CANDIDATES = 30
CRITERIA = ("aic", "aicc", "bic")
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


def site_means(columns: FloatArray, site: IntArray, sites: int) -> FloatArray:
    """Return the (sites, columns) means, leaving out blanks; 0 where there is no value."""
    seen = ~np.isnan(columns)
    values = np.where(seen, columns, 0)
    if sites == 1:
        return values.sum(axis=0, keepdims=True) / np.maximum(seen.sum(axis=0), 1)
    sums, counts = np.zeros((2, sites, columns.shape[1]))
    np.add.at(sums, site, values)
    np.add.at(counts, site, seen)
    return sums / np.maximum(counts, 1)


def penalty(criterion: str, parameters: int, rows: int) -> float:
    """Return what a criterion adds to minus twice the log-likelihood."""
    if criterion == "bic":
        return float(parameters * np.log(rows))
    if criterion == "aic":
        return 2.0 * parameters
    return 2 * parameters * rows / (rows - parameters - 1) if rows > parameters + 1 else np.inf


def require_varying(columns: FloatArray, names: list[Any], site: IntArray | None = None) -> None:
    """Raise `InputError` naming the `columns` (rows, names) that are constant at every site."""
    changes = columns if site is None else columns - site_means(columns, site, site.max() + 1)[site]
    spread = np.fmax.reduce(changes, axis=0) - np.fmin.reduce(changes, axis=0)
    flat = ~(spread > 1e-12 * np.fmax.reduce(np.abs(columns), axis=0))
    if flat.any():
        constant = listing(repr(names[position]) for position in np.flatnonzero(flat))
        where = "in the rows that are used" if site is None else "within each site"
        raise InputError(
            f"Constant {where}, so no effect can be estimated: {constant}. "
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


def best_subset(
    design: FloatArray, response: FloatArray, criterion: str = "aic", others: int = 0
) -> BoolArray:
    """Return the predictors that minimise ``rows * log(RSS)`` plus the `penalty`, exactly.

    The search is by branch and bound: dropping a predictor never lowers the RSS.

    Parameters
    ----------
    design : (rows, predictors) array
    response : (rows,) array
    criterion : {"aic", "aicc", "bic"}
    others : int
        The parameters that every subset has: means and a variance.
    """
    rows, count = design.shape
    if count > MOST_CANDIDATES:
        raise InputError(
            f"An exact search takes at most {MOST_CANDIDATES} candidates an equation, not {count}. "
            "Fix some cells at zero, or sum species into groups."
        )
    penalties = [penalty(criterion, others + size, rows) for size in range(count + 1)]
    best_score, best = np.inf, np.arange(0)

    def visit(
        members: IntArray, kept: int, inverse: FloatArray, slopes: FloatArray, squares: float
    ) -> None:
        """Score `members`, then their subsets that hold the first `kept` of them."""
        nonlocal best_score, best
        if (score := rows * np.log(squares) + penalties[len(members)]) < best_score:
            best_score, best = score, members
        without = squares + slopes**2 / np.diag(inverse)
        # With the strong predictors first, the large branches are the ones that get cut.
        order = np.concatenate([np.arange(kept), kept + np.argsort(-without[kept:])])
        for place in reversed(range(kept, len(members))):
            drop = order[place]
            if rows * np.log(without[drop]) + penalties[place] < best_score:
                rest = np.delete(order, place)
                shift = inverse[rest, drop] / inverse[drop, drop]
                smaller = inverse[np.ix_(rest, rest)] - np.outer(shift, inverse[drop, rest])
                visit(
                    members[rest],
                    place,
                    smaller,
                    slopes[rest] - shift * slopes[drop],
                    float(without[drop]),
                )

    if count:
        pseudo = np.linalg.pinv(design / np.linalg.norm(design, axis=0))
        slopes = pseudo @ response
        residuals = response - design / np.linalg.norm(design, axis=0) @ slopes
        # The floor lets an exact fit be scored by its number of predictors.
        squares = float(max(residuals @ residuals, 1e-24 * (response @ response)))
        visit(np.arange(count), 0, pseudo @ pseudo.T, slopes, squares)
    return np.isin(np.arange(count), best)
