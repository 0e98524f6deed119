"""The stability of a lake over gears and efforts, and the boundary where it is lost."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from atnx._common.errors import InputError, warn
from atnx._common.progress import CountWatcher, counting, tracking
from atnx._common.results import Result
from atnx._common.typing import FloatArray
from atnx.fishing import Fishing, Gear
from atnx.fishing.gears import gears_and_efforts
from atnx.model import Model
from atnx.model.model import require_model
from atnx.stability.linear import Linearization
from atnx.stability.linearization import held_still, linearize_at, record, rest
from atnx.stability.systems import YearMap

_EFFORTS = (0, 0.25, 0.5, 0.75, 1, 1.5, 2)
_COLUMNS = ["gear", "effort", "status", "modulus", "period", "half_life", "catch", "extinct"]
#: How closely a boundary is located, as a share of its effort.
_PRECISION = 1e-3
#: A change of stability with the modulus further than this from 1 is a jump to another state.
_JUMP = 1e-2


@dataclass(frozen=True, eq=False, repr=False)
class StabilityMap(Result):
    """The result of `stability_map`.

    Attributes
    ----------
    table : DataFrame
        A row for each `gear` and `effort`: the `status` ("failed" where there is no fixed point),
        `modulus`, the cycle's `period` and `half_life`, and at the fixed point the yearly `catch`
        and the number of guilds that are `extinct`.
    boundary : DataFrame
        A row for each change of stability between two of the efforts: the `gear`, the `effort`,
        the status `above` it, the `kind` of change, and the `period` of a cycle that is born.
    attrs : dict
        The model, gears and version that made it.
    """

    _stored_as = "atnx.stability.StabilityMap"
    _figure = "stability.stability_map"

    table: pd.DataFrame
    boundary: pd.DataFrame
    attrs: dict[str, Any]

    def __repr__(self) -> str:
        moduli = self.table.pivot_table("modulus", "gear", "effort", sort=False, dropna=False)
        return f"Largest modulus\n{moduli.round(4).to_string()}\n\n{self._headline()}"

    def _summary(self) -> pd.DataFrame:
        return self.table.set_index(["gear", "effort"])

    def _headline(self) -> str:
        changes = [
            f"With the gear {row.gear}, the web turns {row.above} at an effort of {row.effort:.3g} "
            f"({row.kind}{f', period {row.period:.3g}' if pd.notna(row.period) else ''})."
            for row in self.boundary.itertuples()
        ]
        return "\n".join(changes) or "Stability does not change between these efforts."


@dataclass
class _Branch:
    """The fixed points of one gear, each followed from the one at the nearest effort."""

    model: Model
    unfished: YearMap
    start: FloatArray
    gear: Gear
    rates: FloatArray
    found: dict[float, Linearization] = field(default_factory=dict)

    def at(self, effort: float) -> Linearization:
        if effort not in self.found:
            nearest = min(self.found, key=lambda other: abs(other - effort), default=None)
            guess = None if nearest is None else self.found[nearest].biomass.to_numpy()
            system = replace(self.unfished, mortality=effort * self.rates)
            point, nets = rest(system, self.start, guess), (Fishing(self.gear, effort),)
            self.found[effort] = linearize_at(self.model, nets, system, point, [])
        return self.found[effort]

    def row(self, effort: float) -> dict[str, Any]:
        try:
            linear = self.at(effort)
        except InputError:
            return {"effort": effort, "status": "failed"}
        return {name: getattr(linear, name) for name in _COLUMNS[2:6]} | {
            "effort": effort,
            "catch": float(linear._source.fishing @ linear._censuses["mean"].biomass),
            "extinct": len(linear.extinct),
        }

    def crossing(self, low: float, high: float) -> dict[str, Any]:
        """Locate the change of stability between two efforts."""
        change = {"above": self.at(high).status}
        try:
            effort = brentq(lambda at: self.at(at).modulus - 1, low, high, xtol=_PRECISION * high)
        except InputError:
            return change | {"effort": (low + high) / 2, "kind": "not located"}
        leading = self.at(effort).modes.iloc[0]
        if abs(leading["modulus"] - 1) > _JUMP:
            return change | {"effort": effort, "kind": "jump"}
        kind = "drift" if math.isnan(leading["period"].real) else "cycle"
        return change | {"effort": effort, "kind": kind, "period": leading["period"].real}


def stability_map(
    model: Model,
    gears: Gear | Iterable[Gear] | Mapping[Any, Gear],
    efforts: Iterable[float] = _EFFORTS,
    *,
    start: Any = None,
    progress: CountWatcher = False,
) -> StabilityMap:
    """Linearise a lake under each gear at each effort, and locate where its stability changes.

    Parameters
    ----------
    gears : Gear, several, or a mapping from labels to gears
        Labels that are numbers, such as mesh sizes, give the plot a continuous axis.
    start : result or biomasses, optional
        As in `linearize`.
    progress : bool or callable
        Show a bar, or call this with the number of gears that are done.

    Warns
    -----
    AtnxWarning
        If some fixed points were not found.
    """
    require_model(model)
    gears, efforts = gears_and_efforts(gears, efforts)
    efforts = sorted(set(efforts))
    # This refuses a gear that does not suit the model, before the work.
    fished, biomass, notes = held_still(model, tuple(map(Fishing, gears.values())), start)
    rates = {label: gear._rates(model) for label, gear in gears.items()}

    rows, crossings = [], []
    shared: dict[float, Linearization] = {}
    with tracking(counting(progress), len(gears), "gear") as report:
        for done, (label, gear) in enumerate(gears.items(), 1):
            branch = _Branch(model, fished, biomass, gear, rates[label], dict(shared))
            cells = [branch.row(effort) for effort in efforts]
            rows += [{"gear": label} | cell for cell in cells]
            decided = [cell for cell in cells if cell["status"] in ("stable", "unstable")]
            crossings += [
                {"gear": label} | branch.crossing(low["effort"], high["effort"])
                for low, high in pairwise(decided)
                if low["status"] != high["status"]
            ]
            # Without effort, all gears are alike.
            shared = {effort: linear for effort, linear in branch.found.items() if effort == 0}
            report(done)

    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"extinct": "Int64"})
    if failed := np.count_nonzero(table.status == "failed"):
        text = f"No fixed point was found in {failed} of {len(table)} cases. linearize says why."
        warn(text)
    attrs = record("stability map", model, ()) | {
        "gears": {str(label): repr(gear) for label, gear in gears.items()},
        "notes": tuple(notes),
    }
    boundary = pd.DataFrame(crossings, columns=["gear", "effort", "above", "kind", "period"])
    return StabilityMap(table, boundary, attrs)
