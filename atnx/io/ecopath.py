"""Ecopath models: the tables that Ecopath with Ecosim exports, and those of the R package Rpath."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.errors import InputError, listing
from atnx.io.ecopath_tables import NAME_HEADINGS, Finder, Sheet, matrix
from atnx.io.grids import Grid
from atnx.io.parts import Parts
from atnx.io.reading import Reading
from atnx.io.tables import as_text, header_position
from atnx.io.vocabulary import NAMES, Match, Vocabulary, is_sum, tidy_name
from atnx.model.mass_balance import POOL_TURNOVER, UNASSIMILATED, Ecopath, model_tables
from atnx.model.schema import CONSUMER, DETRITUS, PRODUCER

_COLUMNS = Vocabulary(
    name=NAME_HEADINGS,
    type=["group type"],
    biomass=["b", "total biomass"],
    habitat_biomass=["biomass|b in? hab|habitat area"],
    habitat=["hab|habitat area fraction|proportion?"],
    pb=["production|prod|p biomass|biom|b ratio?"],
    total_mortality=["z"],
    qb=["consumption|cons|q biomass|biom|b ratio?"],
    ee=["ecotrophic efficiency|eff"],
    other_mortality=[],
    pq=["production|prod|p consumption|cons|q ratio?", "ge", "gross efficiency"],
    accumulation=["biomass|biom|bio accumulation|accum|acc", "ba"],
    accumulation_rate=["biomass|biom|bio accumulation|accum|acc rate", "ba rate"],
    unassimilated=["unassimilated|unassim|unassimil consumption|cons|food|q?", "gs", "uq"],
    inflow=["detritus|det import|input"],
    trophic_level=["tl"],
    migration=["immigration|emigration rate?", "net migration rate?"],
)
_RANGES = {
    "habitat": (0, 1),
    "other_mortality": (-np.inf, 1),
    "pq": (0, 1),
    "unassimilated": (0, 1),
    "accumulation": (-np.inf, np.inf),
    "accumulation_rate": (-np.inf, np.inf),
    "migration": (-np.inf, np.inf),
}
_RATES = ("pb", "qb", "total_mortality", "accumulation", "accumulation_rate", "inflow")
#: The other tables, by what their file or sheet has in its name. The first that fits holds.
_TITLES = {
    "discard_fates": ("discardfate",),
    "fates": ("fate",),
    "survival": ("discardmortality",),
    "diet": ("diet",),
    "landings": ("landing",),
    "discards": ("discard",),
    "other": ("otherproduction", "accumulation"),
}
_FLEET = -1
_TYPES = {0: CONSUMER, 1: PRODUCER, 2: DETRITUS, 3: _FLEET}


def _header(grid: Grid) -> list[str]:
    return [as_text(cell) for cell in grid.rows[header_position(grid, _COLUMNS)][:200]]


def _basic_rank(grid: Grid) -> int:
    """Return 0 for a table of inputs by group, 1 for one of estimates, and -1 for any other."""
    roles = _COLUMNS.candidates(_header(grid)).keys() if grid.rows else {}.keys()
    rates = roles & {"pb", "qb", "ee", "pq"}
    return int("trophic_level" in roles) if len(rates) > 1 and rates & {"pb", "qb"} else -1


def _role(title: str, grid: Grid) -> str:
    header = set(map(tidy_name, _header(grid)))
    if "year" in header:
        return "series"
    # A model's own name may come first in the title, and may hold any word.
    for text in (tidy_name(title.rpartition("-")[2]), tidy_name(title)):
        for role, marks in _TITLES.items():
            if any(mark in text for mark in marks):
                return role
    imports = any(tidy_name(cell) == "import" for row in grid.rows[-5:] for cell in row[:2])
    return "diet" if imports else ""


def _matters(role: str, title: str, grid: Grid) -> bool:
    """Return whether leaving out a table may change the balance."""
    if role == "survival":
        cells = (as_text(cell) for row in grid.rows[1:] for cell in row[2:])
        return any(re.match(r"0[.,]\d*[1-9]", cell) for cell in cells)
    return any(mark in tidy_name(title) for mark in ("catch", "fleet", "fisher", "migration"))


def _sorted(grids: Mapping[str, Grid], source: str, reading: Reading) -> dict[str, Grid] | None:
    """Return the tables by their roles, or None if there is no table of Ecopath's groups."""
    ranks = {title: _basic_rank(grid) for title, grid in grids.items()}
    best = min((rank for rank in ranks.values() if rank >= 0), default=None)
    if best is None or {"guilds", "links"} <= set(map(tidy_name, grids)):
        return None
    tables: dict[str, Grid] = {}
    for title, grid in grids.items():
        role = "basic" if ranks[title] == best else ""
        role = _role(title, grid) if ranks[title] < 0 and grid.rows else role
        if role == "series" or ranks[title] > best:
            what = "a time series, for `atnx calibrate`" if role else "results, which are redone"
            reading.note("layout", f"Left {grid.name} aside: it holds {what}.", source=grid.name)
        elif role in ("", "survival") and grid.rows:
            text = f"Left {grid.name} aside: " + (
                "all discards die here. Enter only the dead ones as discards."
                if role
                else "it is none of the tables of the mass balance."
            )
            reading.note("dropped", text, doubtful=_matters(role, title, grid), source=grid.name)
        elif role in tables:
            raise InputError(f"Both {tables[role].name} and {grid.name} are there. Remove one.")
        elif role:
            tables[role] = grid
            reading.note("layout", f"Took {grid.name} as the {role} table.", source=grid.name)
    if "diet" not in tables:
        raise InputError(
            f"{source} has Ecopath's groups but no diets. Give the folder or workbook that holds "
            f"both, with 'diet' in that table's name (found: {listing(grids)})."
        )
    return tables


