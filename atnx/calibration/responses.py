"""What a measure of a run, or of a comparison, comes to under many sets of parameter values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, suggest
from atnx._common.typing import BoolArray, FloatArray
from atnx.calibration.indices import NO_BASELINE, UNDEFINED
from atnx.experiments import settling
from atnx.experiments.comparing import compare
from atnx.experiments.scenario import Branch, Scenario
from atnx.experiments.starts import starting_point
from atnx.measures.changes import percent_change
from atnx.measures.variation import AT_REST, cv, web_cv
from atnx.model import Model
from atnx.model.addresses import locate
from atnx.model.schema import DETRITUS
from atnx.model.settings import TRENDS
from atnx.simulation.batches import OUT_OF_RANGE, Batch
from atnx.simulation.harvest import at_efforts, gear_names
from atnx.simulation.prepared import prepare

QUANTITIES = ("mean", "cv", "catch", "catch_cv", "web_cv")
#: A set's value and status, and by how much the value moved within the measured years.
Response = tuple[float, str, float]


def with_named_gears(branch: Branch) -> Branch:
    """Return a branch whose gears keep their names when some of them are left out."""
    named = zip(branch.fishing, gear_names(branch.model, branch.fishing), strict=True)
    return replace(branch, fishing=tuple(replace(one, name=name) for one, name in named))


def knows(branch: Branch, target: str) -> bool:
    """Return whether a branch has what a target names."""
    try:
        locate(branch.model, target, [str(one.name) for one in branch.fishing if one.catch is None])
    except InputError:
        return False
    return True


class Stage:
    """A branch that is ready to run, for those of the parameters that it has."""

    def __init__(
        self, branch: Branch, targets: Sequence[str], scaling: bool, years: int, **options: Any
    ) -> None:
        self.branch, self._how = branch, "factors" if scaling else "values"
        self.own = [place for place, name in enumerate(targets) if name and knows(branch, name)]
        if branch.removed:
            options["start"] = dict.fromkeys(branch.removed, 0.0)
        names = [targets[place] for place in self.own]
        options["forcing"] = branch.forcing
        self.ready = prepare(branch.model, names, years, branch.fishing, **options)

    def run(self, sets: FloatArray, earlier: Batch | None) -> Batch:
        """Run each set, going on from where it ended in an earlier stage."""
        model, start = self.branch.model, None
        if earlier is not None:
            ended = pd.DataFrame(earlier.next_biomass, columns=earlier.guilds)
            own = dict(zip(model.names, model.parameters.biomass, strict=True))
            start = pd.DataFrame({name: ended.get(name, own[name]) for name in own}, ended.index)
            start[list(self.branch.removed)] = 0.0
        if not self.own:
            return self.ready.run(fishing=[self.branch.fishing] * len(sets), start=start)
        given: dict[str, Any] = {self._how: sets[:, self.own]}
        return self.ready.run(start=start, **given)

    def edited(self, numbers: FloatArray) -> Branch:
        """Return the branch of one set."""
        targets, numbers, fishing = self.ready.targets, numbers[self.own], self.branch.fishing
        if not self.own:
            return self.branch
        fishing = at_efforts(fishing, targets.changes(numbers, factors=self._how == "factors"))
        return replace(self.branch, model=targets.edit(**{self._how: numbers}), fishing=fishing)


@dataclass(frozen=True)
class Measure:
    """A measure by name, such as "cv_change:Cisco": a quantity, and the guilds that it is of."""

    quantity: str
    change: bool
    name: str | None

    @classmethod
    def read(cls, text: str, branches: Sequence[Branch]) -> "Measure":
        """Return what a text names, if the control and any scenario can give it."""
        head, _, name = (part.strip() for part in text.partition(":"))
        quantity = head.lower().removesuffix("_change")
        if quantity not in QUANTITIES:
            known = [*QUANTITIES, *(f"{one}_change" for one in QUANTITIES)]
            raise InputError(
                f'There is no measure {text!r}: one is "quantity" or "quantity:name", as in '
                f'"mean:{branches[0].model.names[-1]}". {suggest(head, known)}'
            )
        found = cls(quantity, quantity != head.lower(), name or None)
        if found.change and len(branches) == 1:
            raise InputError(f"{head} compares a scenario with its control. Give a scenario.")
        for branch in branches if found.change else branches[-1:]:
            found.guilds(branch.model)
        basis = branches[0 if found.change else -1]
        if quantity.startswith("catch") and not (basis.fishing or basis.model.fleet_names):
            which = "control" if found.change else "run"
            advice = "Measure the catch itself" if found.change else "Give a gear"
            raise InputError(f"There is no {head} where the {which} has no fishing. {advice}.")
        return found

    def guilds(self, model: Model) -> BoolArray:
        """Return the guilds that are measured: without a name, all that live."""
        return model.parameters.kind < DETRITUS if self.name is None else model.select(self.name)

    def _of_run(self, batch: Batch, model: Model, years: slice) -> FloatArray:
        series = batch.catch if self.quantity.startswith("catch") else batch.mean_biomass
        series = series[:, years][..., self.guilds(model)]
        total = series.sum(axis=2)
        if not self.quantity.endswith("cv"):
            return total.mean(axis=1)
        found = web_cv(series) if self.quantity == "web_cv" else cv(total)
        return np.where(total.any(axis=1), np.where(found < AT_REST, 0.0, found), np.nan)

    def of(self, runs: Sequence[tuple[Batch, Model]], years: slice) -> FloatArray:
        """Return its value for each set, from the control's runs and those of any scenario."""
        after = self._of_run(*runs[-1], years)
        return percent_change(self._of_run(*runs[0], years), after) if self.change else after


