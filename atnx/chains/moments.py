"""Statistics of replicate runs, from the moments that each of them gathered."""

from typing import Any

import numpy as np

from atnx._common.typing import BoolArray, FloatArray
from atnx._math.lyapunov import invariability, total_invariability


def summarise(
    centre: FloatArray, first: FloatArray, second: FloatArray, kept: BoolArray
) -> dict[str, Any]:
    """Return the variables of a run's dataset. Replicates that are not `kept` count for nothing.

    Parameters
    ----------
    centre : (levels,) array
    first : (replicates, levels) array
        Time means of the deviations from `centre`.
    second : (replicates, levels, levels) array
        Time means of the products of those deviations.
    kept : (replicates,) array
    """

    def estimate(first: FloatArray, second: FloatArray) -> tuple[FloatArray, FloatArray]:
        return centre + first, second - first[..., :, None] * first[..., None, :]

    count = int(kept.sum())
    first_sum, second_sum = first[kept].sum(axis=0), second[kept].sum(axis=0)
    # Pooling the moments avoids the bias of a variance taken about each run's own mean.
    pooled = estimate(first_sum / (count or np.nan), second_sum / (count or np.nan))
    others = count - 1 if count > 1 else np.nan
    left_out = estimate((first_sum - first[kept]) / others, (second_sum - second[kept]) / others)
    each = estimate(np.where(kept[:, None], first, np.nan), second)
    return {
        "mean_biomass": ("level", pooled[0]),
        "standard_deviation": ("level", np.sqrt(np.maximum(pooled[1].diagonal(), 0))),
        "covariance": (("level", "other_level"), pooled[1]),
        "invariability": ("level", invariability(*pooled)),
        "invariability_se": ("level", _jackknife(invariability(*left_out))),
        "total_invariability": total_invariability(*pooled),
        "total_invariability_se": _jackknife(total_invariability(*left_out)),
        "replicate_invariability": (("replicate", "level"), invariability(*each)),
        "replicate_total_invariability": ("replicate", total_invariability(*each)),
    }


def _jackknife(left_out: FloatArray) -> FloatArray:
    """Return the standard error of an estimate from its values with each replicate left out."""
    if len(left_out) < 2:
        return np.full(left_out.shape[1:], np.nan)
    with np.errstate(invalid="ignore"):
        return left_out.std(axis=0) * np.sqrt(len(left_out) - 1)
