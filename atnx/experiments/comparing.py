"""Run scenarios beside an untouched control, from a settled lake."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common import limits
from atnx._common.checks import require_count, require_number, require_seed
from atnx._common.errors import InputError, warn
from atnx._common.labels import as_names, distinct_names
from atnx._common.progress import Watcher, check_cancel, tracking
from atnx._common.provenance import provenance
from atnx.experiments import caveats, settling
from atnx.experiments.aftermath import Aftermath, Follower
from atnx.experiments.branches import completed, each_branch
from atnx.experiments.comparison import CONTROL, Comparison, all_guilds, stacked
from atnx.experiments.scenario import Branch, Scenario, living_species
from atnx.experiments.starts import replicate_count, starting_point
from atnx.fishing import Fisheries, Fishing, as_fisheries, fishing_record
from atnx.measures.baselines import UnsettledWarning
from atnx.measures.regimes import FADED
from atnx.measures.selection import By, members
from atnx.model import Model
from atnx.model.model import require_model
from atnx.simulation.dating import period

USUAL_YEARS, _FEWEST_YEARS = 160, 4


def _named(scenarios: Any) -> dict[str, Scenario]:
    if isinstance(scenarios, Scenario | Fishing):
        scenarios = {"scenario": scenarios}
    if not hasattr(scenarios, "items"):
        raise InputError("Give the scenarios by name, as in {'no zander': Scenario(remove=...)}.")
    limits.SCENARIOS.check(len(scenarios), "scenarios", "Compare fewer at a time.")
    distinct_names("scenarios", scenarios.keys())
    named = {}
    for name, (_, entry) in zip(as_names(scenarios.keys()), scenarios.items(), strict=True):
        if not isinstance(entry, Scenario | Fishing):
            raise InputError(f"{name!r} must be an atnx.Scenario, not {type(entry).__name__}.")
        named[name] = Scenario(entry) if isinstance(entry, Fishing) else entry
    if not named.keys() - {CONTROL}:
        raise InputError("Give at least one scenario beside the control.")
    return named


def _control(given: Scenario | None, fishing: Fisheries, forcing: Any) -> Scenario:
    if given is None:
        return Scenario(fishing, forcing=forcing)
    if fishing is not None or forcing is not None:
        raise InputError(
            f"Give the control's fishing and forcing once: in {CONTROL!r}, or beside it."
        )
    if given.remove or given.effort:
        raise InputError(
            "The control cannot remove species or change a fleet's effort. Edit the model first, "
            "with Model.without or Model.edit_fleet."
        )
    return given


def model_and_draws(model: Any, draws: Any) -> tuple[Model, list[Model]]:
    """Return the model, and those that are run: its draws if it has any."""
    if not isinstance(model, Model) and hasattr(model, "draws") and hasattr(model, "model"):
        model, draws = model.model, model if draws is None else draws
    require_model(model)
    if draws is None:
        return model, [model]
    draws = getattr(draws, "draws", draws)
    draws = draws() if callable(draws) else draws
    models = limits.REPLICATES.listed(draws, "draws", "Give fewer.") if np.iterable(draws) else []
    if not models or not all(isinstance(entry, Model) for entry in models):
        raise InputError("draws must be several models, or a calibration that gives them.")
    if any(set(entry.names) != set(model.names) for entry in models):
        raise InputError("Each of the draws must have the same guilds as the model.")
    return model, models


def shared_years(years: int | None, first_year: int | None, scenarios: list[Scenario]) -> range:
    """Return the years that all scenarios run, as they are labelled."""
    gears = tuple(entry for one in scenarios for entry in as_fisheries(one.fishing))
    tables = [one.forcing for one in scenarios if one.forcing is not None]
    forcing = pd.concat(tables).sort_index() if tables else None
    span = period(years, first_year, gears, forcing, None, USUAL_YEARS)
    if span.years < _FEWEST_YEARS:
        raise InputError(
            f"A comparison needs at least {_FEWEST_YEARS} years, and this one has {span.years}"
            f"{', as its tables do' * (years is None)}. Give more (--years, or years=)."
        )
    return range(span.first, span.last + 1)


def _branches(
    model: Model, control: Scenario, scenarios: Mapping[str, Scenario], years: range
) -> dict[str, Branch]:
    branches = {CONTROL: control._branch(Branch(model), years)}
    for name, scenario in scenarios.items():
        try:
            branches[name] = scenario._branch(branches[CONTROL], years)
            for entry in branches[name].fishing:
                entry.gear.selectivity(branches[name].model)
        except InputError as error:
            raise InputError(f"Scenario {name!r}: {error}") from error
    return branches


@dataclass(frozen=True)
class _Replicate:
    """One draw of the model, the phase and the weather, with its control."""

    branches: dict[str, Branch]
    opening: xr.Dataset | None
    control: xr.Dataset
    follower: Follower
    options: dict[str, Any]

    def outcome(self, name: str, first: bool) -> tuple[xr.Dataset, Aftermath | None]:
        branch = self.branches[name]
        try:
            run = branch.run(self.control.sizes["year"], self.opening, **self.options)
        except InputError as error:
            raise InputError(f"Scenario {name!r}: {error}") from error
        if run.attrs["status"] != "ok":
            return run, None
        return run, self.follower.judge(branch, run, attractor=first and bool(branch.removed))


def _all_done(results: list[Any]) -> list[Any]:
    if any(result is None for result in results):
        raise RuntimeError("A run of the comparison raised an error; the warning above names it.")
    return results


def _extinctions(outcomes: Mapping[str, list[Any]], model: Model) -> pd.DataFrame:
    species = pd.Index(list(living_species(model)), name="species")
    shares = [
        pd.DataFrame([species.isin(one.lost) for _, one in found if one], columns=species).mean()
        for found in outcomes.values()
    ]
    return pd.DataFrame(shares, pd.Index(list(outcomes), name="scenario"), species, dtype=float)


def compare(
    model: Any,
    scenarios: Mapping[str, Scenario | Fishing] | Scenario | Fishing,
    years: int | None = None,
    by: By = "group",
    *,
    fishing: Fisheries = None,
    forcing: Any = None,
    first_year: int | None = None,
    noise: float = 0.0,
    replicates: int | None = None,
    seed: int = 0,
    level: float = 0.95,
    draws: Iterable[Model] | Any = None,
    settle: int | xr.Dataset | None = None,
    workers: int | None = None,
    progress: Watcher = False,
    cancel: Event | None = None,
    **options: Any,
) -> Comparison:
    """Settle a lake, then run scenarios beside a control over the same years and weather.

    Parameters
    ----------
    model : Model or calibration
        A calibration brings its own `draws`.
    scenarios : mapping of names to Scenario
        One that is named "control" sets the control, and with it the lake that settles.
    years : int, optional
        Counted from the end of settling. Their second half is measured. By default 160, or as many
        as the tables of forcing have.
    by : str, list or mapping
        The sets of guilds to report on, as in `atnx.measures.totals`.
    fishing, forcing : optional
        Of the control. The lake settles under the gears that fish alike in every year.
    first_year : int, optional
        The label of the first year: by default 1, or the first of tables that go by the calendar.
    noise : float
        The weather, as in `atnx.simulate`.
    replicates : int, optional
        Pairs of control and scenario, each with its own weather, starting phase and draw. By
        default one at rest, one for each phase of a cycle, and 40 where chance plays a part.
    level : float
        The share of outcomes that the intervals cover.
    draws : models or calibration, optional
        Draws of the model's parameters. Each is settled, and compared with its own control.
    settle : int or result, optional
        In place of `atnx.settle`: a number of years, which may be 0, or a run to go on from.
    workers : int, optional
        Threads; by default one for each core.
    progress, cancel, **options
        As in `atnx.settle`. Progress counts runs.

    Examples
    --------
    >>> import atnx
    >>> outcome = compare(atnx.load("demo"), {"no zander": Scenario(remove="Zander")}, years=40)
    >>> outcome.table.mean_verdict["no zander", "Cisco"]
    'rises'
    """
    model, models = model_and_draws(model, draws)
    settling.require_solver_options(options)
    named = _named(scenarios)
    control = _control(named.pop(CONTROL, None), fishing, forcing)
    span = shared_years(years, first_year, [control, *named.values()])
    noise, seed = require_number("noise", noise, 0, 1), require_seed(seed, bits=63)
    level = require_number("level", level, 0, 1, above=True)
    if replicates is not None:
        replicates = require_count("replicates", replicates, limit=limits.REPLICATES)
    if not (settle is None or isinstance(settle, xr.Dataset)):
        settle = require_count("settle", settle, 0, limit=limits.YEARS)
    if len(models) > 1 and any(isinstance(entry.edit, Model) for entry in named.values()):
        raise InputError("With draws, a scenario's edit must be a function, to apply to each draw.")
    if isinstance(by, Iterable) and not isinstance(by, str | Mapping):
        by = list(by)
    plans = [_branches(entry, control, named, span) for entry in models]
    members(guilds := all_guilds(one.model for one in plans[0].values()), by)

    def check_size(count: int) -> None:
        series = sum(
            5 + 2 * len([*one.fishing, *one.model.fleet_names]) for one in plans[0].values()
        )
        values = float(count * series * len(span) * guilds.size)
        limits.check_values(values, "Compare fewer scenarios, years or replicates at a time.")

    def heartbeat(_years: int) -> None:
        check_cancel(cancel)

    check_size(max(len(models), replicates or 1))
    starts = _all_done(
        each_branch(
            lambda plan: starting_point(plan[CONTROL], settle, heartbeat, options),
            plans,
            workers,
            progress if len(plans) > 1 and not callable(progress) else False,
            cancel,
        )
    )
    check_size(count := replicate_count(starts, noise, replicates))

    def begin(number: int) -> _Replicate:
        turn, draw = divmod(number, len(plans))
        lead_in, weather = np.random.default_rng([seed, number]).integers(2**63, size=2).tolist()
        branch, common = plans[draw][CONTROL], options | {"noise": noise, "progress": heartbeat}
        opening = starts[draw].opening(branch, turn + draw, common | {"seed": lead_in})
        common |= {"seed": weather if noise else 0, "first_year": span[0], "by_gear": True}
        run = completed(branch.run(len(span), opening, **common))
        follower = Follower(branch, run, FADED, options, heartbeat)
        return _Replicate(plans[draw], opening, run, follower, common)

    pairs = [(name, number) for name in named for number in range(count)]
    with tracking(progress, count + len(pairs), "run") as report:
        begun = _all_done(
            each_branch(begin, range(count), workers, lambda state: report(state.done), cancel)
        )
        ended = _all_done(
            each_branch(
                lambda pair: begun[pair[1]].outcome(pair[0], pair[1] == 0),
                pairs,
                workers,
                lambda state: report(count + state.done),
                cancel,
            )
        )
    outcomes = {name: ended[n * count : (n + 1) * count] for n, name in enumerate(named)}

    notes = caveats.start_notes(starts, begun[0].control, plans[0][CONTROL], by)
    for text in notes:
        warnings.warn(text, UnsettledWarning, stacklevel=2)
    if settle is None and (far := getattr(starts[0].run, "attrs", {}).get("drift")):
        notes.append(far)
        warn(far)
    notes += [text for name, one in named.items() for text in caveats.ends_early(name, one, span)]
    notes += [text for name in named for text in caveats.scenario_notes(name, outcomes[name], by)]
    runs = {CONTROL: [one.control for one in begun]}
    runs |= {name: [run for run, _ in found] for name, found in outcomes.items()}
    record = {
        "model": model.to_json(),
        "name": model.settings.name,
        "biomass_unit": model.settings.biomass_unit,
        "fishing": fishing_record(control.fishing),
        "scenarios": {name: entry.describe() for name, entry in named.items()},
        "control": control.describe(),
        "years": len(span),
        "noise": noise,
        "seed": seed,
        "level": level,
        "draws": len(models) if models != [model] else 0,
        "replicates": count,
    }
    return Comparison(
        series=stacked(runs, guilds),
        by=by,
        extinctions=_extinctions(outcomes, plans[0][CONTROL].model),
        runs={name: found[0] for name, found in runs.items()},
        notes=tuple(notes),
        attrs=provenance("comparison", **record, **starts[0].record(), **options),
    )
