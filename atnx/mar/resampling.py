"""Bootstrap intervals for a fit, and whether the data can support them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_count, require_number, require_seed
from atnx._common.errors import InputError, suggest, warn
from atnx._common.progress import Watcher, tracking
from atnx._common.provenance import provenance
from atnx._common.results import Result
from atnx._common.typing import FloatArray
from atnx._common.version import __version__
from atnx._math import discrete
from atnx.mar import diagnosis, redrawing
from atnx.mar.index_limits import index_limits
from atnx.mar.redrawing import Refits
from atnx.mar.result import LEVEL, Fit
from atnx.mar.state_space import StateSpaceFit

DRAWS = 500
INTERVALS = ("corrected", "percentile")
LIMITS = ["estimate", "lower", "upper"]
# A bias of B's mean diagonal of so many standard errors is measured again, from the corrected B.
_LARGE_BIAS = 2.0
_VERDICTS = {
    "stable": "The community is stable: disturbances die away",
    "unstable": "The community is not stable: disturbances do not die away",
    "uncertain": "The data cannot tell whether the community is stable",
}


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Result):
    """Intervals for a fit, as returned by `bootstrap`.

    Attributes
    ----------
    coefficients : DataFrame
        Estimate, lower and upper limit of each cell of B and C, by "on" and "of".
    indices : DataFrame
        The same for each index.
    B : (draws, variables, variables) array
    index_draws : DataFrame, (draws, indices)
        The indices of those matrices. Noise inflates them, so corrected limits are not their
        percentiles.
    unstable : int
        The number of draws with an unstable B.
    settings : dict
    shortfall : str
        Why the data cannot support the intervals, and how much would; empty if they can.
    version : str
    """

    _stored_as = "atnx.mar.Bootstrap"
    _figure = "mar_estimates.intervals"

    coefficients: pd.DataFrame
    indices: pd.DataFrame
    B: FloatArray
    index_draws: pd.DataFrame
    unstable: int
    settings: dict[str, Any]
    shortfall: str = ""
    version: str = __version__

    def __repr__(self) -> str:
        tables = (table.round(4).to_string() for table in (self.coefficients, self.indices))
        return "\n\n".join([self._headline(), *tables])

    def _headline(self) -> str:
        heading = f"{self.settings['level']:.0%} intervals from {len(self.B)} draws"
        lines = [f"{heading}, {self.unstable} of them unstable.", self.finding, self.shortfall]
        return "\n".join(filter(None, lines))

    def _summary(self) -> pd.DataFrame:
        return self.indices.copy()

    @property
    def attrs(self) -> dict[str, Any]:
        """The record of what made this result."""
        return provenance("mar bootstrap", **self.settings) | {"atnx_version": self.version}

    @property
    def verdict(self) -> str:
        """Either "stable" or "unstable" if the interval and the draws agree; else "uncertain"."""
        estimate, lower, upper = self.indices.loc["resilience"]
        if not self.shortfall and min(estimate, lower) > -1 and not self._often_unstable:
            return "stable"
        return "unstable" if not self.shortfall and max(estimate, upper) <= -1 else "uncertain"

    @property
    def finding(self) -> str:
        """The verdict as a sentence, with its evidence."""
        estimate, lower, upper = self.indices.loc["resilience"]
        draws = (
            f", and {self.unstable} of {len(self.B)} draws are unstable" if self.unstable else ""
        )
        return (
            f"{_VERDICTS[self.verdict]}. Resilience is {estimate:.3g} ({lower:.3g} to "
            f"{upper:.3g}; stable is above -1){draws}."
        )

    @property
    def cautions(self) -> tuple[str, ...]:
        """The reasons to doubt the intervals, as sentences."""
        found = [self.shortfall] if self.shortfall else []
        if self._often_unstable:
            found.append(
                f"{self.unstable} of {len(self.B)} bootstrap draws are unstable, so the data do "
                "not show that the community is stable."
            )
            if self.settings["intervals"] == "percentile":
                found[-1] += " The interval for reactivity leaves them out, and so is too narrow."
        return tuple(found)

    @property
    def _often_unstable(self) -> bool:
        return bool(self.unstable > len(self.B) * (1 - self.settings["level"]) / 2)


def bootstrap(
    fit: Fit,
    draws: int = DRAWS,
    *,
    seed: int = 0,
    level: float = LEVEL,
    intervals: str = INTERVALS[0],
    progress: Watcher = False,
) -> Bootstrap:
    """Return intervals for the coefficients and indices of a fit.

    Each draw rebuilds the series and refits the same free cells: from resampled residuals after
    least squares, and from normal errors of both kinds after a state-space fit.

    Parameters
    ----------
    fit : Fit
    draws, seed : int
    level : float
        How often an interval should hold the truth.
    intervals : {"corrected", "percentile"}
        A fit underestimates B's diagonal, and noise in B inflates its largest eigenvalue.
        "corrected" allows for both. "percentile" takes the draws as they are, as Ives et al. do.
    progress : bool or callable

    Warns
    -----
    AtnxWarning
        If the data are too few to support the intervals, or if more draws are unstable than one
        tail of an interval holds.
    """
    if not isinstance(fit, Fit):
        raise InputError(f"bootstrap needs what atnx.mar.fit returns, not a {type(fit).__name__}.")
    result = resample(fit, draws, seed, level, intervals, progress=progress)
    for caution in result.cautions:
        warn(caution)
    return result


def drawing(draws: int, seed: int, level: float, intervals: str = INTERVALS[0]) -> dict[str, Any]:
    """Check the settings of a bootstrap, in which 0 draws means none, and return them by name."""
    if (draws := require_count("draws", draws, 0, limit=limits.DRAWS)) == 1:
        raise InputError("draws must be 0, or at least 2.")
    if (level := require_number("level", level, 0, 1, above=True)) == 1:
        raise InputError("level must be below 1, such as 0.95.")
    if not isinstance(intervals, str) or intervals not in INTERVALS:
        raise InputError(f"There are no {intervals!r} intervals. {suggest(intervals, INTERVALS)}")
    return {"draws": draws, "seed": require_seed(seed), "level": level, "intervals": intervals}


def resample(
    fit: Fit,
    draws: int,
    seed: int,
    level: float,
    intervals: str,
    stream: tuple[int, ...] = (),
    progress: Watcher = False,
) -> Bootstrap:
    """Do the work of `bootstrap` without its warnings, on the seed's random stream `stream`."""
    settings = drawing(require_count("draws", draws, 2), seed, level, intervals)
    found = draw(fit, settings, stream, progress)
    cells, indices = limit_tables(fit, found)
    return Bootstrap(
        coefficients=cells,
        indices=indices,
        B=found.matrices,
        index_draws=pd.DataFrame(found.index_draws),
        unstable=found.unstable,
        settings=settings,
        shortfall=diagnosis.shortfall(fit),
    )


