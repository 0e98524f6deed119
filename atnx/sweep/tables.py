"""Counts and shares from a sweep's table."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from atnx._common.errors import InputError, listing
from atnx.sweep.classify import (
    COLLAPSED_AFTER,
    COLLAPSED_DURING,
    COMPARISONS,
    DESTABILISED,
    HIGHER_WITH,
    HIGHER_WITHOUT,
    NO_CHANGE,
    RESPONSES,
    STABILISED,
    THRESHOLD,
)
from atnx.sweep.experiment import QUALIFIED, STATUSES
from atnx.sweep.protocol import SCENARIOS
from atnx.webs import METRICS

#: The columns that `summary` and `contingency` use.
NEEDED = ("hill", "status", "cv_pre", "response_fo", "response_fie", "comparison")
#: The columns that the figure of structure uses besides.
STRUCTURE = tuple(f"{name}_{end}" for name in METRICS for end in ("pre", "fie"))
#: Half the width of a 95% interval, in standard errors.
Z95 = float(ndtri(0.975))


def wilson(count: Any, total: Any) -> tuple[Any, Any]:
    """Return Wilson's 95% interval for a share; 0 to 1 if the total is 0.

    >>> [round(float(end), 4) for end in wilson(5, 10)]
    [0.2366, 0.7634]
    """
    centre = (count + Z95**2 / 2) / (total + Z95**2)
    variance = count * (total - count) / np.maximum(total, 1)
    half = Z95 * np.sqrt(variance + Z95**2 / 4) / (total + Z95**2)
    return np.maximum(centre - half, 0), np.minimum(centre + half, 1)


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Return shares of webs at each Hill exponent, with Wilson's 95% intervals.

    A row says what `share` (`count` of `total`, from `low` to `high`) of the webs that are `among`
    (all, qualified, or stable or oscillating before fishing) had an `outcome` in a `scenario`.
    """
    require_columns(table)
    rows = []
    for hill, webs in table.groupby("hill"):
        rows += [
            (hill, "all", "", name, (webs.status == name).sum(), len(webs)) for name in STATUSES
        ]
        rows += [(hill, "all", *row, len(webs)) for row in _responses(webs) if row[1] == "survived"]
        qualified = webs[webs.status == QUALIFIED]
        swinging = qualified.cv_pre > THRESHOLD
        rows.append((hill, "qualified", "", "oscillating", swinging.sum(), len(qualified)))
        groups = {
            "qualified": qualified,
            "stable": qualified[~swinging],
            "oscillating": qualified[swinging],
        }
        for among, group in groups.items():
            rows += [(hill, among, *entry, len(group)) for entry in _responses(group)]
    found = pd.DataFrame(rows, columns=["hill", "among", "scenario", "outcome", "count", "total"])
    found["share"] = found["count"] / found["total"].where(found["total"] > 0)
    found["low"], found["high"] = wilson(found["count"], found["total"])
    return found


def indexed(shares: pd.DataFrame) -> pd.DataFrame:
    """Return a `summary` such that ``.loc[among, scenario, outcome]`` gives a row for each q."""
    return shares.set_index(["among", "scenario", "outcome", "hill"]).sort_index()


def _responses(webs: pd.DataFrame) -> list[tuple[str, str, int]]:
    outcomes = {response: [response] for response in RESPONSES} | {
        "changed": [STABILISED, DESTABILISED],
        "collapsed": [COLLAPSED_DURING, COLLAPSED_AFTER],
        "survived": [STABILISED, NO_CHANGE, DESTABILISED],
    }
    counts = [
        (scenario, outcome, webs[f"response_{suffix}"].isin(responses).sum())
        for suffix, scenario in SCENARIOS.items()
        for outcome, responses in outcomes.items()
    ]
    return counts + [("both", name, (webs.comparison == name).sum()) for name in COMPARISONS]


def contingency(table: pd.DataFrame, *, oscillating: bool | None = None) -> pd.DataFrame:
    """Return the 5 by 5 table of responses at each Hill exponent: F-FIE by row, F-O by column.

    Two more columns count the row's webs that one scenario destabilised more than the other.
    `oscillating` keeps only the webs that oscillated before fishing, or only those that did not.
    """
    require_columns(table)
    webs = table[table.status == QUALIFIED]
    if oscillating is not None:
        webs = webs[(webs.cv_pre > THRESHOLD) == oscillating]
    rows = pd.MultiIndex.from_product(
        [sorted(table.hill.unique()), RESPONSES], names=["hill", SCENARIOS["fie"]]
    )
    columns = {name: webs.response_fo == name for name in RESPONSES}
    columns |= {name: webs.comparison == name for name in (HIGHER_WITH, HIGHER_WITHOUT)}
    counts = pd.DataFrame(columns).groupby([webs.hill, webs.response_fie]).sum()
    return counts.reindex(rows, fill_value=0).rename_axis(columns=SCENARIOS["fo"])


def require_columns(table: pd.DataFrame, names: Iterable[str] = NEEDED) -> None:
    """Refuse what is no sweep's table, or too little of one."""
    if not isinstance(table, pd.DataFrame):
        raise InputError("Give a sweep's table, such as atnx.sweep.read(folder).")
    if missing := [name for name in names if name not in table]:
        raise InputError(f"The table lacks {listing(missing)}, which every sweep's table has.")
    if table.empty:
        raise InputError("The table has no rows.")
