"""A run that is prepared once, and then made for many sets of parameter values."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_count
from atnx._common.errors import InputError
from atnx._common.labels import as_names, is_labelled, positions
from atnx._common.progress import Watcher, tracking
from atnx._common.provenance import provenance
from atnx._common.typing import FloatArray, IntArray
from atnx.fishing import Fisheries, Fishing, as_fisheries
from atnx.fishing.effort import fishing_entry
from atnx.model import Model
from atnx.model.addresses import GEAR_EFFORT
from atnx.model.targets import Changes, Targets, as_slice
from atnx.simulation import dating
from atnx.simulation.batches import OUT_OF_RANGE, Batch
from atnx.simulation.driving import Drive, warn_of_idle_fleets
from atnx.simulation.forcing import fixed_settings
from atnx.simulation.harvest import Gears
from atnx.simulation.lanes import LANES
from atnx.simulation.plans import Plan, make_plan, noise_seed
from atnx.simulation.seasons import Seasons
from atnx.simulation.sets import run_sets
from atnx.simulation.solver import ATOL, MAX_STEPS, RTOL, Solver, Status

# Sets go to the core some at a time, which bounds the memory of their rates and paces the bar.
_MOST_SETS, _MOST_RATES = 128, 4_000_000
_TWO_STARTS = "start gives the biomasses, so they cannot be a target. Drop one."


def _table(what: str, sets: Any, names: list[str], of: str = "target") -> FloatArray:
    """Return (sets, names) numbers from one set or several, matched by name if they have any."""
    try:
        if hasattr(sets, "dims"):
            sets = sets.transpose(..., *{of} & set(sets.dims)).to_pandas()
        if isinstance(sets, Mapping):
            single = not any(map(np.ndim, sets.values()))
            sets = pd.DataFrame([sets] if single else dict(sets))
        elif isinstance(sets, pd.Series) and is_labelled(sets.index):
            sets = sets.to_frame().T
        elif isinstance(sets, Sequence) and sets and isinstance(sets[0], Mapping | pd.Series):
            sets = pd.DataFrame(sets)
        if isinstance(sets, pd.DataFrame) and is_labelled(sets.columns):
            sets = sets.iloc[:, positions(what, sets.columns, names)]
        numbers = np.array(sets, dtype=float, ndmin=1)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a table of numbers, a row a set: {error}") from error
    if numbers.ndim == 1:
        numbers = numbers[:, None] if len(names) == 1 else numbers[None]
    if numbers.shape[1:] != (len(names),) or not len(numbers):
        raise InputError(
            f"{what} needs a row for each set and a column for each of {len(names)} {of}s, "
            f"not the shape {numbers.shape}."
        )
    return numbers


class PreparedRun:
    """A run that is checked and ready. Make one with `atnx.prepare`.

    Attributes
    ----------
    model : Model
    targets : Targets
        With their ranges, and `edit`, which gives the model of a set.
    years : (years,) array
        The labels of the years.
    """

    def __init__(self, plan: Plan, targets: Iterable[str], seed: int, continued: bool) -> None:
        self.model, self._plan = plan.model, plan
        self.targets = Targets(plan.model, targets, plan.drivers.efforts)
        self.years = plan.state.year + 1 + np.arange(plan.years)
        if continued and "biomass" in self.targets.columns:
            raise InputError(_TWO_STARTS)
        forcing = plan.drivers.forcing
        if forcing and (idle := forcing.overrules(self.targets, self.years[0], plan.years)):
            raise InputError(
                f"The forcing gives {idle[0]} in every year, so as a target it changes nothing. "
                "Leave it out of one of them."
            )
        warn_of_idle_fleets(self.targets)
        self._fixed = fixed_settings(self.targets)
        self._capacity = plan.capacity(seed) if plan.noise else None
        solver = {name: value for name, value in asdict(plan.solver).items() if name != "vector"}
        self._attrs = provenance(
            "batch",
            model=plan.model.to_json(),
            biomass_unit=plan.model.settings.biomass_unit,
            seed=seed,
            **plan.record(),
            **solver,
        )

    def __repr__(self) -> str:
        years = f"years {self.years[0]} to {self.years[-1]}"
        return f"<PreparedRun of {self.model!r}, {years}, for {self.targets!r}>"

    def run(
        self,
        values: Any = None,
        *,
        factors: Any = None,
        fishing: Iterable[Fisheries] | None = None,
        start: Any = None,
        workers: int = 1,
        progress: Watcher = False,
    ) -> Batch:
        """Run the model once for each set.

        Parameters
        ----------
        values, factors : (sets, targets) array, DataFrame or mapping
            One of the two, as in `Targets`. Columns with names are matched by them.
        fishing : sequence, optional
            For each set, the `Fishing`, or list of them, that takes the place of the prepared.
        start : Batch or (sets, guilds) table, optional
            Each set's own opening biomasses: a batch gives its `next_biomass`. All else, such as
            the years and evolved traits, opens as prepared. A set with NaN here is not run.
        workers : int
            Threads. The results do not depend on them.
        progress : bool or callable

        Returns
        -------
        Batch
            A set that is out of range, or whose run fails, is flagged there and raises nothing.
        """
        workers = require_count("workers", workers, limit=limits.WORKERS)
        each = None if fishing is None else self._fisheries(fishing)
        numbers = self._numbers(values, factors, each)
        opening = None if start is None else self._opening(start, len(numbers))
        given = numbers if opening is None else np.hstack([numbers, opening])
        batch = self._empty(numbers, "values" if factors is None else "factors", each)
        with tracking(progress, len(batch), "set") as report:
            for chunk in self._chunks(len(batch), workers):
                changes = self.targets.changes(numbers[None, chunk], factors=factors is not None)
                blank = np.isnan(given[chunk]).any(axis=1)
                valid = self.targets.in_range(changes).ravel() & ~blank
                if opening is not None:
                    changes["biomass"] = opening[None, chunk]
                if not valid.all():
                    changes = {name: rows[:, valid] for name, rows in changes.items()}
                if valid.any():
                    self._fill(batch, chunk[valid], changes, each, workers)
                done = int(chunk[-1]) + 1
                if progress:
                    report(done, int(np.count_nonzero(batch.status[:done] != "ok")))
        undone = np.isnan(batch.shortfall)
        for cells in (batch.mean_biomass, batch.end_biomass, batch.catch, batch.discards):
            cells[undone] = np.nan
        return batch

    def _opening(self, start: Any, sets: int) -> FloatArray:
        if "biomass" in self.targets.columns:
            raise InputError(_TWO_STARTS)
        if isinstance(start, Batch):
            start = pd.DataFrame(start.next_biomass, columns=start.guilds)
        biomass = _table("start", start, self.model.names, "guild")
        if len(biomass) != sets:
            raise InputError(f"There are {sets} sets, but start has {len(biomass)}.")
        if (biomass < 0).any() or np.isinf(biomass).any():
            raise InputError("The biomasses in start must be finite, and at least 0.")
        return biomass

    def _fisheries(self, fishing: Iterable[Fisheries]) -> list[tuple[Fishing, ...]]:
        if not isinstance(fishing, Iterable):
            raise InputError("fishing must be a list, with the fishing of each set.")
        forcing = self._plan.drivers.forcing
        if GEAR_EFFORT in self.targets.columns + (forcing.targets.columns if forcing else []):
            raise InputError("A target is the effort of a prepared gear, so it cannot be replaced.")
        period = self._plan.drivers.period
        listed = limits.REPLICATES.listed(fishing, "sets", "Run fewer at a time.")
        if not listed:
            raise InputError("fishing is empty. Give the fishing of each set.")
        return [dating.scheduled(as_fisheries(entry), period, None) for entry in listed]

    def _numbers(self, values: Any, factors: Any, each: Sequence[Any] | None) -> FloatArray:
        if values is None and factors is None and each and not self.targets.names:
            return np.empty((len(each), 0))
        if (values is None) == (factors is None):
            raise InputError("Give either values or factors, or with no targets a list of fishing.")
        if factors is not None:
            self.targets.require_scalable()
        what, sets = ("values", values) if factors is None else ("factors", factors)
        numbers = _table(what, sets, self.targets.names)
        if each is not None and len(each) != len(numbers):
            raise InputError(
                f"There are {len(numbers)} sets of {what}, but {len(each)} of fishing."
            )
        return numbers

    def _empty(self, numbers: FloatArray, what: str, each: Sequence[Any] | None) -> Batch:
        sets, years, guilds = len(numbers), len(self.years), len(self.model.parameters.kind)
        limits.REPLICATES.check(sets, "sets", "Run fewer at a time.")
        limits.check_values(4 * sets * years * guilds, "Run fewer sets at a time.")
        attrs = self._attrs | {"sets": what}
        if each is not None:
            entries = [[fishing_entry(entry) for entry in fisheries] for fisheries in each]
            attrs |= {"fishing": "[]", "fishing_by_set": json.dumps(entries, default=repr)}
        mean, end, catch, discards = np.zeros((4, sets, years, guilds))
        return Batch(
            targets=list(self.targets.names),
            guilds=self.model.names,
            years=self.years.copy(),
            sets=numbers,
            mean_biomass=mean,
            end_biomass=end,
            catch=catch,
            discards=discards,
            shortfall=np.full((sets, years), np.nan),
            next_biomass=np.full((sets, guilds), np.nan),
            status=np.full(sets, OUT_OF_RANGE, dtype="U14"),
            attrs=attrs,
        )

    def _chunks(self, sets: int, workers: int) -> Iterator[IntArray]:
        arrays = self.model.parameters
        rates = len(self.years) * (len(arrays.kind) + len(arrays.consumer))
        fours = max(min(_MOST_SETS, _MOST_RATES // rates) // LANES, 1)
        size = 1 if self._fixed else LANES * fours * workers
        return (np.arange(first, min(first + size, sets)) for first in range(0, sets, size))

    def _fill(
        self, batch: Batch, rows: IntArray, changes: Changes, each: Any, workers: int
    ) -> None:
        """Run some sets, and write them into their rows of the batch."""
        plan, arrays, years = self._plan, self.model.parameters, len(self.years)
        state, gears = plan.state, None
        if self._fixed:
            fixed: dict[str, Any] = {name: changes.pop(name).item() for name in self._fixed}
            arrays = replace(arrays, settings=replace(arrays.settings, **fixed))
        if "biomass" in changes:
            never = np.full(len(arrays.kind), np.nan)  # the loop finds who is absent in each set
            state = replace(
                state,
                biomass=changes.pop("biomass")[0],
                extinction_year=never,
                extinction_day=never,
            )
        if each is not None:
            gears = Gears.of(self.model, [each[row] for row in rows], self.years[0], years)
        drive = plan.drivers.drive(changes, gears)
        options: dict[str, Any] = drive.arguments | {
            "capacity": self._capacity,
            "solver": plan.solver,
        }
        try:
            runs = run_sets(
                arrays, years, len(rows), state, split=False, threads=workers, **options
            )
        except InputError:
            if "warming" not in self._fixed:
                raise
            return  # this set's warming takes the temperature out of its range
        _gather(batch, rows, runs, drive)


def _gather(batch: Batch, rows: IntArray, runs: list[Seasons], drive: Drive) -> None:
    """Write runs of one set or of four, in the order of `rows`, into a batch."""
    years, quotas = len(batch.years), len(drive.gears.quotas)
    efforts, first = np.zeros((years, len(rows), quotas)), 0
    for run in runs:
        count, done = len(run.steps), run.years
        places = slice(first, first := first + count)
        own, shape = rows[places], (done, count, len(batch.guilds))
        batch.mean_biomass[own, :done] = run.mean.reshape(shape).swapaxes(0, 1)
        batch.end_biomass[own, :done] = run.end.reshape(shape).swapaxes(0, 1)
        batch.status[own], batch.shortfall[own, :done] = run.status.name.lower(), 0
        if run.status == Status.OK:
            batch.next_biomass[own] = run.state.biomass
        if quotas:
            efforts[:done, places] = run.effort.reshape(done, count, quotas)
            batch.shortfall[own, :done] = run.shortfall.reshape(done, count, quotas).sum(axis=2).T
    effort = drive.gears.with_quotas(drive.effort, efforts) if quotas else drive.effort
    cells = as_slice(rows)
    for total, rates in zip((batch.catch, batch.discards), drive.mortality(effort), strict=True):
        if rates.any():
            total[cells] = batch.mean_biomass[cells] * rates.swapaxes(0, 1)


def prepare(
    model: Model,
    targets: str | Iterable[str] = (),
    years: int | None = None,
    fishing: Fisheries = None,
    *,
    forcing: Any = None,
    start: Any = None,
    first_year: int | None = None,
    noise: float = 0.0,
    seed: int | None = None,
    rtol: float = RTOL,
    atol: float = ATOL,
    method: str = "auto",
    max_steps: int = MAX_STEPS,
) -> PreparedRun:
    """Check a run once, to make it for many values of some targets.

    Each set of values then costs little more than its integration.

    Parameters
    ----------
    targets : str or sequence of str
        As in `atnx.model.Targets`. "effort:name" of a gear is its highest effort, with the other
        years in proportion. In the years that it gives, forcing holds over a set's value.
    years, fishing, forcing, start, first_year, noise, seed, rtol, atol, method, max_steps
        As in `atnx.simulate`. All sets have the same noise.

    Returns
    -------
    atnx.simulation.PreparedRun

    Examples
    --------
    >>> import atnx
    >>> ready = prepare(atnx.load("demo"), ["metabolic_rate:Cisco", "temperature"], years=5)
    >>> ready.run(factors=[[1, 1], [1.1, 0.9], [-1, 1]]).status.tolist()
    ['ok', 'ok', 'out_of_range']
    """
    plan = make_plan(
        model,
        years,
        fishing,
        solver=Solver(rtol, atol, max_steps, method),
        noise=noise,
        start=start,
        forcing=forcing,
        first_year=first_year,
    )
    return PreparedRun(plan, as_names(targets), noise_seed(seed, noise, start), start is not None)
