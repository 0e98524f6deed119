"""The scale on which parameters are fitted, and on which their prior is normal."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from atnx._common.typing import FloatArray
from atnx.model import Targets

#: The prior's standard deviation at a spread of 1. Flows and stocks are poorly known, and a
#: vulnerability is a guess; a physiological rate, which is every other target, is known better.
WIDTHS = {"vulnerability": 2.0, "outside_vulnerability": 2.0} | dict.fromkeys(
    ["biomass", "mortality", "effort", "stocking", "landing_rate", "discard_rate", "inflow"], 1.0
)
USUAL_WIDTH = 0.5
_FARTHEST = np.log(100)
_MARGIN = 1e-9  # an end of a range may itself be excluded


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A point holds, for each target, the log of its distance from the `floor` of its range.

    That is counted from the starting value, so the origin is the unfitted model. Most floors are
    0, and the coordinate is then the log of the factor.
    """

    floor: FloatArray
    low: FloatArray
    high: FloatArray
    width: FloatArray

    @classmethod
    def of(cls, targets: Targets) -> Self:
        """Return the coordinates of some targets."""
        targets.require_scalable()
        least, most = targets.table()[["factor_low", "factor_high"]].to_numpy(dtype=float).T
        floor = np.where(least < 1, least, 0)
        high = np.minimum(np.log((most - floor) / (1 - floor)) - _MARGIN, _FARTHEST)
        columns = [address.name.partition(":")[0] for address in targets.addresses]
        width = np.array([WIDTHS.get(column, USUAL_WIDTH) for column in columns])
        return cls(floor, np.where(least < 1, -_FARTHEST, 0), np.maximum(high, 0), width)

    def __len__(self) -> int:
        return len(self.floor)

    def factors(self, points: FloatArray) -> FloatArray:
        """Return the multiples of the starting values that points stand for."""
        return 1 + (1 - self.floor) * np.expm1(points)

    def inside(self, points: FloatArray, margin: float = 0.0) -> FloatArray:
        """Return the nearest points within the ranges, and `margin` from their ends."""
        room = np.minimum(margin, (self.high - self.low) / 4)
        return np.clip(points, self.low + room, self.high - room)
