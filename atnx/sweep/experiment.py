"""Put one web through the protocol, on arrays."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from atnx._common.typing import BoolArray, FloatArray
from atnx.fishing.gears import stage_selectivity
from atnx.model.parameters import Parameters
from atnx.model.schema import CONSUMER, FISH
from atnx.simulation.seasons import STEADY, Seasons, run_seasons
from atnx.simulation.solver import Solver, Status
from atnx.simulation.state import State
from atnx.sweep import classify
from atnx.sweep.protocol import SCENARIOS, Protocol
from atnx.webs.graph import is_connected
from atnx.webs.network import METRICS, living_links, measure
from atnx.webs.stages import stage_counts

QUALIFIED, FISH_LOST, DISCONNECTED = "qualified", "fish lost", "disconnected"
UNEATEN, EXPLODED, FAILED = "uneaten invertebrate", "exploded", "failed"
#: What the years before fishing can make of a member.
STATUSES = (QUALIFIED, FISH_LOST, DISCONNECTED, UNEATEN, EXPLODED, FAILED)

#: Living stages that make a fish intact, unless it never had so many.
INTACT_STAGES = 3
#: The last years that give the CV of a web that collapsed, and the biomasses of its metrics.
COLLAPSE_WINDOW, STRUCTURE_WINDOW = 50, 25

#: The entries that a row can have, in order.
COLUMNS = (
    *("status", "years", "cv_pre", "plain_cv_pre"),
    *(f"{name}_{end}" for end in SCENARIOS for name in ("response", "years", "cv", "plain_cv")),
    "comparison",
    *(f"{name}_{end}" for end in ("pre", *SCENARIOS) for name in METRICS),
    *("evaluations", "failure"),
)

OUT_OF_STEPS = "the step budget ran out"
_FAULTS = {
    Status.EXPLODED: "a biomass exploded",
    Status.NOT_FINITE: "a rate was not finite",
    Status.TOO_MANY_STEPS: OUT_OF_STEPS,
    Status.STEP_TOO_SMALL: "the step became too small",
}

# Checking a solver's settings takes as long as a season of a small web.
_solver = lru_cache(maxsize=4)(Solver)


class _Stopped(Exception):
    """The solver could not finish a year."""

    def __init__(self, status: Status, year: int) -> None:
        super().__init__(f"{_FAULTS[status]} in year {year + 1}")
        self.status, self.year = status, year


class Experiment:
    """One web at one Hill exponent. `run` returns its row of the table."""

    def __init__(self, web: Parameters, protocol: Protocol) -> None:
        self._web, self._protocol = web, protocol
        self._solver = _solver(protocol.rtol, protocol.atol, protocol.max_steps)
        self._evaluations = 0

    def run(self) -> dict[str, Any]:
        """Let the web settle and, if it qualifies, fish it with and without evolution."""
        try:
            row = self._stages()
        except _Stopped as stop:
            if stop.status == Status.EXPLODED and stop.year < self._protocol.settling_years:
                row = {"status": EXPLODED, "years": stop.year}
            else:
                row = {"status": FAILED, "failure": str(stop)}
        return row | {"evaluations": self._evaluations}

    def _stages(self) -> dict[str, Any]:
        web, protocol = self._web, self._protocol
        settled = protocol.settling_years
        last = self._span(web, State.starting_at(web.biomass), settled, protocol.window)[-1]
        status = FISH_LOST if last.status != Status.OK else self._status(last.end[-1] > 0)
        row: dict[str, Any] = {"status": status, "years": last.state.year}
        if status != QUALIFIED:
            return row
        row |= _suffixed(self._measures(last.end, last.flows, protocol.window), "pre")
        evolving = replace(
            web.settings,
            evolution_maturity=protocol.evolution_maturity,
            evolution_metabolism=protocol.evolution_metabolism,
        )
        row |= _suffixed(self._scenario(web, last, row["cv_pre"]), "fo")
        row |= _suffixed(
            self._scenario(replace(web, settings=evolving), last, row["cv_pre"]), "fie"
        )
        row["comparison"] = classify.compare(
            row["response_fo"], row["response_fie"], row["cv_fo"], row["cv_fie"]
        )
        return row

    def _status(self, alive: BoolArray) -> str:
        if not has_intact_fish(self._web, alive):
            return FISH_LOST
        eats = living_links(self._web, alive)
        if not is_connected(eats):
            return DISCONNECTED
        uneaten = (self._web.kind[alive] == CONSUMER) & ~eats.any(axis=0)
        return UNEATEN if self._protocol.require_predators and uneaten.any() else QUALIFIED

    def _scenario(self, web: Parameters, before: Seasons, cv_before: float) -> dict[str, Any]:
        protocol, window = self._protocol, self._protocol.window
        years = protocol.fished_years + protocol.recovery_years
        runs = self._span(web, before.state, years, window)
        history = np.concatenate([before.end, *(run.end for run in runs)])
        # Years since fishing began, up to the last in which a fish was intact.
        lasted = int(np.flatnonzero(has_intact_fish(web, history > 0))[-1]) + 1 - window
        if lasted == years:
            found = self._measures(history, runs[-1].flows, window)
            response = classify.change(cv_before, found["cv"])
        else:
            # Flows are costly to keep, so the years before a collapse are run again for theirs.
            again = self._span(web, before.state, lasted, window)
            flows = np.concatenate([before.flows, *(run.flows for run in again if run.flows.size)])
            found = self._measures(
                history[: window + lasted], flows[-window:], min(window, COLLAPSE_WINDOW)
            )
            during = lasted < protocol.fished_years
            response = classify.COLLAPSED_DURING if during else classify.COLLAPSED_AFTER
        return {"response": response, "years": before.state.year + lasted, **found}

    def _span(self, web: Parameters, state: State, years: int, with_flows: int) -> list[Seasons]:
        """Run `years` on, or until no fish is left, keeping the flows of the last `with_flows`."""
        protocol, last = self._protocol, state.year + years
        reopening = protocol.settling_years + protocol.fished_years
        breaks = {
            year for year in (reopening, last - with_flows, last) if state.year < year <= last
        }
        runs: list[Seasons] = []
        resting = False
        for year in sorted(breaks):
            fished = protocol.settling_years <= state.year < reopening
            run = run_seasons(
                web,
                1 if resting else year - state.year,
                state,
                self._mortality() if fished else None,
                flows=year > last - with_flows,
                solver=self._solver,
                stop_without_fish=True,
                steady=STEADY if protocol.skip_steady else 0.0,
            )
            if resting and run.status == Status.OK:
                run = _repeated(run, year - state.year)
            # A web at rest stays so unless fishing ends, and then one year gives all its flows.
            resting = run.skipped > 0 and year != reopening
            runs.append(run)
            state = run.state
            self._evaluations += run.evaluations
            if run.status == Status.FISH_LOST:
                break
            if run.status != Status.OK:
                raise _Stopped(run.status, state.year)
        return runs

    def _mortality(self) -> FloatArray:
        web = self._web
        return self._protocol.effort * stage_selectivity(web.stage, stage_counts(web.species))

    def _measures(self, history: FloatArray, flows: FloatArray, cv_years: int) -> dict[str, float]:
        web = self._web
        cv, plain_cv = classify.variability(history[-cv_years:, web.kind == FISH])
        biomass = history[-STRUCTURE_WINDOW:].mean(axis=0) * (history[-1] > 0)
        gains = _geometric_mean(flows) * web.efficiency * web.activity[web.consumer]
        return {"cv": cv, "plain_cv": plain_cv, **measure(web, biomass, gains)}


def _repeated(run: Seasons, years: int) -> Seasons:
    """Return a run of one year as if that year had come `years` times."""
    mean, end, flows = (np.repeat(rows, years, axis=0) for rows in (run.mean, run.end, run.flows))
    state = replace(run.state, year=run.state.year + years - 1)
    return replace(run, mean=mean, end=end, flows=flows, state=state)


def has_intact_fish(web: Parameters, alive: BoolArray) -> Any:
    """Return whether some fish has three living stages, for `alive` of shape (..., guilds)."""
    belongs = (web.species[:, None] == np.arange(web.species.max() + 1)).astype(float)
    return (alive @ belongs >= np.minimum(belongs.sum(axis=0), INTACT_STAGES)).any(axis=-1)


def _geometric_mean(flows: FloatArray) -> FloatArray:
    """Return each link's geometric mean over the years in which it flowed; 0 if not in the last."""
    flowing = flows[-1] > 0
    positive = flows[:, flowing] > 0
    logs = np.log(np.where(positive, flows[:, flowing], 1.0))
    mean = np.zeros(len(flowing))
    mean[flowing] = np.exp(logs.sum(axis=0) / positive.sum(axis=0))
    return mean


def _suffixed(entries: dict[str, Any], suffix: str) -> dict[str, Any]:
    return {f"{name}_{suffix}": value for name, value in entries.items()}
