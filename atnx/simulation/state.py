"""Everything that one year hands to the next."""

from dataclasses import dataclass, replace

import numpy as np

from atnx._common.typing import FloatArray
from atnx.simulation.conditions import Traits

ARRAYS = ("biomass", "extinction_year", "extinction_day", "barren")


@dataclass(frozen=True, eq=False)
class State:
    """A run between two years. Its arrays are (guilds,), or (sets, guilds) for several runs.

    Attributes
    ----------
    biomass : array
        At the start of the next season.
    extinction_year, extinction_day : array
        When the guild, or its whole species, died out: NaN if it lives, and year 0 if it was
        absent from the start.
    barren : array
        At a fish's first stage, the seasons in a row that this stage has ended empty.
    year : int
        The years that are done.
    step : float
        The step that the next season opens with; 0 lets the solver choose.
    warming_from : float
        The year that has the temperature without warming.
    """

    biomass: FloatArray
    extinction_year: FloatArray
    extinction_day: FloatArray
    barren: FloatArray
    year: int = 0
    step: float = 0.0
    traits: Traits = Traits()  # noqa: RUF009
    warming_from: float = 1

    @classmethod
    def starting_at(cls, biomass: FloatArray) -> "State":
        """Return the state of a run that has not begun."""
        never = np.full(np.shape(biomass), np.nan)
        return cls(np.asarray(biomass, dtype=float), never, never, np.zeros(never.shape))

    def copied(self, copies: int = 1) -> "State":
        """Return a state with arrays of its own, repeated for `copies` replicates."""
        shape = self.biomass.shape[-1:] if copies == 1 else (copies, self.biomass.shape[-1])
        arrays = [np.full(shape, getattr(self, name), dtype=float) for name in ARRAYS]
        biomass, year, day, barren = arrays
        return State(
            biomass, year, day, barren, self.year, self.step, self.traits, self.warming_from
        )

    def of_sets(self, which: slice | int) -> "State":
        """Return the state of one or more of several runs."""
        arrays = {name: getattr(self, name) for name in ARRAYS}
        return replace(
            self, **{name: rows[which] for name, rows in arrays.items() if rows.ndim > 1}
        )
