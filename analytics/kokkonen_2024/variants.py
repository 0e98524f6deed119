"""Two changes to the completed drafts. They point to causes of the gaps, and are no test."""

from collections.abc import Sequence
from pathlib import Path

import atnx
from analytics.comparison import AFTERWARDS, READ, Step
from analytics.kokkonen_2024.design import Periods
from analytics.kokkonen_2024.drafts import DRAFTS

STEPS = (
    Step(
        "Every age of trout has the period's highest F",
        f"{READ}, with values {AFTERWARDS}",
        "section 4 calls trout's F extremely high",
    ),
    Step(
        "Pikeperch larvae have y = 8 on all their links",
        f"{READ}, and {AFTERWARDS}",
        "the period-1 draft has 8, but section 2.2 points to 4",
    ),
)


def with_trout_fished_hard(periods: Periods) -> Periods:
    """Step 1."""
    changed = {}
    for period, (lake, gear) in periods.items():
        rates = gear.selectivity(lake).copy()
        rates[lake.select("Brt")] = rates.max()
        changed[period] = lake, atnx.Mortality(dict(zip(lake.names, rates, strict=True)))
    return changed


def with_drafted_larvae(
    periods: Periods, folder: Path, columns: Sequence[str] = ("max_feeding",)
) -> Periods:
    """Step 2: take `columns` of the links of pikeperch larvae from the period-1 draft."""
    links = atnx.load(folder / DRAFTS[1]).links.set_index(["consumer", "resource"]).loc["Ppe0"]
    changed = {}
    for period, (lake, gear) in periods.items():
        for prey, values in links[list(columns)].iterrows():
            lake = lake.edit_link("Ppe0", prey, **values)
        changed[period] = lake, gear
    return changed


def variants(periods: Periods, folder: Path) -> dict[str, Periods]:
    """Return the present lake, each step alone, both, and both with the draft's B0 and d too."""
    fished = with_trout_fished_hard(periods)
    whole = ("max_feeding", "half_saturation", "interference")
    return {
        "present": periods,
        "step 1 alone": fished,
        "step 2 alone": with_drafted_larvae(periods, folder),
        "variant": with_drafted_larvae(fished, folder),
        "with B0 and d too": with_drafted_larvae(fished, folder, whole),
    }
