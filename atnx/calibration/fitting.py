"""Fit a model's rates to surveys and catches."""

from collections.abc import Iterable
from dataclasses import replace
from threading import Event
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_count, require_seed
from atnx._common.errors import InputError, listing, warn
from atnx._common.labels import as_names
from atnx._common.progress import Watcher, tracking
from atnx._common.provenance import provenance
from atnx._common.typing import FloatArray
from atnx._common.warned import collected
from atnx.calibration import fit_caveats, posterior, records, skill
from atnx.calibration.optimising import ROUNDS, Optimum, Work, optimise
from atnx.calibration.records import BIOMASS, CATCH, Series
from atnx.calibration.result import Calibration, verdict
from atnx.calibration.setting import Setting
from atnx.ensemble.backends import check_choice
from atnx.experiments.settling import require_solver_options
from atnx.fishing import Fisheries, Fishing, as_fisheries, fishing_record, from_catches
from atnx.model import Model
from atnx.model.model import require_model
from atnx.simulation.forcing import forcing_record, forcing_table
from atnx.simulation.harvest import at_efforts

#: No survey can show an error of this size, and the runs take a third less time than at 1e-6.
RTOL = 1e-5
_RECORDS_EACH = 2
#: A forecast that is this much worse than the unfitted one is warned of, beside being reported.
_MUCH_WORSE = 1.1


class _Fit(NamedTuple):
    optimum: Optimum
    draws: FloatArray
    refused: float
    courses: pd.DataFrame
    shortfall: FloatArray


def _require_enough(series: list[Series], targets: list[str]) -> None:
    free = records.free_records(series)
    if free < _RECORDS_EACH * max(len(targets), 1):
        count, most = sum(len(one.values) for one in series), free // _RECORDS_EACH
        raise InputError(
            f"{max(len(targets), 1)} parameters are more than the data can bear: the years that "
            f"are fitted have {count} records, of which {count - free} go to the scales, and each "
            f"parameter needs {_RECORDS_EACH}. "
            + (f"Fit at most {most}, or give more records." if most else "Give more records.")
        )


def _fit(
    setting: Setting, targets: list[str], last: int, starts: int, draws: int, seed: int, work: Work
) -> _Fit:
    """Fit the records up to the year `last`, and run the result through all the years."""
    known = {(one.kind, one.name) for one in records.up_to(setting.series, last)}
    series = [one for one in setting.series if (one.kind, one.name) in known]
    whole = setting.problem(targets, setting.years[-1], series)
    rng = np.random.default_rng(seed)
    optimum = optimise(setting.training(targets, last), starts, rng, work)
    points, refused = posterior.draw_points(optimum, draws, rng, work)
    best = whole.coordinates.inside(optimum.peaks[0].point)
    batch = whole.run(np.vstack([best, np.zeros(len(targets)), points]), work.workers)
    courses = skill.course_table(whole, whole.courses(batch), last)
    work.advance(1)
    factors = whole.coordinates.factors(points)
    return _Fit(optimum, factors, refused, courses, whole.shortfalls(batch)[0])


def _driving(table: pd.DataFrame, model: Model, years: range, notes: list[str]) -> list[Fishing]:
    """Return the fishing that takes the catches, and note the years that they leave open."""
    table = table.loc[years[0] : years[-1]].dropna(axis=1, how="all")
    for name, column in table.items():
        known = column.dropna().index
        if gaps := [year for year in range(known[0], known[-1]) if year not in known]:
            notes.append(f"{name} has no catch on record in {listing(gaps)}, so none is taken.")
        if known[-1] < years[-1]:
            then = "the model's own fleets fish it" if model.fleet_names else "none is taken"
            notes.append(f"The catches of {name} end in {known[-1]}. After that, {then}.")
    fishing = from_catches(table)
    return [
        replace(one, name=f"{one.name} catch") if one.name in model.fleet_names else one
        for one in fishing
    ]


