"""Find the state-space model of the highest likelihood, from several starts."""

from itertools import islice
from typing import Any

import numpy as np

from atnx._common import limits
from atnx._common.checks import require_count
from atnx._common.errors import InputError, listing
from atnx._common.progress import Watcher, tracking
from atnx._common.typing import FloatArray, IntArray
from atnx.mar import cells, regression
from atnx.mar.layout import Layout, lay_out
from atnx.mar.pairs import Prepared
from atnx.mar.state_space import StateSpaceFit
from atnx.mar.surface import Peak, Surface

FEWEST_STARTS, MOST_STARTS = 4, 16
# In log-likelihood: the gain that ends a first climb and the last, and what counts as one peak.
_ROUGH, _FINE, _SAME = 1e-5, 1e-10, 0.02


def maximum_likelihood(
    series: Prepared, settings: dict[str, Any], free: Any, criterion: str | None, progress: Watcher
) -> StateSpaceFit:
    """Return the state-space fit for the settings of `fit`."""
    if (starts := settings["starts"]) is not None:
        starts = require_count("starts", starts, limit=limits.STARTS)
    layout = lay_out(series, settings)
    states, covariates = list(layout.states), list(series.covariates.columns)
    labels = cells.ties(settings["equal"], cells.mask(free, states, covariates), states, covariates)
    _require_data(layout, labels, settings["intercept"])
    surface = Surface(layout, labels, settings)
    limits.PARAMETERS.check(surface.size, "parameters", "Fit fewer columns, or fix cells at zero.")
    if surface.values <= surface.size:
        raise InputError(
            f"Too few values: {surface.values}, for a model of {surface.size} parameters. Use "
            "fewer columns, sum species into groups, or fix cells at zero."
        )
    peak, heights = _highest(surface, starts, progress)
    if criterion:
        surface, peak = _prune(surface, peak, criterion, progress)
        again, heights = _highest(surface, starts, progress)
        peak = max(peak, again, key=lambda found: found.height)
    return StateSpaceFit._from_peak(series, surface, peak, np.array(heights) + surface.shift)


def _require_data(layout: Layout, labels: IntArray, intercept: bool) -> None:
    names = list(layout.source.values.columns)
    if empty := [name for name, column in zip(names, layout.counts.T, strict=True) if _few(column)]:
        raise InputError(
            f"Too few values of {listing(map(repr, empty))}: each column needs at least 3. Leave "
            "such columns out."
        )
    if np.bincount(layout.state, layout.known == 0).max() > 1:
        raise InputError("Only one of the columns that see a state can have a variance of 0.")
    if layout.starts.all():
        raise InputError("Too few pairs of consecutive times: every row is a season of its own.")
    site = layout.site if intercept and len(layout.sites) > 1 else None
    regression.require_varying(layout.counts, names, site)
    complete = layout.counts[~np.isnan(layout.counts).any(axis=1)]
    if len(names) > 1 and len(complete) > 2 * len(names) and np.ptp(complete, axis=0).all():
        regression.require_independent(complete - intercept * complete.mean(axis=0), names)
    if layout.covariates.size:
        names = list(layout.source.covariates.columns)
        regression.require_varying(layout.covariates, names, site)
        acting = layout.covariates[~np.isnan(layout.covariates).any(axis=1)]
        acting = acting - intercept * acting.mean(axis=0)
        for _, used in regression.equation_sets(labels[:, len(labels) :] >= 0):
            if len(acting) > len(used):
                regression.require_independent(acting[:, used], [names[place] for place in used])


def _few(column: FloatArray) -> bool:
    return bool(np.count_nonzero(~np.isnan(column)) < 3)


def _highest(surface: Surface, starts: int | None, progress: Watcher) -> tuple[Peak, list[float]]:
    """Return the highest peak, and the height that each start reached."""
    best, heights = None, []
    with tracking(progress, starts or MOST_STARTS, "start") as report:
        for start in islice(surface.starts(), starts or MOST_STARTS):
            peak = surface.climb(start, _ROUGH)
            heights.append(peak.height)
            best = peak if best is None or peak.height > best.height else best
            report(len(heights))
            agreed = sum(height > best.height - _SAME for height in heights) > 1
            if starts is None and len(heights) >= FEWEST_STARTS and agreed:
                break
    if best is None or best.height == -np.inf:
        raise InputError("No model gives these counts a likelihood. Check the known variances.")
    return surface.climb(best.parameters, _FINE, best.inverse), heights


def _prune(surface: Surface, peak: Peak, criterion: str, progress: Watcher) -> tuple[Surface, Peak]:
    """Drop cells, the weakest first, until dropping none lowers the criterion."""
    layout = surface.layout
    steps = int((~np.isnan(layout.counts).all(axis=1) & (layout.starts == 0)).sum())
    rows = surface.values if criterion == "aicc" else steps

    def score(surface: Surface, peak: Peak) -> float:
        return regression.penalty(criterion, surface.size, rows) - 2 * peak.height

    total, dropped = len(np.unique(surface.labels[surface.labels >= 0])), 0
    with tracking(progress, total, "cell") as report:
        while True:
            parts, labels = surface.parts(peak.parameters), surface.labels
            errors = surface.slope_errors(surface.covariance(peak.parameters))[labels >= 0]
            order = np.argsort(np.abs(parts.slopes[labels >= 0]) / errors, kind="stable")
            for label in dict.fromkeys(labels[labels >= 0][order].tolist()):
                fewer = Surface(layout, np.where(labels == label, -1, labels), surface.settings)
                found = fewer.climb(fewer.parameters(parts, as_start=True), _ROUGH)
                if score(fewer, found) < score(surface, peak):
                    surface, peak = fewer, fewer.climb(found.parameters, _FINE, found.inverse)
                    report(dropped := dropped + 1)
                    break
            else:
                return surface, peak
