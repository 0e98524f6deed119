"""The settings that hold for a whole model, with their defaults."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError, suggest
from atnx.model.problems import Problem
from atnx.model.schema import RESPONSES


def _setting(default: Any, meaning: str, kind: type = float, since: int = 1, **limits: Any) -> Any:
    facts = {"meaning": meaning, "kind": kind, "limits": limits, "since": since}
    # A later setting goes by keyword alone, so that the positions of the first ones stay.
    return field(default=default, metadata=facts, kw_only=since > 1)


def _choice(meaning: str, *choices: str, since: int = 1) -> Any:
    return _setting(choices[0], meaning, str, since, choices=choices)


def _activation(default: float, rate: str) -> Any:
    return _setting(default, f"Activation energy of {rate}, in eV", low=-10, high=10)


@dataclass(frozen=True)
class Settings:
    """A model's settings. Pass them to `Model` or `Model.edit` as keywords."""

    name: str = _setting("", "A title for summaries and figures", str)
    description: str = _setting("", "Free text", str)
    rules: str = _setting("kokkonen2024", "The set of rules that fills blank cells", str)
    reference_mass: float | None = _setting(
        None, "Body mass that grows at rate 1; blank for the smallest producer's", above=True
    )
    biomass_unit: str = _setting("µgC/m³", "Unit of biomass, for labels", str)
    season_days: float = _setting(90.0, "Length of the growing season", above=True)

    carrying_capacity: float | None = _setting(None, "K, shared by the producers", above=True)
    self_competition: float = _setting(2.0, "c of a producer on itself")
    cross_competition: float = _setting(1.0, "c of a producer on another")
    scale_competition: bool = _setting(False, "Multiply c by Np / (Np + 1), for Np producers", bool)

    hill_exponent: float = _setting(1.2, "q, the shape of the functional response", low=1, high=5)
    response: str = _choice("Functional response", *RESPONSES)
    efficiency_on: str = _choice(
        "Whether e enlarges the resource's loss or shrinks the consumer's gain", "loss", "gain"
    )
    interference_form: str = _choice(
        "Whether d B in the saturating response is multiplied by B0^q", "relative", "absolute"
    )

    dissolution_rate: float = _setting(0.1, "Rate at which particulate detritus dissolves")
    dissolved_cap: float = _setting(1e6, "Most dissolved detritus that a year passes on")

    reproduction: str = _choice("Where spawn comes from", "gonads", "surplus")
    fish_gonads: bool = _setting(True, "Whether fishing removes gonads too", bool)
    fishing_reduces_spawn: bool = _setting(
        False, "Whether fishing counts as a loss, beside upkeep, when spawn is allocated", bool, 2
    )
    stay_fraction: float = _setting(0.0, "Share of a stage that does not move up", high=1)
    last_stay_fraction: float = _setting(
        1.0, "Share of the last stage that stays; the rest becomes spawn", high=1
    )
    evolution_maturity: float = _setting(
        0.0, "Relative fall in the stage at 50% maturity in each fished year", high=0.5
    )
    evolution_metabolism: float = _setting(
        0.0, "Relative rise in the metabolic rate of fish in each fished year", low=-0.5, high=0.5
    )

    extinction_threshold: float = _setting(0.0, "Biomass below which a guild dies out")
    explosion_threshold: float = _setting(
        1e30, "Biomass above which the run stops", above=True, high=1e30
    )
    years_without_young: int | None = _setting(
        None, "Remove a fish whose first stage ends more seasons than this empty, in a row", int
    )

    temperature: float = _setting(20.0, "In °C; the tables hold rates at 20 °C", low=-50, high=100)
    warming: float = _setting(0.0, "°C added each year after the first", low=-math.inf)
    activation_growth: float = _activation(-0.84, "growth")
    activation_metabolism: float = _activation(-0.69, "metabolism")
    activation_attack: float = _activation(-0.38, "attack")
    activation_handling: float = _activation(0.26, "handling")
    activation_capacity: float = _activation(0.71, "carrying capacity")

    time_unit: str = _setting("day", "Unit of time of the rates and the season, for labels", str, 2)
    vulnerability: float = _setting(2.0, "v of the balanced response", since=2, low=1, above=True)
    satiation: float = _setting(0.0, "s of the balanced response", since=2, high=1)
    recycling: str = _choice(
        "Whether waste goes round the detritus loop, or to any pools by the table of fates",
        "loop",
        "fates",
        since=2,
    )


FIELDS = {entry.name: entry for entry in fields(Settings)}
#: The settings that make each year differ from the one before.
TRENDS = ("warming", "evolution_maturity", "evolution_metabolism")


def _checked(name: str, value: Any) -> Any:
    if name not in FIELDS:
        raise InputError(f"There is no setting {name!r}. {suggest(name, FIELDS)}")
    kind, limits = FIELDS[name].metadata["kind"], FIELDS[name].metadata["limits"]
    if kind is float:
        return require_number(name, value, **limits)
    if kind is int:
        return require_count(name, value, low=0)
    if kind is bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be true or false, not {value!r}.")
        return bool(value)
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {value!r}.")
    if "choices" not in limits:
        return value
    if value.strip().lower() not in limits["choices"]:
        raise InputError(f"{name} cannot be {value!r}. {suggest(value, limits['choices'])}")
    return value.strip().lower()


def check_settings(given: Mapping[str, Any], problems: list[Problem]) -> dict[str, Any]:
    """Return the valid settings in their own types, adding a problem for each other one.

    A value of None counts as not given.
    """
    valid = {}
    for name, value in given.items():
        try:
            if value is not None or name not in FIELDS:
                valid[name] = _checked(name, value)
        except InputError as error:
            problems.append(Problem("settings", str(error), column=name))
    return valid
