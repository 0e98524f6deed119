from collections.abc import Callable, Sequence

from atnx._common.typing import FloatArray

class Years:
    done: int
    skipped: int
    steps: list[float]
    culprit: int
    evaluations: int
    rejections: int
    season_so_far: tuple[float, int, list[float]]
    def __init__(
        self,
        packed: object,
        life: object,
        yearly: Sequence[FloatArray],
        capacity: FloatArray,
        shocks: FloatArray | None,
        state: object,
        solver: object,
        with_flows: bool,
    ) -> None: ...
    def run(
        self,
        mean: FloatArray,
        end: FloatArray,
        flows: FloatArray,
        times: FloatArray,
        samples: FloatArray,
        need_fish: bool,
        steady: float,
        heartbeat: Callable[[int], object] | None,
    ) -> int: ...
    def open_season(self) -> None: ...
    def rates(self, biomass: FloatArray, gonads: FloatArray) -> FloatArray: ...
    def close_season(self, end: FloatArray, gonads: FloatArray, vanished: FloatArray) -> int: ...
