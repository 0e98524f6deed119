"""Speed and memory of the food chain, against NumPy and SciPy: python benchmarks/chains.py"""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import solve_continuous_lyapunov
from timing import best_times, report

from atnx._common.typing import FloatArray
from atnx.chains import FoodChain, simulate

REPLICATES, STEP, STEPS, CALLS = 1000, 2e-4, 5000, 300
VARIANTS: dict[str, dict[str, Any]] = {
    "type I": {},
    "type II": {"handling": 1e-3},
    "type II, all extensions": {"handling": 1e-3, "density_dependence": 0.01, "correlation": 0.3},
}


def with_numpy(chain: FoodChain) -> FloatArray:
    """Return the mean final biomass of Euler-Maruyama vectorised across replicates.

    It does less than atnx: it gathers no statistics and looks for no extinctions.
    """
    random = np.random.default_rng(0)
    biomass = np.outer(chain.equilibrium(), np.ones(REPLICATES))
    loading = np.linalg.cholesky(chain.source_covariance() * STEP)
    deviates, drift = np.empty((chain.levels + 1, REPLICATES)), np.empty_like(biomass)
    for _ in range(STEPS):
        random.standard_normal(out=deviates)
        shocks = loading @ deviates if chain.correlation else deviates * loading[0, 0]
        eaten = chain.attack * biomass[:-1] * biomass[1:]
        if chain.handling:
            eaten /= 1 + chain.attack * chain.handling * biomass[:-1]
        drift[0] = chain.influx - chain.loss * biomass[0]
        drift[1:] = chain.conversion * eaten - chain.mortality * biomass[1:]
        drift[:-1] -= eaten
        if chain.density_dependence:
            drift[-1] -= chain.density_dependence * biomass[-1] ** 2
        biomass += STEP * drift + biomass * shocks[1:]
        biomass[0] += chain.influx * shocks[0]
    return biomass.mean(axis=1)


def with_atnx(chain: FoodChain) -> FloatArray:
    """Return the mean final biomass of the same run in atnx."""
    time = STEP * STEPS
    run = simulate(chain, replicates=REPLICATES, step=STEP, duration=time, burn_in=0, interval=time)
    return run.biomass.values[:, -1].mean(axis=0)


def peak_memory(duration: float) -> int:
    """Return the most bytes held during a run. The kernel allocates only through NumPy."""
    tracemalloc.start()
    simulate(FoodChain(levels=5), replicates=REPLICATES, duration=duration, method="heun")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def repeated(action: Callable[[], object]) -> Callable[[], object]:
    """Return a function that calls `action` often enough to be timed."""
    return lambda: [action() for _ in range(CALLS)]


def compare_simulation(name: str, chain: FoodChain) -> None:
    """Time the replicates, after checking that both rivals solve the same problem."""
    gap = (with_atnx(chain) - with_numpy(chain)) / chain.standard_deviation()
    assert np.abs(gap).max() < 5 * np.sqrt(2 / REPLICATES), gap
    times = best_times({"numpy": partial(with_numpy, chain), "atnx": partial(with_atnx, chain)}, 5)
    report(f"1000 replicates, NumPy / atnx: {name}", times["numpy"] / times["atnx"], 3)


def compare_analysis(name: str, chain: FoodChain) -> None:
    """Time a new chain from its parameters to its invariability, as a slider would."""
    settings, jacobian, source = chain.settings(), chain.jacobian(), -chain.noise_covariance()
    work = {
        "atnx": repeated(lambda: FoodChain(**settings).invariability()),
        "scipy": repeated(lambda: solve_continuous_lyapunov(jacobian, source)),
    }
    times = best_times(work, 9)
    ratio = times["atnx"] / times["scipy"]
    report(f"Analytic result in SciPy solves: {name}", ratio, 5, at_most=True)


def main() -> None:
    """Print each ratio for five levels."""
    for compare in (compare_simulation, compare_analysis):
        for name, settings in VARIANTS.items():
            compare(name, FoodChain(levels=5, **settings))
    # The dearest case: levels so near saturation that the scan for equilibria must be refined.
    saturated = FoodChain(
        5, 41, 0.04, [3, 0.1, 0.1, 0.04], handling=[0.1, 1, 1, 0.06], density_dependence=0.01
    )
    compare_analysis("type II, near saturation", saturated)
    short, long = peak_memory(150), peak_memory(1500)
    label = f"Peak memory, 10 times the duration / once ({short / 1e6:.1f} MB)"
    report(label, long / short, 1.05, at_most=True)


if __name__ == "__main__":
    main()
