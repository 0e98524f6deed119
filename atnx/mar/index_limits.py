"""Intervals for the stability indices, which noise in B moves in one direction.

The largest eigenvalue of a noisy matrix is larger than that of the true one, and the more so the
more eigenvalues lie near the largest. Percentiles of bootstrap draws therefore lie too high.
"""

from collections.abc import Callable

import numpy as np

from atnx._common.typing import FloatArray
from atnx._math import discrete

Limits = tuple[float, float]
# Rounds of the search for a lower limit. A third moves it by less than the draws' own noise.
_ROUNDS = 2


def index_limits(
    reactivity: float,
    sigma: FloatArray,
    centre: FloatArray,
    noise: FloatArray,
    drawn: dict[str, FloatArray],
    refitted: FloatArray,
    level: float,
) -> dict[str, Limits]:
    """Return the lower and upper limit of each index.

    Parameters
    ----------
    reactivity : float
    sigma : (p, p) array
        Those of the fit.
    centre : (p, p) array
        The fitted B less its bias.
    noise : (draws, p, p) array
        The refitted matrices less their mean.
    drawn : dict of (draws,) arrays
        The indices of ``centre + noise``.
    refitted : (draws,) array
        The reactivity of the refits as they came.
    level : float
    """
    tails = np.array([1 - level, 1 + level]) / 2
    modulus = _largest(
        centre, noise, -drawn["resilience"], tails, discrete.spectral_radius, _moduli
    )
    gains = np.sqrt(np.maximum(drawn["worst_reactivity"] + 1, 0))
    gain = _largest(centre, noise, gains, tails, _gain, _singular_values)
    mean = _geometric_mean(centre, noise, tails)
    size, largest = len(centre), float(discrete.spectral_radius(centre))
    # Where one slow mode holds most of the variance, reactivity is as doubtful as that mode.
    slowest = _moduli(centre, largest * (1 - 1e-9), modulus[1])
    reach = float(discrete.reactivity(slowest, sigma) / discrete.reactivity(centre, sigma))
    return {
        "resilience": (-modulus[1], 0 - modulus[0]),
        "reactivity": _reactivity(reactivity, refitted, tails, reach, modulus[1] >= 1),
        "resistance": (-(mean[1] ** (2 * size)), 0 - mean[0] ** (2 * size)),
        "interaction_variance": (mean[0] ** 2, mean[1] ** 2),
        "worst_reactivity": (gain[0] ** 2 - 1, gain[1] ** 2 - 1),
    }


def _largest(
    centre: FloatArray,
    noise: FloatArray,
    drawn: FloatArray,
    tails: FloatArray,
    measure: Callable[[FloatArray], FloatArray],
    levelled: Callable[[FloatArray, float, float], FloatArray],
) -> Limits:
    """Bound the largest of a matrix's eigenvalues or singular values.

    The upper limit supposes that it stands alone, so that noise has not raised it. The lower limit
    is the value from which noise would just reach what was found, if all that may equal it did.
    """
    found = float(measure(centre))
    low, high = np.quantile(drawn, tails)
    lower = max(2 * found - high, 0)
    for _ in range(_ROUNDS):
        supposed = levelled(centre, 2 * lower - found, lower)
        raised = np.quantile(measure(supposed + noise), tails[1]) - measure(supposed)
        lower = max(found - raised, 0)
    # The noise is wider at a smaller value, for which the draws' own long tail allows.
    return float(min(lower, found, low)), float(found + (high - low) / 2)


def _gain(matrices: FloatArray) -> FloatArray:
    return np.sqrt(np.maximum(discrete.worst_reactivity(matrices) + 1, 0))


def _moduli(matrix: FloatArray, above: float, value: float) -> FloatArray:
    """Return `matrix` with each eigenvalue whose modulus is `above` this brought to `value`."""
    roots, vectors = np.linalg.eig(matrix)
    if np.linalg.cond(vectors) > 1e8:  # a repeated root has no direction of its own
        return matrix * value / max(np.abs(roots).max(), 1e-300)
    moved = np.where(np.abs(roots) > max(above, 1e-12), value * np.exp(1j * np.angle(roots)), roots)
    return np.asarray((vectors * moved) @ np.linalg.inv(vectors)).real


def _singular_values(matrix: FloatArray, above: float, value: float) -> FloatArray:
    left, values, right = np.linalg.svd(matrix)
    return (left * np.where(values > above, value, values)) @ right


def _geometric_mean(centre: FloatArray, noise: FloatArray, tails: FloatArray) -> Limits:
    """Bound ``|det B|^(1/p)``. It is signed meanwhile, so that the interval can hold zero."""

    def root(matrices: FloatArray) -> FloatArray:
        sign, logarithm = np.linalg.slogdet(matrices)
        return sign * np.exp(logarithm / len(centre))

    drawn = root(centre + noise)
    low, high = np.quantile(drawn, tails)
    lower = 0.0 if low * high <= 0 else min(abs(low), abs(high))
    # Noise tends to shrink a large determinant, so the shortfall of the draws is added back.
    found, sizes = abs(float(root(centre))), np.abs(drawn)
    shortfall = max(found - float(np.median(sizes)), 0)
    return float(lower), float(max(-low, high) + 2 * shortfall)


def _reactivity(
    found: float, refitted: FloatArray, tails: FloatArray, reach: float, unbounded: bool
) -> Limits:
    """Bound ``-tr(sigma) / tr(V)``, which tends to 0 as B loses stability.

    Its bias lies between a factor and a shift, so each limit takes the wider of the two. The
    interval also holds `reach` times the unbiased value.
    """
    if np.isnan(found) or np.isnan(refitted).mean() >= 0.5:
        return np.nan, np.nan
    low, middle, high = np.quantile(np.nan_to_num(-refitted), [tails[0], 0.5, tails[1]])
    factor, shift = (found / middle) ** 2, 2 * (middle + found)
    ends = [low * factor, low - shift, high * factor, high - shift, middle * factor * reach]
    low, high = np.clip([np.nanmin(ends), np.nanmax(ends)], 0, 1)
    return float(-high), 0.0 if unbounded else float(0 - low)
