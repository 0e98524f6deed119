"""Bring the columns of a web from the units in their headings to those of the model."""

import pandas as pd

from atnx.io.request import Request
from atnx.io.units import GRAM, MICROGRAM_CARBON, Unit, parse_unit
from atnx.io.vocabulary import Match
from atnx.model import RULE_SETS, Settings
from atnx.model.rule_sets import CARBON_PER_GRAM

#: Grams of carbon in a gram: fresh weight is 20% dry, and that is 53% carbon.
_CARBON = {"carbon": 1.0, "dry": 0.53, "wet": CARBON_PER_GRAM / 1e6}
_DENSITIES = ("biomass", "reference_biomass", "stocking", "carrying_capacity", "half_saturation")
_RATES = ("growth_rate", "metabolic_rate", "mortality", "turnover", "consumption_rate")
_CENTIMETRE = Unit("cm", "length", 0.01)


def mass_unit(request: Request) -> Unit:
    """Return the unit of body mass under the rules: µgC, or else grams of fresh weight."""
    lake_units = request.rules is RULE_SETS[Settings.rules]
    return MICROGRAM_CARBON if lake_units else GRAM


def factor(given: Unit, wanted: Unit) -> float:
    """Return what turns a value in one unit into another. A plain mass is fresh weight."""
    carbon = _CARBON[given.basis or "wet"] / _CARBON[wanted.basis or "wet"]
    return given.factor / wanted.factor * carbon


def _wanted(column: str, given: Unit, request: Request) -> Unit | None:
    if given.quantity == "share":
        return Unit("shares of 1", "share", 1.0)
    if column == "body_mass":
        return mass_unit(request)
    if column in _DENSITIES:
        return parse_unit(str(request.setting("biomass_unit")))
    if column in _RATES and "days" in request.rules.units:
        return parse_unit(f"1/{request.settings.get('time_unit') or 'day'}")
    return _CENTIMETRE if column == "length" else None


def _scaled(cells: pd.Series, by: float) -> pd.Series:
    """Scale the numbers, and leave other cells for the model to refuse in their own words."""
    numbers = pd.to_numeric(cells, errors="coerce") * by
    return numbers if numbers.count() == cells.count() else cells.where(numbers.isna(), numbers)


def in_model_units(
    cells: pd.Series, column: str, match: Match, request: Request, source: str, *, foreign: bool
) -> pd.Series:
    """Return the cells of a model's `column`, converted from the unit that their heading names.

    Masses without a unit are the rules' own, but grams in a `foreign` file.
    """
    given, heading = match.unit, match.heading
    if column == "body_mass" and given is None and (request.mass_unit or foreign):
        given = parse_unit((said := request.mass_unit or request.usual_mass_unit) or "g")
        if not said:
            text = (
                f"{heading!r} names no known unit, and was taken as grams of fresh weight. If "
                "that is wrong, give --mass-unit, or mass_unit=."
            )
            told = any(entry.text.endswith(text[-40:]) for entry in request.reading.entries)
            (request.note if told else request.doubt)("unit", text, source)
    if given is None:
        if match.unit_text:
            text = f"The unit in {heading!r} is not known, so its values are taken as they stand."
            request.doubt("unit", text, source)
        return cells
    if column == "biomass" and request.balance and given.quantity.startswith("mass"):
        request.settings.setdefault("biomass_unit", given.text)  # a balance holds in any unit
    wanted = _wanted(column, given, request)
    if wanted and wanted.quantity == given.quantity:
        if abs((by := factor(given, wanted)) - 1) < 1e-12:
            return cells
        fresh = ", as fresh weight" if wanted.basis and not given.basis else ""
        text = f"Converted {heading!r} from {given.text} to {wanted.text}{fresh}: times {by:.6g}."
        if column == "biomass" and request.settings.get("carrying_capacity") is not None:
            text += f" The carrying_capacity is taken to be in {wanted.text} already."
            request.doubt("unit", text, source)
        else:
            request.note("unit", text, source)
        return _scaled(cells, by)
    if column == "biomass" and given.quantity.startswith("mass"):
        request.settings.setdefault("biomass_unit", given.text)
        request.doubt("unit", f"Biomass stays in {given.text}, {out_of_scale(request)}", source)
    elif column != "preference":  # weights are scaled to sum to 1, whatever their unit
        used = f" The model uses {wanted.text}." if wanted else ""
        text = f"{heading!r} cannot be converted, so its values are taken as they stand.{used}"
        request.doubt("unit", text, source)
    return cells


def supply_capacity(guilds: pd.DataFrame, request: Request, *, doubtful: bool) -> None:
    """Give a web with biomasses and no carrying capacity that of the rules."""
    columns = guilds.reindex(columns=["biomass", "carrying_capacity", "kind", "response"])
    limited = columns.carrying_capacity.notna().any() or (columns.kind == "nutrient").any()
    growing = (columns.kind == "producer") & (columns.response != "balanced")
    given = request.settings.get("carrying_capacity") or request.setting("response") == "balanced"
    capacity = request.rules.carrying_capacity
    if given or limited or not (capacity and growing.any() and columns.biomass.notna().any()):
        return
    request.settings["carrying_capacity"] = capacity
    text = f"The carrying_capacity is that of the rules, {capacity:g}."
    if doubtful and not request.balance:
        request.doubt("assumed", f"{text} Set your own in model.toml, or give --balance.")
    elif not request.balance:
        request.note("assumed", text)


def out_of_scale(request: Request) -> str:
    """Return the end of a sentence about biomasses that are not in the unit of the rules."""
    unit = request.rules.settings.get("biomass_unit", Settings.biomass_unit) or "no unit"
    return (
        f"while the rules' half-saturations and carrying capacity are in {unit}. --balance, or "
        "atnx.balance, fits the rates to these biomasses."
    )
