"""The paper-sized MAR(1) analysis against a loop over statsmodels' VAR."""

import argparse
import subprocess
import sys
from functools import partial

import numpy as np
from timing import best_times, report

from atnx import mar
from atnx._common.typing import FloatArray
from atnx.mar.resampling import DRAWS
from atnx.mar.windows import WIDTHS
from atnx.stability import discrete


def trap_series() -> mar.Prepared:
    """Return 25 seasons of about 300 half-days."""
    trap = mar.simulate_trap()
    return mar.prepare(trap.catches, groups=trap.groups, interval="12h", hauls=True)


def rival(values: FloatArray) -> FloatArray:
    """Fit and bootstrap one window with statsmodels, and return the fitted matrix.

    All its draws are simulated in one batch. VAR cannot skip the pairs between seasons, so it gets
    the seasons end to end; it does not detrend its draws, nor correct them. That spares it work.
    """
    from statsmodels.tsa.api import VAR

    fit = VAR(values).fit(1, trend="n")
    paths = fit.simulate_var(steps=len(values), nsimulations=DRAWS)
    refits = [VAR(path).fit(1, trend="n") for path in paths]
    slopes = np.array([refit.coefs[0] for refit in refits])
    found = discrete.indices(slopes, np.array([refit.sigma_u for refit in refits]))
    np.nanquantile([*found.values(), *slopes.reshape(DRAWS, -1).T], [0.025, 0.975], axis=1)
    return np.asarray(fit.coefs[0])


def speed(rounds: int) -> None:
    """Print the ratio of the times, the cost of a slider's move, and the analysis' peak memory."""
    if sys.platform != "win32":  # first, since a child starts with its parent's peak
        peak = subprocess.run(
            [sys.executable, __file__, "--memory"], capture_output=True, check=True
        )
        report("Peak memory of the whole analysis, MB", float(peak.stdout), 500, at_most=True)
    series = trap_series()
    whole = mar.analyse(series, windows=[], draws=0)
    years = np.unique(series.require_years())
    # Windows of one width cost the same, so the rival does the first of each.
    first = {
        width: series.between(years[0], years[width - 1]).values.to_numpy() for width in WIDTHS
    }
    ours = mar.fit(first[1], intercept=False).B.to_numpy()
    print(f"The first year's B differs from VAR's by {np.abs(ours - rival(first[1])).max():.1e}")
    work = {f"rival {width}": partial(rival, values) for width, values in first.items()}
    times = best_times(
        {
            "ours": lambda: mar.sliding_windows(series, intercept=False),
            "slider": lambda: whole.with_windows(5),
            **work,
        },
        rounds,
    )
    theirs = sum(times[f"rival {width}"] * (len(years) - width + 1) for width in WIDTHS)
    print(f"ours {times['ours']:.2f} s; statsmodels {theirs:.0f} s")
    print(f"21 windows and their trends, with no draws: {1e3 * times['slider']:.0f} ms")
    report("Times as fast as a loop over statsmodels' VAR", theirs / times["ours"], 20)


def memory() -> None:
    """Run the whole analysis, and print this process's peak memory in MB."""
    import resource

    mar.analyse(trap_series())
    unit = 1 if sys.platform == "darwin" else 1024
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--memory", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.memory:
        memory()
    else:
        speed(arguments.rounds)
