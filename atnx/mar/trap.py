"""A simulated fish-trap series with a known B, shaped like that of Britten et al. (2014).

Every number here is invented for the example. None is an estimate from the paper's trap.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from atnx._common.checks import require_count, require_seed
from atnx._common.limits import Limit
from atnx._common.results import Result
from atnx._common.typing import FloatArray
from atnx._math import discrete

_GROUPS = ("HP", "MP", "LT")
# Control from the top weakens, and the low trophic level grows more persistent.
_FIRST_B = np.array([[0.40, 0.08, 0.00], [-0.25, 0.45, 0.08], [0.00, -0.25, 0.35]])
_LAST_B = np.array([[0.40, 0.08, 0.08], [-0.05, 0.45, 0.08], [0.00, -0.05, 0.75]])
_SIGMA = 0.4 * np.array([[1.0, 0.2, 0.1], [0.2, 1.0, 0.2], [0.1, 0.2, 1.0]])
# Median kg a half-day. As in the paper, predators fall by 80% and their prey rise fourfold.
_FIRST_CATCH = np.array([40.0, 90.0, 25.0])
_CHANGE = np.array([0.2, 0.2, 4.0])
_SHARES = np.array([0.55, 0.3, 0.13, 0.02])
_FIRST_YEAR = 1950
_MISSED_HAULS = 0.01
_BURN_IN = 50
_YEARS = Limit(8_000, "Years whose dates have four digits")


class _Parts(NamedTuple):
    catches: pd.DataFrame
    groups: dict[str, str]
    alternatives: dict[str, str]
    drivers: pd.DataFrame
    B: FloatArray
    indices: pd.DataFrame


class Trap(_Parts, Result):
    """The result of `simulate_trap`.

    Attributes
    ----------
    catches : DataFrame
        Kilograms of twelve species, by the time of the haul.
    groups, alternatives : dict
        Each species' group, and another for the rarest species of each.
    drivers : DataFrame
        By year: fishing effort, which B follows, and a temperature that has no effect.
    B : (years, 3, 3) array
        The true matrices, for HP, MP and LT in that order.
    indices : DataFrame
        The true indices by year.
    """

    _stored_as = "atnx.mar.Trap"
    _figure = "mar_tables.trap"

    def _state(self) -> dict[str, Any]:
        return self._asdict()

    def _headline(self) -> str:
        return f"A simulated trap of {len(self.catches)} hauls, with these true indices."

    def _summary(self) -> pd.DataFrame:
        return self.indices.copy()


def simulate_trap(years: int = 25, *, changing: bool = True, seed: int = 0) -> Trap:
    """Simulate seasons of 280 to 320 half-days, with one haul in a hundred put off to the next.

    Predators decline in any case. With ``changing=False``, B stays as in the first year.
    """
    years = require_count("years", years, 2, limit=_YEARS)
    random = np.random.default_rng(require_seed(seed))
    calendar = pd.Index(_FIRST_YEAR + np.arange(years), name="year")
    progress = np.linspace(0, 1, years)
    matrices = _FIRST_B + changing * progress[:, None, None] * (_LAST_B - _FIRST_B)
    groups = {
        f"{group} species {rank + 1}": group for group in _GROUPS for rank in range(len(_SHARES))
    }
    seasons = []
    for year, matrix, share in zip(calendar, matrices, progress, strict=True):
        length = random.integers(280, 321)
        state = random.normal(size=(_BURN_IN + length, 3)) @ np.linalg.cholesky(_SIGMA).T
        for step in range(1, len(state)):
            state[step] += matrix @ state[step - 1]
        level = np.log(_FIRST_CATCH) + share * np.log(_CHANGE) + random.normal(0, 0.1, 3)
        drift = np.linspace(-0.5, 0.5, length)[:, None] * random.normal(0, 0.5, 3)
        totals = np.exp(level + drift + state[_BURN_IN:])
        catches = totals[..., None] * random.dirichlet(20 * _SHARES, (length, 3))
        hauled = random.random(length) >= _MISSED_HAULS
        landed = np.diff(catches.reshape(length, -1).cumsum(axis=0)[hauled], axis=0, prepend=0)
        start = np.datetime64(f"{year}-04-15T06:00", "us")
        times = pd.date_range(start, periods=length, freq="12h", name="date", unit="us")
        seasons.append(pd.DataFrame(landed.round(2), times[hauled], list(groups)))
    return Trap(
        catches=pd.concat(seasons),
        groups=groups,
        alternatives={"HP species 4": "MP", "MP species 4": "LT", "LT species 4": "MP"},
        drivers=pd.DataFrame(
            {"effort": progress, "temperature": random.normal(18, 0.4, years)}, calendar
        ),
        B=matrices,
        indices=pd.DataFrame(discrete.indices(matrices, _SIGMA), calendar),
    )
