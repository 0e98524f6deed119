"""Find out which parameters an answer depends on."""

from collections.abc import Callable, Sequence
from functools import partial
from threading import Event
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError, warn
from atnx._common.labels import as_names, distinct_names
from atnx._common.progress import Watcher, tracking
from atnx._common.provenance import provenance
from atnx._common.typing import FloatArray
from atnx.calibration import responses
from atnx.calibration.crew import Crew
from atnx.calibration.indices import Design, Ranges, advice, as_ranges, failures
from atnx.calibration.influence import Sensitivity
from atnx.calibration.responses import ByFunction, ByName, Measure, Response, Stage
from atnx.calibration.usual import usual_targets
from atnx.experiments import settling
from atnx.experiments.comparing import shared_years
from atnx.experiments.scenario import Branch, Scenario
from atnx.fishing import Fisheries, Fishing, fishing_record
from atnx.model import Model, Targets
from atnx.model.model import require_model
from atnx.simulation.harvest import highest_efforts
from atnx.simulation.lanes import LANES

_MOST_USUAL = 12
#: If no run of this many samples gives a value, the rest are not worth the wait.
_PILOT = 4
#: Each set settles for as long as the model itself took, but no longer than this.
_MOST_SETTLING = 300
#: A measure has not settled if it moves by this share of its spread between the sets.
_MOVING = 0.25
#: A usual range stops this share of the way short of a value that the model cannot take.
_MARGIN = 0.01


