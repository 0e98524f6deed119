import numpy as np

from atnx._common.typing import BoolArray, FloatArray, IntArray

def draw_niches(
    generator: np.random.Generator, nodes: int, connectance: float, capped: bool
) -> tuple[FloatArray, int]: ...
def steps_from(eats: BoolArray, start: BoolArray) -> IntArray: ...
def group_stages(
    generator: np.random.Generator,
    precedes: BoolArray,
    eligible: BoolArray,
    fishes: int,
    fewest: int,
    most: int,
) -> tuple[IntArray, IntArray] | None: ...
