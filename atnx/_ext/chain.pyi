from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from atnx._common.typing import FloatArray

def normal(stream: NDArray[np.uint64], count: int) -> FloatArray: ...

class Replicates:
    biomass: ArrayLike
    present: ArrayLike
    sums: ArrayLike
    products: ArrayLike
    samples: int
    def __init__(
        self,
        rates: tuple[Any, ...],
        loading: ArrayLike,
        start: ArrayLike,
        centre: ArrayLike,
        floor: ArrayLike,
        streams: NDArray[np.uint64],
        step: float,
        heun: bool,
    ) -> None: ...
    def advance(
        self, done: int, steps: int, gather_every: int, record_every: int, series: FloatArray
    ) -> None: ...