def _columns(
    sheet: Sheet, reading: Reading, rest: Any = ()
) -> tuple[pd.DataFrame, dict[str, Match]]:
    """Return the known columns by their roles, for each name. `rest` are read by another."""
    headings = [heading for heading in sheet.cells if heading not in rest]
    moving = [heading for heading in headings if _COLUMNS.role(heading) == "migration"]
    found = _COLUMNS.find([heading for heading in headings if heading not in moving], sheet.source)
    found.pop("name", None)
    table = pd.DataFrame(np.nan, sheet.names, _COLUMNS.roles)
    for role, match in found.items():
        table[role] = sheet.values(match.heading, *_RANGES.get(role, ()))
        reading.matched(match, source=sheet.source)
        if role in _RATES and match.unit and match.unit.quantity == "1/time":
            table[role] *= round(365 * match.unit.factor, 9)
    for heading in set(headings) - {match.heading for match in found.values()}:
        reading.column(heading, "not used", source=sheet.source)
        if heading in moving and np.nan_to_num(sheet.values(heading, -np.inf)).any():
            text = f"Migration is left out, so {heading!r} is not in the balance."
            reading.note("dropped", text, subject=heading, doubtful=True, source=sheet.source)
        elif heading not in moving and (meant := _COLUMNS.near_miss(heading)):
            text = f"The column {heading!r} is not used. If it is the {meant}, name it so."
            reading.note("dropped", text, subject=heading, doubtful=True, source=sheet.source)
    return table, found


def _group_rows(sheet: Sheet, reading: Reading) -> Sheet:
    """Return the rows of groups and fleets, without sums and the headings over stanzas."""
    empty = sheet.cells.isna().all(axis=1).to_numpy()
    # Without numbers to tell, an empty row may as well be a pool that gives no biomass.
    unnumbered = [
        not number if any(sheet.numbers) else NAMES.role(name) != "detritus"
        for name, number in zip(sheet.names, sheet.numbers, strict=True)
    ]
    if (headings := empty & np.array(unnumbered, dtype=bool)).any():
        text = f"The stanzas of {listing(np.array(sheet.names)[headings])} are plain groups here."
        reading.note("assumed", text, source=sheet.source)
    sheet = sheet.rows(~headings & ~np.array([is_sum(name) for name in sheet.names], dtype=bool))
    if not sheet.names:
        raise InputError(f"{sheet.source} has no groups. Add a row for each.")
    limits.LINEARISED_GUILDS.check(len(sheet.names), f"groups in {sheet.source}")
    return sheet


def _types(sheet: Sheet) -> Any:
    """Return each row's kind from Rpath's column Type, or None if there is no such column."""
    heading = next((key for key in sheet.cells if _COLUMNS.role(key) == "type"), None)
    if heading is None:
        return None
    codes = sheet.values(heading)
    for row in np.flatnonzero(~np.isin(codes, list(_TYPES))):
        raise InputError(
            f"{sheet.source}, row {sheet.cells.index[row]}: the type of {sheet.names[row]} must "
            "be 0 (consumer), 1 (producer), 2 (detritus) or 3 (fleet). For a mixotroph write 0, "
            "and put the share that it makes itself under Import."
        )
    return np.array([_TYPES[int(code)] for code in codes])


