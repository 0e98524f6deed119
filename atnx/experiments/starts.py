"""Where the replicates of a comparison begin: in which state, and at which phase of its cycle."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from atnx.experiments import settling
from atnx.experiments.branches import completed
from atnx.experiments.scenario import Branch
from atnx.measures.regimes import CYCLE, IRREGULAR, UNSETTLED, Regime, regime_of
from atnx.measures.selection import biomass_of, is_living
from atnx.simulation.runs import simulate

#: With 40 pairs, the least and the greatest change enclose 95% of all outcomes.
REPLICATES = 40
_MOST_PHASES = 12
#: Years between the starts of replicates in an irregular lake, and of weather before each.
_APART, _LEAD_IN = 7, 30
_FEWEST_JUDGED = 40


def phase_offsets(period: float) -> list[int]:
    """Return the years to wait so as to meet a cycle at evenly spread phases.

    >>> phase_offsets(4.0), phase_offsets(24.0)
    ([0, 1, 2, 3], [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22])
    """
    waits = np.arange(max(math.ceil(period), 5 * _MOST_PHASES))
    gaps = (waits / period - np.arange(_MOST_PHASES)[:, None] / _MOST_PHASES + 0.5) % 1 - 0.5
    return np.unique(np.abs(gaps).round(9).argmin(axis=1)).tolist()


@dataclass(frozen=True, eq=False)
class Start:
    """A lake before the change. With no `run`, it is at the model's own biomasses."""

    run: xr.Dataset | None
    regime: str
    period: float
    automatic: bool

    @property
    def phases(self) -> float:
        """How many different states a change can begin from."""
        if self.regime == CYCLE:
            return len(phase_offsets(self.period))
        return math.inf if self.regime == IRREGULAR else 1

    def opening(self, control: Branch, number: int, options: dict[str, Any]) -> xr.Dataset | None:
        """Return the run that a replicate goes on from: to its phase, and into its weather."""
        wait = _APART * (number % REPLICATES) * (self.regime == IRREGULAR)
        if self.regime == CYCLE:
            offsets = phase_offsets(self.period)
            wait = offsets[number % len(offsets)]
        if options["noise"] and "regime" in getattr(self.run, "attrs", ()):
            wait += _LEAD_IN
        if not wait:
            return self.run
        model, fishing = settling.timeless(control.model), settling.lasting(control.fishing)
        return completed(simulate(model, wait, fishing, start=self.run, **options))

    def record(self) -> dict[str, Any]:
        """Return what a result keeps of this start."""
        years = 0 if self.run is None else self.run.sizes["year"]
        return {"regime": self.regime, "period": self.period, "settling_years": years}


def _regime(run: xr.Dataset) -> Regime:
    if "regime" in run.attrs:
        return Regime(run.attrs["regime"], float(run.attrs["period"]))
    biomass = biomass_of(run)
    if biomass.dims != ("year", "guild") or len(biomass) < _FEWEST_JUDGED or run.attrs.get("noise"):
        return Regime(UNSETTLED)
    living = biomass.values[:, is_living(biomass)]
    return regime_of(living, living.max(axis=0))


def starting_point(
    control: Branch,
    settle: int | xr.Dataset | None,
    heartbeat: settling.Heartbeat,
    options: dict[str, Any],
) -> Start:
    """Settle a control as the argument `settle` of `compare` asks."""
    model, fishing = settling.timeless(control.model), settling.lasting(control.fishing)
    if isinstance(settle, xr.Dataset):
        run = settle
    elif settle is None:
        run = settling.settled(model, fishing, settling.LIMIT, None, heartbeat, options)
    elif settle:
        run = simulate(model, settle, fishing, progress=heartbeat, **options)
    else:
        return Start(None, UNSETTLED, math.nan, automatic=False)
    regime = _regime(run)
    return Start(completed(run), *regime, automatic=settle is None)


def replicate_count(starts: list[Start], noise: float, asked: int | None) -> int:
    """Return how many pairs to run: the same number for each draw, and none that are alike."""
    different = math.inf if noise else max(start.phases for start in starts)
    return len(starts) * int(min(different, math.ceil((asked or REPLICATES) / len(starts))))
