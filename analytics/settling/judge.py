"""Hold what `atnx.settle` says of one synthetic web against a much longer run.

Nothing here uses the tests of `settle`: rest is a plain CV, and chaos is two runs that part.
"""

import warnings
from typing import Any

import numpy as np
import xarray as xr

import atnx
from analytics.settling.webs import FAMILIES

#: The long run goes on for this many times the years of settling, within these bounds.
LONGER, FEWEST_YEARS, MOST_YEARS = 10, 2000, 10_000
#: A guild's mean, or the web's CV, is wrong if it is off by more than this share.
MEAN_ERROR, CV_ERROR = 0.05, 0.2
#: Guilds below this share of the web's biomass, early and late, are not held against it.
NEGLIGIBLE = 1e-9
_AT_REST, _TWIN_YEARS, _NUDGE, _PARTED = 1e-4, 300, 1e-4, 0.5


def _last(run: xr.Dataset, share: float) -> Any:
    return run["mean_biomass"].values[-int(share * run.sizes["year"]) :]


def _web_cv(biomass: Any) -> float:
    """Return the guilds' CVs, weighted by biomass."""
    return biomass.std(axis=0).sum() / biomass.mean(axis=0).sum()


def _parts(model: atnx.Model, run: xr.Dataset) -> bool:
    """Return whether two runs from almost the same state lose each other."""
    biomass = run["next_biomass"].values
    nudged = biomass * (1 + _NUDGE * np.random.default_rng(0).standard_normal(len(biomass)))
    one, other = (
        _last(atnx.simulate(model, _TWIN_YEARS, start=start), 0.3) for start in (biomass, nudged)
    )
    return bool(np.std(one - other, axis=0).sum() > _PARTED * one.std(axis=0).sum())


def _batch_error(biomass: Any) -> Any:
    """Return the standard error of each guild's mean, from the means of eight batches."""
    return np.std([part.mean(axis=0) for part in np.array_split(biomass, 8)], axis=0) / np.sqrt(7)


def judge(member: dict[str, Any], seed: int) -> dict[str, Any]:
    """Return the regime that `settle` gives a web, the long run's, and how far apart they are."""
    model = FAMILIES[member["family"]](seed)
    with warnings.catch_warnings(action="ignore", category=atnx.AtnxWarning):  # they go in the row
        start = atnx.settle(model, limit=member["limit"])
        years, said = start.attrs["settling_years"], start.attrs["regime"]
        row = {"said": said, "years": years, "status": start.attrs["status"]}
        if said == "unsettled":
            return row
        later = atnx.simulate(model, np.clip(LONGER * years, FEWEST_YEARS, MOST_YEARS), start=start)
        if later.attrs["status"] != "ok":
            return row | {"status": later.attrs["status"]}
        early, late = _last(start, 0.1 if said == "rest" else 0.4), _last(later, 0.25)
        old, new = early.mean(axis=0), late.mean(axis=0)
        counted = np.maximum(old, new) > NEGLIGIBLE * new.sum()
        moves = (late.std(axis=0) > _AT_REST * new)[counted & (new > 0)].any()
        found = "rest" if not moves else "irregular" if _parts(model, later) else "cycle"
    # A finite stretch of a moving web has a sampling error, which is no error of settling.
    chance = 0 if said == "rest" else 3 * np.hypot(_batch_error(early), _batch_error(late))
    off = np.maximum(np.abs(old - new) - chance, 0)[counted] / np.maximum(old, new)[counted]
    cvs = _web_cv(early), _web_cv(late)
    cv_error = abs(cvs[0] - cvs[1]) / max(*cvs, _AT_REST / CV_ERROR)
    early_stop = off.max() > MEAN_ERROR or cv_error > CV_ERROR or (said == "rest") == moves
    return row | {
        "found": found,
        "mean_error": float(off.max()),
        "cv_error": float(cv_error),
        "biomass_off": float(np.maximum(old, new)[counted][off > MEAN_ERROR].sum() / new.sum()),
        "lost_later": int((counted & (new == 0)).sum()),
        "too_early": bool(early_stop),
    }
