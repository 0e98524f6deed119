"""Series rebuilt from a least-squares fit and its residuals (Ives et al. 2003), and their fits."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx._ext.redraw import Rebuilder
from atnx.mar.pairs import season_edges
from atnx.mar.regression import equation_sets, site_means
from atnx.mar.result import Fit, design_matrix

# Draws are made in batches of about this many values, which bounds the memory.
_BATCH_VALUES = 1_000_000


class Refits(NamedTuple):
    """The fits to some rebuilt series."""

    #: (draws, variables, variables + covariates), B and C side by side.
    slopes: FloatArray
    #: (draws, variables, variables), the covariance of the process errors.
    squares: FloatArray
    #: (draws, sites, variables)
    intercepts: FloatArray


def refits(
    fit: Fit, draws: int, random: np.random.Generator, slopes: FloatArray | None = None
) -> Iterator[Refits]:
    """Yield, in batches, the fits to series that follow `fit`, or else other `slopes`.

    Each series restarts every stretch of pairs from its observed first row, holds the covariates
    as observed, and is detrended if the data were.
    """
    size, count = fit._free.shape
    columns, site, centre = _columns(fit)
    series = rebuilder(fit, slopes)
    covariates = np.ascontiguousarray(columns[:, size:count])
    pairs = np.maximum(np.bincount(site, minlength=len(centre)), 1)[:, None]
    batch = max(_BATCH_VALUES // max(fit.series.values.size, (size + count) ** 2), 16)
    for number in np.diff([*range(0, draws, batch), draws]):
        products, sums = series.moments(picks(fit, number, random), covariates, site, centre)
        if not np.isfinite(products).all():
            raise FloatingPointError
        means = fit.settings["intercept"] * sums / pairs
        products -= means.swapaxes(1, 2) @ sums
        found = np.zeros((number, size, count))
        for equations, used in equation_sets(fit._free):
            rows = products[:, used]
            solution = np.linalg.solve(rows[..., used], rows[..., count + equations])
            found[:, equations[:, None], used] = solution.swapaxes(1, 2)
        errors = np.concatenate([-found, np.broadcast_to(np.eye(size), (number, size, size))], 2)
        turned = errors.swapaxes(1, 2)
        yield Refits(found, errors @ products @ turned / fit._freedom, (means + centre) @ turned)


def picks(fit: Fit, draws: int, random: np.random.Generator) -> IntArray:
    """Return (times, draws) rows of the residuals."""
    return random.integers(fit.n_pairs, size=(len(fit.series.values), draws), dtype=np.intp)


def rebuilder(fit: Fit, slopes: FloatArray | None = None) -> Rebuilder:
    """Return what rebuilds the series, with other `slopes` about the same means if given."""
    slopes = fit._slopes if slopes is None else slopes
    series, (size, count) = fit.series, slopes.shape
    columns, site, centre = _columns(fit)
    observed = series.values.to_numpy()
    drift = np.nan_to_num(np.array(observed, order="C"))
    intercepts = centre[:, count:] - centre[:, :count] @ slopes.T
    drift[fit._later] = intercepts[site] + columns[:, size:count] @ slopes[:, size:].T
    # Residuals are smaller than the errors that they estimate.
    errors = (fit._errors - fit._errors.mean(axis=0)) * np.sqrt(fit.n_pairs / fit._freedom)
    edges, basis = np.zeros(1, dtype=np.intp), np.zeros((0, len(observed)))
    if series.detrended:
        edges, basis = _lines(series.steps, series.seasons, ~np.isnan(observed).any(axis=1))
    matrix = np.ascontiguousarray(slopes[:, :size])
    return Rebuilder(drift, matrix, np.ascontiguousarray(errors), fit._later, edges, basis)


def _columns(fit: Fit) -> tuple[FloatArray, IntArray, FloatArray]:
    """Return each pair's predictors and responses, its site, and what each site is centred on."""
    design = design_matrix(fit.series, fit._later, fit.settings["covariate_lag"])
    columns = np.hstack([design, fit.series.values.to_numpy()[fit._later]])
    site = fit._site[fit._later]
    means = site_means(columns, site, len(fit._levels))
    return columns, site, fit.settings["intercept"] * means


def _lines(steps: IntArray, seasons: IntArray, complete: BoolArray) -> tuple[IntArray, FloatArray]:
    """Return the seasons' edges, and in each an orthonormal level and slope on complete rows."""
    edges = season_edges(seasons)
    basis = np.zeros((2, len(steps)))
    for start, stop in pairwise(edges):
        rows = start + np.flatnonzero(complete[start:stop])
        if len(rows):
            basis[0, rows] = len(rows) ** -0.5
        if len(rows) > 1:
            time = steps[rows] - steps[rows].mean()
            basis[1, rows] = time / np.linalg.norm(time)
    return edges, basis
