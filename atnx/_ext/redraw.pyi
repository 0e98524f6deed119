from atnx._common.typing import FloatArray, IntArray

class Rebuilder:
    def __init__(
        self,
        drift: FloatArray,
        B: FloatArray,
        errors: FloatArray,
        later: IntArray,
        edges: IntArray,
        basis: FloatArray,
    ) -> None: ...
    def paths(self, picks: IntArray) -> FloatArray: ...
    def moments(
        self, picks: IntArray, covariates: FloatArray, site: IntArray, centre: FloatArray
    ) -> tuple[FloatArray, FloatArray]: ...
