"""Ecopath's mass balance, and the model that rests at its solution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing
from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx._math.ratios import ratio
from atnx.model.schema import CONSUMER, DETRITUS, KINDS, PRODUCER

#: Turnover a year of a pool that gives neither a biomass nor a rate, as in Rpath.
POOL_TURNOVER = 0.5
#: Ecopath's default for the share of the food that is not assimilated.
UNASSIMILATED = 0.2
# Published tables are rounded, so smaller gaps than this are no sign of a mistake.
_ROUNDING = 0.01


@dataclass(frozen=True)
class Ecopath:
    """The inputs of an Ecopath model, with NaN for what is unknown. Rates are per year.

    Attributes
    ----------
    groups : DataFrame
        By name: `kind` (a position in `schema.KINDS`), `biomass`, `pb`, `qb`, `ee`, `pq`,
        `accumulation`, `accumulation_rate`, `unassimilated`, `inflow` and `imports`.
    diet : (groups, groups) array
        The share of the column's group in the diet of the row's.
    fates : (groups, groups) array
        The share of the row's waste, or of a pool's surplus, that goes to the column's pool.
    landings, discards, discard_fates : (fleets, groups) arrays
    """

    groups: pd.DataFrame
    diet: FloatArray
    fates: FloatArray
    fleets: list[str]
    landings: FloatArray
    discards: FloatArray
    discard_fates: FloatArray

    def __getitem__(self, column: str) -> FloatArray:
        return self.groups[column].to_numpy(dtype=float, copy=True)

    @property
    def kind(self) -> IntArray:
        """Each group's position in `schema.KINDS`."""
        return self.groups["kind"].to_numpy(dtype=np.intp)

    @property
    def catch(self) -> FloatArray:
        """Landings and discards of each group, over all fleets."""
        return (self.landings + self.discards).sum(axis=0)

    def named(self, chosen: BoolArray, values: FloatArray | None = None) -> str:
        """Return some groups for a message, each with its value if there are any."""
        names = self.groups.index[chosen]
        if values is None:
            return listing(names, 12)
        return listing((f"{a} ({b:.3g})" for a, b in zip(names, values[chosen], strict=True)), 12)

    def refuse(self, chosen: BoolArray, text: str) -> None:
        """Raise `InputError` if there are such groups; their names replace the braces."""
        if chosen.any():
            raise InputError(text.replace("{}", self.named(chosen)))


