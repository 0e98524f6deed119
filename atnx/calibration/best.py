"""Find the fishing that gives the most catch for the least variability, within limits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common import limits
from atnx._common.checks import require_count, require_number, require_seed
from atnx._common.errors import InputError, listing, suggest, warn
from atnx._common.labels import labelled
from atnx._common.progress import Watcher, tracking
from atnx._common.provenance import provenance
from atnx._common.typing import FloatArray
from atnx.calibration import front_caveats
from atnx.calibration.choices import MOST_EFFORT, Fishery, choices_of, quarry
from atnx.calibration.crew import Crew
from atnx.calibration.front import TODAY, UNFISHED, VARIABILITY, FishingFront
from atnx.calibration.frontier import CATCH, LANDINGS_CV, SHARES, WEB_CV, Limits, Search, pareto
from atnx.calibration.msy import RUNS_A_SPECIES, lowest, yields_within_web
from atnx.calibration.trials import Outcomes, Trials, alive_in
from atnx.experiments import settling
from atnx.experiments.comparing import USUAL_YEARS, model_and_draws
from atnx.experiments.scenario import Branch, living_species
from atnx.fishing.gears import by_name
from atnx.model import Model
from atnx.simulation.weather import require_noise, weather_acts_on

#: Without weather, a lake that is at rest or that fishing brings to rest has no CV to compare.
USUAL_NOISE = 0.1
#: At least so many runs are in memory together.
_AT_ONCE = 16
_FEWEST_YEARS = 10


def _floors(model: Model, floor: Any) -> tuple[FloatArray, list[str]]:
    """Return the floor of each living species, and the same in words."""
    species = living_species(model)
    if labelled(floor) is None:
        share = require_number("floor, a share of the unfished biomass,", floor or 0, high=1)
        words = [f"no species below {100 * share:g}% of its unfished biomass"]
        return np.full(len(species), share), words * bool(share)
    floors, given = np.zeros(len(species)), by_name("floor", floor, high=1)
    for name, share in given.items():
        chosen = model.select(name)
        whole = np.array([chosen[own].all() for own in species.values()])
        if not whole.any():
            raise InputError(f"A floor holds for whole, living species, and {name!r} is none.")
        floors[whole] = share
    each = listing(f"{name} at {100 * share:g}%" for name, share in given.items())
    return floors, [f"at least {each} of the unfished biomass"] * bool(given)


def _tables(
    fisheries: Sequence[Fishery], found: Outcomes, rules: Limits, species: list[str]
) -> dict[str, Any]:
    """Return the fields of a `FishingFront` that have a row for each fishery."""
    scores, rows = rules.scores(found), pd.RangeIndex(len(fisheries), name="fishery")
    allowed = (found.status == "ok") & (rules.excess(scores) == 0)
    rivals, on_front = allowed & (found.catch > 0), np.zeros(len(rows), dtype=bool)
    on_front[rivals] = pareto(scores[rivals, CATCH], scores[rivals, rules.column])
    columns: dict[str, Any] = {
        name: [getattr(one, name) for one in fisheries] for name in ("gear", "size", "effort")
    }
    columns |= {"landings": found.catch, "web_cv": found.web_cv, "landings_cv": found.landings_cv}
    columns["lowest_species"], columns["lowest_share"] = lowest(scores[:, SHARES], species)
    columns |= {"allowed": allowed, "on_front": on_front, "status": found.status.tolist()}
    names, caught = pd.Index(species, name="species"), (found.landed > 0).any(axis=0)
    return {
        "table": pd.DataFrame(columns, rows),
        "shares": pd.DataFrame(scores[:, SHARES], rows, names),
        "landings": pd.DataFrame(found.landed[:, caught], rows, names[caught]),
        "efforts": pd.DataFrame([dict(one.parts) for one in fisheries], rows, dtype=float),
        "fishing": [one.fishing for one in fisheries],
        "fleets": [dict(one.fleets) for one in fisheries],
    }


def best_fishing(
    model: Any,
    gears: Any = None,
    *,
    floor: float | Mapping[str, float] | None = 0.4,
    max_cv: float | None = None,
    variability: str = "web_cv",
    sizes: tuple[float, float] | None = None,
    max_effort: float | None = None,
    years: int = USUAL_YEARS,
    noise: float | None = None,
    seed: int = 0,
    msy: bool = True,
    settle: xr.Dataset | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Watcher = False,
    cancel: Event | None = None,
    **options: Any,
) -> FishingFront:
    """Search gears, mesh sizes and efforts for the trade-off between yield and stability.

    Parameters
    ----------
    model : Model or calibration
        With a calibration, the best fishery is also tried in each of its draws.
    gears : one, several, or a mapping from names to them, optional
        Each is a `Gear`; a function from a size in cm to a `Gear`; or "gillnet", "trawl", "stages",
        "species" or "fleets". By default, those that suit the model.
    floor : float or mapping
        The share of its unfished biomass that each living species must keep; or shares by species,
        group or kind.
    max_cv : float, optional
        The most `variability` that is allowed.
    variability : "web_cv" or "landings_cv"
        What the front sets against the catch.
    sizes : (least, greatest), optional
        In cm. By default, a little beyond the lengths of the catchable guilds.
    max_effort : float, optional
        By default a mortality of 3 a season, or 8 times the effort of the model's fleets.
    years : int
        Each fishery runs for so long from the settled lake. The second half is measured.
    noise : float, optional
        The weather, as in `atnx.simulate`, and the same for all. By default 0.1; with 0, the
        lake's own cycle alone.
    seed : int
        Of the weather and the search.
    msy : bool
        Whether to find each species' maximum sustainable yield too.
    settle : result, optional
        That of `atnx.settle`, to save doing it again.
    workers, scheduler : optional
        Threads, by default one for each core; or a Dask cluster. The result is the same.
    progress, cancel, **options
        As in `atnx.settle`. Progress counts runs.

    Returns
    -------
    atnx.calibration.FishingFront

    Examples
    --------
    >>> import atnx
    >>> found = best_fishing(atnx.load("demo"), atnx.Gillnet(30, 4), years=40, msy=False)
    >>> round(float(found.best.lowest_share), 1)
    0.4
    """
    model, draws = model_and_draws(model, None)
    given, model = model, settling.timeless(model)
    settling.require_solver_options(options)
    if variability not in VARIABILITY:
        raise InputError(
            f"There is no variability {variability!r}. {suggest(variability, VARIABILITY)}"
        )
    floors, words = _floors(model, floor)
    if max_cv is not None:
        max_cv = require_number("max_cv", max_cv)
        words.append(f"{VARIABILITY[variability]} at most {100 * max_cv:g}%")
    if max_effort is not None:
        max_effort = require_number("max_effort", max_effort, high=1e3, above=True)
    years = require_count("years", years, _FEWEST_YEARS, limit=limits.YEARS)
    limits.check_values(3 * _AT_ONCE * years * len(model.names), "Search over fewer years.")
    weather = weather_acts_on(model.parameters)
    noise = USUAL_NOISE * bool(weather) if noise is None else require_noise(model.parameters, noise)
    seed, crew = require_seed(seed, bits=63), Crew(workers, scheduler, cancel)
    if not (settle is None or (isinstance(settle, xr.Dataset) and "next_biomass" in settle)):
        raise InputError("settle must be the result of atnx.settle for this model.")

    start = crew.settled(Branch(model), settle, options, progress)
    assert start.run is not None
    alive = alive_in(start.run, model)
    choices = choices_of(model, alive, gears, sizes, max_effort)
    lake = partial(Trials, start=start.run, years=years, noise=noise, seed=seed, options=options)
    trials, search = lake(model), Search(choices, seed)
    stocks = quarry(model, alive) if msy else {}
    known = [trials.unfished] + [Fishery(TODAY, effort=1.0)] * any(trials.fleets.values())
    if reserved := {UNFISHED, TODAY} & {choice.name for choice in choices}:
        raise InputError(
            f"The name {reserved.pop()!r} stands for a row of its own. Rename the gear."
        )
    draws = [] if draws == [given] else [settling.timeless(draw) for draw in draws]
    total = len(known) + search.most_runs + RUNS_A_SPECIES * len(stocks) + len(draws) + 1

    with tracking(progress, total, "run") as crew.report:
        trial = partial(trials.run, crew=crew)
        if (base := trial(known)).status[0] != "ok":
            raise InputError(f"The unfished web cannot be run ({base.status[0]}). Lower the noise.")
        unfished = pd.Series(base.unfished, trials.species)
        column = WEB_CV if variability == "web_cv" else LANDINGS_CV
        rules = Limits(unfished.to_numpy(), floors, column, np.inf if max_cv is None else max_cv)
        found = Outcomes.joined([base, search.run(trial, rules, base.web_cv[0])])
        fisheries, curves = known + search.fisheries, pd.DataFrame()
        if stocks:
            own = max_effort if max_effort and not trials.fleets else MOST_EFFORT
            curves = yields_within_web(stocks, trial, unfished, own)
        record = {
            "model": given.to_json(),
            "name": model.settings.name,
            "biomass_unit": model.settings.biomass_unit,
            "limits": " and ".join(words) or "no limits",
            "floors": dict(zip(trials.species, floors.tolist(), strict=True)),
            "max_cv": max_cv,
            "variability": variability,
            "years": years,
            "noise": noise,
            "weather": weather,
            "seed": seed,
            "draws": len(draws),
        }
        result = FishingFront(
            **_tables(fisheries, found, rules, trials.species),
            curves=curves,
            notes=(),
            attrs=provenance("fishing front", **record, **start.record(), **options),
        )
        alarms = front_caveats.of_runs(result, start.run)
        notes = front_caveats.of_setting(result, given is not model)
        if (best := result.best) is not None:
            chosen = fisheries[best.name]
            notes += front_caveats.of_edges(chosen, choices)
            if draws:
                notes.append(front_caveats.of_draws(draws, lake, chosen, rules, crew))
            notes += front_caveats.of_long_run(result, model, lake, chosen, crew)
        crew.report(total)
    for text in alarms:
        warn(text)
    return replace(result, notes=(*alarms, *notes))
