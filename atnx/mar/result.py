"""A fitted MAR(1) model, with labelled matrices, stability indices and diagnostics."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_count
from atnx._common.progress import Watcher
from atnx._common.provenance import provenance
from atnx._common.results import Result
from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx._common.version import __version__
from atnx._math import discrete
from atnx.mar.pairs import Prepared, describe_dropped
from atnx.mar.regression import penalty, site_means
from atnx.mar.seasonality import cycles
from atnx.mar.sites import site_numbers, with_sites

if TYPE_CHECKING:
    from atnx.mar.forecasts import Forecast
    from atnx.mar.responses import Response

LEVEL = 0.95
#: Draws behind the intervals of a forecast or a response.
PROJECTION_DRAWS = 200


def design_matrix(series: Prepared, later: IntArray, covariate_lag: int) -> FloatArray:
    """Return the (pairs, variables + covariates) predictors of the rows `later`."""
    covariates = series.covariates.to_numpy(dtype=float)
    return np.hstack([series.values.to_numpy()[later - 1], covariates[later - covariate_lag]])


class Origin(NamedTuple):
    """What a site's forecast starts from."""

    row: int
    mean: FloatArray
    covariance: FloatArray
    last_covariates: FloatArray
    usual_covariates: FloatArray


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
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

    _stored_as = "atnx.mar.Fit"
    _figure = "mar.interactions"

    series: Prepared
    dropped: dict[str, int]
    settings: dict[str, Any]
    _later: IntArray  # (pairs,) the row that ends each pair
    _free: BoolArray  # (variables, variables + covariates)
    _slopes: FloatArray  # B and C side by side
    _intercepts: FloatArray  # (variables,), or (sites, variables)
    _errors: FloatArray  # (pairs, variables)
    version: str = __version__

    def __repr__(self) -> str:
        blocks = [
            self._title,
            self._effects(self._slopes).to_string(float_format="{:.3f}".format),
            self.indices.to_string(float_format="{:.4g}".format),
        ]
        return "\n\n".join([*blocks, *self.cautions])

    def _headline(self) -> str:
        found = ", ".join(f"{name} {self._indices[name]:.3g}" for name in list(self._indices)[:3])
        return "\n".join([f"{self._title}.", f"{found.capitalize()}.", *self.cautions])

    def _summary(self) -> pd.DataFrame:
        return self._effects(self._slopes)

    @property
    def _title(self) -> str:
        sites = f" at {len(self._sites)} sites" if len(self._sites) else ""
        return f"MAR(1) fit to {self.n_pairs} pairs{sites}; {describe_dropped(self.dropped)}"

    @property
    def attrs(self) -> dict[str, Any]:
        """The record of what made this result."""
        return provenance("mar fit", **self.settings) | {"atnx_version": self.version}

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """The reasons to doubt this fit, as sentences. A sound one has none."""
        from atnx.mar.diagnosis import cautions

        return tuple(cautions(self))

    @cached_property
    def seasonal_cycles(self) -> dict[Any, float]:
        """For each variable with a yearly cycle that the model lacks, its share of the variance."""
        return cycles(self.series, self.settings["covariate_lag"])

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
    def a(self) -> Any:
        """The intercepts: a Series, or with sites a DataFrame with a row for each."""
        return self._by_site(self._levels)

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
        return self._square(self._sigma)

    @property
    def sigma_ml(self) -> pd.DataFrame:
        """``E'E / pairs``, the covariance that R's MAR1 reports."""
        return self._square(self._errors.T @ self._errors / self.n_pairs)

    @property
    def stationary_covariance(self) -> pd.DataFrame:
        """The V of ``V = B V B' + sigma``; NaN if B is unstable."""
        return self._square(discrete.stationary_covariance(self._matrix, self._sigma))

    @property
    def stationary_mean(self) -> Any:
        """``(I - B)⁻¹ a``, the long-run mean with covariates at zero; NaN if B is unstable."""
        if not self.stable:
            return self.a * np.nan
        identity = np.eye(len(self._matrix))
        return self._by_site(self._levels @ np.linalg.inv(identity - self._matrix).T)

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
        return pd.DataFrame(self._errors, self._times[self._later], self._names, copy=True)

    @property
    def r_squared(self) -> pd.DataFrame:
        """The share of variance explained: of x[t] (total) and of its change (conditional)."""
        now, site = self._values[self._later], self._site[self._later]
        noise, total, conditional = (
            pd.DataFrame(part**2, columns=self._names).mean()
            for part in (
                self._errors,
                now - site_means(now, site, len(self._levels))[site],
                now - self._values[self._later - 1],
            )
        )
        spreads = {"total": total, "conditional": conditional}
        return pd.DataFrame({name: 1 - noise / spread for name, spread in spreads.items()})

    @property
    def log_likelihood(self) -> float:
        """The Gaussian log-likelihood, given the earlier row of each pair; NaN if it has none."""
        if self._singular:
            return np.nan
        spread = np.linalg.slogdet(2 * np.pi * np.exp(1) * self.sigma_ml.to_numpy())[1]
        return float(-self.n_pairs * spread / 2)

    @property
    def aic(self) -> float:
        """Akaike's criterion, counting the free coefficients and the distinct cells of sigma."""
        return self._criterion("aic")

    @property
    def aicc(self) -> float:
        """`aic` corrected for a small sample, whose size is the number of values predicted."""
        return self._criterion("aicc")

    @property
    def bic(self) -> float:
        """The Bayesian criterion, with the count of `aic`."""
        return self._criterion("bic")

    def forecast(
        self,
        steps: int = 12,
        *,
        covariates: Any = None,
        level: float = LEVEL,
        draws: int = PROJECTION_DRAWS,
        seed: int = 0,
        progress: Watcher = False,
    ) -> "Forecast":
        """Return the values to expect after the last row, with intervals.

        A least-squares fit starts from its last complete row, and a state-space fit from its last
        state. Each site has its own forecast.

        Parameters
        ----------
        steps : int
        covariates : DataFrame, values by name, or (steps, covariates) array, optional
            At the times that are forecast, in the fitted units: for each, one value or one a step.
            By default they stay at their means.
        level : float
        draws, seed : int
            Of the bootstrap that adds the doubt about the fit itself; 0 draws takes it as true.
        progress : bool or callable
        """
        from atnx.mar.forecasts import forecast

        return forecast(self, steps, covariates, level, draws, seed, progress)

    def pulse(
        self,
        of: Any,
        size: float = 1.0,
        steps: int = 20,
        *,
        level: float = LEVEL,
        draws: int = PROJECTION_DRAWS,
        seed: int = 0,
        progress: Watcher = False,
    ) -> "Response":
        """Return how each variable departs from its course after one of them is moved once.

        Parameters
        ----------
        of : name of a variable or a covariate
        size : float
            In the fitted units: in logs, ``log(0.5)`` removes half.
        steps : int
        level, draws, seed, progress
            As for `forecast`; 0 draws gives no intervals.
        """
        from atnx.mar.responses import respond

        return respond(self, "pulse", of, size, steps, level, draws, seed, progress)

    def press(
        self,
        of: Any,
        size: float = 1.0,
        steps: int = 20,
        *,
        level: float = LEVEL,
        draws: int = PROJECTION_DRAWS,
        seed: int = 0,
        progress: Watcher = False,
    ) -> "Response":
        """Return the same as `pulse`, for a push that comes again at every step."""
        from atnx.mar.responses import respond

        return respond(self, "press", of, size, steps, level, draws, seed, progress)

    def autocorrelation(self, lags: int = 20) -> FloatArray:
        """Return the (lags + 1, variables, variables) correlations of the residuals.

        ``[k, i, j]`` relates i now to j, k steps earlier. No product spans a dropped pair, and a
        lag that no stretch of pairs is long enough for is NaN.
        """
        errors = np.nan_to_num(self._errors - np.nanmean(self._errors, axis=0))
        errors /= np.linalg.norm(errors, axis=0)
        lags = require_count("lags", lags, limit=limits.STEPS)
        limits.check_values(lags * self._matrix.size, "Ask for fewer lags.")
        result = np.full((lags + 1, *self._matrix.shape), np.nan)
        for lag in range(min(len(result), self.n_pairs)):
            earlier = np.flatnonzero(self._later[lag:] - self._later[: self.n_pairs - lag] == lag)
            if earlier.size:
                result[lag] = errors[earlier + lag].T @ errors[earlier]
        return result

    def _origins(self) -> list[Origin]:
        """Return the last complete row of each site that has an intercept."""
        values, covariates = self._values, self.series.covariates.to_numpy(dtype=float)
        usual = site_means(covariates, self._site, len(self._levels))
        complete, origins = ~np.isnan(values).any(axis=1), []
        for site in np.flatnonzero(np.isfinite(self._levels[:, 0])):
            row = np.flatnonzero(complete & (self._site == site))[-1]
            last = np.where(np.isnan(covariates[row]), usual[site], covariates[row])
            origins.append(Origin(row, values[row], 0 * self._matrix, last, usual[site]))
        return origins

    @property
    def _predictor_means(self) -> FloatArray:
        """The (sites, variables + covariates) means of what the slopes multiply."""
        design = design_matrix(self.series, self._later, self.settings["covariate_lag"])
        return site_means(design, self._site[self._later], len(self._levels))

    @property
    def _counting_variance(self) -> FloatArray:
        return np.zeros(len(self._slopes))

    @cached_property
    def _indices(self) -> dict[str, float]:
        with np.errstate(invalid="ignore"):  # an exact fit has no noise, and so no reactivity
            found = discrete.indices(self._matrix, self._sigma)
        return {name: float(value) for name, value in found.items()}

    @property
    def _matrix(self) -> FloatArray:
        return self._slopes[:, : len(self._slopes)]

    @property
    def _sigma(self) -> FloatArray:
        return self._errors.T @ self._errors / self._freedom

    @property
    def _names(self) -> pd.Index:
        return self.series.values.columns

    @property
    def _times(self) -> pd.Index:
        return with_sites(self._row_times, self._site, self._sites)

    @property
    def _row_times(self) -> pd.Index:
        """The labels of the rows that `_later` counts."""
        return self.series.values.index

    @property
    def _steps(self) -> IntArray:
        return self.series.steps

    @property
    def _values(self) -> FloatArray:
        return self.series.values.to_numpy()

    @cached_property
    def _site(self) -> IntArray:
        return site_numbers(self.series)[0]

    @cached_property
    def _sites(self) -> pd.Index:
        return site_numbers(self.series)[1]

    @property
    def _levels(self) -> FloatArray:
        """The (sites, variables) intercepts."""
        return np.atleast_2d(self._intercepts)

    @property
    def _means(self) -> int:
        """The intercepts that each equation has."""
        return int(self.settings["intercept"] * np.isfinite(self._levels[:, 0]).sum())

    @property
    def _freedom(self) -> float:
        return float(self.n_pairs - self._free.sum(axis=1).mean() - self._means)

    @property
    def _singular(self) -> bool:
        """Whether some mixture of the variables is fitted exactly."""
        errors = self._errors / (self._values[self._later].std(axis=0) * np.sqrt(self.n_pairs))
        return bool(np.linalg.matrix_rank(errors, tol=1e-8) < errors.shape[1])

    @property
    def _parameters(self) -> int:
        size = len(self._slopes)
        return int(self._free.sum() + size * self._means + size * (size + 1) // 2)

    @property
    def _predicted(self) -> int:
        return self._errors.size

    def _criterion(self, name: str) -> float:
        rows = self._predicted if name == "aicc" else self.n_pairs
        return penalty(name, self._parameters, rows) - 2 * self.log_likelihood

    def _effects(self, cells: FloatArray | BoolArray) -> pd.DataFrame:
        variables = list(self._names)
        sources = pd.Index([*variables, *self.series.covariates.columns], name="of")
        return pd.DataFrame(cells, pd.Index(variables, name="on"), sources, copy=True)

    def _square(self, cells: FloatArray) -> pd.DataFrame:
        return pd.DataFrame(cells, self._names, self._names, copy=True)

    def _by_site(self, cells: FloatArray) -> Any:
        if len(self._sites):
            return pd.DataFrame(cells, self._sites, self._names, copy=True)
        return pd.Series(cells[0], self._names, copy=True)