def solve(web: Ecopath) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Return B, P/B, Q/B and EE, with the one that each living group lacks found.

    B P/B EE = predation + catch + accumulation is linear in whichever of the three is unknown.
    """
    biomass, pb, qb, ee, pq = (web[name] for name in ("biomass", "pb", "qb", "ee", "pq"))
    living, eats = web.kind != DETRITUS, web.kind == CONSUMER
    pb = np.where(np.isnan(pb) & eats, pq * qb, pb)
    lacking = np.isnan([biomass, pb, ee]) & living
    web.refuse(lacking.sum(axis=0) > 1, "Give two of biomass, P/B and EE for {}.")
    web.refuse(eats & np.isnan(qb) & ~(pq > 0), "Give Q/B, or P/Q, for {}.")
    unknown = lacking.any(axis=0)

    def at(guess: float | FloatArray) -> list[FloatArray]:
        b, p, e = np.where(lacking, guess, np.nan_to_num([biomass, pb, ee]))
        return [b, p, np.where(eats, np.where(np.isnan(qb), p / np.where(pq > 0, pq, 1), qb), 0), e]

    def terms(guess: float) -> tuple[FloatArray, FloatArray]:
        b, p, q, e = at(guess)
        return b * (p * e - web["accumulation_rate"]), b * q

    (spare, intake), (spare_at_one, intake_at_one) = terms(0), terms(1)
    system = np.diag(spare_at_one - spare) - web.diet.T * (intake_at_one - intake)
    demand = web.diet.T @ intake + web.catch + web["accumulation"] - spare
    web.refuse(
        unknown & ~(np.diag(system) > 0),
        "No balance exists for {}: the production that is used (P/B times EE) does not exceed "
        "what the group eats of itself. Raise its EE or P/B, or lower its cannibalism.",
    )
    found = np.zeros(len(biomass))
    try:
        found[unknown] = np.linalg.solve(system[np.ix_(unknown, unknown)], demand[unknown])
    except np.linalg.LinAlgError:
        web.refuse(lacking[0], "The biomasses of {} depend only on each other. Give one of them.")
    web.refuse(
        lacking[:2].any(axis=0) & ~(found > 0),
        "The balance gives no biomass or P/B above 0 for {}: nothing eats or catches them, or they "
        "are in a loop that eats more than it produces. Give the value, and leave EE blank.",
    )
    b, p, q, e = at(found)
    return np.where(living, b, biomass), np.where(living, p, pb), q, e


def _doubts(web: Ecopath, ee: FloatArray, gap: FloatArray, total: FloatArray) -> list[str]:
    doubts = []
    if (off := (web.kind == CONSUMER) & (np.abs(total - 1) > _ROUNDING)).any():
        doubts.append(
            f"The diets of {web.named(off, total)} do not sum to 1. They are used as given, so "
            "these groups will drift. Correct the shares, or put the rest under Import."
        )
    if (off := np.abs(gap) > _ROUNDING).any():
        doubts.append(
            f"Biomass, P/B and EE are all given for {web.named(off, gap)}, and miss the balance by "
            "those shares of production, so they will drift. Leave one of the three blank."
        )
    if (off := ee > 1 + 1e-6).any():
        doubts.append(
            f"EE is above 1 for {web.named(off, ee)}: more is taken than is produced. The model "
            "makes up the shortfall from nowhere. `atnx check` says what would mend it."
        )
    return doubts


def _pairs(names: tuple[str, str], rows: Any, columns: Any, **values: FloatArray) -> pd.DataFrame:
    """Return a row for each cell of the matrices in which any is above 0."""
    first, second = np.nonzero(np.any([matrix > 0 for matrix in values.values()], axis=0))
    ends = np.array(rows, dtype=object)[first], np.array(columns, dtype=object)[second]
    cells = {name: matrix[first, second] for name, matrix in values.items()}
    return pd.DataFrame(dict(zip(names, ends, strict=True)) | cells)


def _passed_on(web: Ecopath, surplus: FloatArray) -> FloatArray:
    """Return what each pool receives from the surplus of the others."""
    pool = web.kind == DETRITUS
    onward = (web.fates * ~np.eye(len(pool), dtype=bool))[np.ix_(pool, pool)].T
    received = np.zeros(len(pool))
    for _ in range(pool.sum()):  # a chain of pools is no longer than this
        received[pool] = onward @ np.maximum(surplus + received, 0)[pool]
    return received


def model_tables(web: Ecopath) -> tuple[dict[str, Any], list[str]]:
    """Return the arguments of the `Model` that rests at the balance, and doubts about the data."""
    names, eats, pool = list(web.groups.index), web.kind == CONSUMER, web.kind == DETRITUS
    inside = web.diet.sum(axis=1)
    total = inside + web["imports"]
    web.refuse(eats & ~(total > 0), "There is no diet for {}. Give one, if only under Import.")
    biomass, pb, qb, ee = solve(web)
    web.refuse(~pool & ~(biomass * pb > 0), "Biomass and P/B must be above 0 for {}.")
    web.refuse(eats & ~(pb <= qb), "P/B is above Q/B for {}: nothing grows more than it eats.")
    growth = ratio(pb, qb)
    assimilated = np.maximum(1 - web["unassimilated"], growth)
    intake, production = np.nan_to_num([biomass * qb, biomass * pb]) * ~pool
    eaten = web.diet.T @ intake

    waste = production * np.maximum(1 - ee, 0) + (1 - assimilated) * intake
    supplied = waste @ web.fates + web.discards.sum(axis=1) @ web.discard_fates + web["inflow"]
    received = _passed_on(web, supplied - eaten - web.catch - web["accumulation"])
    production = np.where(pool, supplied + received, production)
    turnover = np.where(pb > 0, pb, POOL_TURNOVER)
    unmeasured = pool & ~(biomass > 0)
    biomass[unmeasured] = (np.maximum(production, eaten + web.catch) / turnover)[unmeasured]
    used = eaten + web.catch + web["accumulation"] + web["accumulation_rate"] * biomass
    spare = ratio(np.where(pool, production - used, production * (1 - ee)), biomass)
    spare = np.where(biomass > 0, spare, turnover)

    ee = np.where(pool, ratio(used, production), ee)
    doubts = _doubts(web, ee, ee - ratio(used, production), total)
    if (off := eats & (growth > 1 - web["unassimilated"] + 1e-9)).any():
        doubts.append(
            f"P/Q and the unassimilated share sum to more than 1 for {web.named(off)}, which "
            "leaves nothing to respire. Lowered the unassimilated share to 1 - P/Q."
        )

    def of(chosen: BoolArray, values: Any) -> FloatArray:
        return np.where(chosen, values, np.nan)

    guilds = {
        "guild": names,
        "kind": np.array(KINDS)[web.kind],
        "group": names,
        "biomass": biomass,
        "reference_biomass": biomass,
        "growth_rate": of(web.kind == PRODUCER, pb),
        "exudation": of(web.kind == PRODUCER, 0),
        "metabolic_rate": of(~pool, 0),
        "maintenance": of(~pool, 1),
        "activity": of(eats, ratio(growth, assimilated)),
        "mortality": np.maximum(spare, 0),
        "shortfall": of(spare < 0, -spare),
        "catchable": of(~pool, web.catch > 0),
        "consumption_rate": of(eats, qb * total),
        "outside_share": of(eats, ratio(web["imports"], total)),
        "outside_efficiency": of(eats, assimilated),
        "diet_total": of(eats & (total != 1), total),
        "inflow": of(pool, web["inflow"] + received),
    }
    links = _pairs(
        ("consumer", "resource"),
        names,
        names,
        preference=ratio(web.diet, inside[:, None]),
        efficiency=np.where(web.diet > 0, assimilated[:, None], 0.0),
    )
    rates = {"landing_rate": web.landings, "discard_rate": web.discards}
    rates = {name: ratio(amounts, biomass) for name, amounts in rates.items()}
    return {
        "guilds": pd.DataFrame(guilds),
        "links": links,
        "fates": _pairs(("source", "pool"), names, names, share=web.fates * ~pool[:, None]),
        "fleets": pd.DataFrame({"fleet": web.fleets, "effort": 1.0}),
        "catches": _pairs(("fleet", "guild"), web.fleets, names, **rates),
        "discard_fates": _pairs(("fleet", "pool"), web.fleets, names, share=web.discard_fates),
        "response": "balanced",
        "hill_exponent": 1.0,
        "recycling": "fates",
        "time_unit": "year",
        "season_days": 1.0,
    }, doubts
