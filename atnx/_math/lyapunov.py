"""Stability of a linear system in continuous time, dX = A X dt + noise, on plain arrays."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from atnx._common.errors import InputError
from atnx._common.labels import in_order_of
from atnx._common.typing import FloatArray

__all__ = [
    "UnstableError",
    "asymptotic_resilience",
    "initial_reactivity",
    "invariability",
    "stationary_covariance",
    "total_invariability",
]

# A decay rate below this share of the fastest rate cannot be told from zero in floating point.
_ROUNDING = 8 * np.finfo(float).eps


class UnstableError(InputError):
    """An equilibrium from which disturbances do not die out."""


def stationary_covariance(jacobian: ArrayLike, noise: ArrayLike) -> FloatArray:
    """Return the C that solves the Lyapunov equation A C + C A' + Q = 0.

    Parameters
    ----------
    jacobian : (n, n) array
        A, where ``A[i, j]`` is the effect of j on the rate of change of i.
    noise : (n, n) array
        Q, the symmetric covariance that the noise adds in a unit of time.

    Raises
    ------
    UnstableError
        If A is not stable. The equation may have a solution then, but it is no covariance.

    Examples
    --------
    >>> stationary_covariance([[-2.0]], [[1.0]])
    array([[0.25]])
    """
    noise = in_order_of(jacobian, "noise", noise)
    jacobian, noise = _square("jacobian", jacobian), _square("noise", noise)
    if noise.shape != jacobian.shape:
        raise InputError(f"noise has shape {noise.shape}, but jacobian has {jacobian.shape}.")
    # Bartels-Stewart, spelled out so that one Schur form serves the test of stability too.
    # Balancing keeps the digits of states that are orders of magnitude smaller than the rest.
    balanced, _, _, scale, _ = lapack.dgebal(jacobian, scale=1, permute=0)
    schur, _, rates, _, basis, _, failed = lapack.dgees(lambda *_: 0, balanced)
    if failed:
        raise np.linalg.LinAlgError("The Schur form of the Jacobian did not converge.")
    if rates.max() >= -_ROUNDING * np.abs(schur).max():
        raise UnstableError(
            "There is no stationary covariance, since disturbances do not die out: the Jacobian "
            f"has an eigenvalue with real part {rates.max():.3g}."
        )
    units = scale[:, None] * scale
    source = basis.T @ (noise / units) @ basis
    solution, shrinkage, _ = lapack.dtrsyl(schur, schur, source, tranb="T")
    covariance = basis @ solution @ basis.T
    return (covariance + covariance.T) * (units * (-0.5 / shrinkage))


def invariability(mean: FloatArray, covariance: FloatArray) -> FloatArray:
    """Return each state's mean over its standard deviation; infinite if it does not vary.

    Parameters
    ----------
    mean : (..., n) array
    covariance : (..., n, n) array
    """
    covariance = in_order_of(mean, "covariance", covariance)
    return _over_deviation(mean, np.diagonal(covariance, axis1=-2, axis2=-1))


def total_invariability(mean: FloatArray, covariance: FloatArray) -> FloatArray:
    """Return the invariability of the sum of all states.

    Parameters
    ----------
    mean : (..., n) array
    covariance : (..., n, n) array
    """
    return _over_deviation(np.sum(mean, axis=-1), np.sum(np.asarray(covariance), axis=(-2, -1)))


def asymptotic_resilience(jacobian: ArrayLike) -> float:
    """Return the rate at which the slowest disturbance dies out; negative if it grows.

    This is minus the largest real part of the eigenvalues of the (n, n) Jacobian.
    """
    return float(-np.linalg.eigvals(_square("jacobian", jacobian)).real.max())


def initial_reactivity(jacobian: ArrayLike) -> float:
    """Return the fastest rate at which a disturbance can grow at first.

    This is the largest eigenvalue of (A + A') / 2 for the (n, n) Jacobian A. It can be positive
    in a stable system, and it depends on the units of the states.
    """
    matrix = _square("jacobian", jacobian)
    return float(np.linalg.eigvalsh(matrix + matrix.T)[-1] / 2)


def _over_deviation(mean: FloatArray, variance: FloatArray) -> FloatArray:
    with np.errstate(divide="ignore"):
        # Rounding can leave a variance of zero slightly negative.
        return mean / np.sqrt(np.maximum(variance, 0.0))


def _square(name: str, values: ArrayLike) -> FloatArray:
    try:
        matrix = np.asarray(in_order_of(values, name, values), dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a square matrix of numbers.") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name} must be a square matrix, not of shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} has entries that are not finite.")
    return matrix
