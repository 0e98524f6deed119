"""How much each record and the prior count, and how the records choose that.

The log errors of a series are normal, and a first-order autoregression over the years, so that a
misfit which lasts counts once and not in every year. The prior is normal on the coordinates, with
a standard deviation of `spread` times each target's width.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from atnx._common.typing import FloatArray
from atnx.calibration.problem import Problem, Tangent
from atnx.calibration.records import Series

#: The spread is itself uncertain: lognormal, with this median and standard deviation.
USUAL_SPREAD, _SPREAD_SD = 0.3, 0.75
_SPREADS = np.geomspace(0.01, 10, 61)
_MEMORIES = np.arange(10) / 10
#: The least error of a series, and what a driving catch may fall short by.
_LEAST_SD, _SHORTFALL_SD = 0.005, 0.05
#: Each series' variance leans on that of all series, with the weight of this many records.
_BORROWED = 2
_PASSES = 25


def _carried(series: Series, memory: float) -> FloatArray:
    """Return the correlation of each error with the one before it."""
    return np.append(0, memory ** np.diff(series.values.index))


def _whitened(series: Series, memory: float, values: FloatArray) -> tuple[FloatArray, float]:
    """Return (records, ...) values made independent, less what an index's scale accounts for.

    The second item is what that adds to minus twice the restricted log likelihood.
    """
    if not len(values):
        return values, 0.0
    carried = _carried(series, memory)[: len(values), None]
    fresh = np.sqrt(1 - carried**2)
    white = (values - carried * np.roll(values, 1, axis=0)) / fresh
    penalty = 2 * np.log(fresh).sum()
    if series.is_index:
        level = (1 - carried) / fresh
        white -= level @ (level.T @ white) / (level**2).sum()
        penalty += np.log((level**2).sum())
    return white, float(penalty)


@dataclass(frozen=True, eq=False)
class Weights:
    """The error `sd` and the autocorrelation `memory` of each series, and the prior's `spread`.

    The prior counts `strength` times against the records. That is done by discounting the records,
    not by narrowing the prior, so a fit that is held back gets wider intervals and not tighter.
    Records after the year `until` do not count.
    """

    problem: Problem
    sd: FloatArray
    memory: FloatArray
    spread: float
    strength: float = 1.0
    until: float = np.inf

    @classmethod
    def opening(cls, problem: Problem) -> Self:
        """Return weights that rest on no fit: each series' error is its change between records."""
        changes = [np.diff(np.log(one.values.to_numpy())) for one in problem.series]
        sd = [np.sqrt((np.sum(one**2) / 2 + 0.2**2) / (len(one) + 1)) for one in changes]
        return cls(problem, np.array(sd), np.zeros(len(sd)), 2 * USUAL_SPREAD)

    @property
    def prior_sd(self) -> FloatArray:
        """The prior's standard deviation of each coordinate."""
        return self.spread * self.problem.coordinates.width

    def of_records(self, values: FloatArray) -> FloatArray:
        """Return (misfits, ...) values in units of independent errors."""
        problem = self.problem
        parts = [
            _whitened(one, memory, values[rows][one.values.index <= self.until])[0] / sd
            for one, rows, memory, sd in zip(
                problem.series, problem.rows, self.memory, self.sd, strict=True
            )
        ]
        short = values[problem.records :][problem.driven_years <= self.until] / _SHORTFALL_SD
        return np.vstack([*parts, short]) / np.sqrt(self.strength)

    def residuals(self, points: FloatArray, misfits: FloatArray) -> FloatArray:
        """Return, for each point, the terms whose squares add up to twice its `cost`."""
        return np.hstack([self.of_records(misfits.T).T, points / self.prior_sd])

    def jacobian(self, tangent: Tangent) -> FloatArray:
        """Return the slopes of the `residuals`."""
        return np.vstack([self.of_records(tangent.slopes), np.diag(1 / self.prior_sd)])

    def cost(self, tangent: Tangent) -> float:
        """Return minus the log posterior density, but for a constant."""
        return float(np.sum(self.residuals(tangent.point[None], tangent.misfits[None]) ** 2) / 2)

    def is_like(self, other: "Weights") -> bool:
        """Return whether a fit under the other weights would be much the same."""
        ratios = np.append(self.sd / other.sd, self.spread / other.spread)
        return bool(np.abs(np.log(ratios)).max() < 0.1 and (self.memory == other.memory).all())

    def _linear(self, tangent: Tangent) -> FloatArray:
        """Return the misfits that the slopes imply at the origin, beside the slopes by width."""
        at_origin = tangent.misfits - tangent.slopes @ tangent.point
        return np.column_stack([at_origin, tangent.slopes * self.problem.coordinates.width])

    def with_strength(self, strength: float, tangent: Tangent) -> "Weights":
        """Return these weights at another strength, with the spread that then suits them."""
        weights = replace(self, strength=strength)
        columns = weights.of_records(self._linear(tangent))
        return replace(weights, spread=_posterior(columns.T @ columns)[0])

    def chosen_at(self, tangent: Tangent) -> "Weights":
        """Return the weights that make the records likeliest, with the parameters integrated out.

        The model is taken as linear about the point, and expectation-maximisation does the rest.
        """
        problem, columns = self.problem, self._linear(tangent)
        each = [
            [_whitened(one, memory, columns[rows]) for memory in _MEMORIES]
            for one, rows in zip(problem.series, problem.rows, strict=True)
        ]
        grams = np.array([[white.T @ white for white, _ in row] for row in each])
        penalties = np.array([[penalty for _, penalty in row] for row in each])
        short = columns[problem.records :] / _SHORTFALL_SD
        free = np.array([len(one.values) - one.is_index for one in problem.series])
        every, variance = np.arange(len(free)), self.sd**2
        best = np.searchsorted(_MEMORIES, self.memory)
        for _ in range(_PASSES):
            gram = np.tensordot(1 / variance, grams[every, best], 1) + short.T @ short
            spread, moments = _posterior(gram)
            pooled = np.exp(np.average(np.log(variance), weights=free))
            squares = np.tensordot(grams, moments, 2) + _BORROWED * pooled
            variances = np.maximum(squares / (free + _BORROWED)[:, None], _LEAST_SD**2)
            deviance = (free + _BORROWED)[:, None] * np.log(variances) + penalties
            best = np.where(free > 3, deviance.argmin(axis=1), 0)
            variance = variances[every, best]
        return Weights(problem, np.sqrt(variance), _MEMORIES[best], spread)


def _posterior(gram: FloatArray) -> tuple[float, FloatArray]:
    """Return the spread, and the second moments of (1, parameters), from weighted cross products.

    The spread is its posterior root mean square. The likeliest one would be 0 whenever the records
    say little, and the intervals would then claim that the starting values are certain.
    """
    information, axes = np.linalg.eigh(gram[1:, 1:])
    information, pull = np.maximum(information, 0), -axes.T @ gram[1:, 0]
    precision = information + 1 / _SPREADS[:, None] ** 2
    evidence = (pull**2 / precision - np.log(precision * _SPREADS[:, None] ** 2)).sum(axis=1) / 2
    evidence -= (np.log(_SPREADS / USUAL_SPREAD) / _SPREAD_SD) ** 2 / 2
    spread = np.sqrt(np.average(_SPREADS**2, weights=np.exp(evidence - evidence.max())))
    covariance = axes / (information + 1 / spread**2) @ axes.T
    mean = np.append(1, covariance @ axes @ pull)
    moments = np.outer(mean, mean)
    moments[1:, 1:] += covariance
    return float(spread), moments
