"""What kind of web to generate."""

from dataclasses import dataclass
from typing import Any

from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError, suggest
from atnx._common.results import Stored

TOPOLOGIES = ("niche", "cascade")
TOP_DOWN, RANDOM = PROCEDURES = ("top-down", "random")
FEWEST_STAGES = 2


@dataclass(frozen=True)
class Recipe(Stored):
    """A class of synthetic webs. The defaults are Table 2b of Nonaka & Kuparinen (2023).

    Attributes
    ----------
    topology : {"niche", "cascade"}
    nodes : int
        Producers, invertebrates and fish stages together.
    connectance, tolerance : float
        Links over nodes squared, and how far a drawn web may be from that.
    fishes, stages : int or pair of int
        The fewest and most fishes in a web, and stages in a fish.
    overlap : float
        The least overlap in diet between consecutive stages, as a share of the union.
    attempts : int
        Draws after which the generator gives up.
    procedure : {"top-down", "random"}, optional
        "top-down" is our closest reading of the authors' generator. "random" is that of atnx 0.1:
        it keeps feeding ranges below 1, picks fish stages at random, and draws one interference
        for each invertebrate. By default "top-down", but a sweep that resumes keeps its own.
    """

    _stored_as = "atnx.webs.Recipe"

    topology: str = "niche"
    nodes: int = 60
    connectance: float = 0.15
    tolerance: float = 0.0025
    fishes: tuple[int, int] = (2, 6)
    stages: tuple[int, int] = (3, 5)
    overlap: float = 0.2
    attempts: int = 10_000
    procedure: str | None = None

    def __post_init__(self) -> None:
        if self.topology not in TOPOLOGIES:
            hint = suggest(self.topology, TOPOLOGIES)
            raise InputError(f"topology cannot be {self.topology!r}. {hint}")
        if self.procedure is not None and self.procedure not in PROCEDURES:
            hint = suggest(self.procedure, PROCEDURES)
            raise InputError(f"procedure cannot be {self.procedure!r}. {hint}")
        checked = {
            "nodes": require_count("nodes", self.nodes, low=2, limit=limits.NODES),
            # At 0.5, every node would have to eat all that are below it.
            "connectance": require_number("connectance", self.connectance, high=0.49, above=True),
            "tolerance": require_number("tolerance", self.tolerance),
            "fishes": _span("fishes", self.fishes, low=0),
            "stages": _span("stages", self.stages, low=FEWEST_STAGES),
            "overlap": require_number("overlap", self.overlap, high=1),
            "attempts": require_count("attempts", self.attempts, limit=limits.ATTEMPTS),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def link_range(self) -> tuple[float, float]:
        """The fewest and most links that a drawn web may have, both included."""
        # The margin keeps a bound such as 0.1475 * 3600 = 531 from being lost to rounding.
        margin = self.tolerance * self.nodes**2 + 1e-6
        target = self.connectance * self.nodes**2
        return target - margin, target + margin


def _span(name: str, value: Any, low: int) -> tuple[int, int]:
    pair = list(value) if isinstance(value, tuple | list) else [value, value]
    counts = [require_count(name, end, low, limit=limits.NODES) for end in pair]
    if len(counts) != 2 or counts[0] > counts[1]:
        raise InputError(f"{name} must be a count, or the fewest and the most, not {value!r}.")
    return counts[0], counts[1]