def _analysed(
    task: Callable[[FloatArray], list[Response]],
    ranges: Ranges,
    design: Design,
    crew: Crew,
    size: int,
    progress: Watcher,
    record: dict[str, Any],
    steady: bool = False,
) -> Sensitivity:
    """Run `task` on a design's sets, `size` at a time. A `steady` measure should not move."""
    sets = design.sets(ranges)
    found: list[Response] = []
    with tracking(progress, len(sets), "run") as crew.report:
        for part in filter(len, np.split(sets, [_PILOT * len(sets) // design.samples])):
            found += [one for chunk in crew.run(task, part, size) for one in chunk]
            if "ok" not in (status := [status for _, status, _ in found]):
                raise InputError(f"The first {failures(status)}. {advice(status)}")
    runs = pd.DataFrame(found, columns=["value", "status", "moved"]).rename_axis("run")
    runs["value"] = runs["value"].where(runs["status"] == "ok")
    runs["used"] = used = design.whole(runs["status"])
    values, moved, notes = runs["value"][used], runs.pop("moved")[used], []
    if not used.all():
        whole = round(used.mean() * design.samples)
        notes.append(
            f"{failures(runs['status'])}. The indices rest on the {whole} of {design.samples} "
            "samples that are whole, and do not hold where runs fail."
        )
    drift, between = np.sqrt((moved**2).mean()), values.std()
    if steady and drift > _MOVING * between > 1e-6 * values.abs().mean():
        notes.append(
            f"The measure was still changing: within the measured years it moved by "
            f"{drift / between:.0%} of its spread between the runs. Give more years."
        )
    for text in notes:
        warn(text, depth=2)
    return Sensitivity(
        table=design.indices(ranges, sets[used], values.to_numpy()),
        sets=pd.DataFrame(sets, runs.index, list(ranges)),
        runs=runs,
        notes=tuple(notes),
        attrs=provenance("sensitivity", **record, **design.record()),
    )


def _each(function: Callable[..., Any], names: list[str], sets: FloatArray) -> list[Response]:
    return [responses.tried(function, dict(zip(names, row, strict=True))) for row in sets.tolist()]


def _title(measure: Any) -> str:
    name = measure if isinstance(measure, str) else getattr(measure, "__name__", "<lambda>")
    return "The measure" if name == "<lambda>" else name


def sensitivity_of(
    function: Callable[[dict[str, float]], float],
    ranges: Any,
    *,
    indices: str = "morris",
    samples: int | None = None,
    seed: int = 0,
    level: float = 0.95,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Watcher = False,
    cancel: Event | None = None,
) -> Sensitivity:
    """Return the Morris or Sobol indices of any function.

    Parameters
    ----------
    function : callable
        From a dictionary of values to one number. An error or a NaN is a failed run.
    ranges : mapping
        (low, high) for each name.
    indices, samples, seed, level, workers, scheduler, progress, cancel
        As in `atnx.sensitivity`.

    Examples
    --------
    >>> found = sensitivity_of(lambda x: x["a"] - 3 * x["b"], {"a": (0, 1), "b": (0, 2)})
    >>> found.table.mu.round(6).to_dict()
    {'b': -6.0, 'a': 1.0}
    """
    if not callable(function):
        raise InputError("Give a function of a dictionary. For a model, see atnx.sensitivity.")
    design, ranges = Design.checked(indices, samples, seed, level), as_ranges(ranges)
    task, record = partial(_each, function, list(ranges)), {"measure": _title(function)}
    crew = Crew(workers, scheduler, cancel)
    return _analysed(task, ranges, design, crew, LANES, progress, record | {"ranges": "values"})


def _usual(model: Model, settles: bool) -> list[str]:
    """Return the usual targets from the top of the web, and the last, which is the whole web's."""
    names = [name for name in usual_targets(model) if not (settles and name.startswith("biomass"))]
    return names if len(names) <= _MOST_USUAL else [*names[: _MOST_USUAL - 1], names[-1]]


def _targets(branches: Sequence[Branch], name: str) -> list[Targets]:
    """Return a target in each branch that has it, or else raise what the last has against it."""
    return [
        Targets(one.model, name, highest_efforts(one.model, one.fishing))
        for one in [one for one in branches if responses.knows(one, name)] or branches[-1:]
    ]


def _ranges(
    branches: Sequence[Branch], parameters: Any, spread: float, values: bool, settles: bool
) -> Ranges:
    """Return the range of each parameter, once it is known that the model can take it."""
    if parameters is None:
        parameters = _usual(branches[0].model, settles)
    if isinstance(parameters, pd.DataFrame):
        parameters = as_ranges(parameters)
    ranged = parameters.items() if hasattr(parameters, "items") else ()
    given = {name: ends for name, ends in ranged if ends is not None}
    given = as_ranges(given) if given else {}
    if not (names := as_names(parameters.keys() if hasattr(parameters, "items") else parameters)):
        raise InputError("Give at least one parameter, such as 'temperature'.")
    distinct_names("The parameters", names)
    ranges = {}
    for name in names:
        found = _targets(branches, name)
        table = pd.concat([one.table() for one in found])
        if settles and "biomass" in found[0].columns:
            raise InputError(
                f"Settling forgets {name}. Give settle=0 (--settle 0) to start from it."
            )
        if values and table["value"].nunique(dropna=False) > 1:
            raise InputError(
                f"The scenario changes {name}, and a value would undo that. Use factors."
            )
        if not values:
            found[-1].require_scalable()
        if name in given:
            for one, end in ((one, end) for one in found for end in given[name]):
                one.check(np.array([end]), factors=not values)
            ranges[name] = given[name]
        elif values:
            raise InputError(f"Give {name} its low and high value, or vary factors instead.")
        else:
            least, most = table["factor_low"].max(), table["factor_high"].min()
            low, high = (1 + (1 - _MARGIN) * (end - 1) for end in (least, most))
            ranges[name] = max(1 - spread, low), min(1 + spread, high)
    return as_ranges(ranges)


def sensitivity(
    model: Any,
    measure: str | Callable[[Any], float],
    parameters: Any = None,
    *,
    indices: str = "morris",
    samples: int | None = None,
    spread: float = 0.2,
    values: bool = False,
    scenario: Scenario | Fishing | None = None,
    years: int | None = None,
    fishing: Fisheries = None,
    forcing: Any = None,
    first_year: int | None = None,
    settle: int | None = None,
    noise: float = 0.0,
    seed: int = 0,
    level: float = 0.95,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Watcher = False,
    cancel: Event | None = None,
    **options: Any,
) -> Sensitivity:
    """Find which parameters a measure of a run, or of a comparison, depends on.

    Parameters
    ----------
    model : Model or calibration
    measure : str or callable
        "mean", "cv", "catch", "catch_cv" or "web_cv" over the second half of the years, of all
        living guilds or with a name, as in "cv:Cisco". With "_change" after the quantity, the
        scenario's change in percent of the control. Or a function that makes one number of a run
        or, with a `scenario`, of a `Comparison`.
    parameters : names or mapping, optional
        Targets as in `atnx.model.Targets`, or a mapping from each to its (low, high) factors or to
        None. By default up to 12 of `atnx.calibration.usual_targets`.
    indices : "morris" or "sobol"
    samples : int, optional
        By default 12 for Morris, and 256 for Sobol, which rounds up to a power of 2. Each costs one
        run for each parameter, and one or two more.
    spread : float
        A target without a range varies by this share either way, as far as the model allows.
    values : bool
        Whether the ranges are of values, not of factors.
    scenario : Scenario or Fishing, optional
    years, fishing, forcing, first_year, noise
        As in `atnx.compare`. All sets have the same weather.
    settle : int, optional
        The years that each set runs first, which may be 0. By default it settles.
    seed : int
        Of the samples, the intervals and the weather.
    level : float
        Of the intervals.
    workers, scheduler : optional
        Threads, by default one for each core; or a Dask cluster. The result is the same.
    progress, cancel, **options
        As in `atnx.settle`. Progress counts sets.

    Returns
    -------
    atnx.calibration.Sensitivity

    Examples
    --------
    >>> import atnx
    >>> targets = ["carrying_capacity", "spawning_success:Zander"]
    >>> sensitivity(atnx.load("demo"), "mean", targets, samples=4, settle=20).table.index[0]
    'carrying_capacity'
    """
    model = model.model if hasattr(model, "draws") else model
    require_model(model)
    settling.require_solver_options(options)
    design, crew = Design.checked(indices, samples, seed, level), Crew(workers, scheduler, cancel)
    spread = require_number("spread", spread, 0, 1, above=True)
    settle = None if settle is None else require_count("settle", settle, 0, limit=limits.YEARS)
    scenario = Scenario(scenario) if isinstance(scenario, Fishing) else scenario
    if not isinstance(scenario, Scenario | None):
        raise InputError(f"scenario must be an atnx.Scenario, not {type(scenario).__name__}.")
    if not (isinstance(measure, str) or callable(measure)):
        raise InputError("measure must be one name, such as 'web_cv', or a function of a result.")
    scenarios = [Scenario(fishing, forcing=forcing), *filter(None, [scenario])]
    span, branches = shared_years(years, first_year, scenarios), [Branch(model)]
    for one in scenarios:
        branches.append(responses.with_named_gears(one._branch(branches[-1], span)))
    control, branches = branches[1], branches[1:]
    ranges = _ranges(branches, parameters, spread, values, settle != 0)
    names, weather = list(ranges), {"noise": noise, "seed": design.seed}
    common = weather | options | {"first_year": span[0]}
    stages = [Stage(branch, names, not values, len(span), **common) for branch in branches]

    task: Callable[[FloatArray], list[Response]]
    if isinstance(measure, str):
        named, first, start, lead_in = Measure.read(measure, branches), None, None, settle
        if settle is None:
            settled = crew.settled(control, None, options, progress)
            start = settled.run
            lead_in = min(settled.record()["settling_years"], _MOST_SETTLING)
        if lead_in:
            first = responses.settling_stage(
                control, names, not values, lead_in, start=start, first_year=1, **options
            )
        task, size = ByName(named, first, stages), LANES
    else:
        task, size = ByFunction(measure, stages, settle, span, weather, options), 1
    record = {
        "measure": _title(measure),
        "ranges": "values" if values else "factors",
        "model": model.to_json(),
        "fishing": fishing_record(control.fishing),
        "control": scenarios[0].describe(),
        "scenario": scenario and scenario.describe(),
        "years": len(span),
        "settle": settle,
        "noise": noise,
    }
    steady = settle is None and not noise and all(map(settling.is_steady, branches))
    return _analysed(task, ranges, design, crew, size, progress, record | options, steady)
