"""Stability of ``x[t] = B x[t-1] + noise``: the discrete Lyapunov equation and its indices.

Every function takes one (p, p) matrix or a stack of shape (..., p, p). The indices are those of
Ives et al. (2003), with the signs of Britten et al. (2014).
"""

import numpy as np

from atnx._common.labels import in_order_of
from atnx._common.typing import FloatArray

# 64 doublings sum 2**64 terms, enough for any radius that a float can tell from 1.
_MOST_DOUBLINGS = 64


def _plain(matrix: FloatArray) -> FloatArray:
    return np.asarray(in_order_of(matrix, "the matrix", matrix))


def spectral_radius(B: FloatArray) -> FloatArray:
    """Return the largest modulus of the eigenvalues. The process is stable where it is below 1."""
    return np.abs(np.linalg.eigvals(_plain(B))).max(axis=-1)


def stationary_covariance(B: FloatArray, sigma: FloatArray) -> FloatArray:
    """Solve ``V = B V B' + sigma``. V is NaN where B is unstable, as no such covariance exists.

    Parameters
    ----------
    B : (..., p, p) array
        ``B[i, j]`` is the effect of j on i.
    sigma : (..., p, p) array
        Covariance of the noise.
    """
    B, sigma = _plain(B), in_order_of(B, "sigma", sigma)
    stable = (spectral_radius(B) < 1)[..., None, None]
    power = np.where(stable, B, 0.0)
    covariance = np.asarray(sigma, dtype=float)
    # V is the sum of B^k sigma B'^k, and each pass doubles the number of terms (Smith's method).
    for _ in range(_MOST_DOUBLINGS):
        covariance = covariance + power @ covariance @ power.swapaxes(-1, -2)
        power = power @ power
        if not (np.abs(power) > 1e-20).any():
            break
    return np.where(stable, (covariance + covariance.swapaxes(-1, -2)) / 2, np.nan)


def resilience(B: FloatArray) -> FloatArray:
    """Return minus the spectral radius. Higher is more stable."""
    return -spectral_radius(B)


def reactivity(B: FloatArray, sigma: FloatArray) -> FloatArray:
    """Return ``-tr(sigma) / tr(V)``, or NaN where B is unstable. Higher is less stable."""
    total = np.trace(stationary_covariance(B, sigma), axis1=-2, axis2=-1)
    return -np.trace(_plain(sigma), axis1=-2, axis2=-1) / total


def resistance(B: FloatArray) -> FloatArray:
    """Return ``-det(B)²``, which is ``-det(V - sigma) / det(V)``. Higher is more stable."""
    return -(np.linalg.det(_plain(B)) ** 2)


def interaction_variance(B: FloatArray) -> FloatArray:
    """Return ``|det B|^(2/p)``, which compares across community sizes. Higher is less stable."""
    return np.exp(2 * np.linalg.slogdet(_plain(B))[1] / np.shape(B)[-1])


def worst_reactivity(B: FloatArray) -> FloatArray:
    """Return the largest eigenvalue of ``B'B``, less 1. Above 0, some disturbances first grow."""
    B = _plain(B)
    return np.asarray(np.linalg.eigvalsh(np.swapaxes(B, -1, -2) @ B)[..., -1] - 1, dtype=float)


def indices(B: FloatArray, sigma: FloatArray) -> dict[str, FloatArray]:
    """Return all five indices by name, each of shape (...)."""
    return {
        "resilience": resilience(B),
        "reactivity": reactivity(B, sigma),
        "resistance": resistance(B),
        "interaction_variance": interaction_variance(B),
        "worst_reactivity": worst_reactivity(B),
    }
