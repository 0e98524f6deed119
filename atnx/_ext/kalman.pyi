from atnx._common.typing import FloatArray, IntArray

class Likelihood:
    def __init__(
        self,
        counts: FloatArray,
        covariates: FloatArray,
        state: IntArray,
        site: IntArray,
        starts: IntArray,
        slot: IntArray,
        factor: FloatArray,
        fixed: FloatArray,
    ) -> None: ...
    def evaluate(self, parameters: FloatArray) -> tuple[float, FloatArray]: ...
    def smooth(
        self, parameters: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]: ...
    def maximise(
        self, start: FloatArray, guess: FloatArray, tolerance: float, steps: int
    ) -> tuple[float, FloatArray, FloatArray, bool]: ...
