"""Gears, and the effort that is spent on them year by year."""

from atnx.fishing.effort import (
    Fisheries,
    Fishing,
    as_fisheries,
    fishing_of,
    fishing_record,
    from_catches,
)
from atnx.fishing.gears import Gear, Gillnet, Logistic, Mortality, StageSelective
from atnx.fishing.rates import fishing_mortality, selectivity, steady_rates

__all__ = [
    "Fisheries",
    "Fishing",
    "Gear",
    "Gillnet",
    "Logistic",
    "Mortality",
    "StageSelective",
    "as_fisheries",
    "fishing_mortality",
    "fishing_of",
    "fishing_record",
    "from_catches",
    "selectivity",
    "steady_rates",
]
