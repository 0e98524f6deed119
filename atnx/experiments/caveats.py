"""What limits the finding of a comparison."""

import numpy as np
import xarray as xr

from atnx.experiments import settling
from atnx.experiments.aftermath import Aftermath
from atnx.experiments.scenario import Branch, Scenario
from atnx.experiments.starts import Start
from atnx.fishing import as_fisheries
from atnx.measures.baselines import drift
from atnx.measures.regimes import UNSETTLED
from atnx.measures.selection import By


def start_notes(starts: list[Start], control: xr.Dataset, branch: Branch, by: By) -> list[str]:
    """Return what is to be said, and warned of, if the control had not settled."""
    if unsettled := sum(start.regime == UNSETTLED and start.automatic for start in starts):
        which = "The lake was" if len(starts) == 1 else f"{unsettled} of {len(starts)} draws were"
        return [
            f"{which} still changing after {settling.LIMIT:,} years, so the changes depend on when "
            "they begin. To settle for longer, give settle a number of years."
        ]
    judged = not starts[0].automatic and branch.forcing is None and settling.is_steady(branch)
    if judged and (clause := drift(control, None, by)):
        return [
            f"The control was still changing: {clause}. The changes hold for these years alone. "
            "Leave out settle to start from a settled lake."
        ]
    return []


def scenario_notes(
    name: str, outcomes: list[tuple[xr.Dataset, Aftermath | None]], by: By
) -> list[str]:
    """Return a scenario's failed runs, its other attractor, and what in it was still changing."""
    if failed := [run for run, aftermath in outcomes if aftermath is None]:
        which = (
            "" if len(outcomes) == 1 else f"{len(failed)} of {len(outcomes)} runs are left out. "
        )
        return [f"{name}: {which}{failed[0].attrs['message']}"]
    (run, aftermath), notes = outcomes[0], []
    if aftermath is not None and aftermath.shift:
        notes.append(f"{name}: the lake lands on another attractor: {aftermath.shift}.")
    years = run["year"].values[run.sizes["year"] // 2 :]
    if clause := drift(run, (years[0], years[-1]), by if isinstance(by, str) else "group"):
        notes.append(f"{name}: still changing in the measured years, over which {clause}.")
    return notes


def ends_early(name: str, scenario: Scenario, years: range) -> list[str]:
    """Return a note if a scenario's gears and forcing all stop before the measured years."""
    ends = [(entry.years or (1, None))[1] or np.inf for entry in as_fisheries(scenario.fishing)]
    ends += [] if scenario.forcing is None else [scenario.forcing.index[-1]]
    if not ends or not years[0] <= max(ends) < years[len(years) // 2]:
        return []
    return [f"{name}: its gears or forcing end in year {max(ends)}, before the measured years."]
