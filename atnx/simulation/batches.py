"""The runs of one model under many sets of parameter values."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from atnx._common.results import Result
from atnx._common.typing import BoolArray, FloatArray, IntArray

#: The status of a set that makes no valid model, and was not run.
OUT_OF_RANGE = "out_of_range"


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Result):
    """What `PreparedRun.run` returns: plain arrays, with a row for each set.

    Attributes
    ----------
    targets, guilds : list of str
    years : (years,) array
    sets : (sets, targets) array
        The values or, if ``attrs["sets"]`` says so, the factors.
    mean_biomass, end_biomass, catch : (sets, years, guilds) arrays
        As in `atnx.simulate`, and NaN from the year in which a set failed.
    discards : (sets, years, guilds) array
        The part of `catch` that was not landed.
    shortfall : (sets, years) array
        What all gears together lacked of their given catches.
    next_biomass : (sets, guilds) array
        With which another year would open.
    status : (sets,) array of str
        That of `atnx.simulate`, or "out_of_range".
    attrs : dict
        The model, fishing, forcing and version that made it.
    """

    _stored_as = "atnx.simulation.Batch"
    _figure = "batches.batch"

    targets: list[str]
    guilds: list[str]
    years: IntArray
    sets: FloatArray
    mean_biomass: FloatArray
    end_biomass: FloatArray
    catch: FloatArray
    discards: FloatArray
    shortfall: FloatArray
    next_biomass: FloatArray
    status: NDArray[np.str_]
    attrs: dict[str, Any] = field(default_factory=dict)

    @property
    def ok(self) -> BoolArray:
        """Whether each set ran to the end."""
        return self.status == "ok"

    def __len__(self) -> int:
        return len(self.status)

    def to_dataset(self) -> xr.Dataset:
        """Return the arrays with their labels, by `set`, `year`, `guild` and `target`."""
        unit = {"units": self.attrs["biomass_unit"]}
        variables: dict[str, Any] = {
            name: (("set", "year", "guild"), getattr(self, name), unit)
            for name in ("mean_biomass", "end_biomass", "catch", "discards")
        }
        variables |= {
            "shortfall": (("set", "year"), self.shortfall, unit),
            "next_biomass": (("set", "guild"), self.next_biomass, unit),
            "status": ("set", self.status),
            self.attrs["sets"]: (("set", "target"), self.sets),
        }
        labels = {"set": np.arange(len(self)), "year": self.years, "guild": self.guilds}
        return xr.Dataset(variables, labels | {"target": self.targets}, self.attrs)

    def _summary(self) -> pd.DataFrame:
        """Return each set, with its total biomass and catch over the second half of the run."""
        late = slice(len(self.years) // 2, None)
        table = pd.DataFrame(self.sets, columns=self.targets).rename_axis("set")
        return table.assign(
            status=self.status,
            mean_biomass=self.mean_biomass[:, late].sum(axis=2).mean(axis=1),
            catch=self.catch[:, late].sum(axis=2).mean(axis=1),
        )

    def _headline(self) -> str:
        counts = ", ".join(f"{n:,} {name}" for name, n in Counter(self.status.tolist()).items())
        return f"{len(self):,} sets over years {self.years[0]} to {self.years[-1]}: {counts}"

    def __repr__(self) -> str:
        return f"<Batch: {self._headline()}>"