def _series_table(fit: _Fit, errors: pd.DataFrame) -> pd.DataFrame:
    weights = fit.optimum.weights
    scale = fit.courses.scale.groupby(["kind", "name"], sort=False).first()
    columns = {
        "records": [len(one.values) for one in weights.problem.series],
        "scale": scale,
        "sd": weights.sd,
        "autocorrelation": weights.memory,
    }
    table = pd.DataFrame(columns).join(skill.series_skill(errors))
    return table.assign(held_out=table.held_out.fillna(0).astype(int))


def calibrate(
    model: Model,
    biomass: Any,
    catch: Any = None,
    *,
    parameters: str | Iterable[str] | None = None,
    absolute: bool | str | Iterable[str] = False,
    catches: str = "drive",
    fishing: Fisheries = None,
    forcing: Any = None,
    start: Any = None,
    first_year: int | None = None,
    years: int | None = None,
    holdout: int | None = None,
    starts: int = 4,
    draws: int = 40,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Watcher = False,
    cancel: Event | None = None,
    **options: Any,
) -> Calibration:
    """Fit factors on a model's rates to surveys, and test the fit on years that it has not seen.

    Parameters
    ----------
    biomass : DataFrame, mapping or path
        Surveys of guilds, species or groups, long or wide, by year. They are compared with the
        season's mean. Gaps are fine.
    catch : DataFrame, mapping or path, optional
        Catches in the same form, in the model's unit and with their discards.
    parameters : str or sequence of str, optional
        Targets, as in `atnx.model.Targets`. By default, up to 12 of `usual_targets` for the names
        that have records: those that move the fitted years most, and in different ways.
    absolute : bool, str or sequence of str
        The surveys that are in the model's unit. Each of the others has a scale of its own.
    catches : {"drive", "fit"}
        Whether the run takes the catches as given, or its fleets and gears are fitted to them.
    fishing, forcing, start
        As in `atnx.simulate`.
    first_year, years : int, optional
        By default the run starts in year 1, or with the earliest table by the calendar, and ends
        with the last survey. An earlier first year lets the model settle before the surveys.
    holdout : int, optional
        The last survey years, by default a fifth, whose records only test the fit. With 0 every
        year is fitted, and the skill is that of a second fit, made without the last fifth.
    starts : int
        Searches: one from the model's own values, and the others from seeded points.
    draws : int
        Sets of values to keep, for the bands of the figure and for `atnx.compare`.
    seed : int
        Of the starts and the draws.
    workers, scheduler : optional
        Threads, by default one for each core; or a Dask cluster, which then runs the starts.
    progress, cancel, **options
        As in `atnx.settle`, with `rtol` 1e-5 by default.

    Returns
    -------
    atnx.calibration.Calibration

    Examples
    --------
    >>> import atnx
    >>> lake = atnx.load("demo")
    >>> truth = atnx.model.Targets(lake, "metabolic_rate:Cisco").edit(factors=[1.1])
    >>> surveys = atnx.simulate(truth, 15).mean_biomass.to_pandas()[["Cisco2", "Zander3"]]
    >>> fit = calibrate(lake, surveys, parameters="metabolic_rate:Cisco")
    >>> fit.parameters.factor.round(2).tolist()
    [1.1]
    """
    require_model(model)
    require_solver_options(options)
    if catches not in ("drive", "fit"):
        raise InputError(f'catches must be "drive" or "fit", not {catches!r}.')
    if catches == "fit" and catch is None:
        raise InputError("Catches are to be fitted, but there is no table of them.")
    starts = require_count("starts", starts, limit=limits.STARTS)
    draws, seed = require_count("draws", draws, 2, limit=limits.DRAWS), require_seed(seed, bits=63)
    workers = check_choice(workers, False, scheduler)

    notes: list[str] = []
    surveys = records.without_zeros(BIOMASS, records.matched(BIOMASS, biomass, model, notes), notes)
    caught = None if catch is None else records.matched(CATCH, catch, model, notes)
    drivers = {"forcing": forcing_table(forcing), "start": start}
    fisheries = as_fisheries(fishing)
    span = records.run_years(
        surveys, caught, fishing=fisheries, first_year=first_year, years=years, **drivers
    )
    if caught is not None and catches == "drive":
        fisheries, caught = (*fisheries, *_driving(caught, model, span, notes)), None
    elif caught is not None:
        caught = records.without_zeros(CATCH, caught.loc[span[0] : span[-1]], notes)
    series = records.all_series(surveys, caught, absolute)
    setting = Setting(model, series, span, fisheries, {"rtol": RTOL} | options | drivers)

    last = records.last_fitted_year(surveys, holdout)
    tested = last if holdout != 0 else records.last_fitted_year(surveys, None)
    known = records.up_to(series, tested)
    targets = [] if parameters is None else as_names(parameters)
    if parameters is not None and not targets:
        raise InputError("parameters is empty. Name some, or leave it out for the usual ones.")
    _require_enough(known, targets)
    if not any(
        one.kind == BIOMASS and len(surveys[one.name].loc[tested + 1 :].dropna()) for one in known
    ):
        raise InputError(
            f"No survey has records both up to {tested} and after it, so no forecast can be "
            "tested. Change the number of years that are held out."
        )
    if late := [name for name in surveys if surveys[name].first_valid_index() > last]:
        notes.append(f"Not used, since all their records are held out: {listing(late)}.")

    steps, done = (starts + ROUNDS + posterior.PASSES + 2) * len({last, tested}), [0]
    with tracking(progress, steps, "step") as report:

        def advance(count: int) -> None:
            done[0] += count
            report(done[0])

        work = Work(workers, scheduler, cancel, advance)
        if not targets:
            targets = setting.usual(tested, workers)
            notes.append(f"No parameters were named, so these were chosen: {', '.join(targets)}.")
        fit = trial = _fit(setting, targets, last, starts, draws, seed, work)
        if tested != last:
            with collected():
                trial = _fit(setting, targets, tested, starts, 2, seed, work)
            notes.append(
                f"Every year is fitted. The skill is that of a second fit, up to {tested}."
            )

    record = {
        "model": model.to_json(),
        "fishing": fishing_record(fisheries),
        "forcing": "" if forcing is None else forcing_record(drivers["forcing"]),
        "years": (span[0], span[-1]),
        "held_out": (int(surveys.index[surveys.index > tested][0]), int(surveys.index[-1])),
        "absolute": [one.name for one in series if one.kind == BIOMASS and not one.is_index],
        "catches": catches,
        "starts": starts,
        "seed": seed,
        "rtol": RTOL,
    }
    return _calibration(setting, fit, trial, notes, record | options)


