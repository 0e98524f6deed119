"""One question, three answers: what chain theory, the ATN and MAR(1) say of losing a predator."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from atnx import mar
from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError, listing
from atnx._common.labels import as_name
from atnx._common.results import Result
from atnx._common.typing import BoolArray, FloatArray
from atnx._math import discrete
from atnx.chains import FoodChain
from atnx.experiments import reduction
from atnx.experiments.sampling import Design, generator, noisy_years
from atnx.experiments.scenario import Branch, Scenario
from atnx.fishing import Fisheries, as_fisheries
from atnx.mar.fitting import estimate
from atnx.mar.resampling import resample
from atnx.measures.changes import UNCLEAR, percent_change, verdicts
from atnx.model import Model
from atnx.model.model import require_model
from atnx.model.schema import DETRITUS
from atnx.stability.linear import SHOCKS, Linearization
from atnx.stability.linearization import linearize

CHAIN, ATN, MAR = LENSES = ("chain theory", "ATN", "MAR(1)")
QUANTITIES = ("biomass", "variability", "recovery rate")
WHOLE = "Whole web"
#: A change of less than this many percent counts as none.
NEGLIGIBLE = 2.0
_NO_ANSWER = "no answer"
_SIMULATED_YEARS, _DRAWS, _LEVEL = 200, 200, 0.9


@dataclass(frozen=True, eq=False)
class ThreeAnswers(Result):
    """The result of `three_answers`.

    Attributes
    ----------
    table : DataFrame
        A row for each `quantity`, `level` and `lens`: the value `before` and `after` the loss,
        `change_percent`, MAR(1)'s 90% interval for it from `low` to `high`, and the `answer`:
        "rises", "falls", "no change", "unclear" (the interval allows two of these) or "no answer".
        A change from a value of 0 or less has an answer, but no percentage.
    verdicts : DataFrame
        The answers side by side, and whether they `agree`: two or more are given, and all that
        are given are clear and the same. See `conflicts` for where they contradict each other.
    predator : str
    levels : dict
        The guilds of each level, from the base up to the predator.
    chain : FoodChain
        That matches the lake, in years.
    fit : atnx.mar.Fit
        Of the survey of the intact lake.
    notes : tuple of str
        Why a lens has no answer, and what else to keep in mind.
    attrs : dict
        The model, settings, seed and version that made it.
    """

    _stored_as = "atnx.experiments.ThreeAnswers"
    _figure = "stability.three_answers"

    table: pd.DataFrame
    verdicts: pd.DataFrame
    predator: str
    levels: dict[str, list[str]]
    chain: FoodChain
    fit: mar.Fit
    notes: tuple[str, ...]
    attrs: dict[str, Any]

    @property
    def conflicts(self) -> pd.Series:
        """For each question, whether two clear answers differ."""
        answers = self.verdicts[list(LENSES)]
        return answers.mask(answers.isin([UNCLEAR, _NO_ANSWER])).nunique(axis=1) > 1

    @property
    def disagreements(self) -> list[str]:
        """A sentence for each question on which the lenses differ."""
        return [
            f"{level}, {quantity}: " + "; ".join(f"{lens}: {row[lens]}" for lens in LENSES) + "."
            for (quantity, level), row in self.verdicts[self.conflicts].T.to_dict().items()
        ]

    def _count(self) -> str:
        agreed, split = self.verdicts.agree.sum(), self.conflicts.sum()
        return (
            f"Without {self.predator}, the lenses agree on {agreed} of {len(self.verdicts)} "
            f"questions, disagree on {split}, and leave {len(self.verdicts) - agreed - split} open."
        )

    def _summary(self) -> pd.DataFrame:
        return self.verdicts.copy()

    def _headline(self) -> str:
        return "\n".join([self._count(), *self.notes])

    def __repr__(self) -> str:
        return "\n".join([self._count(), self.verdicts.to_string(), *self.notes])


def _values(biomass: FloatArray, variability: FloatArray, recovery: Any) -> FloatArray:
    """Return one state's answers in the order of the table's questions, on the last axis."""
    return np.concatenate([biomass, variability, np.asarray(recovery)[..., None]], axis=-1)


def _by_chain(chain: FoodChain, below: int, notes: list[str]) -> FloatArray:
    try:
        return _values(
            chain.equilibrium()[:below], 1 / chain.invariability()[:below], chain.resilience()
        )
    except InputError as error:
        notes.append(f"The chain of {chain.levels} levels gives no answer. {error}")
        return np.full(2 * below + 1, np.nan)


def _by_simulation(linear: Linearization, totals: FloatArray) -> FloatArray:
    mean = totals.mean(axis=0)
    with np.errstate(invalid="ignore"):  # a level that dies out has no variability
        return _values(mean, totals.std(axis=0) / mean, -np.log(linear.modulus))


def _by_mar(
    transition: FloatArray, sigma: FloatArray, mean: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the values before and after, from (..., p, p) B with the predator last.

    The predator's whole biomass is taken away for good: a relative change of -1, whose effect on
    the log of the others is extended in a straight line.
    """
    rest = transition[..., :-1, :-1]
    shift = np.linalg.solve(np.eye(rest.shape[-1]) - rest, -transition[..., :-1, -1:])[..., 0]
    shift = np.where(discrete.spectral_radius(rest)[..., None] < 1, shift, np.nan)

    def state(matrix: FloatArray, noise: FloatArray, biomass: FloatArray) -> FloatArray:
        variance = np.diagonal(discrete.stationary_covariance(matrix, noise), axis1=-2, axis2=-1)
        deviation = np.sqrt(variance[..., : len(mean)])
        return _values(biomass, deviation, -np.log(discrete.spectral_radius(matrix)))

    with np.errstate(over="ignore"):
        after = state(rest, sigma[:-1, :-1], mean * np.exp(shift))
    return state(transition, sigma, np.broadcast_to(mean, shift.shape)), after


