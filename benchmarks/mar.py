"""The paper-sized MAR(1) analysis against a loop over statsmodels' VAR; or, interval coverage."""

import argparse
import subprocess
import sys

import numpy as np
import pandas as pd
from timing import best_times, report

from atnx import mar
from atnx._common.typing import FloatArray
from atnx.mar.resampling import DRAWS, INTERVALS
from atnx.mar.windows import WIDTHS
from atnx.stability import discrete


def trap_series() -> mar.Prepared:
    """Return 25 seasons of about 300 half-days."""
    trap = mar.simulate_trap()
    return mar.prepare(trap.catches, groups=trap.groups, interval="12h", hauls=True)


def rival(series: mar.Prepared, draws: int) -> list[FloatArray]:
    """Fit and bootstrap each window with statsmodels, and return the fitted matrices.

    VAR cannot skip the pairs between seasons, so it gets the seasons end to end, and it does not
    detrend its draws. Both spare it work.
    """
    from statsmodels.tsa.api import VAR
    from statsmodels.tsa.vector_ar.util import varsim

    years = series.require_years()
    matrices = []
    for width in WIDTHS:
        for first in range(years[0], years[-1] - width + 2):
            values = series.between(first, first + width - 1).values.to_numpy()
            fit = VAR(values).fit(1, trend="n")
            refits = [
                VAR(varsim(fit.coefs, None, fit.sigma_u, steps=len(values))).fit(1, trend="n")
                for _ in range(draws)
            ]
            slopes = np.array([refit.coefs[0] for refit in refits])
            found = discrete.indices(slopes, np.array([refit.sigma_u for refit in refits]))
            np.nanquantile([*found.values(), *slopes.reshape(draws, -1).T], [0.025, 0.975], axis=1)
            matrices.append(fit.coefs[0])
    return matrices


def speed(rival_draws: int) -> None:
    """Print the ratio of the times, and the peak memory of a process that does our analysis."""
    series = trap_series()
    windows = mar.sliding_windows(series, draws=0, intercept=False)
    ours = windows.coefficients.estimate.to_numpy().reshape(-1, 3, 3)
    difference = np.abs(ours - rival(series, 1)).max(axis=(1, 2))
    print(f"{len(ours)} windows; one-year B differs from VAR's by {difference[:25].max():.1e}")
    times = best_times(
        {
            "ours": lambda: mar.sliding_windows(series, intercept=False),
            "rival": lambda: rival(series, rival_draws),
        },
        rounds=1 if rival_draws == DRAWS else 3,
    )
    # Each draw costs the same, and so does the one fit to the data.
    theirs = times["rival"] * (DRAWS + 1) / (rival_draws + 1)
    print(
        f"ours {times['ours']:.2f} s; statsmodels {theirs:.0f} s, from {rival_draws} draws a window"
    )
    report("Times as fast as a loop over statsmodels' VAR", theirs / times["ours"], 20)
    if sys.platform != "win32":
        peak = subprocess.run(
            [sys.executable, __file__, "--memory"], capture_output=True, check=True
        )
        report("Peak memory of the whole analysis, MB", float(peak.stdout), 500, at_most=True)


def memory() -> None:
    """Run the whole analysis, and print this process's peak memory in MB."""
    import resource

    mar.analyse(trap_series())
    unit = 1 if sys.platform == "darwin" else 1024
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6)


def coverage(replicates: int, points: int = 300) -> None:
    """Print how often the 95% intervals hold the truth, at the trap's first and last B."""
    random = np.random.default_rng(0)
    columns = {}
    for name, matrix in zip(("first", "last"), mar.simulate_trap().B[[0, -1]], strict=True):
        paths = random.normal(size=(100 + points, replicates, 3))
        for step in range(1, len(paths)):
            paths[step] += paths[step - 1] @ matrix.T
        indices = discrete.indices(matrix, np.eye(3))
        truth = np.array([*matrix.flat, *indices.values()])
        labels = [*(f"B[{on}, {of}]" for on, of in np.ndindex(3, 3)), *indices]
        for intervals in INTERVALS:
            hits = []
            for seed in range(replicates):
                series = mar.prepare(
                    pd.DataFrame(paths[100:, seed], np.arange(1, points + 1)).rename_axis("step"),
                    log=False,
                    detrend=True,
                )
                drawn = mar.bootstrap(
                    mar.fit(series, intercept=False), seed=seed, intervals=intervals
                )
                limits = pd.concat([drawn.coefficients, drawn.indices])
                hits.append((limits.lower <= truth) & (truth <= limits.upper))
            columns[intervals, f"{name} B"] = pd.Series(100 * np.mean(hits, axis=0), labels)
    print(f"Percent of {replicates} detrended series of {points} points with the truth inside")
    print(pd.DataFrame(columns).sort_index(axis=1).round(1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--rival-draws", type=int, default=DRAWS, help="fewer, scaled up, is quicker"
    )
    parser.add_argument(
        "--coverage", type=int, metavar="REPLICATES", help="measure coverage instead"
    )
    parser.add_argument("--memory", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.memory:
        memory()
    elif arguments.coverage:
        coverage(arguments.coverage)
    else:
        speed(arguments.rival_draws)
