"""Where a web's biomasses, rates and diets do not add up, and what would mend that."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing
from atnx._common.typing import FloatArray
from atnx.model.balancing import observed_biomass, staged
from atnx.model.budgets import at_balance, budget, flows
from atnx.model.model import Model
from atnx.model.schema import FISH

#: A guild that ends this many times above or below its observed biomass is far from it.
FAR = 3.0
_MOST_EXPLAINED = 5


def _chief_consumer(links: pd.DataFrame, name: object) -> tuple[str, float] | None:
    taken = links[links.resource == name].set_index("consumer").flow
    return (str(taken.idxmax()), float(taken.max())) if taken.sum() > 0 else None


def _overdrawn(table: pd.DataFrame, links: pd.DataFrame) -> Iterator[str]:
    efficiency = table.ecotrophic_efficiency
    for name, share in efficiency[efficiency > 1 + 1e-6].sort_values(ascending=False).items():
        row = table.loc[[name]].iloc[0]
        excess, catch = -row.other_loss, row.landings + row.discards
        remedies = [f"raise its biomass or P/B by {share - 1:.1%}"]
        if row.kind == "detritus":
            remedies = [f"give it a detritus import of {excess:.3g} a year"]
        if (chief := _chief_consumer(links, name)) and chief[1] > excess:
            remedies.append(f"lower its share in the diet of {chief[0]} by {excess / chief[1]:.1%}")
        if catch > excess:
            remedies.append(f"lower its catch by {excess / catch:.1%}")
        yield (
            f"{name}: the ecotrophic efficiency (EE) is {share:.4g}, so more is taken than is "
            f"produced. To bring it to 1, {', or '.join(remedies)}."
        )


def _overfed(table: pd.DataFrame, links: pd.DataFrame) -> Iterator[str]:
    ratio = table.intake_ratio[table.intake_ratio > 1].sort_values(ascending=False)
    if ratio.empty:
        return
    worst = listing((f"{name} ({value:.3g} times)" for name, value in ratio.items()), 40)
    yield (
        f"To hold these biomasses, {len(ratio)} of {len(table)} guilds need an intake beyond "
        f"their allometric maximum: {worst}. Their biomass may be too low, or that of their "
        "consumers, or their share in those diets, too high."
    )
    for name, value in ratio.head(_MOST_EXPLAINED).items():
        row = table.loc[[name]].iloc[0]
        if chief := _chief_consumer(links, name):
            yield (
                f"{name} loses {row.eaten / row.biomass:.3g} times its biomass a year to "
                f"consumers, {chief[1] / row.eaten:.0%} of it to {chief[0]}. On the same diets it "
                f"would take about {value:.2g} times the biomass, or max_feeding, to bear that."
            )


def balance_findings(model: Model) -> list[str]:
    """Return where the budget of a model with observed biomasses does not add up."""
    if not model.is_balanced and (staged(model) or observed_biomass(model) is None):
        return []
    try:
        model, notes = at_balance(model)
    except InputError:
        return []  # a guild without food or biomass has a finding of its own
    table, links = budget(model), flows(model)
    return [*_overdrawn(table, links), *_overfed(table, links), *notes]


def drift_note(model: Model, end_biomass: FloatArray) -> str | None:
    """Return a note if a web that could be balanced has run far from its observed biomasses.

    `end_biomass` is by guild, from a run of the model as it is: unfished and unforced.
    """
    observed = observed_biomass(model)
    if model.is_balanced or staged(model) or observed is None:
        return None
    living = model.parameters.kind <= FISH
    if not living.any() or not observed[living].all():
        return None
    ratio = np.asarray(end_biomass, dtype=float)[living] / observed[living]
    with np.errstate(divide="ignore"):
        off = np.abs(np.log(ratio))
    far = off > np.log(FAR)
    if 4 * far.sum() < len(far):
        return None
    names, worst = (
        np.array(model.names)[living],
        np.argsort(-off, kind="stable")[: min(3, far.sum())],
    )
    ends = ", ".join(
        f"{names[n]} at {ratio[n]:.2g} times" if ratio[n] > 1e-9 else f"{names[n]} gone"
        for n in worst
    )
    return (
        f"{far.sum()} of {len(far)} guilds ended far from the biomass that you gave (over "
        f"{FAR:g} times above or below; {ends}). Rates from body masses alone seldom hold a web "
        "where it was observed. To start from a web at rest there, use --balance (atnx.balance)."
    )
