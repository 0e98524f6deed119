"""How far the runs of a prepared model lie from some records."""

from typing import NamedTuple

import numpy as np

from atnx._common.typing import FloatArray
from atnx.calibration.coordinates import Coordinates
from atnx.calibration.records import BIOMASS, Series
from atnx.simulation import PreparedRun
from atnx.simulation.batches import Batch

#: A series counts as no less than this share of its highest value, so that it keeps a logarithm.
FLOOR = 1e-6
_STEP = 1e-3


class Tangent(NamedTuple):
    """The misfits at a point, and their (misfits, targets) slopes."""

    point: FloatArray
    misfits: FloatArray
    slopes: FloatArray


class Problem:
    """The misfits of points: log(model / record), series after series, and then the shortfalls.

    Parameters
    ----------
    asked : (years,) array
        The catch that drives the run. A shortfall is the share of it that could not be taken.
    """

    def __init__(self, ready: PreparedRun, series: list[Series], asked: FloatArray) -> None:
        self.ready, self.series = ready, series
        self.coordinates = Coordinates.of(ready.targets)
        self._members = np.array([ready.model.select(one.name) for one in series], dtype=float).T
        self._surveyed = np.array([one.kind == BIOMASS for one in series])
        self._logs = np.log(np.concatenate([one.values for one in series]))
        self._year = np.concatenate([one.values.index for one in series]) - ready.years[0]
        counts = [len(one.values) for one in series]
        self._which = np.repeat(np.arange(len(series)), counts)
        self._asked = asked[: len(ready.years)]
        self.driven_years = ready.years[self._asked > 0]
        ends = np.cumsum([0, *counts]).tolist()
        #: Where each series lies among the misfits, and how many of those are of records.
        self.rows, self.records = list(map(slice, ends, ends[1:])), ends[-1]

    def run(self, points: FloatArray, workers: int = 1) -> Batch:
        """Run the model at each point."""
        return self.ready.run(factors=self.coordinates.factors(points), workers=workers)

    def courses(self, batch: Batch) -> FloatArray:
        """Return the (sets, years, series) amounts in the model's unit."""
        biomass, catch = batch.mean_biomass @ self._members, batch.catch @ self._members
        amounts = np.where(self._surveyed, biomass, catch)
        highest = np.nan_to_num(amounts).max(axis=1, keepdims=True)
        return np.maximum(amounts, FLOOR * highest)

    def shortfalls(self, batch: Batch) -> FloatArray:
        """Return the (sets, years) share of the driving catch that was not taken."""
        return batch.shortfall / np.where(self._asked > 0, self._asked, np.inf)

    def misfits(self, points: FloatArray, workers: int = 1) -> FloatArray:
        """Return the misfits of each point, all NaN if its run fails or a series is never there."""
        batch = self.run(points, workers)
        amounts = self.courses(batch)[:, self._year, self._which]
        sound = batch.ok & (amounts > 0).all(axis=1)
        logs = np.log(np.where(sound[:, None], amounts, np.nan))
        return np.hstack([logs - self._logs, self.shortfalls(batch)[:, self._asked > 0]])

    def tangent(self, point: FloatArray, misfits: FloatArray, workers: int = 1) -> Tangent:
        """Return the slopes by forward differences, or backward where a step forward fails."""
        steps = np.diag(np.where(point + _STEP > self.coordinates.high, -_STEP, _STEP))
        moved = self.misfits(point + steps, workers)
        if (failed := np.isnan(moved).any(axis=1)).any():
            steps[failed] *= -1
            moved[failed] = self.misfits(point + steps[failed], workers)
        return Tangent(point, misfits, np.nan_to_num((moved - misfits).T / np.diag(steps)))