def _calibration(
    setting: Setting, fit: _Fit, trial: _Fit, notes: list[str], record: dict[str, Any]
) -> Calibration:
    """Gather the result of `fit`, with the skill of `trial`, and warn of what is plainly wrong."""
    targets = fit.optimum.weights.problem.ready.targets
    table, errors = posterior.parameter_table(fit.optimum), skill.forecast_errors(trial.courses)
    factors, scores = table.factor.to_numpy(), skill.overall_skill(errors)
    wrong = fit_caveats.of_run(fit.courses, fit.shortfall, setting.years)
    notes += fit_caveats.of_parameters(fit.optimum, table, fit.refused) + wrong
    if not setting.model.is_balanced:
        notes += fit_caveats.of_opening(fit.courses, setting.years)
    fitted, unfitted = scores[["fitted", "unfitted"]]
    if not np.isfinite(fitted) or fitted > _MUCH_WORSE * unfitted + 0.01:
        wrong.append(f"{verdict(scores)} Held-out error: {fitted:.3f}; unfitted, {unfitted:.3f}.")
    for text in wrong:
        warn(text, depth=2)
    weights = fit.optimum.weights
    record |= {"spread": weights.spread, "strength": weights.strength, "gears": setting.gears}
    return Calibration(
        model=targets.edit(factors=factors),
        unfitted=setting.model,
        parameters=table,
        skill=scores,
        series=_series_table(fit, errors),
        courses=fit.courses,
        factors=pd.DataFrame(fit.draws, columns=table.index).rename_axis("draw"),
        confounded=posterior.confounded(fit.optimum),
        fishing=at_efforts(setting.fishing, targets.changes(factors, factors=True)),
        notes=tuple(notes),
        attrs=provenance("calibration", **record),
    )
