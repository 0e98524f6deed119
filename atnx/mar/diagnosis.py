"""Reasons to doubt a fit: counting error, errors that cannot be told apart, and too few data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtri

from atnx._common.errors import listing
from atnx._common.typing import FloatArray, IntArray
from atnx.mar import redrawing
from atnx.mar.pairs import PAIRS_PER_COEFFICIENT, fewer_columns
from atnx.mar.regression import site_means
from atnx.mar.result import Fit, design_matrix
from atnx.mar.seasonality import harmonics
from atnx.mar.state_space import StateSpaceFit
from atnx.mar.surface import Surface

#: The pairs that the intervals need, however few the coefficients.
FEWEST_PAIRS = 30
#: A state-space fit needs more, since it has the counting errors to find as well.
STEPS_PER_COEFFICIENT, FEWEST_STEPS = 20, 50
# How often exact counts may show signs of error by chance.
_FALSE_ALARMS = 0.002
# A correlation of the residuals below this moves B by a few hundredths at most.
_LEAST_CORRELATION = 0.06
_CALIBRATING_DRAWS = 24
# Half the 95% point of chi-squared with one degree of freedom.
_AS_LIKELY = 1.92
# Shares of the variance of predicting a count: "most" and "none" of it.
_MOST, _NONE = 0.75, 0.005


def cautions(fit: Fit) -> Iterator[str]:
    """Yield the reasons to doubt a fit."""
    if cycles := fit.seasonal_cycles:
        shares = (f"{name} ({share:.0%} of its variance)" for name, share in cycles.items())
        yield (
            f"There is a seasonal cycle in {listing(shares, 3)}, which B mistakes for the "
            "community's own dynamics. Remove it (--deseason, or deseason=True in prepare), or "
            "give its cause as a covariate."
        )
    if isinstance(fit, StateSpaceFit):
        yield from _state_space_cautions(fit)
        return
    if not fit.stable:
        yield (
            f"The fitted B is unstable (its largest eigenvalue has modulus "
            f"{-fit.resilience:.3f}), so it has no stationary variance and no reactivity. "
            "A trend in the series is the usual cause."
        )
    if fit._singular:
        needed = int(fit._free.any(axis=0).sum()) + fit._means + len(fit._slopes)
        yield "Sigma is singular, so the fit has no likelihood, AIC or BIC. " + (
            f"That takes at least {needed} pairs, not {fit.n_pairs}. Use fewer columns."
            if fit.n_pairs < needed
            else "Some column, or a sum of columns, is predicted without error."
        )
    yield from counting_caution(fit)


def counting_caution(fit: Fit) -> Iterator[str]:
    """Yield a caution if a least-squares fit shows signs of counting error."""
    if not (isinstance(fit, StateSpaceFit) or fit._singular) and (noisy := counted_with_error(fit)):
        yield (
            f"The series shows signs of counting error (in {listing(noisy)}): it remembers more "
            "from two steps back than this B allows. Least squares then makes the community look "
            "more stable than it is, and a change in the error looks like a trend. Fit with "
            "observation_error=True (--observation-error). A slow influence that the model "
            "lacks gives the same signs."
        )


def projection_cautions(fit: Fit, draws: int) -> tuple[str, ...]:
    """Return the reasons to doubt a forecast or a response, beyond those of the fit."""
    found = [shortfall(fit)] if draws else []
    if not fit.stable:
        found.append("The fitted B is unstable, so this course grows without bound.")
    return tuple(filter(None, found))


def pairs_needed(fit: Fit) -> int:
    """Return the fewest pairs that support intervals for a model of this size."""
    coefficients = int(fit._free.sum(axis=1).max())
    if isinstance(fit, StateSpaceFit):
        return max(STEPS_PER_COEFFICIENT * (coefficients + 1), FEWEST_STEPS) + fit._means - 1
    return max(PAIRS_PER_COEFFICIENT * (coefficients + max(fit._means, 1)), FEWEST_PAIRS)


def shortfall(fit: Fit, remedy: str = "") -> str:
    """Say why the data cannot support intervals and how much would, or nothing if they can."""
    pairs = int(np.isfinite(fit._errors).sum(axis=0).min())
    if pairs < (needed := pairs_needed(fit)):
        return (
            f"Too few pairs for intervals that can be trusted: there are {pairs}, and a model of "
            f"this size needs about {needed}. {remedy or _fewer(fit)}"
        )
    if isinstance(fit, StateSpaceFit) and (doubtful := confounded(fit)):
        return (
            "The intervals cannot be trusted while process and counting error cannot be told "
            f"apart (in {listing(doubtful)}). That takes known observation variances, a second "
            "count at each time, or a series several times as long."
        )
    return ""


def _fewer(fit: Fit) -> str:
    if not isinstance(fit, StateSpaceFit):
        return fewer_columns(fit.series)
    single = len(fit._slopes) == 1
    return "Use a longer series." if single else "Fit fewer columns, or fix cells at zero."


def counted_with_error(fit: Fit) -> list[Any]:
    """Return the variables of a least-squares fit that show signs of counting error.

    This is the score test of no such error, for each variable and for all together.
    """
    size, later = len(fit._slopes), fit._later
    follows = np.flatnonzero(np.diff(later) == 1)
    if len(follows) < 2 * (fit._free.shape[1] + len(fit._levels) + size) + 10:
        return []
    covariates = design_matrix(fit.series, later, fit.settings["covariate_lag"])[:, size:]
    # A seasonal cycle or a steady drift would give the same signs.
    covariates = np.column_stack([covariates, harmonics(fit.series)[later], later])
    arguments = (covariates, later, fit._site[later], follows)
    limit = np.append(
        np.full(size, -ndtri(_FALSE_ALARMS / 2 / size)), -ndtri(_FALSE_ALARMS / min(size, 2))
    )
    least = _LEAST_CORRELATION * np.sqrt(len(follows) * np.append(np.ones(size), size))
    limit = np.maximum(limit, least)
    try:
        with np.errstate(all="raise", under="ignore"):
            scores = _scores(fit._values, *arguments)
            if not (scores > limit).any():
                return []
            # Short seasons, detrending and many variables shift the scores of exact counts too.
            picks = redrawing.picks(fit, _CALIBRATING_DRAWS, np.random.default_rng(0))
            exact = [_scores(path, *arguments) for path in redrawing.rebuilder(fit).paths(picks)]
    except (FloatingPointError, np.linalg.LinAlgError):
        return []
    scores = scores - np.maximum(np.mean(exact, axis=0), 0)
    if not (scores > limit).any():
        return []
    return list(fit._names[scores[:size] >= min(2, scores[:size].max())])


def _scores(
    values: FloatArray, covariates: FloatArray, later: IntArray, site: IntArray, follows: IntArray
) -> FloatArray:
    """Return standard normal scores for each variable and for their sum, with every cell free.

    An error v in one count adds v to its own residual and -B v to the next.
    """
    size = values.shape[1]
    columns = np.hstack([values[later - 1], covariates, values[later]])
    columns -= site_means(columns, site, site.max() + 1)[site]
    columns /= np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    design, response = columns[:, :-size], columns[:, -size:]
    slopes = np.linalg.lstsq(design, response, rcond=None)[0]
    errors = response - design @ slopes
    weighted = errors @ np.linalg.inv(errors.T @ errors)
    now, after, known = weighted[follows], weighted[follows + 1], design[follows + 1]
    now = now - known @ np.linalg.lstsq(known, now, rcond=None)[0]
    terms = -now * (after @ slopes[:size].T)
    terms /= np.linalg.norm(terms, axis=0)
    # A variable says the more of its own error, the more it carries over to the next step.
    weights = np.linalg.norm(slopes[:size], axis=1)
    terms = np.column_stack([terms, terms @ weights])
    return terms.sum(axis=0) / np.linalg.norm(terms, axis=0)


def _state_space_cautions(fit: StateSpaceFit) -> Iterator[str]:
    if doubtful := confounded(fit):
        yield (
            f"Process and counting error cannot be told apart in {listing(doubtful)}: the counts "
            "fit about as well if most of the noise is of either kind, and B depends on which. "
            "Give known variances (observation_variance=, --observation-variance), or a second "
            "count at each time (shared_state=, --shared-state)."
        )
    elif not fit.converged:
        yield (
            "The search for the highest likelihood did not settle, as happens when a model is too "
            "large for its data. Use fewer columns, or fix cells at zero."
        )


def confounded(fit: StateSpaceFit) -> list[Any]:
    """Return the states whose noise may be all process error, or nearly all counting error."""
    if "_confounded" not in vars(fit):
        layout = fit._layout
        noise = np.nanmean(fit._errors**2, axis=0)
        alone = np.bincount(layout.state)[layout.state] == 1
        vars(fit)["_confounded"] = [
            layout.states[state]
            for column, state in enumerate(layout.state)
            if alone[column]
            and np.isnan(layout.known[column])
            and _as_likely(fit, column, 0)
            and (
                fit._deviation[column] ** 2 > _MOST * noise[state]
                or _as_likely(fit, column, _MOST * noise[state])
            )
        ]
    return list(vars(fit)["_confounded"])


def _as_likely(fit: StateSpaceFit, column: int, variance: float) -> bool:
    """Return whether the counts fit about as well with this error variance in one column."""
    whole, parts, state = fit._surface, fit._parts, fit._layout.state[column]
    noise = float(np.nanmean(fit._errors[:, state] ** 2))
    if abs(parts.deviation[column] ** 2 - variance) < _NONE * noise:
        return True
    known = whole.known.copy()
    known[column] = variance
    surface = Surface(whole.layout, whole.labels, whole.settings, known)
    # The process takes up what the counting error gives, or gives what it takes.
    sigma = fit._sigma.copy()
    process = max(sigma[state, state] + parts.deviation[column] ** 2 - variance, 0.05 * noise)
    root = parts.root.copy()
    root[state, state] += 1e-6 * whole.scale[state]
    root[state] *= np.sqrt(process) / np.linalg.norm(root[state])
    start = surface.parameters(parts._replace(root=root), as_start=True)
    return surface.climb(start, 1e-4).height + surface.shift > fit.log_likelihood - _AS_LIKELY