@dataclass(frozen=True)
class ByName:
    """Runs sets side by side: through `settling` if there is any, and then through the stages."""

    measure: Measure
    settling: Stage | None
    stages: Sequence[Stage]

    def __call__(self, sets: FloatArray) -> list[Response]:
        earlier = None if self.settling is None else self.settling.run(sets, None)
        needed = self.stages if self.measure.change else self.stages[-1:]
        runs = [(stage.run(sets, earlier), stage.branch.model) for stage in needed]
        years = len(runs[0][0].years)
        half, quarter = years // 2, (years - years // 2) // 2
        values, moved = self.measure.of(runs, slice(half, None)), np.zeros(len(sets))
        if quarter > 1:
            early, late = slice(half, half + quarter), slice(-quarter, None)
            moved = self.measure.of(runs, late) - self.measure.of(runs, early)
        batches = [batch for batch in (earlier, *(batch for batch, _ in runs)) if batch is not None]
        status = np.select(
            [*(~batch.ok for batch in batches), ~np.isfinite(values)],
            [
                *(batch.status for batch in batches),
                NO_BASELINE if self.measure.change else UNDEFINED,
            ],
            "ok",
        )
        return list(zip(values, status.tolist(), moved, strict=True))


def as_response(value: Any) -> Response:
    """Return what a user's function gave as one number, which may be undefined."""
    try:
        number = float(np.asarray(value, dtype=float).item())
    except (TypeError, ValueError):
        shape = f" of shape {value.shape}" if hasattr(value, "shape") else ""
        raise InputError(
            f"The measure must be one number, not a {type(value).__name__}{shape}."
        ) from None
    return number, "ok" if np.isfinite(number) else UNDEFINED, 0.0


def tried(function: Callable[[Any], Any], argument: Any) -> Response:
    """Return the response of a user's function. An error in it fails that run alone."""
    try:
        value = function(argument)
    except Exception as error:
        return np.nan, f"{type(error).__name__}: {error}", 0.0
    return as_response(value)


@dataclass(frozen=True)
class ByFunction:
    """Makes the whole result of each set, as `simulate` or `compare` would, for a function."""

    function: Callable[[Any], Any]
    stages: Sequence[Stage]
    settle: int | None
    years: range
    weather: dict[str, Any]
    solver: dict[str, Any]

    def __call__(self, sets: FloatArray) -> list[Response]:
        return [self._response(numbers) for numbers in sets]

    def _response(self, numbers: FloatArray) -> Response:
        try:
            control, *changed = (stage.edited(numbers) for stage in self.stages)
        except InputError:
            return np.nan, OUT_OF_RANGE, 0.0
        try:
            result, runs = self._result(control, *changed)
        except InputError as error:  # the arguments were checked, so this set's lake did not run
            return np.nan, str(error), 0.0
        for run in runs:
            if run.attrs["status"] != "ok":
                return np.nan, run.attrs["status"], 0.0
        return tried(self.function, result)

    def _result(self, control: Branch, changed: Branch | None = None) -> tuple[Any, list[Any]]:
        options: dict[str, Any] = self.weather | self.solver | {"first_year": self.years[0]}
        if changed is None:
            start = starting_point(control, self.settle, lambda _: None, self.solver)
            run = control.run(len(self.years), start.run, **options)
            return run, [run]
        scenario = Scenario(
            changed.fishing, remove=changed.removed, forcing=changed.forcing, edit=changed.model
        )
        options |= {"fishing": control.fishing, "forcing": control.forcing, "settle": self.settle}
        outcome = compare(control.model, scenario, len(self.years), workers=1, **options)
        return outcome, list(outcome.runs.values())


def settling_stage(
    control: Branch, targets: Sequence[str], scaling: bool, years: int, **options: Any
) -> Stage:
    """Return the stage in which each set settles as in `compare`: with nothing that changes."""
    lasting = tuple(entry.every_year() for entry in settling.lasting(control.fishing))
    still = [
        "" if knows(control, name) and _is_trend(control.model, name) else name for name in targets
    ]
    return Stage(
        Branch(settling.timeless(control.model), lasting), still, scaling, years, **options
    )


def _is_trend(model: Model, target: str) -> bool:
    return not target.lower().startswith("effort") and locate(model, target).setting in TRENDS
