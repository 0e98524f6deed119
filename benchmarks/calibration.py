"""What a fit of four parameters costs, in runs of `simulate`, with all its starts and intervals.

python benchmarks/calibration.py [MODEL ...]

Each lake is surveyed for 40 years with four of its rates changed. `simulate` has its default
tolerance, and so has `calibrate`.
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd
from lakes import scattered_lake
from timing import best_times, report

import atnx

YEARS, SERIES, ERROR, RUNS = 40, 6, 0.2, 5
FACTORS = [1.1, 0.92, 1.06, 0.95]


def measure(model: atnx.Model) -> None:
    """Print the cost, and the factors that were found."""
    end = atnx.simulate(model, YEARS).mean_biomass.values[-1]
    guilds = model.guilds[(end > 0) & model.guilds.kind.isin(["consumer", "fish"])]
    names = list(dict.fromkeys(guilds.species.fillna(guilds.index.to_series())))[-SERIES:]
    targets = [f"metabolic_rate:{name}" for name in names[-len(FACTORS) :]]
    truth = atnx.prepare(model, targets, YEARS).run(factors=[FACTORS]).mean_biomass[0]
    surveys = pd.DataFrame(
        {name: truth @ model.select(name) for name in names}, range(1, YEARS + 1)
    )
    surveys *= np.random.default_rng(0).lognormal(0, ERROR, surveys.shape)
    fits = []
    fit = partial(atnx.calibrate, model, surveys.where(surveys > 0), parameters=targets, workers=1)
    times = best_times(
        {
            "simulate": lambda: [atnx.simulate(model, YEARS) for _ in range(RUNS)],
            "calibrate": lambda: fits.append(fit()),
        },
        rounds=2,
    )
    one = times["simulate"] / RUNS
    print(f"\n{model!r}: simulate {1e3 * one:.0f} ms, calibrate {times['calibrate']:.1f} s")
    print(fits[0].parameters[["factor", "low", "high"]].assign(hidden=FACTORS).round(3))
    report("runs of simulate for one fit", times["calibrate"] / one, 300, at_most=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="as for atnx.load (default: a 30-guild lake)")
    for name in parser.parse_args().models or [None]:
        measure(atnx.load(name) if name else scattered_lake(30, 135))