class Drawn(NamedTuple):
    """A bootstrap as arrays."""

    cells: FloatArray  # (cells, LIMITS)
    indices: FloatArray  # (indices, LIMITS)
    matrices: FloatArray
    index_draws: dict[str, FloatArray]
    unstable: int


def draw(
    fit: Fit, settings: dict[str, Any], stream: tuple[int, ...] = (), progress: Watcher = False
) -> Drawn:
    """Bootstrap a fit with the settings of `drawing`. With 0 draws the limits are blank."""
    cells, indices = np.full((fit._slopes.size, 3), np.nan), np.full((len(fit._indices), 3), np.nan)
    cells[:, 0], indices[:, 0] = fit._slopes.ravel(), list(fit._indices.values())
    if not settings["draws"]:
        return Drawn(cells, indices, fit._matrix[None][:0], {}, 0)
    random = np.random.default_rng(np.random.SeedSequence(settings["seed"], spawn_key=stream))
    refits = refit(fit, settings["draws"], random, progress)
    size, level, plain = len(fit._slopes), settings["level"], settings["intervals"] == "percentile"
    tails = [(1 - level) / 2, (1 + level) / 2]
    slopes = refits.slopes if plain else corrected(fit, refits.slopes, random)
    matrices = slopes[..., :size]
    cells[:, 1:] = np.quantile(slopes.reshape(len(slopes), -1), tails, axis=0).T
    with np.errstate(invalid="ignore", over="ignore"):
        drawn = discrete.indices(matrices, refits.squares)
        if plain:
            indices[:, 1:] = pd.DataFrame(drawn).quantile(tails).T
        else:
            centre = matrices.mean(axis=0)
            refitted = discrete.reactivity(refits.slopes[..., :size], refits.squares)
            found = index_limits(
                fit.reactivity, fit._sigma, centre, matrices - centre, drawn, refitted, level
            )
            indices[:, 1:] = [found[name] for name in drawn]
        if isinstance(fit, StateSpaceFit) and not plain:
            # Where a variance is near 0 the refits can err on one side only, which is no bias.
            as_drawn = discrete.indices(refits.slopes[..., :size], refits.squares)
            _widen(indices, np.column_stack(list(as_drawn.values())), tails)
            _widen(cells, refits.slopes.reshape(len(slopes), -1), tails)
    return Drawn(cells, indices, matrices, drawn, int((drawn["resilience"] <= -1).sum()))