def _rpath_headings(sheet: Sheet, kind: Any) -> list[Any]:
    """Return the headings of the fates, the landings and the discards, in the rows' order."""
    pools, fleets = (list(np.array(sheet.names)[kind == code]) for code in (DETRITUS, _FLEET))
    wanted = [*pools, *fleets, *(f"{fleet}.disc" for fleet in fleets)]
    rest = [key for key in sheet.cells if key in wanted or not _COLUMNS.role(key)]
    finder = Finder(wanted, ["-"] * len(wanted))
    places = {finder.get(heading): heading for heading in rest}
    if places.keys() >= set(range(len(wanted))):
        return [places[place] for place in range(len(wanted))]
    if len(rest) != len(wanted):
        raise InputError(
            f"{sheet.source} needs a column of fates for each of its {len(pools)} detritus pools, "
            f"then landings and discards for each of {len(fleets)} fleets. It has {len(rest)} such "
            f"columns: {listing(rest) or 'none'}."
        )
    # Rpath goes by position, and its files spell these headings freely.
    free = iter(key for key in rest if key not in {places[n] for n in places if n is not None})
    return [places[n] if n in places else next(free) for n in range(len(wanted))]


def _rpath_flows(sheet: Sheet, kind: Any, headings: list[Any]) -> dict[str, Any]:
    fleet, pool = kind == _FLEET, kind[kind != _FLEET] == DETRITUS
    values = np.zeros((len(kind), len(headings)))
    for place, heading in enumerate(headings):
        values[:, place] = np.nan_to_num(sheet.values(heading))
    fates = np.zeros((len(kind), len(pool)))
    fates[:, pool] = values[:, : pool.sum()]
    landings, discards = np.split(values[~fleet, pool.sum() :].T, 2)
    return {
        "fleets": list(map(str, np.array(sheet.names)[fleet])),
        "fates": fates[~fleet] * ~pool[:, None],  # in Rpath, a pool's surplus leaves the system
        "discard_fates": fates[fleet],
        "landings": landings,
        "discards": discards,
    }


def _exported_flows(
    sheets: Mapping[str, Sheet], groups: Finder, pool: Any, reading: Reading
) -> dict[str, Any]:
    catches = {role: sheets[role] for role in ("landings", "discards") if role in sheets}
    headings = [key for sheet in catches.values() for key in sheet.cells]
    names = list({tidy_name(key): key for key in headings[::-1]}.values())
    names = [key for key in dict.fromkeys(headings) if key in names and not is_sum(key)]
    if headings and not names:
        raise InputError(
            f"{listing(s.source for s in catches.values())}: name a column by its fleet."
        )
    fleets, flows = Finder(names), {}
    for role in ("landings", "discards"):
        absent = np.zeros((len(pool), len(names)))
        flows[role] = (matrix(sheets[role], groups, fleets) if role in sheets else absent).T
    for role, sources, what in [("fates", groups, "waste"), ("discard_fates", fleets, "discards")]:
        if role in sheets:
            flows[role] = matrix(sheets[role], sources, groups, ["export"])
            if stray := list(np.array(groups.names)[flows[role].any(axis=0) & ~pool]):
                raise InputError(f"{sheets[role].source}: {listing(stray)} is no detritus pool.")
            continue
        flows[role] = np.tile(pool / max(pool.sum(), 1), (len(sources.names), 1))
        if role == "fates":
            flows[role][pool] = 0
        if pool.any() and (role == "fates" or flows["discards"].any()):
            pools = listing(np.array(groups.names)[pool]) + ", in equal shares" * int(
                pool.sum() > 1
            )
            text = f"There is no table of the fate of {what}, so all goes to {pools}."
            reading.note("assumed", text, doubtful=bool(pool.sum() > 1))
    return {"fleets": names, **flows}


def _diets(sheet: Sheet, groups: Finder, numbers: list[str], reading: Reading) -> tuple[Any, Any]:
    """Return the shares of each group, and of imports, in the diet of each."""

    def imported(label: str) -> bool:
        return label not in groups.names and NAMES.role(label) == "imports"

    turned = any(map(imported, sheet.cells))
    label = next(filter(imported, sheet.cells if turned else sheet.names), "\0")
    foods = Finder([*groups.names, label], [*numbers, ""] if any(numbers) else [])
    shares = matrix(sheet, groups, foods) if turned else matrix(sheet, foods, groups).T
    totals = shares.sum(axis=1)
    if totals.any() and abs(np.median(totals[totals > 0]) - 100) < 5:
        reading.note("unit", "Read the diets as percentages.", source=sheet.source)
        shares = shares / 100
    return shares[:, :-1], shares[:, -1]


