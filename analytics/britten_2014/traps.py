"""The paper's recipe, and what it finds in simulated traps whose true B is known."""

from typing import Any

import pandas as pd

from atnx import InputError, mar
from atnx.measures import trend

RECIPE: dict[str, Any] = {
    "interval": "12h",
    "hauls": True,
    "season": "year",
    "detrend": True,
    "offset": 0.1,
}
#: The paper's Results, for the real trap.
PUBLISHED = {
    "resilience": "falls, p < 0.001",
    "reactivity": "rises, p < 0.001",
    "resistance": "falls, p < 0.001",
}
INDICES = tuple(PUBLISHED)


def simulated(changing: bool, seed: int, **options: Any) -> tuple[mar.Analysis, pd.DataFrame]:
    """Analyse a simulated trap, and return the true course of each index and coefficient too."""
    trap = mar.simulate_trap(changing=changing, seed=seed)
    series = mar.prepare(trap.catches, groups=trap.groups, **RECIPE)
    analysis = mar.analyse(
        series, drivers=trap.drivers, alternatives=trap.alternatives, seed=seed, **options
    )
    names = [f"{of} on {on}" for on in series.values for of in series.values]
    cells = pd.DataFrame(trap.B.reshape(len(trap.B), -1), trap.indices.index, names)
    return analysis, trap.indices[list(INDICES)].join(cells)


def compare(analysis: mar.Analysis, truth: pd.DataFrame | None) -> pd.DataFrame:
    """Set the trends of the one-year windows, by both methods, beside the truth or the paper."""
    if analysis.windows is None:
        raise InputError("The recipe needs hauls with dates, over several years.")
    reml, ml = (
        mar.window_trends(analysis.windows, method).query("window == 1").set_index("quantity")
        for method in ("reml", "ml")
    )
    table = reml[["slope", "slope_se"]].assign(p_reml=reml.p, p_ml=ml.p)
    if truth is None:
        return table.reindex(list(INDICES)).assign(paper=pd.Series(PUBLISHED))
    # A true index is not quite linear in time, so its slope is that of the best straight line.
    years = truth.index.to_numpy() - truth.index.to_numpy().mean()
    slopes = (truth - truth.iloc[0]).mul(years, axis=0).sum() / (years @ years)
    return table.reindex(truth.columns).assign(true_slope=slopes)


def detection_rates(replicates: int) -> pd.DataFrame:
    """Return the share of simulated traps in which each index has a trend at the 5% level."""
    rows = []
    for changing in (True, False):
        for seed in range(replicates):
            trap = mar.simulate_trap(changing=changing, seed=seed)
            series = mar.prepare(trap.catches, groups=trap.groups, **RECIPE)
            found = mar.sliding_windows(series, [1], draws=0, intercept=False).indices
            for name in INDICES:
                course = found[found["index"] == name]
                for method in ("reml", "ml"):
                    significant = trend(course.year, course.estimate, method).p < 0.05
                    rows.append(("changing" if changing else "constant", method, name, significant))
    table = pd.DataFrame(rows, columns=["B", "method", "index", "found"])
    return table.pivot_table("found", ["B", "method"], "index")
