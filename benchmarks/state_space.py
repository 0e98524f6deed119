"""A whole state-space fit, with all its starts and checks, against one climb by statsmodels."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import solve_discrete_lyapunov
from statsmodels.tsa.statespace.mlemodel import MLEModel
from timing import best_times, report

from atnx import mar
from atnx._common.typing import FloatArray

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import marss_cases


class Rival(MLEModel):
    """The same model, on centred counts, from a least-squares start.

    Its parameters are [B C], the root of Q, the unknown deviations, and the states' means.
    """

    def __init__(self, counts: pd.DataFrame, options: dict[str, Any]) -> None:
        one = options.get("shared_state", False)
        self.size = 1 if one else counts.shape[1]
        values = counts.to_numpy()
        values = values - np.nanmean(values, axis=None if one else 0)
        super().__init__(values, k_states=self.size, initialization="stationary")
        self.covariates = np.asarray(options.get("covariates", counts[[]]), dtype=float)
        self.known = options.get("observation_variance")
        self.seen = np.ones((counts.shape[1], 1)) if one else np.eye(self.size)
        self["design"], self["selection"] = self.seen, np.eye(self.size)
        self.lower = np.tril_indices(self.size)

        states = pd.DataFrame(values).mean(axis=1).to_numpy()[:, None] if one else values
        pairs = np.hstack([states[:-1], self.covariates[1:], states[1:]])
        design, response = np.split(pairs[~np.isnan(pairs).any(axis=1)], [-self.size], axis=1)
        slopes = np.linalg.lstsq(design, response, rcond=None)[0].T
        noise = np.atleast_2d(np.cov((response - design @ slopes.T).T))
        deviations = [] if self.known else self.seen @ np.sqrt(0.3 * np.diag(noise))
        root = np.linalg.cholesky(0.7 * noise)[self.lower]
        parts = [slopes.ravel(), root, deviations, np.zeros(self.size)]
        self.start, self.edges = np.concatenate(parts), np.cumsum([len(part) for part in parts])

    def loglike(self, params: FloatArray, *args: Any, **kwargs: Any) -> float:
        """Return the log-likelihood, or a steep wall where B has no stationary state."""
        slopes, lower, deviations, means, _ = np.split(params, self.edges)
        matrix, effects = np.split(slopes.reshape(self.size, -1), [self.size], axis=1)
        if (radius := np.abs(np.linalg.eigvals(matrix)).max()) >= 1:
            return float(-10 * self.endog.size * radius)
        root = np.zeros((self.size, self.size))
        root[self.lower] = lower
        self["transition"], self["state_cov"] = matrix, root @ root.T
        self["obs_cov"] = np.diag(self.known or deviations**2)
        self["obs_intercept"] = (self.seen @ means)[:, None]
        if effects.size:
            self["state_intercept"] = effects @ np.roll(self.covariates, -1, axis=0).T
            first = solve_discrete_lyapunov(matrix, root @ root.T)
            self.ssm.initialize_known(np.zeros(self.size), first)
        return float(self.ssm.loglike())

    def climb(self) -> float:
        """Return the log-likelihood that L-BFGS reaches, without standard errors or smoothing."""
        # A long memory, and an early stop, make it quicker than with its defaults.
        options = {"m": 60, "factr": 1e8, "maxiter": 1000}
        return self.loglike(self.fit(self.start, disp=False, return_params=True, **options))


def compare(shared: Path, name: str, rounds: int) -> None:
    """Print both times, how far each fit ends below the maximum, and the ratio."""
    counts, options, known = marss_cases.load(shared, name)
    heights: dict[str, float] = {}
    work = {
        "ours": lambda: heights.update(ours=mar.fit(counts, **options).log_likelihood),
        "rival": lambda: heights.update(rival=Rival(counts, options).climb()),
    }
    work["ours"]()  # the first call pays for imports
    times = best_times(work, rounds)
    gaps = (
        f"{who} {1e3 * times[who]:.0f} ms, {known['logLik'].item() - heights[who]:.0e} short"
        for who in work
    )
    print(f"{name}: {'; '.join(gaps)}")
    report("  Times as fast as one fit by statsmodels", times["rival"] / times["ours"], 5)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder that holds reference/marss")
    parser.add_argument(
        "--cases", nargs="+", choices=marss_cases.OPTIONS, default=marss_cases.OPTIONS
    )
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for case in arguments.cases:
        compare(arguments.shared, case, arguments.rounds)
