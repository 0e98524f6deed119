"""A fitted MAR(1) model, with labelled matrices, stability indices and diagnostics."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from atnx._common.checks import require_count
from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx._common.version import __version__
from atnx._math import discrete
from atnx.mar.pairs import Prepared, describe_dropped


def design_matrix(series: Prepared, later: IntArray, covariate_lag: int) -> FloatArray:
    """Return the (pairs, variables + covariates) predictors of the rows `later`."""
    covariates = series.covariates.to_numpy(dtype=float)
    return np.hstack([series.values.to_numpy()[later - 1], covariates[later - covariate_lag]])


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The model ``x[t] = a + B x[t-1] + C u + e[t]``, as returned by `fit`.

    Attributes
    ----------
    series : Prepared
        What was fitted.
    dropped : dict
        The number of pairs of adjacent rows that were not used, by reason.
    settings : dict
    version : str
    """

    series: Prepared
    dropped: dict[str, int]
    settings: dict[str, Any]
    _later: IntArray  # (pairs,) the row that ends each pair
    _free: BoolArray  # (variables, variables + covariates)
    _slopes: FloatArray  # B and C side by side
    _intercepts: FloatArray
    _errors: FloatArray  # (pairs, variables)
    version: str = __version__

    def __repr__(self) -> str:
        blocks = [
            f"MAR(1) fit to {self.n_pairs} pairs; {describe_dropped(self.dropped)}",
            self._effects(self._slopes).to_string(float_format="{:.3f}".format),
            self.indices.to_string(float_format="{:.4g}".format),
        ]
        return "\n\n".join(blocks if self.stable else [*blocks, "B is unstable."])

    @property
    def n_pairs(self) -> int:
        """The number of lagged pairs that were used."""
        return len(self._later)

    @property
    def B(self) -> pd.DataFrame:
        """The effect of each variable (columns) on each variable (rows) one step later."""
        return self._effects(self._slopes).iloc[:, : len(self._slopes)]

    @property
    def C(self) -> pd.DataFrame:
        """The effect of each covariate (columns) on each variable (rows)."""
        return self._effects(self._slopes).iloc[:, len(self._slopes) :]

    @property
    def a(self) -> pd.Series:
        """The intercepts."""
        return self._by_variable(self._intercepts)

    @property
    def free(self) -> pd.DataFrame:
        """Which cells of B and C were estimated. The rest are zero."""
        return self._effects(self._free)

    @property
    def sigma(self) -> pd.DataFrame:
        """The covariance of the errors, ``E'E / (pairs - coefficients an equation)``.

        Where the equations differ in size their mean is used, so that the divisor cancels in the
        indices.
        """
        return self._square(self._errors.T @ self._errors / self._freedom)

    @property
    def sigma_ml(self) -> pd.DataFrame:
        """``E'E / pairs``, the covariance that R's MAR1 reports."""
        return self._square(self._errors.T @ self._errors / self.n_pairs)

    @property
    def stationary_covariance(self) -> pd.DataFrame:
        """The V of ``V = B V B' + sigma``; NaN if B is unstable."""
        return self._square(discrete.stationary_covariance(self._matrix, self.sigma.to_numpy()))

    @property
    def stationary_mean(self) -> pd.Series:
        """``(I - B)⁻¹ a``, the long-run mean with covariates at zero; NaN if B is unstable."""
        if not self.stable:
            return self.a * np.nan
        identity = np.eye(len(self._matrix))
        return self._by_variable(np.linalg.solve(identity - self._matrix, self._intercepts))

    @property
    def indices(self) -> pd.Series:
        """All five indices of `atnx.stability.discrete`, by name."""
        return pd.Series(self._indices)

    @property
    def resilience(self) -> float:
        """Minus the largest modulus of B's eigenvalues. Higher is more stable."""
        return self._indices["resilience"]

    @property
    def reactivity(self) -> float:
        """``-tr(sigma) / tr(V)``; NaN if B is unstable. Higher is less stable."""
        return self._indices["reactivity"]

    @property
    def resistance(self) -> float:
        """``-det(B)²``. Higher is more stable."""
        return self._indices["resistance"]

    @property
    def stable(self) -> bool:
        """Whether every eigenvalue of B has a modulus below 1."""
        return self.resilience > -1

    @property
    def residuals(self) -> pd.DataFrame:
        """The (pairs, variables) errors, labelled by the later time of each pair."""
        values = self.series.values
        return pd.DataFrame(self._errors, values.index[self._later], values.columns, copy=True)

    @property
    def r_squared(self) -> pd.DataFrame:
        """The share of variance explained: of x[t] (total) and of its change (conditional)."""
        values = self.series.values.to_numpy()
        now, before = values[self._later], values[self._later - 1]
        spreads = {"total": now.var(axis=0), "conditional": ((now - before) ** 2).mean(axis=0)}
        noise = self._by_variable((self._errors**2).mean(axis=0))
        return pd.DataFrame({name: 1 - noise / spread for name, spread in spreads.items()})

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood, given the earlier row of each pair."""
        spread = np.linalg.slogdet(2 * np.pi * np.exp(1) * self.sigma_ml.to_numpy())[1]
        return float(-self.n_pairs * spread / 2)

    @property
    def aic(self) -> float:
        """Akaike's criterion, counting the free coefficients and the distinct cells of sigma."""
        return 2 * self._parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian criterion, with the count of `aic`."""
        return float(np.log(self.n_pairs) * self._parameters - 2 * self.log_likelihood)

    def autocorrelation(self, lags: int = 20) -> FloatArray:
        """Return the (lags + 1, variables, variables) correlations of the residuals.

        ``[k, i, j]`` relates i now to j, k steps earlier. No product spans a dropped pair, and a
        lag that no stretch of pairs is long enough for is NaN.
        """
        errors = self._errors - self._errors.mean(axis=0)
        errors /= np.linalg.norm(errors, axis=0)
        result = np.full((require_count("lags", lags) + 1, *self._matrix.shape), np.nan)
        for lag in range(min(len(result), self.n_pairs)):
            earlier = np.flatnonzero(self._later[lag:] - self._later[: self.n_pairs - lag] == lag)
            if earlier.size:
                result[lag] = errors[earlier + lag].T @ errors[earlier]
        return result

    @cached_property
    def _indices(self) -> dict[str, float]:
        sigma = self._errors.T @ self._errors
        with np.errstate(invalid="ignore"):  # an exact fit has no noise, and so no reactivity
            found = discrete.indices(self._matrix, sigma)
        return {name: float(value) for name, value in found.items()}

    @property
    def _matrix(self) -> FloatArray:
        return self._slopes[:, : len(self._slopes)]

    @property
    def _freedom(self) -> float:
        return float(self.n_pairs - self._free.sum(axis=1).mean() - self.settings["intercept"])

    @property
    def _parameters(self) -> int:
        size = len(self._slopes)
        return int(self._free.sum() + size * self.settings["intercept"] + size * (size + 1) // 2)

    def _effects(self, cells: FloatArray | BoolArray) -> pd.DataFrame:
        variables = list(self.series.values.columns)
        sources = pd.Index([*variables, *self.series.covariates.columns], name="of")
        return pd.DataFrame(cells, pd.Index(variables, name="on"), sources, copy=True)

    def _square(self, cells: FloatArray) -> pd.DataFrame:
        return pd.DataFrame(cells, self.series.values.columns, self.series.values.columns)

    def _by_variable(self, cells: ArrayLike) -> pd.Series:
        return pd.Series(cells, self.series.values.columns, copy=True)
