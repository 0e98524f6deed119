"""Where each guild's production comes from and goes to, when the web is at its balance."""

import numpy as np
import pandas as pd

from atnx._common.provenance import provenance
from atnx._common.typing import FloatArray
from atnx._math.ratios import ratio
from atnx.model.balancing import balanced, observed_biomass, staged
from atnx.model.demand import loops
from atnx.model.model import Model, require_model
from atnx.model.schema import BALANCED, DETRITUS, FISH
from atnx.model.temperature import paces


def has_budget(model: Model) -> bool:
    """Return whether a model is balanced, or has the observed biomasses for that and no stages."""
    return model.is_balanced or (not staged(model) and observed_biomass(model) is not None)


def at_balance(model: Model) -> tuple[Model, list[str]]:
    """Return a model if all of it is balanced, and else its balance and what that changed."""
    require_model(model)
    arrays = model.parameters
    whole = (arrays.response[arrays.kind <= FISH] == BALANCED).all()
    return (model, []) if whole and arrays.settings.recycling == "fates" else balanced(model)


def _intakes(model: Model) -> tuple[FloatArray, FloatArray]:
    """Return what each guild takes in a year, and the flow on each link."""
    arrays = model.parameters
    yearly = arrays.settings.season_days * paces(arrays.settings)[1]
    intake = yearly * arrays.consumption_rate * arrays.reference_biomass
    return intake, (intake * (1 - arrays.outside_share))[arrays.consumer] * arrays.preference


def flows(model: Model) -> pd.DataFrame:
    """Return the biomass that each link takes from its resource in a year, at the balance.

    The columns are `consumer`, `resource` and `flow`. `model` is as in `budget`.
    """
    model = at_balance(model)[0]
    return model.links[["consumer", "resource"]].assign(flow=_intakes(model)[1])


def budget(model: Model, *, fleets: bool = False) -> pd.DataFrame:
    """Return each guild's flows in a year, at the reference biomasses.

    Parameters
    ----------
    model : Model
        A web that is not balanced gets the budget that `balance` would give it, with the stages
        of a fish as plain guilds. What that changed is in ``attrs["notes"]``.
    fleets : bool
        Whether to add a row for each fleet, with its catch and its trophic level.

    Returns
    -------
    DataFrame
        By guild. `production` (of detritus, its inflow) is `eaten` + `landings` + `discards` +
        `other_loss` + `accumulation`, and `ecotrophic_efficiency` is the share of it that is not
        `other_loss`. `consumption` is `production` + `respiration` + `unassimilated`, and
        includes `outside_food`. `production_rate` and `consumption_rate` are P/B and Q/B.
        `intake_ratio` is consumption over the most that the allometric rules allow, and
        `loop_share` the share of the diet that lies in a loop with the consumer.

    Examples
    --------
    >>> pond = Model(
    ...     {"guild": ["alga", "flea"], "kind": ["producer", "consumer"],
    ...      "body_mass": [1e-4, 1], "biomass": [400, 30]},
    ...     {"consumer": ["flea"], "resource": ["alga"]},
    ...     carrying_capacity=1000,
    ... )
    >>> budget(pond).ecotrophic_efficiency.round(4).tolist()
    [0.0066, 0.0]
    """
    model, notes = at_balance(model)
    arrays, guilds = model.parameters, model._built.complete["guilds"]
    count, eater, biomass = len(arrays.kind), arrays.consumer, arrays.reference_biomass
    year, (growth_pace, pace) = arrays.settings.season_days, paces(arrays.settings)

    intake, flow = _intakes(model)
    outside = intake * arrays.outside_share
    assimilated = np.bincount(eater, flow * arrays.efficiency, count)
    # Ecopath states consumption and production as if every diet summed to 1.
    total = np.nan_to_num(guilds["diet_total"], nan=1)
    consumption, assimilated = (
        np.array([intake, assimilated + outside * arrays.outside_efficiency]) / total
    )
    growth = year * growth_pace * arrays.growth_rate * biomass
    gain = arrays.activity * assimilated + (1 - arrays.exudation) * growth
    upkeep = year * pace * arrays.maintenance * arrays.metabolic_rate * biomass
    production = np.where(np.abs(gain - upkeep) > 1e-12 * gain, gain - upkeep, 0)

    landings, discards = (arrays.effort[:, None] * rate * biomass for rate in arrays.fleet_rates())
    dying = year * arrays.mortality * biomass
    waste = consumption - assimilated + arrays.exudation * growth + dying
    source, pool = arrays.fates[:, :2].astype(np.intp).T
    production += np.bincount(pool, waste[source] * arrays.fates[:, 2], count)
    production += discards.sum(axis=1) @ arrays.discard_shares() + year * arrays.inflow

    eaten = np.bincount(arrays.resource, flow, count).astype(float)
    other = dying - year * arrays.shortfall * biomass
    used = eaten + landings.sum(axis=0) + discards.sum(axis=0)
    accumulation = production - used - other
    accumulation[np.abs(accumulation) <= 1e-9 * np.maximum(gain, production)] = 0
    loop = loops(count, eater[flow > 0], arrays.resource[flow > 0])
    looped = np.bincount(eater, flow * (loop[eater] == loop[arrays.resource]), count).astype(float)
    table = pd.DataFrame(
        {
            "kind": model.labels("kind"),
            "trophic_level": model.trophic_levels().to_numpy(),
            "biomass": biomass,
            "production": production,
            "consumption": consumption,
            "ecotrophic_efficiency": np.where(
                used + accumulation == 0, 0, 1 - ratio(other, production, -np.inf)
            ),
            "production_rate": ratio(production, biomass, np.nan),
            "consumption_rate": ratio(consumption, biomass, np.nan),
            "eaten": eaten,
            "landings": landings.sum(axis=0),
            "discards": discards.sum(axis=0),
            "other_loss": other,
            "accumulation": accumulation,
            "respiration": ((1 - arrays.activity) * assimilated + upkeep)
            * (arrays.kind < DETRITUS),
            "unassimilated": consumption - assimilated,
            "outside_food": outside,
            "intake_ratio": ratio(arrays.consumption_rate, guilds["max_consumption"], np.nan),
            "loop_share": ratio(looped, intake),
        },
        pd.Index(model.names, name="guild"),
    )
    if fleets and model.fleet_names:
        catch = landings + discards
        weighed = catch @ table.trophic_level.fillna(0).to_numpy()
        level = 1 + ratio(weighed, catch.sum(axis=1), np.nan)
        rows = {"landings": landings.sum(axis=1), "discards": discards.sum(axis=1)}
        names = pd.Index(model.fleet_names, name="guild")
        table = pd.concat(
            [table, pd.DataFrame({"kind": "fleet", "trophic_level": level} | rows, names)]
        )
    unit = model.settings.biomass_unit
    table.attrs = provenance(
        "budget", model=model.to_json(), biomass_unit=unit, notes=" ".join(notes)
    )
    return table
