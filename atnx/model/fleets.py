"""Make gears in use a lasting part of a model."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from atnx._common.errors import InputError
from atnx._common.typing import FloatArray
from atnx.model.model import Model


def with_fleets(model: Model, fishing: Any, biomass: FloatArray) -> Model:
    """Return the model with gears in use turned into fleets. `biomass` weighs their discards."""
    entries = list(fishing) if isinstance(fishing, Iterable) else [fishing] * (fishing is not None)
    if not all(hasattr(entry, "gear") for entry in entries):
        raise InputError("fishing must be Fishing(gear, effort), or a list of them.")
    for entry in (entry.every_year() for entry in entries):
        rate = entry.effort_in(1, 1)[0] * entry.gear._rates(model)
        if not rate.any():
            raise InputError(f"This fishing catches nothing here: {entry.describe()}.")
        thrown, name = entry._discarded(model), entry.name or type(entry.gear).__name__
        name += f" {len(model.fleet_names) + 1}" * (name in model.fleet_names)
        rates = {"landing_rate": rate * (1 - thrown), "discard_rate": rate * thrown}
        caught = pd.DataFrame({"fleet": name, "guild": model.names, **rates})[rate > 0]
        tables: dict[str, Any] = {
            "fleets": [*model.fleets.to_dict("records"), {"fleet": name}],
            "catches": [*model.catches.to_dict("records"), *caught.to_dict("records")],
        }
        lost = rate * thrown * biomass
        if model.settings.recycling == "fates" and lost.any():
            # As for a gear, the discards go where the dead of their guilds do.
            shares = lost @ model.parameters.waste_shares() / lost.sum()
            pools = pd.DataFrame({"fleet": name, "pool": model.names, "share": shares.clip(max=1)})
            tables |= {"fates": model.fates, "recycling": "fates"}
            tables["discard_fates"] = [
                *model.discard_fates.to_dict("records"),
                *pools[shares > 0].to_dict("records"),
            ]
        model = model.edit(**tables)
    return model
