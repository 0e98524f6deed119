"""Which parameters to fit when the user names none."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import qr

from atnx._common.errors import InputError
from atnx._common.labels import as_names
from atnx.calibration.problem import Problem
from atnx.calibration.records import free_records
from atnx.calibration.weights import Weights
from atnx.experiments.scenario import living_species
from atnx.model import Model, Targets
from atnx.model.addresses import locate
from atnx.model.model import require_model

_BALANCED = ("biomass", "vulnerability", "mortality")
_ALLOMETRIC = ("metabolic_rate", "max_feeding", "growth_rate", "mortality", "stocking")
_MOST_NAMES, _MOST_CHOSEN, _RECORDS_EACH = 40, 12, 6
#: A change by its whole width must move the records by this many errors, beyond what others can.
_LEAST_EFFECT = 1.0


def usual_names(model: Model) -> list[str]:
    """Return the fish species and the other living guilds, from the top of the web down."""
    names = np.full(len(model.names), "", dtype=object)
    for name, own in living_species(model).items():
        names[own] = name
    order = np.argsort(-model.trophic_levels().to_numpy(), kind="stable")
    return [name for name in dict.fromkeys(names[order]) if name]


def usual_targets(model: Model, names: str | Iterable[str] | None = None) -> list[str]:
    """Return the targets that are most often worth fitting.

    Parameters
    ----------
    names : str or sequence of str, optional
        The guilds, species or groups whose rates are wanted. By default up to 40, from the top.

    Examples
    --------
    >>> import atnx
    >>> usual_targets(atnx.load("demo"), ["Cisco"])
    ['metabolic_rate:Cisco', 'max_feeding:Cisco', 'carrying_capacity']
    """
    require_model(model)
    names = usual_names(model)[:_MOST_NAMES] if names is None else as_names(names)
    columns = _BALANCED if model.is_balanced else _ALLOMETRIC
    wanted = [f"{column}:{name}" for name in names for column in columns]
    wanted.append("vulnerability" if model.is_balanced else "carrying_capacity")
    found: dict[object, str] = {}
    for target in wanted:
        try:
            Targets(model, target).require_scalable()
        except InputError:
            continue
        rows = locate(model, target).rows
        found.setdefault(tuple((column, rows[column].tobytes()) for column in rows), target)
    return list(found.values())


def default_targets(model: Model, names: Iterable[str], may_move_start: bool) -> list[str]:
    """Return the usual targets that a fit may choose unasked.

    A balanced model keeps its balance. A fitted mortality would move it without end, and with
    catches that are taken regardless, such a fit can follow the records and then collapse.
    """
    barred = ("mortality:",) * model.is_balanced + ("biomass:",) * (not may_move_start)
    targets = usual_targets(model, names)
    return [target for target in targets if not target.startswith(barred)]


def _separate(targets: Targets, order: Iterable[int]) -> list[str]:
    """Return the targets in order, but for those that share a cell with an earlier one."""
    names, taken = [], set[tuple[str, int]]()
    for place in order:
        rows = targets.addresses[place].rows
        if taken.isdisjoint(cells := {(column, row) for column in rows for row in rows[column]}):
            names.append(targets.names[place])
            taken |= cells
    return names


def most_telling(problem: Problem, workers: int) -> list[str]:
    """Return those of a problem's targets that move its records most, and in different ways."""
    space, names = problem.coordinates, problem.ready.targets.names
    # A web at rest answers to no vulnerability, so the slopes are taken off its balance.
    starting = np.array([name.startswith("biomass:") for name in names])
    point = 0.3 * starting * (-1.0) ** np.cumsum(starting)
    most = min(max(free_records(problem.series) // _RECORDS_EACH, 1), _MOST_CHOSEN)
    misfits = problem.misfits(point[None])[0]
    if np.isnan(misfits).any():  # the fit will try other points, or say what is wrong
        return _separate(problem.ready.targets, range(len(names)))[:most]
    slopes = problem.tangent(point, misfits, workers).slopes
    effects = Weights.opening(problem).of_records(slopes)[: problem.records] * space.width
    triangle, order = qr(effects, mode="r", pivoting=True)
    count = max(np.sum(np.abs(np.diag(triangle)) > _LEAST_EFFECT), 1)
    return _separate(problem.ready.targets, order[:count])[:most]
