"""How sure a fit is: intervals, parameters that stand in for each other, and draws."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

from atnx._common.progress import check_cancel
from atnx._common.typing import FloatArray
from atnx.calibration.optimising import Optimum, Work
from atnx.calibration.problem import Tangent
from atnx.calibration.records import free_records
from atnx.calibration.weights import Weights

#: Passes that move the draws onto the model's own, curved, posterior.
PASSES = 3
#: A parameter is confounded if the others inflate its variance this much, and leave it this share
#: of its width as a standard deviation.
_INFLATED, _LOOSE = 10.0, 0.15
_CORRELATED = 0.6


def _covariance(weights: Weights, peak: Tangent) -> FloatArray:
    jacobian = weights.jacobian(peak)
    return np.linalg.inv(jacobian.T @ jacobian).astype(float)


def parameter_table(optimum: Optimum) -> pd.DataFrame:
    """Return each target's factor and 95% interval, which spans all the peaks."""
    weights, problem = optimum.weights, optimum.weights.problem
    space, targets = problem.coordinates, problem.ready.targets
    points = np.array([peak.point for peak in optimum.peaks])
    sd = np.sqrt([np.diag(_covariance(weights, peak)) for peak in optimum.peaks])
    reach = stdtrit(free_records(problem.series) - len(space), 0.975) * sd
    ends = [points[0], (points - reach).min(axis=0), (points + reach).max(axis=0)]
    factor, low, high = space.factors(space.inside(np.array(ends)))
    start = targets.table()["value"]
    changes = targets.changes(factor, factors=True)
    cells = [
        np.concatenate([changes[column][rows] for column, rows in address.rows.items()])
        for address in targets.addresses
    ]
    value = [one[0] if (one == one[0]).all() else np.nan for one in cells]
    columns = {"factor": factor, "low": low, "high": high, "start": start, "value": value}
    informed = np.maximum(1 - (sd[0] / weights.prior_sd) ** 2, 0)
    return pd.DataFrame(columns | {"prior_sd": weights.prior_sd, "informed": informed})


def confounded(optimum: Optimum) -> tuple[tuple[str, ...], ...]:
    """Return the sets of targets of which the records fix a combination, but not each.

    Spread and strength are taken as 1, so that the prior does not hide what the records lack.
    """
    problem = optimum.weights.problem
    slopes = (
        replace(optimum.weights, strength=1).of_records(optimum.peaks[0].slopes)
        * problem.coordinates.width
    )
    precision = slopes.T @ slopes + np.eye(slopes.shape[1])
    covariance = np.linalg.inv(precision)
    sd = np.sqrt(np.diag(covariance))
    loose = (sd**2 * np.diag(precision) > _INFLATED) & (sd > _LOOSE)
    correlation = np.abs(covariance / np.outer(sd, sd) - np.eye(len(sd)))
    closest = correlation == correlation.max(axis=1, keepdims=True)
    linked = loose[:, None] & (closest | (loose & (correlation > _CORRELATED)))
    count, labels = connected_components(linked, directed=False)
    names = np.array(problem.ready.targets.names)
    sets = (tuple(names[labels == label].tolist()) for label in range(count))
    return tuple(members for members in sets if len(members) > 1)


def draw_points(
    optimum: Optimum, count: int, rng: np.random.Generator, work: Work
) -> tuple[FloatArray, float]:
    """Return points from the posterior, and the share whose first, linear, step failed.

    Each is the fit to records and a prior that were jolted by their own errors (randomised maximum
    likelihood). For a linear model one step gives that exactly; further steps follow a ridge that
    bends. This reports `PASSES` steps.
    """
    weights, problem, peaks = optimum.weights, optimum.weights.problem, optimum.peaks
    costs = np.array([weights.cost(peak) for peak in peaks])
    shares = np.cumsum(np.exp(costs[0] - costs))
    home = np.searchsorted(shares / shares[-1], (np.arange(count) + 0.5) / count)
    jacobians = np.array([weights.jacobian(peak) for peak in peaks])
    solvers = np.linalg.pinv(jacobians)
    centres = np.array([peak.point for peak in peaks])
    at_peaks = weights.residuals(centres, np.array([peak.misfits for peak in peaks]))
    # Opposite pairs keep a few draws centred on the fit.
    jolts = np.repeat(rng.standard_normal(((count + 1) // 2, jacobians.shape[1])), 2, axis=0)
    jolts = jolts[:count] * (-1.0) ** np.arange(count)[:, None]

    points, residuals = centres[home], at_peaks[home]
    stride, refused = np.ones((count, 1)), []
    for _ in range(PASSES):
        check_cancel(work.cancel)
        steps = np.empty_like(points)
        for number, solver in enumerate(solvers):
            steps[home == number] = (jolts - residuals)[home == number] @ solver.T
        tried = problem.coordinates.inside(points + stride * steps)
        found = weights.residuals(tried, problem.misfits(tried, work.workers))
        better = np.sum((found - jolts) ** 2, axis=1) < np.sum((residuals - jolts) ** 2, axis=1)
        points[better], residuals[better] = tried[better], found[better]
        stride[~better] /= 2
        refused.append(1 - better.mean())
        work.advance(1)
    return rng.permutation(points), float(refused[0])
