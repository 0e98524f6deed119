"""Where a web's biomasses, rates and diets do not add up, and what would mend that."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing
from atnx._common.typing import FloatArray
from atnx.model.balancing import observed_biomass
from atnx.model.budgets import at_balance, budget, flows, has_budget
from atnx.model.model import Model
from atnx.model.schema import FISH

#: A guild that ends this many times above or below its observed biomass is far from it.
FAR = 3.0
_MOST_EXPLAINED = 5
_FEWEST = 3


def _taken(links: pd.DataFrame, name: object) -> pd.Series:
    """Return what each consumer takes of a guild, the largest first."""
    return links[links.resource == name].set_index("consumer").flow.sort_values(ascending=False)


def _overdrawn(table: pd.DataFrame, links: pd.DataFrame) -> Iterator[str]:
    efficiency = table.ecotrophic_efficiency
    for name, share in efficiency[efficiency > 1 + 1e-6].sort_values(ascending=False).items():
        row, taken = table.loc[[name]].iloc[0], _taken(links, name)
        excess, catch = -row.other_loss, row.landings + row.discards
        if row.kind == "detritus":
            remedies = [f"give it a detritus import of {excess:.3g} a year more"]
        else:
            remedies = [f"raise its P/B by {share - 1:.1%}"]
            # More of a cannibal also eats more of itself.
            if (net := row.production - taken.get(name, 0)) > 0:
                remedies.append(f"raise its biomass by {excess / net:.1%}")
        if taken.max() > excess:
            cut = excess / taken.iloc[0]
            remedies.append(f"lower its share in the diet of {taken.index[0]} by {cut:.1%}")
        if catch > excess:
            remedies.append(f"lower its catch by {excess / catch:.1%}")
        yield (
            f"{name}: the ecotrophic efficiency (EE) is {share:.4g}, so more is taken than is "
            f"produced. To bring it to 1, {', or '.join(remedies)}."
        )


def _overfed(model: Model, table: pd.DataFrame, links: pd.DataFrame) -> Iterator[str]:
    ratio = table.intake_ratio[table.intake_ratio > 1 + 1e-6].sort_values(ascending=False)
    if ratio.empty:
        return
    worst = listing((f"{name} ({value:.3g} times)" for name, value in ratio.items()), 12)
    yield (
        f"To hold these biomasses, {len(ratio)} of {len(table)} guilds need an intake beyond "
        f"their allometric maximum: {worst}. A balanced model gives it to them, and atnx.budget "
        "lists them all. Their biomass may be too low, or that of their consumers too high."
    )
    assimilated = table.consumption - table.unassimilated
    for name, value in ratio.head(_MOST_EXPLAINED).items():
        row, taken = table.loc[[name]].iloc[0], _taken(links, name)
        # What it would gain at its maximum, less the losses that grow with its own biomass.
        gain = (model.parameters.activity * assimilated)[[name]].iloc[0]
        bearable = gain / value - (gain - row.eaten) - taken.get(name, 0)
        if bearable <= 0 or (others := taken.drop(name, errors="ignore")).sum() == 0:
            yield (
                f"{name} cannot pay its own upkeep and deaths even when sated. Lower its "
                f"metabolic_rate, mortality, catch or cannibalism, or raise its max_feeding "
                f"{value:.3g} times."
            )
            continue
        yield (
            f"{name} loses {others.sum() / row.biomass:.3g} times its biomass a year to others, "
            f"{others.iloc[0] / others.sum():.0%} of it to {others.index[0]}. To bear that it "
            f"needs {others.sum() / bearable:.3g} times the biomass, with their diets as they are; "
            f"or lower its share in those diets by {1 - bearable / others.sum():.1%}."
        )


def balance_findings(model: Model) -> list[str]:
    """Return where the budget of a model with observed biomasses does not add up."""
    if not has_budget(model):
        return []
    try:
        model, notes = at_balance(model)
    except InputError:
        return []  # a guild without food or biomass has a finding of its own
    table, links = budget(model), flows(model)
    return [*_overdrawn(table, links), *_overfed(model, table, links), *notes]


def _is_survey(model: Model, biomass: FloatArray) -> bool:
    """Return whether biomasses look measured, and the feeding that should hold them is by rule.

    Whoever gives every link its rates, or most guilds the same biomass, means a starting point.
    """
    links = model._built.given["links"]
    by_rule = links.blank("half_saturation") & links.blank("attack_rate")
    return bool(by_rule.any() and 2 * len(np.unique(biomass)) > len(biomass) >= _FEWEST)


def drift_note(model: Model, end_biomass: FloatArray) -> str | None:
    """Return a note if a web that could be balanced has run far from its observed biomasses.

    `end_biomass` is by guild, from a run that started at them.
    """
    observed = observed_biomass(model)
    if observed is None or model.is_balanced or model.parameters.stage.any():
        return None
    living = model.parameters.kind <= FISH
    if not observed[living].all() or not _is_survey(model, observed[living]):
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
        f"{far.sum()} of {len(far)} guilds ended far from their observed biomass (over "
        f"{FAR:g} times above or below; {ends}). Rates by rule seldom hold a web "
        "where it was observed. To start from a web at rest there, use --balance (atnx.balance)."
    )