def _change(before: FloatArray, after: FloatArray) -> FloatArray:
    """Return a change that has the right sign from any baseline, and so gives the answer."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return 100 * (after - before) / np.abs(before)


def _mar_columns(fit: mar.Fit, mean: FloatArray, seed: int) -> dict[str, FloatArray]:
    sigma = fit.sigma.to_numpy()
    before, after = _by_mar(fit.B.to_numpy(), sigma, mean)
    draws = _change(*_by_mar(resample(fit, _DRAWS, seed, _LEVEL, "percentile").B, sigma, mean))
    tails = [(1 - _LEVEL) / 2, (1 + _LEVEL) / 2]
    low, high = pd.DataFrame(np.where(np.isinf(draws), np.nan, draws)).quantile(tails).to_numpy()
    return {"before": before, "after": after, "low": low, "high": high}


def _tables(
    labels: list[str], lenses: Mapping[str, Mapping[str, FloatArray]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    pairs = [(quantity, label) for quantity in QUANTITIES[:2] for label in labels]
    questions = pd.DataFrame([*pairs, (QUANTITIES[2], WHOLE)], columns=["quantity", "level"])
    parts = [questions.assign(lens=lens, **columns) for lens, columns in lenses.items()]
    table = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
    change = _change(table.before.to_numpy(), table.after.to_numpy())
    table.insert(5, "change_percent", percent_change(table.before, table.after))
    table["answer"] = verdicts(change, table.low, table.high, NEGLIGIBLE, _NO_ANSWER)
    table.loc[~(table.before > 0), ["low", "high"]] = np.nan
    answers = table.answer.to_numpy().reshape(-1, len(lenses))
    given = [[answer for answer in row if answer != _NO_ANSWER] for row in answers]
    agree = [len(row) > 1 and len(set(row)) == 1 and UNCLEAR not in row for row in given]
    side_by_side = pd.DataFrame(answers, pd.MultiIndex.from_frame(questions), list(lenses))
    return table, side_by_side.assign(agree=agree)


def _without(
    model: Model, fishing: Fisheries, intact: Linearization, predator: BoolArray
) -> Linearization:
    """Return the lake after the predator has died out and is no longer stocked."""
    branch = Scenario(remove=intact.biomass.index[predator])._branch(Branch(model))
    return linearize(branch.model, fishing, start=intact.biomass * ~predator)


def three_answers(
    model: Model,
    predator: str | None = None,
    fishing: Fisheries = None,
    *,
    levels: reduction.Levels | None = None,
    years: int = 50,
    observation_error: float = 0.0,
    shocks: float = SHOCKS,
    seed: int = 0,
) -> ThreeAnswers:
    """Ask chain theory, the ATN and MAR(1) what the loss of a predator does to a lake.

    Theory shortens a chain that has the lake's biomasses and flows. The ATN simulates the lake with
    and without the predator. MAR(1) forecasts from a survey of the intact lake alone.

    Parameters
    ----------
    predator : str, optional
        A fish species or a consumer. By default, the one that feeds highest.
    fishing
        As in `linearize`.
    levels : mapping, optional
        Names for each level below the predator, from the base up. By default the producers, the
        consumers, and the fish species that the predator eats.
    years, observation_error
        Of the survey, which counts the season's mean of each level once a year.
    shocks : float
        Standard deviation of the yearly shocks to each log biomass.
    """
    require_model(model)
    design = Design(None, 1, observation_error, 0.0, require_number("shocks", shocks), "mean")
    fishing = as_fisheries(fishing)
    intact = linearize(model, fishing)
    alive = intact.biomass.to_numpy() > 0
    predator = reduction.top_predator(model, alive) if predator is None else predator
    predator = as_name(predator) if isinstance(predator, Real) else predator
    if not isinstance(predator, str):
        raise InputError(f"predator must be the name of a species or a guild, not {predator!r}.")
    lost = reduction.predator_guilds(model, predator, alive)
    below = reduction.chain_levels(model, lost, alive, levels)
    if predator in below:
        raise InputError(f"{predator!r} is the predator. Give the level below it another label.")
    masks = below | {predator: lost}
    years = require_count("years", years, low=2 * len(masks) + 2, limit=limits.YEARS)
    chain = reduction.matching_chain(intact, masks, shocks)
    states = intact, _without(model, fishing, intact, lost)

    sums, length = np.array(list(masks.values())).T, max(years, _SIMULATED_YEARS)
    totals = [noisy_years(one, design, length, 1, generator(seed))[0] @ sums for one in states]
    if not totals[0][:years].all():
        raise InputError("A level died out in the survey of the intact lake. Lower the shocks.")
    errors = observation_error * generator(seed, 1).standard_normal((years, len(masks)))
    logs = pd.DataFrame(np.log(totals[0][:years]) + errors, columns=list(masks))
    fit = estimate(mar.Prepared(logs, logs[[]], np.arange(years), np.zeros(years, dtype=np.intp)))

    notes = [
        f"The lake {name} {predator} does not return to its fixed point, so its recovery rate is "
        "not positive and has no percent change, and its variability includes its own cycle."
        for name, state in zip(("with", "without"), states, strict=True)
        if not state.stable
    ]
    others = alive & ~lost & (model.parameters.kind < DETRITUS)
    if (followers := others & (states[1].biomass == 0)).any():
        notes.append(f"In the ATN, these die out too: {listing(followers.index[followers])}.")
    if not fit.stable:
        notes.append("The fitted B is unstable, so MAR(1) has no variability to compare with.")
    theory = (
        _by_chain(one, len(below), notes) for one in (chain, chain.replace(levels=len(below)))
    )
    simulated = map(_by_simulation, states, (series[:, :-1] for series in totals))
    table, side_by_side = _tables(
        list(below),
        {
            CHAIN: dict(zip(("before", "after"), theory, strict=True)),
            ATN: dict(zip(("before", "after"), simulated, strict=True)),
            MAR: _mar_columns(fit, np.exp(logs.to_numpy()[:, :-1].mean(axis=0)), seed),
        },
    )
    settings = {"years": years, "observation_error": observation_error, "shocks": shocks}
    return ThreeAnswers(
        table=table,
        verdicts=side_by_side,
        predator=predator,
        levels={label: intact.biomass.index[mask].tolist() for label, mask in masks.items()},
        chain=chain,
        fit=fit,
        notes=tuple(notes),
        attrs=intact.attrs | settings | {"seed": seed},
    )
