"""Measure how often each index's default 95% interval holds the truth."""

import argparse
import warnings
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import atnx
from analytics.mar_coverage.communities import KINDS, community, series
from atnx.stability import discrete

INDICES = list(discrete.indices(np.zeros((1, 1)), np.eye(1)))


def trial(
    species: int, steps: int, kind: str, number: int, arguments: argparse.Namespace
) -> dict[str, Any]:
    """Fit one simulated series, and return which intervals hold the truth and what was said."""
    random = np.random.default_rng([arguments.seed, species, steps, KINDS.index(kind), number])
    matrix, sigma = community(kind, species, random)
    counts = series(matrix, sigma, steps, random)
    counts += random.normal(size=counts.shape) * np.sqrt(arguments.error * np.diag(sigma))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", atnx.AtnxWarning)
        fit = atnx.mar.fit(counts, observation_error=arguments.error > 0)
        drawn = atnx.mar.bootstrap(fit, arguments.draws, seed=number, intervals=arguments.intervals)
    truth, found, cells = (
        pd.Series(discrete.indices(matrix, sigma)),
        drawn.indices,
        drawn.coefficients,
    )
    held = (found.lower <= truth) & (truth <= found.upper)
    return {
        "species": species,
        "steps": steps,
        "kind": kind,
        "supported": not drawn.shortfall,
        "error_cautioned": any("counting error" in caution for caution in fit.cautions),
        # A blank interval claims nothing, and counts neither way.
        **held.astype(float).where(found.lower.notna()),
        "cells": np.mean((cells.lower <= matrix.ravel()) & (matrix.ravel() <= cells.upper)),
        "width": (found.upper - found.lower)["resilience"],
    }


def summarise(trials: pd.DataFrame) -> pd.DataFrame:
    """Return, by size, the percent of trials that are supported and of those that hold."""
    size = ["species", "steps"]
    kept = trials[trials.supported]
    table = 100 * trials.groupby(size)[["supported", "error_cautioned"]].mean()
    table = table.join(100 * kept.groupby(size)[[*INDICES, "cells"]].mean()).round()
    return table.assign(width=kept.groupby(size).width.median().round(2))


def main(words: list[str] | None = None) -> pd.DataFrame:
    """Run the study, print its tables, and return the trials."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--species", nargs="+", type=int, default=[2, 3, 5, 10, 15])
    add("--steps", nargs="+", type=int, default=[50, 100, 200, 500])
    add("--kinds", nargs="+", choices=KINDS, default=KINDS)
    add("--trials", type=int, default=40, help="of each kind of community at each size")
    add("--draws", type=int, default=500)
    add("--seed", type=int, default=2026, help="the method was settled on seeds below 100")
    add("--intervals", choices=["corrected", "percentile"], default="corrected")
    add("--error", type=float, default=0, help="counting over process variance, for state space")
    add("--out", metavar="FILE", help="a CSV file for the trials")
    arguments = parser.parse_args(words)
    cases = product(arguments.species, arguments.steps, arguments.kinds, range(arguments.trials))
    trials = pd.DataFrame([trial(*case, arguments) for case in cases])
    if arguments.out:
        trials.to_csv(arguments.out, index=False)
    print(summarise(trials).to_string(na_rep="-"))
    by_kind = trials[trials.supported].groupby("kind", sort=False)[[*INDICES, "cells"]].mean()
    print(f"\n{(100 * by_kind).round().to_string()}")
    return trials


if __name__ == "__main__":
    main()
