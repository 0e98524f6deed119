"""Gears, and the effort that is spent on them year by year."""

from atnx.fishing.effort import (
    Fisheries,
    Fishing,
    as_fisheries,
    fishing_mortality,
    fishing_of,
    fishing_record,
)
from atnx.fishing.gears import Gear, Gillnet, Logistic, Mortality, StageSelective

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
]
