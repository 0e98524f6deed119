"""Bootstrap intervals for a fit, by rebuilding the series from its residuals (Ives et al. 2003)."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_count, require_number, require_seed
from atnx._common.errors import AtnxWarning, InputError, suggest
from atnx._common.typing import FloatArray
from atnx._math import discrete
from atnx.mar.pairs import remove_lines
from atnx.mar.regression import equation_sets
from atnx.mar.result import Fit, design_matrix

DRAWS = 500
LEVEL = 0.95
INTERVALS = ("corrected", "percentile")
# Draws are made in batches of about this many values, which bounds the memory.
_BATCH_VALUES = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """Intervals for a fit, as returned by `bootstrap`.

    Attributes
    ----------
    coefficients : DataFrame
        Estimate, lower and upper limit of each cell of B and C, by "on" and "of".
    indices : DataFrame
        The same for each index.
    B : (draws, variables, variables) array
    index_draws : DataFrame, (draws, indices)
    unstable : int
        The number of draws with an unstable B. Reactivity's interval leaves them out.
    settings : dict
    """

    coefficients: pd.DataFrame
    indices: pd.DataFrame
    B: FloatArray
    index_draws: pd.DataFrame
    unstable: int
    settings: dict[str, Any]

    def __repr__(self) -> str:
        heading = f"{self.settings['level']:.0%} intervals from {len(self.B)} draws"
        tables = (table.round(4).to_string() for table in (self.coefficients, self.indices))
        return "\n\n".join([f"{heading}, {self.unstable} of them unstable", *tables])


def bootstrap(
    fit: Fit,
    draws: int = DRAWS,
    *,
    seed: int = 0,
    level: float = LEVEL,
    intervals: str = INTERVALS[0],
) -> Bootstrap:
    """Return intervals for the coefficients and indices of a fit.

    Each draw restarts every stretch of consecutive pairs from its observed first row, adds
    resampled rows of residuals, holds the covariates as observed, detrends if the data were
    detrended, and refits the same free cells.

    Parameters
    ----------
    fit : Fit
    draws, seed : int
    level : float
        The share of the draws that an interval holds.
    intervals : {"corrected", "percentile"}
        Least squares underestimates B's diagonal, and draws made from the estimate do so again.
        "corrected" moves the draws back by twice their mean bias before taking percentiles.
        "percentile" leaves them, as Ives et al. do.

    Warns
    -----
    AtnxWarning
        If more draws are unstable than one tail of an interval holds.
    """
    result = resample(fit, draws, seed, level, intervals)
    if result.unstable > draws * (1 - level) / 2:
        warnings.warn(
            f"{result.unstable} of {draws} bootstrap draws are unstable. The interval for "
            "reactivity leaves them out, and so is too narrow.",
            AtnxWarning,
            stacklevel=2,
        )
    return result


def resample(
    fit: Fit, draws: int, seed: int, level: float, intervals: str, stream: tuple[int, ...] = ()
) -> Bootstrap:
    """Do the work of `bootstrap` without its warning, on the seed's random stream `stream`."""
    draws, seed = require_count("draws", draws, 2, limit=limits.DRAWS), require_seed(seed)
    level = require_number("level", level, 0, 1, above=True)
    if intervals not in INTERVALS:
        raise InputError(f"There are no {intervals!r} intervals. {suggest(intervals, INTERVALS)}")
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))
    batch = max(_BATCH_VALUES // fit.series.values.size, 16)
    sizes = np.diff([*range(0, draws, batch), draws])
    try:
        with np.errstate(over="raise", invalid="raise"):
            refits = [_refit(fit, _rebuild(fit, size, random)) for size in sizes]
            slopes, squares = (np.concatenate(part) for part in zip(*refits, strict=True))
            if intervals == "corrected":
                slopes -= 2 * (slopes.mean(axis=0) - fit._slopes)
            matrices = slopes[..., : len(fit._slopes)]
            found = pd.DataFrame(discrete.indices(matrices, squares))
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        cause = "has too little noise or too few pairs" if fit.stable else "is too unstable"
        raise InputError(f"The fit {cause} to be bootstrapped.") from error

    tails = [(1 - level) / 2, (1 + level) / 2]
    columns = ["estimate", "lower", "upper"]
    cells = np.vstack([fit._slopes[None], np.quantile(slopes, tails, axis=0)]).reshape(3, -1)
    labels = fit.free
    return Bootstrap(
        coefficients=pd.DataFrame(cells.T, pd.MultiIndex.from_product(labels.axes), columns),
        indices=pd.DataFrame(
            np.vstack([fit.indices, found.quantile(tails)]).T, found.columns, columns
        ),
        B=matrices,
        index_draws=found,
        unstable=int((found["resilience"] <= -1).sum()),
        settings={"draws": draws, "seed": seed, "level": level, "intervals": intervals},
    )


def _rebuild(fit: Fit, draws: int, random: np.random.Generator) -> FloatArray:
    """Return (draws, variables, times) series that follow the fitted model."""
    series, later = fit.series, fit._later
    observed = series.values.to_numpy()
    times, size = observed.shape
    # Residuals are smaller than the errors that they estimate.
    errors = (fit._errors - fit._errors.mean(axis=0)) * np.sqrt(fit.n_pairs / fit._freedom)
    covariates = design_matrix(series, later, fit.settings["covariate_lag"])[:, size:]
    drift = np.zeros_like(observed)
    drift[later] = fit._intercepts + covariates @ fit._slopes[:, size:].T

    paths = errors.take(random.integers(len(errors), size=(times, draws)), axis=0)
    if drift.any():
        paths += drift[:, None]
    starts = np.setdiff1d(np.arange(times), later)
    paths[starts] = observed[starts, None]
    # All stretches advance together, so the loop is as long as the longest one.
    lengths = np.diff(starts, append=times)
    starts, transposed = starts[np.argsort(-lengths, kind="stable")], fit._matrix.T.copy()
    running = (lengths > np.arange(1, lengths.max())[:, None]).sum(axis=1)
    state = paths[starts]
    for depth, count in enumerate(running, start=1):
        rows = starts[:count] + depth
        state = state[:count] @ transposed
        state += paths[rows]
        paths[rows] = state
    paths = np.ascontiguousarray(paths.reshape(times, -1).T)

    if series.detrended:
        complete = ~np.isnan(observed).any(axis=1)
        kept = slice(None) if complete.all() else complete
        lines = paths[:, kept]
        remove_lines(lines, series.steps[kept], series.seasons[kept])
        paths[:, kept] = lines
    return paths.reshape(draws, size, times)


def _refit(fit: Fit, paths: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each draw's coefficients (B and C side by side) and its residual cross-products."""
    draws, size, _ = paths.shape
    later, count = fit._later, fit._free.shape[1]
    columns = np.empty((draws, count + size, len(later)))
    columns[:, :size] = paths.take(later - 1, axis=2)
    columns[:, size:count] = design_matrix(fit.series, later, fit.settings["covariate_lag"]).T[
        size:
    ]
    columns[:, count:] = paths.take(later, axis=2)
    if fit.settings["intercept"]:
        columns -= columns.mean(axis=2, keepdims=True)
    products = columns @ columns.swapaxes(1, 2)

    slopes = np.zeros((draws, size, count))
    for equations, used in equation_sets(fit._free):
        rows = products[:, used]
        solution = np.linalg.solve(rows[..., used], rows[..., count + equations])
        slopes[:, equations[:, None], used] = solution.swapaxes(1, 2)
    to_residuals = np.concatenate([-slopes, np.broadcast_to(np.eye(size), (draws, size, size))], 2)
    return slopes, to_residuals @ products @ to_residuals.swapaxes(1, 2)
