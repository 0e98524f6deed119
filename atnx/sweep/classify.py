"""Variability, and the classes of Table 3 of Nonaka & Kuparinen (2023)."""

import numpy as np

from atnx._common.typing import FloatArray

#: A CV above this is an oscillation, and a difference above it is a change.
THRESHOLD = 0.05

STABILISED, NO_CHANGE, DESTABILISED = "stabilised", "no change", "destabilised"
COLLAPSED_AFTER, COLLAPSED_DURING = "collapsed after", "collapsed during"
#: Responses to a scenario, from the least destabilising to the most.
RESPONSES = (STABILISED, NO_CHANGE, DESTABILISED, COLLAPSED_AFTER, COLLAPSED_DURING)

CONSISTENT, HIGHER_WITH, HIGHER_WITHOUT = "consistent", "higher in F-FIE", "higher in F-O"
COMPARISONS = (CONSISTENT, HIGHER_WITH, HIGHER_WITHOUT)


def variability(biomass: FloatArray) -> tuple[float, float]:
    """Return the largest CVs among stages: sd(log10 B) / |mean(log10 B)|, and sd(B) / mean(B).

    Parameters
    ----------
    biomass : (years, stages) array
        Stages that are empty in the last year are left out, as are a stage's empty years.
    """
    living = biomass[:, biomass[-1] > 0]
    present = living > 0
    logs = np.log10(np.where(present, living, 1.0))
    weights = present / present.sum(axis=0)
    return _largest_cv(logs, weights), _largest_cv(living, weights)


def _largest_cv(values: FloatArray, weights: FloatArray) -> float:
    mean = (weights * values).sum(axis=0)
    deviation = np.sqrt((weights * (values - mean) ** 2).sum(axis=0))
    return float((deviation / np.maximum(np.abs(mean), 1e-300)).max())


def change(before: float, after: float) -> str:
    """Return the response of a web that kept a fish, from its CV before and after fishing."""
    if abs(after - before) <= THRESHOLD:
        return NO_CHANGE
    return DESTABILISED if after > before else STABILISED


def compare(without: str, with_evolution: str, cv_without: float, cv_with: float) -> str:
    """Return which scenario destabilised a web more, from its responses and final CVs."""
    if without != with_evolution:
        higher = RESPONSES.index(with_evolution) > RESPONSES.index(without)
    elif without in (STABILISED, DESTABILISED) and abs(cv_with - cv_without) > THRESHOLD:
        higher = cv_with > cv_without
    else:
        return CONSISTENT
    return HIGHER_WITH if higher else HIGHER_WITHOUT
