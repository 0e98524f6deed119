"""Stability of a linear system in continuous time, on plain arrays."""

from atnx._math.lyapunov import (
    UnstableError,
    asymptotic_resilience,
    initial_reactivity,
    invariability,
    stationary_covariance,
    total_invariability,
)

__all__ = [
    "UnstableError",
    "asymptotic_resilience",
    "initial_reactivity",
    "invariability",
    "stationary_covariance",
    "total_invariability",
]
