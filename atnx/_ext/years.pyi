from collections.abc import Callable, Sequence

from atnx._common.typing import FloatArray

class Years:
    done: int
    skipped: int
    steps: list[float]
    has_fish: bool
    culprit: int
    fishing: FloatArray
    evaluations: int
    rejections: int
    season_so_far: tuple[float, int, list[float]]
    def __init__(
        self,
        course: object,
        state: object,
        outputs: Sequence[FloatArray],
        shocks: FloatArray | None,
        solver: object,
        copies: int,
        first_set: int,
    ) -> None: ...
    def run(
        self, need_fish: bool, steady: float, heartbeat: Callable[[int], object] | None
    ) -> int: ...
    def open_season(self) -> None: ...
    def rates(self, biomass: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]: ...
    def season_stands(self) -> bool: ...
    def close_season(self, gonads: FloatArray, vanished: FloatArray) -> int: ...
