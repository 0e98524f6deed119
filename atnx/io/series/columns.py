"""What the columns of a series hold: species, or totals, the environment and the like."""

from collections import Counter
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from atnx.io.vocabulary import NAME, NAMES, REMARK, TAXON, Vocabulary, split_unit, words

_ID = f"{NAME}|no|nr|num|number|key"
_PLACES = (
    "site|station|stn|sta|lake|location|loc|locality|place|area|subarea|region|country|river|"
    "stream|creek|fishery|plot|basin|bay|reef|stratum|zone|transect|port|pond|tank|mesocosm|"
    "waterbody|reservoir|estuary|island|division|subdivision|district|stock|watershed|catchment|"
    "lac|lago|see|järvi|sjö|standort|gewässer|sitio|estación|asema|lokal"
)
_AMOUNTS = (
    "catch|catches|landing|harvest|yield|cpue|npue|bpue|count|abundance|abund|biomass|density"
)

# Over numbers that are no codes, these head the catch in such a place.
_WATERS = Vocabulary(waters=["lake|river|stream|creek|bay|reef|pond|reservoir|estuary|net|trap"])

#: Columns that label the rows, and the amounts of a long table.
LABELS = Vocabulary(
    species=[
        "species|spp|sp|art|laji|espèce|especie asfis|fish? name|code|id|label?",
        "scientific|sci|latin|common|english|taxon|taxa name",
        "taxon|taxa|taxonomy|organism code|id?",
        "commodity|variable|category|item|parameter|fish|genus name|code|id?",
        f"functional|trophic|species|taxon? {TAXON}|name|family {NAME}?",
    ],
    site=[f"sampling|sample|survey|study|fishing|fao|ices|major? {_PLACES} {_ID}?"],
    unit=[f"variable|value|measurement? unit|uom|measure {NAME}?"],
    replicate=[f"replicate|rep|haul|tow|sample|subsample|net|set|cast|quadrat|trap|pass {_ID}?"],
    part=["life|size? sex|age|stage|length|size|maturity class|group|bin|cm|mm?"],
    remark=[f"data? {REMARK}|ref|link|url|page|flag|status|symbol"],
    value=[
        f"total|mean|obs? {_AMOUNTS}|value|amount|quantity|index",
        "total? number|num|n|individual|weight|wt|kg|tonne|ton|anzahl caught|landed|fish?",
    ],
)

_ENVIRONMENT = {
    *"""temp temps temperature temperatures temperatur tmean tmax tmin tavg wtemp airtemp
    watertemp sst sbt lämpötila salinity psu oxygen conductivity turbidity secchi alkalinity
    precip precipitation rainfall humidity irradiance radiation phosph phosphorus phosphate nitrate
    nitrite nitrogen ammonia ammonium silica silicate nutrient nutrients upwelling runoff discharge
    depth windspeed nao pdo enso npgo ndvi gdd photoperiod daylength""".split()  # noqa: SIM905
}
# These begin the names of species too, as in "snow crab", so they count only among qualifiers.
_WEATHER = Vocabulary(
    weather=[
        "rain|snow|ice|wind|light|flow|wave|tide|level|cloud|sun|pressure|current|moon "
        "water|sea|river|lake|air? cover|speed|day|height|duration|hour|out|off|phase|index? "
        "mean|avg|max|min|total|annual|winter|spring|summer|autumn?"
    ]
)
# And these may be the codes of species.
_SHORT = Vocabulary(
    abbreviation=[
        "t|ph|do|o2|co2|tp|tn|no3|no2|nh4|po4|sio2|srp|din|dip|doc|toc|tss|sal|cond|par|amo|"
        "soi|mei surf|surface|bot|bottom|water|air|sea|sat? mean|avg|max|min|index?",
        "total|tot p|n",
    ]
)
_SAMPLING = {
    *"""effort permit permits licence licences license licenses hauls tows trips boats vessels
    fishermen hooks nets traps samples stations sites soak swept duration
    lat latitude lon longitude easting northing elevation altitude id observer mesh price
    stdev stderr sem variance lcl ucl""".split()  # noqa: SIM905
}
_SAMPLING_PHRASES = Vocabulary(
    sampling=[
        "net|trap|fishing|boat|rod day|night|hour fished?",
        "day|hour|area fished|sampled|surveyed",
        "sample size",
        "volume|vol|fishers|anglers sample|sampled|filtered|number|no?",
        "long|gear|cruise|survey|vessel|record|row|rownames|unnamed code|no|number|0?",
    ],
    size=["mean|avg|average|median|max|min|individual|body length|weight|wt|mass|size|age"],
)
_SPREADS = {"se", "sd", "cv", "ci", "var", "err", "error", "lower", "upper", "lwr", "upr", "flag"}
_TOTALS = Vocabulary(
    total=[
        f"grand|sub|annual|yearly? total|tot|sum|all|overall|combined all|of? {_AMOUNTS}|number|"
        "weight|fish|species|spp|taxa|individual|area|site|gear|country|countries|lake|region?"
    ],
    remainder=[f"unknown|unspecified|unallocated|unassigned {_PLACES}"],
)
#: The roles of columns that are no species, in words.
OTHER_ROLES = {
    "total": "a total",
    "remainder": "a remainder",
    "environment": "the environment",
    "sampling": "a detail of sampling",
    "size": "a size",
    "spread": "an uncertainty",
}
_MOST_SUMMED, _ROWS_SUMMED = 300, 200


