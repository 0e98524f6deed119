"""The results of chains as tables."""

import json

import pandas as pd
import xarray as xr

from atnx._common.errors import InputError
from atnx.chains.chain import FoodChain


def chain_of(result: xr.Dataset | pd.DataFrame) -> FoodChain:
    """Return the chain that made a result."""
    if "chain" not in result.attrs:
        raise InputError("This result no longer records its chain. Give the whole result.")
    return FoodChain(**json.loads(result.attrs["chain"]))


def simulation_table(run: xr.Dataset) -> pd.DataFrame:
    """Return the theory by level, with the simulated invariability and extinctions beside it."""

    def with_total(name: str) -> list[float]:
        return [*run[name].values, float(run[f"total_{name}"])]

    table = chain_of(run).table()
    return table.assign(
        simulated=with_total("invariability"),
        simulated_se=with_total("invariability_se"),
        extinctions=[*run["extinctions"].values, int((~run["survived"]).sum())],
    )


def sweep_table(result: xr.Dataset) -> pd.DataFrame:
    """Return a sweep with a row for each point and level."""
    table = result.drop_dims("other_level").to_dataframe().reset_index()
    return table[table["level"] <= table["levels"]] if "levels" in table else table
