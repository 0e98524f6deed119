"""Division where the divisor may be empty."""

import numpy as np

from atnx._common.typing import FloatArray


def ratio(top: FloatArray, bottom: FloatArray, otherwise: float = 0) -> FloatArray:
    """Return `top` over `bottom` where that is above 0, and `otherwise` elsewhere.

    >>> ratio(np.array([1.0, 1.0]), np.array([4.0, 0.0]))
    array([0.25, 0.  ])
    """
    blank = np.full(np.broadcast(top, bottom).shape, float(otherwise))
    return np.divide(top, bottom, out=blank, where=bottom > 0)
