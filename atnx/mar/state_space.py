"""A MAR(1) model fitted together with the error of counting."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from atnx._common.typing import FloatArray, IntArray
from atnx._math import discrete
from atnx.mar.layout import Layout, lay_out
from atnx.mar.pairs import Prepared, remove_lines
from atnx.mar.redrawing import Refits
from atnx.mar.regression import site_means
from atnx.mar.result import Fit, Origin
from atnx.mar.surface import Parts, Peak, Surface

_BATCH, _BATCH_VALUES = 50, 1_000_000
# A refit this near its peak, in log-likelihood, is a twentieth of a standard error from it.
_NEAR_ENOUGH, _MOST_STEPS = 1e-3, 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StateSpaceFit(Fit):
    """A `Fit` of states that are counted with error, ``y[t] = x[t] + v[t]``.

    B, sigma and the indices are those of the states. `residuals` are the errors of predicting each
    count from all earlier ones, and `n_pairs` is the number of steps that have such an error.

    Attributes
    ----------
    converged : bool
        Whether the last climb ended at a peak.
    maxima : (starts,) array
        The log-likelihood that each start reached.
    """

    _stored_as = "atnx.mar.StateSpaceFit"
    _figure = "mar_estimates.states"

    converged: bool
    maxima: FloatArray
    _labels: IntArray  # as by `cells.ties`
    _root: FloatArray
    _deviation: FloatArray
    _column_means: FloatArray
    _log_likelihood: float

    @classmethod
    def _from_peak(cls, series: Prepared, surface: Surface, peak: Peak, maxima: FloatArray) -> Self:
        layout, parts = surface.layout, surface.parts(peak.parameters)
        predicted = surface.likelihood.smooth(peak.parameters)[0] * surface.scale
        errors = layout.by_state(layout.counts - parts.means[layout.site]) - predicted
        later = np.flatnonzero(~np.isnan(errors).all(axis=1) & (layout.starts == 0))
        intercepts = _intercepts(surface, parts)
        fit = cls(
            series=series,
            dropped={},
            settings=dict(surface.settings),
            _later=later,
            _free=surface.labels >= 0,
            _slopes=parts.slopes,
            _intercepts=intercepts if len(layout.sites) else intercepts[0],
            _errors=errors[later],
            converged=peak.converged,
            maxima=maxima,
            _labels=surface.labels,
            _root=parts.root,
            _deviation=parts.deviation,
            _column_means=parts.means,
            _log_likelihood=peak.height + surface.shift,
        )
        vars(fit)["_surface"] = surface
        return fit

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_surface"}

    def __repr__(self) -> str:
        variances = self.observation_variance.to_string(float_format="{:.4g}".format)
        return f"{super().__repr__()}\n\nVariance of the counting error\n{variances}"

    @property
    def _title(self) -> str:
        sites = f" at {len(self._sites)} sites" if len(self._sites) else ""
        filled = self._layout.filled
        return (
            f"State-space MAR(1) fit to {self._predicted} counts{sites} in "
            f"{len(self._layout.counts)} steps, with log-likelihood {self.log_likelihood:.2f}"
            + (f"; {filled} missing covariate values were interpolated" if filled else "")
        )

    @property
    def observation_variance(self) -> pd.Series:
        """The variance of each column's counting error, whether estimated or known."""
        return pd.Series(self._deviation**2, self._layout.source.values.columns)

    @property
    def offsets(self) -> Any:
        """How far each column lies above the first that sees the same state; by site if any."""
        layout, means = self._layout, self._column_means
        offsets = means - _state_means(layout, means)[:, layout.state]
        names = layout.source.values.columns
        if len(self._sites):
            return pd.DataFrame(offsets, self._sites, names)
        return pd.Series(offsets[0], names)

    @property
    def states(self) -> pd.DataFrame:
        """The (steps, states) smoothed states: their means given all the counts, gaps included."""
        levels = _state_means(self._layout, self._column_means)[self._site]
        return pd.DataFrame(self._smoothed[0] + levels, self._times, self._names)

    @property
    def state_errors(self) -> pd.DataFrame:
        """The standard errors of `states`, if the fitted model is the true one."""
        return pd.DataFrame(np.sqrt(np.maximum(self._smoothed[1], 0)), self._times, self._names)

    @property
    def standard_errors(self) -> pd.DataFrame:
        """Those of B and C, from the curvature of the likelihood. `bootstrap` gives intervals."""
        return self._effects(self._surface.slope_errors(self._covariance))

    @property
    def sigma(self) -> pd.DataFrame:
        """The covariance of the process errors, by maximum likelihood: MARSS's Q."""
        return self._square(self._sigma)

    @property
    def sigma_ml(self) -> pd.DataFrame:
        """The same as `sigma`."""
        return self.sigma

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood of all the counts, from a stationary first state."""
        return self._log_likelihood

    @cached_property
    def _surface(self) -> Surface:
        return Surface(lay_out(self.series, self.settings), self._labels, self.settings)

    @property
    def _layout(self) -> Layout:
        return self._surface.layout

    @property
    def _parts(self) -> Parts:
        return Parts(self._slopes, self._root, self._deviation, self._column_means)

    @cached_property
    def _covariance(self) -> FloatArray:
        return self._surface.covariance(self._surface.parameters(self._parts))

    @cached_property
    def _smoothed(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The states less their means, their variances, and the covariance at each site's end."""
        surface, scale = self._surface, self._surface.scale
        _, mean, variance, spread = surface.likelihood.smooth(surface.parameters(self._parts))
        ends = np.flatnonzero(np.diff(self._site, append=-1))
        return mean * scale, variance * scale**2, spread[ends] * scale * scale[:, None]

    @property
    def _sigma(self) -> FloatArray:
        return self._root @ self._root.T

    @property
    def _names(self) -> pd.Index:
        return self._layout.states

    @property
    def _row_times(self) -> pd.Index:
        return self._layout.times()

    @property
    def _steps(self) -> IntArray:
        layout = self._layout
        before = np.searchsorted(layout.rows, grid := np.arange(len(layout.counts)), "right") - 1
        return layout.source.steps[before] + grid - layout.rows[before]

    @property
    def _predictor_means(self) -> FloatArray:
        return np.hstack([_state_means(self._layout, self._column_means), self._surface.centre])

    @property
    def _counting_variance(self) -> FloatArray:
        return self._layout.by_state(self._deviation[None] ** 2)[0]

    def _origins(self) -> list[Origin]:
        layout, (changes, _, spreads) = self._layout, self._smoothed
        levels, source = _state_means(layout, self._column_means), layout.source
        covariates = source.covariates.to_numpy(dtype=float)
        usual, origins = site_means(covariates, layout.site[layout.rows], len(levels)), []
        for site, row in enumerate(np.flatnonzero(np.diff(layout.site, append=-1)).tolist()):
            last = covariates[np.searchsorted(layout.rows, row)]
            last = np.where(np.isnan(last), usual[site], last)
            origins.append(
                Origin(row, changes[row] + levels[site], spreads[site], last, usual[site])
            )
        return origins

    @property
    def _values(self) -> FloatArray:
        """Each state's mean count, on the level of its first column."""
        layout, means = self._layout, self._column_means
        changes = layout.by_state(layout.counts - means[layout.site])
        return changes + _state_means(layout, means)[layout.site]

    @cached_property
    def _site(self) -> IntArray:
        return self._layout.site

    @cached_property
    def _sites(self) -> pd.Index:
        return self._layout.sites

    @property
    def _parameters(self) -> int:
        return self._surface.size

    @property
    def _predicted(self) -> int:
        return self._surface.values

    def _refits(self, draws: int, random: np.random.Generator) -> Iterator[Refits]:
        """Yield the fits to simulated counts with the same blanks, each climbing from this one."""
        surface = self._surface
        start = surface.parameters(self._parts, as_start=True)
        # A flat direction would send the first step far out of bounds.
        values, vectors = np.linalg.eigh(self._covariance)
        inverse = (vectors * np.minimum(values, 20 / self.n_pairs)) @ vectors.T
        batch = int(np.clip(_BATCH_VALUES // self._layout.counts.size, 1, _BATCH))
        for number in np.diff([*range(0, draws, batch), draws]):
            for counts in self._simulate(number, random):
                found = surface.given(counts).maximise(start, inverse, _NEAR_ENOUGH, _MOST_STEPS)
                parts = surface.parts(found[1])
                squares = parts.root @ parts.root.T
                yield Refits(parts.slopes[None], squares[None], _intercepts(surface, parts)[None])

    def _simulate(self, draws: int, random: np.random.Generator) -> FloatArray:
        """Return (draws, steps, columns) counts."""
        layout, size = self._layout, len(self._slopes)
        values, vectors = np.linalg.eigh(discrete.stationary_covariance(self._matrix, self._sigma))
        shocks = random.normal(size=(len(layout.counts), draws, size))
        paths, first = shocks @ self._root.T, layout.starts == 1
        paths[first] = shocks[first] @ (vectors * np.sqrt(np.maximum(values, 0))).T
        covariates = np.nan_to_num(layout.covariates - self._surface.centre[layout.site])
        paths += (covariates @ self._slopes[:, size:].T)[:, None]
        turned = self._matrix.T.copy()
        for row in np.flatnonzero(~first):
            paths[row] += paths[row - 1] @ turned
        counts = paths.swapaxes(0, 1)[..., layout.state] + self._column_means[layout.site]
        counts += random.normal(size=counts.shape) * self._deviation
        counts[:, np.isnan(layout.counts)] = np.nan
        for column in range(counts.shape[2]) if self.series.detrended else ():
            rows = np.flatnonzero(~np.isnan(layout.counts[:, column]))
            lines = counts[:, rows, column]
            remove_lines(lines, rows, layout.starts.cumsum()[rows])
            counts[:, rows, column] = lines
        return counts


def _state_means(layout: Layout, means: FloatArray) -> FloatArray:
    """Return the (sites, states) means of the first column that sees each state."""
    return means[:, [layout.state.tolist().index(state) for state in range(len(layout.states))]]


def _intercepts(surface: Surface, parts: Parts) -> FloatArray:
    """Return the (sites, states) a of ``x[t] = a + B x[t-1] + C u``."""
    means = _state_means(surface.layout, parts.means)
    return means - np.hstack([means, surface.centre]) @ parts.slopes.T