def is_total(label: Any) -> bool:
    """Return whether a label says no more than "total".

    >>> is_total("Totals - All"), is_total("Total landings (t)"), is_total("Total phosphorus")
    (True, True, False)
    """
    return "total" in (NAMES.role(label), _TOTALS.role(label))


def roles_by_heading(headings: list[Any]) -> dict[Any, str]:
    """Return the role of each heading that names something other than a species."""
    codes = Counter(
        len(text)
        for text in map(str, headings)
        if text.isupper() and text.isalpha() and len(text) <= 4 and not _SHORT.role(text)
    )
    stems = {tuple(words(heading)) for heading in headings}
    stems |= {stem[:-1] for stem in stems if stem[-1:] in (("mean",), ("est",))}
    roles = {}
    for heading in headings:
        coded = str(heading).isupper() and codes[len(str(heading))] >= 2
        if not coded and (found := _role(heading) or _spread(heading, stems)):
            roles[heading] = found
    return roles


def _spread(heading: Any, stems: set[tuple[str, ...]]) -> str | None:
    """Know "Perch SE" by the "Perch" beside it."""
    said = words(heading)
    rest = tuple(word for word in said if word not in _SPREADS)
    return "spread" if len(rest) < len(said) and (not rest or rest in stems) else None


@lru_cache(maxsize=4096)
def _role(heading: Any) -> str | None:
    stem, _, unit = split_unit(heading)
    said = words(stem)
    if _ENVIRONMENT.intersection(said) or (unit and unit.quantity == "temperature"):
        return "environment"
    if _SHORT.role(heading) or _WEATHER.role(heading):
        return "environment"
    if found := "total" if is_total(heading) else _TOTALS.role(heading):
        return found
    # "Perch per 100 hooks" and "catch per unit effort" are amounts.
    if _SAMPLING.intersection(said) and "per" not in said and "/" not in stem:
        return "sampling"
    if LABELS.role(heading) in ("site", "replicate", "remark", "unit"):
        return "sampling"
    return "size" if LABELS.role(heading) == "part" else _SAMPLING_PHRASES.role(heading)


def column_roles(table: pd.DataFrame) -> dict[Any, str]:
    """Return what each column of a wide table holds.

    The roles are "species", "text", "empty" and those of `OTHER_ROLES`. A total is known by its
    heading, or by being the sum of other columns.
    """
    named = roles_by_heading(list(table.columns))
    roles = {}
    for name, column in table.items():
        if column.dtype.kind not in "iuf":
            roles[name] = "text"
        elif not column.count():
            roles[name] = "empty"
        else:
            roles[name] = named.get(name, "species")
            if roles[name] == "environment" and _SHORT.role(name) and _are_counts(column):
                roles[name] = "species"
            if roles[name] == "sampling" and _WATERS.role(name) and column.nunique() > 1:
                roles[name] = "species"
    living = [name for name, role in roles.items() if role == "species"]
    if not living:
        return roles | {name: "species" for name, role in roles.items() if role == "total"}
    return roles | dict.fromkeys(_sums(table[living]), "total")


def species_columns(table: pd.DataFrame) -> list[Any]:
    """Return the columns of a wide table that hold species, and no total, effort or weather."""
    return [name for name, role in column_roles(table).items() if role == "species"]


def _are_counts(column: pd.Series) -> bool:
    known = column.dropna()
    return bool((known % 1 == 0).all() and known.min() == 0 and (known == 0).mean() > 0.05)


def _sums(table: pd.DataFrame) -> list[Any]:
    """Return the columns that add up all the others, or a run of their neighbours."""
    if not 3 <= table.shape[1] <= _MOST_SUMMED:
        return []
    rows = table.iloc[:: max(len(table) // _ROWS_SUMMED, 1)]
    values = np.nan_to_num(rows.to_numpy(dtype=float, na_value=np.nan))
    found: list[int] = []
    for place in np.argsort(values.sum(axis=0)):  # a subtotal is found before its total
        parts = values.copy()
        parts[:, [*found, place]] = 0
        own = values[:, [place]]
        named = bool({"total", "tot", "sum", "all"} & set(words(table.columns[place])))
        for run in (parts[:, :place][:, ::-1], parts[:, place + 1 :], parts):
            sums, largest = np.cumsum(run, axis=1), np.maximum.accumulate(run, axis=1)
            slack = (0.02 if named else 0.001) * np.abs(own)
            equal = np.abs(sums - own) <= slack
            # Rows in which one part is all, or that have nothing, show no sum.
            shown = (equal & (own - largest > 2 * slack)).sum(axis=0)
            wrong = (~equal & (own != 0)).sum(axis=0)
            if ((shown >= (4 if named else 8)) & (wrong <= (0.25 if named else 0.1) * shown)).any():
                found.append(place)
                break
    return list(table.columns[found])