def _widen(table: FloatArray, draws: FloatArray, tails: list[float]) -> None:
    low, high = np.quantile(draws, tails, axis=0)
    table[:, 1], table[:, 2] = np.fmin(table[:, 1], low), np.fmax(table[:, 2], high)


def limit_tables(fit: Fit, drawn: Drawn) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the labelled estimates and limits of the coefficients, and of the indices."""
    cells = pd.DataFrame(drawn.cells, pd.MultiIndex.from_product(fit.free.axes), LIMITS)
    return cells, pd.DataFrame(drawn.indices, list(fit._indices), LIMITS)


def refit(
    fit: Fit,
    draws: int,
    random: np.random.Generator,
    progress: Watcher = False,
    slopes: FloatArray | None = None,
) -> Refits:
    """Return the fits to `draws` series that follow `fit`, or else other `slopes`."""
    limits.check_values(8 * draws * (fit._slopes.size + fit._levels.size), "Ask for fewer draws.")
    if isinstance(fit, StateSpaceFit):
        batches = fit._refits(draws, random)
    else:
        batches = redrawing.refits(fit, draws, random, slopes)
    parts, done = [], 0
    try:
        with (
            tracking(progress, draws, "draw") as report,
            np.errstate(over="raise", invalid="raise"),
        ):
            for part in batches:
                parts.append(part)
                report(done := done + len(part.slopes))
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        cause = "has too little noise or too few pairs" if fit.stable else "is too unstable"
        raise InputError(f"The fit {cause} to be bootstrapped. Ask for 0 draws.") from error
    return Refits(*(np.concatenate(part) for part in zip(*parts, strict=True)))


def plausible(fit: Fit, settings: dict[str, Any], progress: Watcher) -> Refits:
    """Return models that the data allow, corrected for bias, for the settings of `drawing`."""
    if not settings["draws"]:
        return Refits(*(part[None][:0] for part in (fit._slopes, fit._sigma, fit._levels)))
    random = np.random.default_rng(settings["seed"])
    found = refit(fit, settings["draws"], random, progress)
    slopes = corrected(fit, found.slopes, random)
    # Each model still passes through its own series' means.
    means = fit.settings["intercept"] * fit._predictor_means
    intercepts = found.intercepts - means @ (slopes - found.slopes).swapaxes(1, 2)
    return Refits(slopes, found.squares, intercepts)


def corrected(fit: Fit, slopes: FloatArray, random: np.random.Generator) -> FloatArray:
    """Move refitted slopes so that their mean is the fit less its bias."""
    mean = slopes.mean(axis=0)
    bias = mean - fit._slopes
    large = abs(np.trace(bias)) > _LARGE_BIAS * np.trace(slopes, axis1=1, axis2=2).std()
    if large and fit.stable and not isinstance(fit, StateSpaceFit):
        # The bias grows with B itself. An explosive B would say nothing of that near the edge.
        size, share = len(bias), 1.0
        while discrete.spectral_radius((nearer := fit._slopes - share * bias)[:, :size]) >= 1:
            share /= 2
        bias = refit(fit, len(slopes), random, slopes=nearer).slopes.mean(axis=0) - nearer
    return slopes - mean + fit._slopes - bias
