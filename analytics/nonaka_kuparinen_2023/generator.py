"""Our generated webs beside the authors', and how each step of the procedure came about."""

from collections.abc import Callable, Iterator

import numpy as np

from analytics.comparison import INFERRED, READ, Step
from atnx.webs import Recipe, SyntheticWeb, generate

PROCEDURES = ("random", "top-down")
#: From the first of those to the second.
STEPS = (
    Step("A feeding range may pass 1", READ, "Box 1 of the authors' preprint of 2021"),
    Step(
        "Fish stages are grouped from the top down",
        f"limits {READ}, procedure {INFERRED}",
        "Table 2b has the limits; the procedure's support is the structure of the webs, below, "
        "which is therefore no test of it",
    ),
    Step("Interference is drawn for each link", INFERRED, "Table 2a gives it two indices"),
)


def _tops(web: SyntheticWeb) -> int:
    """Count the nodes that nothing eats, themselves included."""
    return int((~web.eats.any(axis=0)).sum())


#: By name and the preprint's value.
MEASURES: dict[tuple[str, str], Callable[[SyntheticWeb], float]] = {
    ("Fish stages", "8 to 30"): lambda web: (web.species >= 0).sum(),
    ("Producers", "3 to 12"): lambda web: (web.trophic_level == 1).sum(),
    ("Prey of a stage", "about 16"): lambda web: web.eats[web.species >= 0].sum(1).mean(),
    ("Predators of a stage", "about 7"): lambda web: web.eats.sum(0)[web.species >= 0].mean(),
    ("Top trophic level", "near 5"): lambda web: web.trophic_level.max(),
    ("Webs with no top predator", "about half"): lambda web: _tops(web) == 0,
    ("Webs with exactly one", "the rest"): lambda web: _tops(web) == 1,
}


def structure_rows(count: int) -> Iterator[list[str]]:
    """Yield each measure: the authors', and for each procedure its mean and middle 95%."""
    columns = []
    for procedure in PROCEDURES:
        webs = (generate(Recipe(procedure=procedure), seed=seed) for seed in range(count))
        found = [[measure(web) for measure in MEASURES.values()] for web in webs]
        columns.append([_shown(np.array(values)) for values in zip(*found, strict=True)])
    for names, *cells in zip(MEASURES, *columns, strict=True):
        yield [*names, *cells]


def _shown(values: np.ndarray) -> str:
    if values.dtype == bool:
        return f"{values.mean():.0%}"
    low, high = np.percentile(values, [2.5, 97.5])
    return f"{values.mean():.1f} ({low:.2g} to {high:.2g})"
