"""Stability of ``x[t] = B x[t-1] + noise``, on plain arrays."""

from atnx._math.discrete import (
    indices,
    interaction_variance,
    reactivity,
    resilience,
    resistance,
    spectral_radius,
    stationary_covariance,
    worst_reactivity,
)

__all__ = [
    "indices",
    "interaction_variance",
    "reactivity",
    "resilience",
    "resistance",
    "spectral_radius",
    "stationary_covariance",
    "worst_reactivity",
]
