"""How the equations are solved, and how a run can end."""

import os
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError, suggest
from atnx._ext.flows import HAS_AVX2

METHODS = ("auto", "rk45", "stiff")
RTOL, ATOL, MAX_STEPS = 1e-6, 1e-9, 10_000_000


class Status(IntEnum):
    """How a run ended."""

    OK = 0
    FISH_LOST = 1
    EXPLODED = 2
    NOT_FINITE = 3
    TOO_MANY_STEPS = 4
    STEP_TOO_SMALL = 5
    STIFF = 6  # never final: the season is handed to the stiff solver


class Ending(NamedTuple):
    """How a season ended: the guild at fault, the time reached, the samples taken, and when each
    guild fell below the threshold, or NaN."""

    status: Status
    guild: int
    time: float
    sampled: int
    vanished: list[float]


def _use_vectors() -> bool:
    return HAS_AVX2 and os.environ.get("ATNX_PORTABLE", "0") in ("", "0")


@dataclass(frozen=True)
class Solver:
    """The solver's settings.

    Attributes
    ----------
    rtol, atol : float
        Relative and absolute tolerance of each step. Living guilds are held to `rtol` however rare
        they are, so `atol` concerns only detritus and nutrients.
    max_steps : int
        The most steps in one season.
    method : {"auto", "rk45", "stiff"}
        "auto" takes compiled RK45, and hands a season that proves stiff to SciPy's Radau.
    vector : bool
        Whether to use AVX2. By default, where the processor has it and ATNX_PORTABLE is not set.
    """

    rtol: float = RTOL
    atol: float = ATOL
    max_steps: int = MAX_STEPS
    method: str = "auto"
    vector: bool = field(default_factory=_use_vectors)

    def __post_init__(self) -> None:
        require_number("rtol", self.rtol, 1e-14, 0.1)
        require_number("atol", self.atol, 1e-150)
        steps = min(require_count("max_steps", self.max_steps), 2**62)
        object.__setattr__(self, "max_steps", steps)
        if self.method not in METHODS:
            raise InputError(f"There is no method {self.method!r}. {suggest(self.method, METHODS)}")

    def stiff_steps(self, guilds: int, links: int) -> int:
        """Return how many more RK45 steps a stiff season must need for Radau to be faster."""
        # Rough costs in ns: of a season in Python with its factorisations, and of a compiled step.
        season, step = 50_000_000 + 7 * guilds**3, 3000 + 25 * links
        return season // step if self.method == "auto" else 2**62
