"""Made-up surveys, to try a calibration on."""

import numpy as np
import pandas as pd

from atnx._common.checks import require_seed
from atnx._common.errors import InputError
from atnx._common.typing import BoolArray, FloatArray
from atnx.calibration.fitting import RTOL
from atnx.calibration.records import all_series
from atnx.calibration.setting import Setting
from atnx.calibration.usual import usual_names
from atnx.model import Model
from atnx.model.model import require_model
from atnx.simulation.prepared import prepare

_YEARS = range(1991, 2021)
_SERIES, _HIDDEN, _TRIES = 6, 3, 16
#: The counting error, the share of gaps, and how far the hidden factors should move the logs.
_ERROR, _GAPS, _MOVED = 0.1, 0.1, 0.2
#: What stays above this share of its highest biomass has not died out.
_PRESENT = 1e-4


def _lasting(amounts: FloatArray) -> BoolArray:
    return amounts.min(axis=-2) > _PRESENT * amounts.max(axis=-2)


def example_surveys(model: Model, seed: int = 0) -> pd.DataFrame:
    """Return surveys of 1991 to 2020, simulated from a model with up to three rates changed.

    There are up to six indices, each with a scale of its own, a counting error of 10% and a few
    gaps. ``attrs["hidden"]`` has the factors, by target, that made them.

    Examples
    --------
    >>> import atnx
    >>> example_surveys(atnx.load("demo")).shape
    (30, 6)
    """
    require_model(model)
    rng, names = np.random.default_rng(require_seed(seed)), np.array(usual_names(model))
    run = prepare(model, years=len(_YEARS), rtol=RTOL).run(fishing=[None]).mean_biomass[0]
    amounts = run @ np.array([model.select(name) for name in names]).T
    kept = np.flatnonzero(_lasting(amounts))[:_SERIES]
    if not kept.size:
        raise InputError(f"No guild of this model lasts {len(_YEARS)} years. See atnx.simulate.")
    table = pd.DataFrame(amounts[:, kept], pd.Index(_YEARS, name="year"), names[kept].tolist())
    options = {"rtol": RTOL, "start": None}
    setting = Setting(model, all_series(table, None, False), _YEARS, (), options)
    targets = setting.usual(_YEARS[-1], 1)
    # A web at rest stays there under any vulnerability, so those come last.
    targets = sorted(targets, key=lambda name: "vulnerability" in name)[:_HIDDEN]
    problem = setting.training(targets, _YEARS[-1])
    space = problem.coordinates
    sizes = np.geomspace(0.8, 0.1, _TRIES)[:, None] * space.width
    points = space.inside(sizes * rng.choice([-1, 1], sizes.shape))
    courses = problem.courses(problem.run(points))
    moved = np.log(courses / table.to_numpy()).std(axis=1).mean(axis=1)
    best = np.lexsort([np.abs(moved - _MOVED), -_lasting(courses).sum(axis=1)])[0]
    noise = rng.normal(0, _ERROR, table.shape) + rng.normal(0, 1, table.shape[1])
    table[:] = np.where(rng.random(table.shape) < _GAPS, np.nan, courses[best] * np.exp(noise))
    table.attrs["hidden"] = dict(zip(targets, space.factors(points[best]).tolist(), strict=True))
    return table