def _completed(given: pd.DataFrame, kind: Any, reading: Reading) -> pd.DataFrame:
    """Return the columns that the mass balance takes, from whichever were given."""
    groups = given.assign(
        kind=kind,
        biomass=given.biomass.fillna(given.habitat_biomass * given.habitat.fillna(1)),
        pb=given.pb.fillna(given.total_mortality),
        ee=given.ee.fillna(1 - given.other_mortality),
        accumulation_rate=given.accumulation_rate.where(given.accumulation.fillna(0) == 0),
        inflow=given.inflow.where(kind == DETRITUS),
    )
    for chosen, text in [
        (
            (kind == CONSUMER) & groups.unassimilated.isna(),
            f"Took Ecopath's unassimilated share of {UNASSIMILATED} for",
        ),
        ((kind != DETRITUS) & groups.biomass.isna(), "The mass balance gave the biomass of"),
        (
            (kind == DETRITUS) & ~(groups.biomass > 0),
            f"Took inflow over P/B ({POOL_TURNOVER} if blank) as the biomass of",
        ),
    ]:
        if chosen.any():
            reading.note("derived", f"{text} {listing(groups.index[chosen], 20)}.")
    zeros = dict.fromkeys(["accumulation", "accumulation_rate", "inflow"], 0)
    return groups.fillna(zeros | {"unassimilated": UNASSIMILATED})


def _kinds(given: pd.DataFrame, eats: Any, reading: Reading) -> Any:
    """Return the kinds that Ecopath's exports leave unsaid."""
    grows = given[["pb", "total_mortality", "ee"]].gt(0).any(axis=1)
    dead = ~grows | np.array([NAMES.role(name) == "detritus" for name in given.index])
    kind = np.where(eats | (given.qb > 0), CONSUMER, np.where(dead, DETRITUS, PRODUCER))
    for code, what in [(PRODUCER, "producers"), (DETRITUS, "detritus")]:
        if (kind == code).any():
            reading.note("assumed", f"Took as {what}: {listing(given.index[kind == code], 20)}.")
    return kind


def _inputs(
    tables: Mapping[str, Grid], decimal: str | None, reading: Reading
) -> tuple[Ecopath, str]:
    """Return the inputs of the mass balance, and the unit of biomass."""
    sheets = {
        role: Sheet.of(grid, decimal, *([_COLUMNS] if role in ("basic", "other") else []))
        for role, grid in tables.items()
    }
    basic = _group_rows(sheets["basic"], reading)
    kind = _types(basic)
    in_one = kind is not None and not sheets.keys() & {"landings", "discards", "fates"}
    headings = _rpath_headings(basic, kind) if in_one else []
    flows = _rpath_flows(basic, kind, headings) if in_one else {}
    if kind is not None:
        basic, kind = basic.rows(kind != _FLEET), kind[kind != _FLEET]
    numbers = [] if in_one else basic.numbers
    groups = Finder(basic.names, numbers)
    groups.all(basic.names, basic.source)
    given, found = _columns(basic, reading, headings)
    if "other" in sheets:
        other = sheets["other"]
        other = other.rows(
            other.cells.notna().any(axis=1) & ~np.array(list(map(is_sum, other.names)), bool)
        )
        extra = _columns(other, reading)[0]
        given = given.fillna(extra.set_axis(given.index[groups.all(other.names, other.source)]))
    diet, imports = _diets(sheets["diet"], groups, numbers, reading)
    eats = diet.any(axis=1) | (imports > 0)
    kind = _kinds(given, eats, reading) if kind is None else kind
    if (wrong := eats & (kind != CONSUMER)).any():
        raise InputError(
            f"{sheets['diet'].source}: {listing(given.index[wrong])} has a diet, but is no "
            "consumer. Prey go in the rows and consumers in the columns."
        )
    flows = flows or _exported_flows(sheets, groups, kind == DETRITUS, reading)
    units = [found[role].unit_text for role in ("biomass", "habitat_biomass") if role in found]
    table = _completed(given, kind, reading).assign(imports=imports)
    return Ecopath(table, diet, **flows), next(iter(units), "")


def read_ecopath(
    grids: Mapping[str, Grid], source: str, decimal: str | None = None
) -> Parts | None:
    """Return the balanced model in Ecopath's or Rpath's tables, or None if these are not such.

    `grids` holds every table of a folder or workbook, by the name of its file or sheet.
    """
    reading = Reading(source)
    if (tables := _sorted(grids, source, reading)) is None:
        return None
    web, unit = _inputs(tables, decimal, reading)
    try:
        with np.errstate(all="ignore"):  # the model refuses whatever overflows
            arguments, doubts = model_tables(web)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    for text in doubts:
        reading.note("derived", text, doubtful=True)
    if not unit:
        reading.note("unit", "The tables name no unit of biomass. Set biomass_unit to label it.")
    return Parts(
        arguments | {"name": PurePath(source).stem, "biomass_unit": unit}, source, reading=reading
    )
