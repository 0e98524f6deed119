"""Virtual surveys: what MAR(1) makes of a simulated lake or chain, beside the truth."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from atnx import mar
from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError
from atnx._common.progress import Watcher, tracking
from atnx._common.results import Result
from atnx._common.typing import FloatArray
from atnx._common.warned import collected
from atnx._math import discrete
from atnx.experiments.sampling import Design, generator, observe
from atnx.fishing import Fisheries
from atnx.mar.regression import least_squares
from atnx.measures.selection import By
from atnx.stability.linear import Linearization
from atnx.stability.linearization import linearize

_LENGTHS = (10, 15, 20, 30, 50, 75, 100)


@dataclass(frozen=True, eq=False)
class Survey(Result):
    """The result of `survey`.

    Its tables set three things side by side. The `estimate` is this survey's. The `limit` is what
    the same survey would find if it never ended, in the linear approximation. The `truth` is the
    whole web's. So the estimate differs from the limit by chance, shortness and large noise, and
    the limit from the truth by grouping and observation error. An unstable lake has no limit.

    Attributes
    ----------
    series : DataFrame
        The biomasses that were counted.
    fit : atnx.mar.Fit
        Of their logarithms.
    truth : Linearization
    indices : DataFrame
        A row for each index.
    coefficients : DataFrame
        A row for each cell of B. It has a truth only if every guild was counted at the start.
    attrs : dict
        The model, design, seed and version that made it.
    """

    _stored_as = "atnx.experiments.Survey"
    _figure = "stability.survey"

    series: pd.DataFrame
    fit: mar.Fit
    truth: Linearization
    indices: pd.DataFrame
    coefficients: pd.DataFrame
    attrs: dict[str, Any]

    def _summary(self) -> pd.DataFrame:
        return self.indices.copy()

    def _headline(self) -> str:
        return "{} counts of {} series".format(*self.series.shape)

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.indices.to_string(float_format='{:.3g}'.format)}"


@dataclass(frozen=True, eq=False)
class Detection(Result):
    """The result of `years_to_detect`.

    Attributes
    ----------
    years : float
        The shortest of the lengths from which on the power is reached; NaN if there is none.
    table : DataFrame
        By length: the `power`, and the median and the 5% and 95% points of the estimated modulus
        `before` and `after`.
    truth : Series
        The whole web's modulus over one interval, before and after.
    attrs : dict
        The models, design, seed and version that made it.
    """

    _stored_as = "atnx.experiments.Detection"
    _figure = "stability.detection"

    years: float
    table: pd.DataFrame
    truth: pd.Series
    attrs: dict[str, Any]

    def _summary(self) -> pd.DataFrame:
        return self.table.copy()

    def _headline(self) -> str:
        aim = f"a power of {self.attrs['power']:.0%}"
        verdict = f"{self.years:g} years before and as many after give {aim}."
        if np.isnan(self.years):
            verdict = (
                f"{self.table.index[-1]:g} years before and as many after fall short of {aim}."
            )
        change = "The true modulus goes from {:.4f} to {:.4f}.".format(*self.truth)
        if self.truth["after"] <= self.truth["before"]:
            change += " That is no loss of stability."
        return f"{change} {verdict}"

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.table.round(3).to_string()}"


def _linear(model: Any, fishing: Fisheries = None) -> Linearization:
    if not isinstance(model, Linearization):
        return linearize(model, fishing)
    if fishing is not None:
        raise InputError("A linearisation has its fishing already. Pass it to linearize.")
    return model


def _limit(linear: Linearization, design: Design) -> tuple[FloatArray, FloatArray]:
    """Return the B and sigma of an endless survey, by the Yule-Walker equations."""
    now, later = design.covariance(linear), design.covariance(linear, design.interval)
    transition = later @ np.linalg.pinv(now, hermitian=True)
    return transition, now - transition @ later.T


def survey(
    model: Any,
    fishing: Fisheries = None,
    *,
    years: float = 50,
    by: By | None = None,
    interval: float = 1,
    observation_error: float = 0.0,
    noise: float = 0.0,
    shocks: float | None = None,
    census: str = "start",
    seed: int = 0,
) -> Survey:
    """Simulate a lake or a chain under noise, count it, fit MAR(1), and compare with the truth.

    Parameters
    ----------
    model : Model, FoodChain or Linearization
    fishing
        As in `linearize`.
    years, interval : float
        The length of the survey, and the time between counts. A chain has its own unit of time.
    by : optional
        The sets of guilds that are counted, as in `atnx.measures.totals`; for a chain, levels.
        By default each guild by itself.
    observation_error : float
        Standard deviation of the error in each log count.
    noise, shocks, census
        As in `Linearization.covariance`.
    """
    design = Design(by, interval, observation_error, noise, shocks, census)
    linear, counts = _linear(model, fishing), design.counts_in(years)
    labels, (logs,) = observe(linear, design, counts, 1, generator(seed))
    times = pd.Index(np.arange(counts) * interval, name="time" if linear.continuous else "year")
    with collected() as cautions:
        fit = mar.fit(pd.DataFrame(logs, times, labels))
    # The bias of counting error is what a survey sets out to show, so only instability is news.
    for caution in [] if fit.stable else cautions:
        warnings.warn(caution, stacklevel=2)

    cells = {"estimate": fit.B.to_numpy().ravel(), "limit": np.nan, "truth": np.nan}
    indices = pd.DataFrame({"estimate": fit.indices, "limit": np.nan})
    indices["truth"] = linear.indices(noise, shocks=shocks, interval=interval)
    if linear.stable:
        transition, sigma = _limit(linear, design)
        cells["limit"] = transition.ravel()
        indices["limit"] = pd.Series(discrete.indices(transition, sigma), dtype=float)
    if by is None and (census == "start" or linear.continuous):
        cells["truth"] = linear.transition(interval).to_numpy().ravel()
    return Survey(
        series=pd.DataFrame(np.exp(logs), times, labels),
        fit=fit,
        truth=linear,
        indices=indices,
        coefficients=pd.DataFrame(cells, pd.MultiIndex.from_product(fit.B.axes)),
        attrs=linear.attrs | design.settings() | {"years": years, "seed": seed},
    )


def fitted(logs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the B and sigma of `atnx.mar.fit` for (counts, sets) values, without its tables."""
    before, after = (part - part.mean(axis=0) for part in (logs[:-1], logs[1:]))
    size = logs.shape[1]
    transition = least_squares(before, after, np.ones((size, size), dtype=bool))
    errors = after - before @ transition.T
    return transition, errors.T @ errors / (len(errors) - size - 1)


