"""Networks of measured flows, as network analysts keep them, made into balanced models."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.errors import InputError, listing
from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.io.matrices import Shared
from atnx.io.parts import Parts
from atnx.io.request import Request
from atnx.io.surveys import surveyed_web
from atnx.io.units import parse_unit
from atnx.io.web_words import is_animal
from atnx.model.mass_balance import UNASSIMILATED, Ecopath, model_tables
from atnx.model.schema import CONSUMER, DETRITUS, KINDS, PRODUCER

_LEAST_PRODUCTION = 1e-6  # of the intake, for a group that only respires
_UNBALANCED = 0.05  # of a compartment's intake


@dataclass(frozen=True)
class Network:
    """Compartments, and the flows from each `donor` to each `recipient`, by position.

    `title` may name the units. What a compartment takes in and does not pass on, it respires.
    """

    names: list[str]
    living: BoolArray
    biomass: FloatArray
    inputs: FloatArray
    exports: FloatArray
    donor: IntArray
    recipient: IntArray
    amount: FloatArray
    title: str = ""

    def named(self, chosen: BoolArray) -> str:
        """Return the names of some compartments, for a message."""
        return listing(np.array(self.names)[chosen], 12)

    def only(self, kept: BoolArray) -> "Network":
        """Return the network of some compartments, with the flows among them."""
        place, within = np.cumsum(kept) - 1, kept[self.donor] & kept[self.recipient]
        own = {key: getattr(self, key)[kept] for key in ("living", "biomass", "inputs", "exports")}
        return replace(
            self,
            names=[name for name, chosen in zip(self.names, kept, strict=True) if chosen],
            donor=place[self.donor[within]],
            recipient=place[self.recipient[within]],
            amount=self.amount[within],
            **own,
        )

    def summed(self, places: IntArray, chosen: BoolArray) -> FloatArray:
        """Return the sum of some flows for each compartment."""
        return np.bincount(places[chosen], self.amount[chosen], len(self.names)).astype(float)


def _check(network: Network, source: str) -> None:
    limits.GUILDS.check(count := len(network.names), f"guilds in {source}", "Merge some.")
    ends = np.concatenate([network.donor, network.recipient])
    if ((ends < 0) | (ends >= count)).any():
        raise InputError(f"{source}: a flow joins a compartment that is not there.")
    for name in pd.Index(network.names)[pd.Index(network.names).duplicated()][:1]:
        raise InputError(f"{source} has two compartments named {name!r}. Rename one.")
    for what, values, places in [
        ("a flow from", network.amount, network.donor),
        ("the biomass of", np.nan_to_num(network.biomass, posinf=np.inf), np.arange(count)),
        ("the input of", network.inputs, np.arange(count)),
        ("the export of", network.exports, np.arange(count)),
    ]:
        for at in np.flatnonzero(~((values >= 0) & (values < 1e100)))[:1]:
            name = network.names[places[at]]
            raise InputError(f"{source}: {what} {name} is {values[at]:g}. It must be 0 or more.")


def _kinds(network: Network, request: Request) -> IntArray:
    eats = network.summed(network.recipient, network.amount > 0) > 0
    animal = np.array([is_animal(name) for name in network.names], dtype=bool)
    fed = network.living & ~eats & animal & (network.inputs > 0)
    kind = np.where(network.living, np.where(eats | fed, CONSUMER, PRODUCER), DETRITUS)
    for chosen, text in [
        (kind == DETRITUS, "Took as detritus, since they are not living"),
        (kind == PRODUCER, "Took as producers, since they eat nothing"),
        (fed, "Took as animals that live on their input from outside"),
    ]:
        if chosen.any():
            request.note("assumed", f"{text}: {network.named(chosen)}.")
    return kind


def _units(title: str, request: Request) -> tuple[str, float]:
    """Return the unit of biomass that a title names, and how many of its periods make a year."""
    for part in re.findall(r"[^\s;,()]+/[^\s;,()]+|(?<=[;,(])[^;,()]+", title[:500]):
        if (unit := parse_unit(part)) and re.fullmatch("mass/(area|volume)/time", unit.quantity):
            stem = re.sub(r"[\s/*.·]*(per )?[A-Za-z]+(\^?-1)?\s*$", "", unit.text)
            if mass := parse_unit(stem):
                request.note("unit", f"The flows are in {unit.text}.")
                return stem, 365 * unit.factor / mass.factor
    daily = bool(re.search(r"/\s*d(ay)?\b|\bper day\b|\bd(ay)?\^?-1", title, re.IGNORECASE))
    if not daily and not re.search(r"/\s*(y|yr|year)\b|\bper year\b", title, re.IGNORECASE):
        text = (
            "The file names no unit of time, so the flows were taken as those of a year. If they "
            "are a day's, each year of a run stands for a day."
        )
        request.doubt("unit", text)
    return "", 365.0 if daily else 1.0


def _as_ecopath(network: Network, kind: IntArray, per_year: float, request: Request) -> Ecopath:
    count, pool = len(kind), kind == DETRITUS
    flow = np.zeros((count, count))
    np.add.at(flow, (network.donor, network.recipient), network.amount)
    intake = flow.sum(axis=0) + network.inputs
    eaten, waste = flow[:, ~pool].sum(axis=1), flow[:, pool].sum(axis=1)
    if (over := ~pool & (eaten + waste + network.exports > (1 + _UNBALANCED) * intake)).any():
        text = (
            f"More leaves {network.named(over)} than enters. Their intake was raised from outside "
            "to match. Check their flows."
        )
        request.doubt("derived", text)
    lacking = np.maximum(eaten + waste + network.exports - intake, 0) * ~pool
    intake = intake + lacking
    faeces = np.minimum(UNASSIMILATED * intake, waste) * (kind == CONSUMER)
    production = np.maximum(eaten + network.exports + waste - faeces, _LEAST_PRODUCTION * intake)
    production = np.minimum(production, intake)  # against rounding
    lost = production - eaten + faeces
    whole, eats = np.where(intake > 0, intake, 1), kind == CONSUMER
    groups = {
        "kind": kind,
        "biomass": network.biomass,
        "pb": np.where(pool, np.nan, per_year * production / network.biomass),
        "qb": np.where(eats, per_year * intake / network.biomass, np.nan),
        "unassimilated": faeces / whole,
        "inflow": per_year * network.inputs * pool,
        "imports": (network.inputs + lacking) / whole * eats,
        **dict.fromkeys(["ee", "pq"], np.nan),
        **dict.fromkeys(["accumulation", "accumulation_rate"], 0.0),
    }
    surplus = np.maximum(intake - eaten, waste)  # of a pool
    fates = (
        flow * pool / np.maximum(np.where(pool, surplus, lost), np.maximum(waste, 1e-300))[:, None]
    )
    diet, no_fleets = flow.T / whole[:, None] * eats[:, None], np.zeros((0, count))
    table = pd.DataFrame(groups, index=network.names)
    return Ecopath(table, diet, fates * (1 - 1e-15), [], no_fleets, no_fleets, no_fleets)


def _as_survey(network: Network, kind: IntArray, request: Request) -> Parts:
    names = np.array(network.names, dtype=object)
    feeding = network.living[network.recipient] & (network.amount > 0)
    ends = {"consumer": network.recipient[feeding], "resource": network.donor[feeding]}
    links = pd.DataFrame({end: names[places] for end, places in ends.items()})
    links["preference"] = network.amount[feeding]
    links.attrs = {"source": request.source, "matches": {}, "nodes": Shared(network.names)}
    dead = [KINDS[DETRITUS] if code == DETRITUS else None for code in kind]
    nodes = pd.DataFrame({"guild": names, "kind": dead})
    nodes.attrs = {"source": request.source, "matches": {}}
    return surveyed_web(nodes, links, request)


def read_network(network: Network, request: Request) -> Parts:
    """Return the model that rests at a network's flows, or only its diets if it lacks biomasses."""
    _check(network, request.source)
    feeding = network.living[network.recipient] & (network.amount > 0)
    if not feeding.any():
        raise InputError(f"{request.source} has no flow into a living compartment.")
    text = f"{feeding.sum()} flows are feeding; {(~feeding).sum()} go to detritus, or are 0."
    request.note("layout", text)
    linked = network.summed(network.donor, feeding) + network.summed(network.recipient, feeding) > 0
    if (alone := network.living & ~linked).any():
        text = f"Dropped {alone.sum()} nodes that have no link: {network.named(alone)}."
        request.doubt("dropped", text)
        network = network.only(~alone)
    kind = _kinds(network, request)
    if (lacking := network.living & ~(network.biomass > 0)).any():
        text = f"There is no biomass for {network.named(lacking)}"
        request.doubt(
            "dropped", f"{text}. So the flows serve only as diets, and rates are by rule."
        )
        return _as_survey(network, kind, request)
    limits.LINEARISED_GUILDS.check(len(kind), f"compartments in {request.source}")
    unit, per_year = _units(network.title, request)
    try:
        with np.errstate(all="ignore"):  # the model refuses whatever overflows
            arguments, doubts = model_tables(_as_ecopath(network, kind, per_year, request))
    except InputError as error:
        raise InputError(f"{request.source}: {error}") from error
    text = (
        f"The model rests at these flows. Of a flow to detritus, up to {UNASSIMILATED:.0%} of the "
        "intake is unassimilated food, and the rest is deaths. Exports are deaths too."
    )
    request.note("derived", text)
    for text in doubts:
        request.doubt("derived", text)
    named = {"name": Path(request.source).stem, "biomass_unit": unit}
    return Parts(arguments | named | request.settings, request.source, reading=request.reading)
