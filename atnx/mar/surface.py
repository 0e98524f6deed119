"""The likelihood of a state-space model, over parameters that are all of a size near 1."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from atnx._common.typing import FloatArray, IntArray
from atnx._ext.kalman import Likelihood
from atnx._math import discrete
from atnx.mar.layout import Layout
from atnx.mar.regression import site_means

# A deviation of zero has no slope, so no climb starts from one below this.
_LEAST_DEVIATION = 0.05
_MOST_STEPS = 3000


class Parts(NamedTuple):
    """A state-space model, in the units of the data."""

    #: (states, states + covariates), B and C side by side.
    slopes: FloatArray
    #: (states, states), lower triangular, whose square is the process covariance.
    root: FloatArray
    #: (columns,), of the counting error.
    deviation: FloatArray
    #: (sites, columns), in the long run with the covariates at their `Surface.centre`.
    means: FloatArray


class Peak(NamedTuple):
    """Where a climb ended."""

    height: float
    parameters: FloatArray
    #: Roughly the covariance of the parameters.
    inverse: FloatArray
    converged: bool


class Surface:
    """One layout's likelihood, for cells of B and C labelled as by `cells.ties`."""

    def __init__(
        self,
        layout: Layout,
        labels: IntArray,
        settings: Mapping[str, Any],
        known: FloatArray | None = None,
    ) -> None:
        self.layout, self.labels, self.settings = layout, labels, settings
        self.known = layout.known if known is None else known
        size, columns, sites = len(labels), len(layout.state), int(layout.site[-1]) + 1
        level = settings["intercept"] * site_means(layout.counts, layout.site, sites)
        if not settings["offsets"]:
            level = layout.by_state(level)[:, layout.state]
        #: (sites, columns), which the counts are taken about.
        self.level = level
        changes = layout.by_state(layout.counts - level[layout.site])
        #: (states,) the spread of each state's counts.
        self.scale = np.sqrt(site_means(changes**2, layout.site, 1)[0])
        self._unit = self.scale[layout.state]
        self._changes = changes / self.scale
        self.centre = settings["intercept"] * site_means(layout.covariates, layout.site, sites)
        covariates = layout.covariates - self.centre[layout.site]
        covariates[np.isnan(covariates)] = 0
        spread = np.sqrt((covariates**2).sum(axis=0) / len(covariates))
        self._covariates = np.ascontiguousarray(covariates / spread)
        self._slope_unit = self.scale[:, None] / np.concatenate([self.scale, spread])

        # Equal cells are equal in the data's units, so each is a multiple of the first of them.
        free, slot = labels >= 0, np.full(labels.shape, -1)
        _, first, slot[free] = np.unique(labels[free], return_index=True, return_inverse=True)
        factor = np.ones(labels.shape)
        factor[free] = self._slope_unit[free][first][slot[free]] / self._slope_unit[free]
        triangle, unknown = np.tri(size, dtype=bool).ravel(), np.isnan(self.known)
        own = np.arange(columns) if settings["offsets"] else layout.state
        means = (np.arange(sites)[:, None] * (own.max() + 1) + own).ravel()
        slots = [slot.ravel()]
        for numbers in (
            np.where(triangle, triangle.cumsum() - 1, -1),
            np.where(unknown, unknown.cumsum() - 1, -1),
            means if settings["intercept"] else np.full(len(means), -1),
        ):
            taken = max(int(part.max()) for part in slots) + 1
            slots.append(np.where(numbers < 0, -1, numbers + taken))
        self._edges = np.cumsum([0, *map(len, slots)]).tolist()
        self._slot = np.concatenate(slots).astype(np.intp)
        self._factor, self._fixed = np.ones(len(self._slot)), np.zeros(len(self._slot))
        self._factor[: labels.size] = factor.ravel()
        self._fixed[self._edges[2] : self._edges[3]][~unknown] = (
            np.sqrt(self.known[~unknown]) / self._unit[~unknown]
        )
        self._free = self._slot >= 0
        self.size = int(self._slot.max()) + 1
        counted = (~np.isnan(layout.counts)).sum(axis=0)
        self.values = int(counted.sum())
        #: What turns a height into the log-likelihood in the data's units.
        self.shift = -float(counted @ np.log(self._unit))
        self.likelihood = self.given(layout.counts)

    def given(self, counts: FloatArray) -> Likelihood:
        """Return the likelihood of other counts, in the same parameters."""
        layout = self.layout
        scaled = np.ascontiguousarray((counts - self.level[layout.site]) / self._unit)
        arrays = (layout.state, layout.site, layout.starts, self._slot, self._factor, self._fixed)
        return Likelihood(scaled, self._covariates, *arrays)

    def climb(self, start: FloatArray, tolerance: float, inverse: FloatArray | None = None) -> Peak:
        """Return the peak that lies uphill of `start`."""
        if inverse is None:
            inverse = np.eye(self.size) * (0.5 * len(self.labels) / self.values)
        return Peak(*self.likelihood.maximise(start, inverse, tolerance, _MOST_STEPS))

    def parts(self, parameters: FloatArray) -> Parts:
        """Return the model that `parameters` stand for."""
        cells = self._fixed + self._free * self._factor * parameters[self._slot]
        _, root, deviation, means, _ = self._edges
        size = len(self.labels)
        return Parts(
            cells[:root].reshape(size, -1) * self._slope_unit + 0.0,  # no minus zero
            cells[root:deviation].reshape(size, size) * self.scale[:, None],
            np.abs(cells[deviation:means]) * self._unit,
            cells[means:].reshape(self.level.shape) * self._unit + self.level,
        )

    def parameters(self, parts: Parts, *, as_start: bool = False) -> FloatArray:
        """Undo `parts`. As a start, the model is made stable and its deviations are kept off 0."""
        slopes, root = parts.slopes / self._slope_unit, parts.root / self.scale[:, None]
        deviation, means = parts.deviation / self._unit, (parts.means - self.level) / self._unit
        if as_start:
            return self._start(slopes, root, deviation, means)
        return self._nearest(slopes, root, deviation, means)

    def starts(self) -> Iterator[FloatArray]:
        """Yield starts without end: four that share out the noise in set ways, then random ones."""
        size, seen = len(self.labels), ~np.isnan(self._changes)
        values = np.where(seen, self._changes, 0)
        follows = (self.layout.starts[1:] == 0)[:, None]
        design = np.hstack([values[:-1], self._covariates[1:]]) * follows
        present = np.hstack([seen[:-1], np.ones(self._covariates[1:].shape)]) * follows
        # Each product is averaged over the rows that have both values.
        square = design.T @ design / np.maximum(present.T @ present, 1)
        cross = values[1:].T @ design / np.maximum(seen[1:].T @ present, 1)
        fitted = np.linalg.solve(square + 0.02 * np.eye(len(square)), cross.T).T
        left = np.clip(1 - (fitted * cross).sum(axis=1), 0.01, 1)
        identity, means = np.eye(*fitted.shape), np.zeros(self.level.shape)

        def start(slopes: FloatArray, process: Any, counting: Any) -> FloatArray:
            deviation = np.sqrt(counting * left)[self.layout.state]
            return self._start(slopes, np.diag(np.sqrt(process * left)), deviation, means)

        yield start(fitted, 0.7, 0.2)
        yield start(0.9 * identity, 0.15, 0.6)
        yield start(0.5 * fitted + 0.4 * identity, 0.4, 0.4)
        yield start(0.3 * identity, 0.9, 0.05)
        random = np.random.default_rng(0)  # the same data always give the same fit
        while True:
            slopes = random.uniform(-0.5, 1, (size, 1)) * identity + random.uniform() * fitted / 2
            share = random.uniform(0.05, 0.95, size)
            yield start(
                slopes + random.normal(0, 0.3 / np.sqrt(size), fitted.shape), 1 - share, share
            )

    def covariance(self, parameters: FloatArray) -> FloatArray:
        """Return the inverse of minus the Hessian, by central differences of the exact gradient."""
        step = 1e-5
        rows = [
            self.likelihood.evaluate(parameters - shift)[1]
            - self.likelihood.evaluate(parameters + shift)[1]
            for shift in step * np.eye(self.size)
        ]
        values, vectors = np.linalg.eigh((np.array(rows) + np.array(rows).T) / (4 * step))
        # A flat direction gets a variance far beyond the parameters' own size.
        return (vectors / np.maximum(values, 1e-6)) @ vectors.T

    def slope_errors(self, covariance: FloatArray) -> FloatArray:
        """Return the standard errors of B and C, given the covariance of the parameters."""
        errors = self._free * self._factor * np.sqrt(np.abs(np.diag(covariance)))[self._slot]
        return errors[: self.labels.size].reshape(self.labels.shape) * self._slope_unit

    def _nearest(self, *parts: FloatArray) -> FloatArray:
        """Return the parameters that come nearest to scaled cells."""
        cells = np.concatenate([part.ravel() for part in parts]) / self._factor
        slots = self._slot[self._free]
        return np.bincount(slots, cells[self._free]) / np.bincount(slots)

    def _start(
        self, slopes: FloatArray, root: FloatArray, deviation: FloatArray, means: FloatArray
    ) -> FloatArray:
        size, root = len(root), root.copy()
        flat = np.flatnonzero(np.abs(root.diagonal()) < _LEAST_DEVIATION / 5)
        root[flat, flat] = _LEAST_DEVIATION / 5
        start = self._nearest(slopes, root, np.maximum(deviation, _LEAST_DEVIATION), means)
        matrix = (self._free * self._factor * start[self._slot])[: slopes.size].reshape(size, -1)
        if np.abs(matrix[:, :size]).sum(axis=1).max() > 0.995:
            radius = discrete.spectral_radius(matrix[:, :size])
            start[: self._slot[: slopes.size].max() + 1] *= 0.98 / radius if radius > 0.995 else 1
        return start
