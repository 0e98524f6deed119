"""Fit simulated series, and record which intervals hold the truth and what was said."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import atnx
from analytics.mar_coverage.communities import KINDS, community, series
from atnx.stability import discrete

INDICES = list(discrete.indices(np.zeros((1, 1)), np.eye(1)))


def run_trials(
    species: Sequence[int],
    steps: Sequence[int],
    kinds: Sequence[str],
    count: int,
    *,
    seed: int,
    error: float = 0,
    state_space: bool = False,
    **drawing: Any,
) -> Iterator[dict[str, Any]]:
    """Yield `count` trials of each size and kind. `error` is counting over process variance."""
    for number, size, length, kind in product(range(count), species, steps, kinds):
        random = np.random.default_rng([seed, size, length, KINDS.index(kind), number])
        matrix, sigma = community(kind, size, random)
        counts = series(matrix, sigma, length, random)
        counts += random.normal(size=counts.shape) * np.sqrt(error * np.diag(sigma))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", atnx.AtnxWarning)
            fit = atnx.mar.fit(counts, observation_error=state_space)
            drawn = atnx.mar.bootstrap(fit, seed=number, **drawing)
        truth = pd.Series(discrete.indices(matrix, sigma))
        found, cells = drawn.indices, drawn.coefficients
        held = (found.lower <= truth) & (truth <= found.upper)
        yield {
            "species": size,
            "steps": length,
            "kind": kind,
            "supported": not drawn.shortfall,
            "error_cautioned": any("counting error" in caution for caution in fit.cautions),
            "called_stable": drawn.verdict == "stable",
            # A blank interval claims nothing, and counts neither way.
            **held.astype(float).where(found.lower.notna()),
            "cells": np.mean((cells.lower <= matrix.ravel()) & (matrix.ravel() <= cells.upper)),
            "width": (found.upper - found.lower)["resilience"],
        }