def _power(before: FloatArray, after: FloatArray, level: float) -> float:
    """Return how often the rise between two surveys exceeds what no change would give."""
    chance = (before[:, None] - before)[~np.eye(len(before), dtype=bool)]
    return float(np.mean(after[:, None] - before > np.quantile(chance, 1 - level)))


def years_to_detect(
    before: Any,
    after: Any,
    *,
    years: Iterable[float] = _LENGTHS,
    by: By | None = None,
    interval: float = 1,
    observation_error: float = 0.0,
    noise: float = 0.0,
    shocks: float | None = None,
    census: str = "start",
    replicates: int = 100,
    level: float = 0.05,
    power: float = 0.8,
    seed: int = 0,
    progress: Watcher = False,
) -> Detection:
    """Find how many years of monitoring would detect a loss of stability.

    Each of two states is surveyed for the same length of time. The loss is detected if the
    estimated modulus rises by more than it does, at the one-sided `level`, between two surveys of
    the first state.

    Parameters
    ----------
    before, after : Model, FoodChain or Linearization
        For a fished lake, pass ``linearize(lake, nets)``.
    years : sequence of float
        The lengths to try. Those with too few counts for a fit are left out.
    by, interval, observation_error, noise, shocks, census
        As in `survey`.
    replicates : int
        Surveys of each state.
    power : float
        The chance of detection that is asked for.
    """
    design = Design(by, interval, observation_error, noise, shocks, census)
    replicates = require_count("replicates", replicates, low=10, limit=limits.REPLICATES)
    limits.check_values(
        3.0 * replicates**2, "Every pair of surveys is compared: give fewer replicates."
    )
    level, power = require_number("level", level, 0, 0.5), require_number("power", power, 0, 1)
    listed = limits.POINTS.listed(
        years if isinstance(years, Iterable) else [years], "lengths of survey"
    )
    counts = dict(sorted({length: design.counts_in(length) for length in listed}.items()))
    if not counts:
        raise InputError("Give at least one length of survey in years.")
    states = {"before": _linear(before), "after": _linear(after)}
    sets = [list(linear.sets(design.by, census).index) for linear in states.values()]
    if set(sets[0]) != set(sets[1]):
        raise InputError(
            "Both states must be counted in the same sets, as the bias of a fit depends on their "
            f"number, but only one has {sorted(map(str, set(sets[0]) ^ set(sets[1])))[0]}. "
            "Choose with by the sets that both have."
        )
    longest = max(counts.values())
    counts = {length: count for length, count in counts.items() if count >= len(sets[0]) + 3}

    moduli: dict[str, FloatArray] = {}
    columns: dict[str, FloatArray] = {}
    with tracking(progress, len(states) * len(counts), "length") as report:
        for stream, (name, linear) in enumerate(states.items()):
            logs = observe(linear, design, longest, replicates, generator(seed, stream))[1]
            fits = []
            for count in counts.values():
                fits.append([fitted(series[:count])[0] for series in logs])
                report(stream * len(counts) + len(fits))
            moduli[name] = discrete.spectral_radius(np.array(fits))
            points = np.quantile(moduli[name], [0.5, 0.05, 0.95], axis=1)
            columns |= dict(zip([name, f"{name}_low", f"{name}_high"], points, strict=True))
    powers = [_power(*pair, level) for pair in zip(moduli["before"], moduli["after"], strict=True)]
    table = pd.DataFrame({"power": powers} | columns, pd.Index(list(counts), name="years"))
    enough = table.index[table["power"][::-1].cummin()[::-1] >= power]
    settings = {"replicates": replicates, "level": level, "power": power, "seed": seed}
    return Detection(
        years=float(enough[0]) if len(enough) else np.nan,
        table=table,
        truth=pd.Series({name: linear.modulus**interval for name, linear in states.items()}),
        attrs={name: linear.attrs for name, linear in states.items()}
        | design.settings()
        | settings,
    )
