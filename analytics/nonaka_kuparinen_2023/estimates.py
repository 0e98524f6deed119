"""Means over a sweep's rows with their intervals, and claims that are judged by them.

Intervals are 95%, by the delta method with the web as the unit, since each web is run at every q
and under both scenarios. They are not adjusted for the number of claims.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from atnx.sweep import THRESHOLD

Z95 = NormalDist().inv_cdf(0.975)
#: A normal interval means little for a mean of fewer rows than this.
FEWEST_ROWS = 10


@dataclass(frozen=True)
class Estimate:
    """A statistic, each web's influence on it, and the fewest rows behind any of its means."""

    value: float
    influence: NDArray[np.float64]
    rows: int

    def __sub__(self, other: "Estimate") -> "Estimate":
        return combine([self, other], [1, -1])

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval; unbounded if the data are too few to give one."""
        half = Z95 * float(np.linalg.norm(self.influence))
        if self.rows < FEWEST_ROWS or not half > 1e-12:
            return -math.inf, math.inf
        return self.value - half, self.value + half


def combine(estimates: list[Estimate], weights: Any) -> Estimate:
    """Return a weighted sum of estimates."""
    return Estimate(
        float(np.dot(weights, [entry.value for entry in estimates])),
        np.dot(weights, [entry.influence for entry in estimates]),
        min(entry.rows for entry in estimates),
    )


class Study:
    """A sweep's table, and means over its rows."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table, self.exponents = table, sorted(table.hill.unique())
        self.qualified = table.status == "qualified"
        self.oscillating = self.qualified & (table.cv_pre > THRESHOLD)
        self.stable = self.qualified & ~self.oscillating

    def mean(self, values: pd.Series, among: Any = True) -> Estimate:
        """Return the mean of the values that are known, over some rows."""
        chosen = (values.notna() & among).to_numpy()
        kept, webs = values.to_numpy(float)[chosen], self.table.web.to_numpy()
        mean = kept.mean() if kept.size else math.nan
        influence = np.bincount(webs[chosen], (kept - mean) / max(kept.size, 1), webs.max() + 1)
        return Estimate(mean, influence.astype(float), kept.size)

    def at(self, hill: float, values: pd.Series, among: Any = True) -> Estimate:
        """Return that mean at one Hill exponent."""
        return self.mean(values, (self.table.hill == hill) & among)

    def trend(self, values: pd.Series, among: Any = True) -> Estimate:
        """Return the rise, from the lowest q to the highest, of a line through the means."""
        spread = np.array(self.exponents) - np.mean(self.exponents)
        means = [self.at(hill, values, among) for hill in self.exponents]
        return combine(means, spread * np.ptp(spread) / (spread @ spread or math.nan))

    def responded(self, scenario: str, *responses: str) -> pd.Series:
        """Return 1 for the rows with one of the responses to "fo" or "fie", and else 0."""
        return self.table[f"response_{scenario}"].isin(responses).astype(float)

    def changed(self, scenario: str) -> pd.Series:
        """Return 1 for the rows that a scenario stabilised or destabilised."""
        return self.responded(scenario, "stabilised", "destabilised")


class Claim:
    """A claim, read as: each of the estimates lies within the bounds."""

    def __init__(
        self,
        text: str,
        measure: str,
        bounds: tuple[float, float],
        *estimates: Estimate,
        percent: bool = True,
    ) -> None:
        self.text, self.measure, self.bounds = text, measure, bounds
        self.estimates, self.percent = estimates, percent

    @property
    def verdict(self) -> str:
        """Holds if every interval is within the bounds, and fails if one is wholly outside."""
        (least, most), intervals = self.bounds, [entry.interval for entry in self.estimates]
        if any(high < least or low > most for low, high in intervals):
            return "**fails**"
        within = intervals and all(least < low and high < most for low, high in intervals)
        return "holds" if within else "undecided"

    def cells(self) -> list[str]:
        """Return the claim's row of the printed table."""
        least, most = (self._number(end) for end in self.bounds)
        needs = {0: f"under {most}", 1: f"over {least}"}
        unbounded = [side for side in needs if math.isinf(self.bounds[side])]
        need = needs[unbounded[0]] if unbounded else f"{least} to {most}"
        found = "; ".join(map(self._shown, self.estimates)) or "-"
        return [self.text, self.measure, need, found, self.verdict]

    def _shown(self, estimate: Estimate) -> str:
        if math.isnan(estimate.value):
            return "no webs"
        low, high = estimate.interval
        spread = "too few" if math.isinf(low) else f"{self._number(low)} to {self._number(high)}"
        return f"{self._number(estimate.value)} ({spread})"

    def _number(self, value: float) -> str:
        return "0" if value == 0 else f"{value:.1%}" if self.percent else f"{value:.3g}"
