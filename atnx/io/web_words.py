"""How ecologists head the tables of a food web, and what they call its members."""

import re
import unicodedata
from typing import Any

from atnx.io.vocabulary import (
    CONSUMER,
    NAMES,
    RESOURCE,
    TAXON,
    Match,
    Vocabulary,
    split_unit,
    words,
)
from atnx.model.schema import TABLES

ENDS = ("consumer", "resource")

#: What a table may say of a node: in a table of nodes, or beside each end of a link.
TRAITS = {
    "body_mass": [
        "body|individual|ind|adult mass|masses|weight|wt|size mean|average|avg? wet|fresh?",
        "mean|average|avg|wet|fresh mass|weight",
        "mass|masses|weight|bm|m",
    ],
    "biomass": [
        "biomass|biomasses mean|average|observed|initial|starting|total? density?",
        "standing stock|crop",
        "b",
    ],
    "abundance": ["abundance|density|densities mean|numerical|population?", "n"],
    "length": ["body|total? length mean|average?"],
    "category": [
        "metabolic|met|organism|org|trophic|node type|category|class",
        "type|kind|role",
    ],
    "group": ["functional|taxonomic|trophic group|guild", "fg"],
}

_SHARE = "fraction|frac|share|proportion|prop|percent|percentage|pct"
_ONE_END = {"consumer": f"{CONSUMER}|c", "resource": f"{RESOURCE}|r"}

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_BASIS = re.compile(r"(?<![a-z])(dry|carbon)(?![a-z])", re.IGNORECASE)


class _Headings(Vocabulary):
    """Also finds a unit within a heading, as in "Dry mass (mg) of prey", and no logarithms."""

    def match(self, heading: Any) -> Match | None:
        """Return the role of a heading, with any unit that it names."""
        if found := super().match(heading):
            return None if re.match(r"log|ln\b", found.unit_text.lower()) else found
        text = unicodedata.normalize("NFKC", str(heading)[:200])
        stem, unit_text, _ = split_unit(text)
        if not unit_text and (inner := _BRACKETS.search(text)):
            stem, unit_text = text.replace(inner[0], " "), inner[1]
        if not unit_text:
            return None
        unit_text = " ".join([unit_text, *_BASIS.findall(stem)])
        stem = re.sub(r"\bof\b", " ", _BASIS.sub(" ", stem))
        found = super().match(f"{stem} ({unit_text})")
        return found._replace(heading=heading) if found and found.unit else None


GUILD_WORDS = _Headings(
    {name: [] for name in TABLES["guilds"]}
    | TRAITS
    | {
        "guild": [
            f"{TAXON}|compartment|vertex name",
            "node|taxon|taxa|taxonomy|name|compartment",
            "scientific|latin|common name",
            "label",
        ],
        "id": [f"{TAXON}? id|code|number|no"],
        "growth_rate": ["intrinsic|max|maximum growth rate"],
        "efficiency": ["assimilation? efficiency|efficiencies"],
        "web": ["food? web|network name|id?"],
    }
)

LINK_WORDS = _Headings(
    {name: [] for name in TABLES["links"]}
    | {
        "consumer": [f"{CONSUMER} {TAXON}? name?", f"{CONSUMER} scientific|latin|common name"],
        "resource": [
            f"{RESOURCE} {TAXON}|item? name?",
            f"{RESOURCE} scientific|latin|common name",
        ],
        "consumer_id": [f"{CONSUMER} {TAXON}? id|code|number|no"],
        "resource_id": [f"{RESOURCE} {TAXON}? id|code|number|no"],
        "start": [f"from|source|donor|tail {TAXON}? name|id?"],
        "end": [f"to|target|recipient|head {TAXON}? name|id?"],
        "preference": [
            f"diet|dietary {_SHARE}|composition|weight|contribution of|in?",
            "link|edge|interaction weight|strength",
            f"{_SHARE}|diet|dc|weight|strength|flow|flux|value",
            "diet of|in",
            "link|interaction|eats|eaten present|presence?",
            "present|presence|observed|binary|adjacency|feeds|islink",
            "count|frequency|freq",
            "n|number obs|observation",
        ],
        "efficiency": ["assimilation efficiency"],
        "interaction": ["interaction|link type type?"],
        "web": ["food? web|network name?", "food? web|network id"],
        "site": ["study? site|lake|location|locality|ecosystem|station name?"],
    }
    | {
        f"{end}_{trait}": [f"{slot} {phrase}" for phrase in (trait.replace("_", ""), *phrases)]
        for end, slot in _ONE_END.items()
        for trait, phrases in (TRAITS | {"life_stage": ["life? stage"]}).items()
    }
)

#: Words that mark a table as a time series.
TIMES = {"year", "date", "time"}

#: Headings that may as well be a column of the user's own.
VAGUE = Vocabulary(
    vague="weight|strength|flow|flux|value|fraction|share|proportion|percent|percentage|diet|link"
    "|interaction|type|role|category|mass|m|bm|b|n|fg|abundance|density|site|lake|location|web"
    "|frac|prop|pct|dc|present|presence|observed|eaten|binary|adjacency|feeds|islink|count"
    "|frequency|freq|nobs"
)

#: What the words in a column of categories mean. "endotherm" is a bird or a mammal.
CATEGORIES = Vocabulary(
    detritus=["non living", "dead organic? matter|material?", "detrital|abiotic"],
    producer=[
        "primary? producer",
        "photo? autotroph|autotrophic",
        "vascular|aquatic? plant|macrophyte",
        "macro|micro? alga|algae",
        "phytoplankton|periphyton|phytobenthos|cyanobacteria|cyanophyceae|bacillariophyceae",
    ],
    endotherm=[
        "endotherm|endothermic|endo vertebrate|vert?",
        "sea|marine? bird|mammal|aves|mammalia",
    ],
    fish=[
        "ectotherm|ectothermic|ecto? vertebrate|vert",
        "demersal|pelagic|bony? fish|fishes",
        "teleostei|teleost|actinopterygii|pisces|chondrichthyes|chondrostei|elasmobranchii",
    ],
    consumer=[
        "ectotherm? invertebrate|invert",
        "animal|zooplankton|zoobenthos|herbivore|carnivore|omnivore|detritivore|predator",
        "heterotrophic bacteria|fungi",
    ],
)

#: Interactions in which nobody is eaten.
NOT_FEEDING = Vocabulary(
    other=[
        "mutualism|mutualistic|competition|competitive|facilitation|commensalism|amensalism",
        "pollination|pollinates|pollinator|symbiosis|none",
        "seed dispersal",
        "non trophic",
    ]
)

#: The verb of a list whose ends are a source and a target, by the role of the source.
VERBS = Vocabulary(
    consumer=["eats|diet", "preys|feeds on"], resource=["eaten by", "preyed upon|on by"]
)

#: Files and sheets, by the part of a model that they hold.
FILE_WORDS = Vocabulary(
    {name: [] for name in TABLES}
    | {"links": ["diet matrix?"], "model": ["settings"]}
    | {"nodes": [], "trophiclinks": [], "properties": []}
)

_PLANT = re.compile(
    r"\w*(algae?|phytoplankton|phytobenthos|phytes?|phyceae)|periphyton|diatom(s|ea)?|plants?"
    r"|(sea)?grass(es)?|kelps?|seaweeds?|roots|cyanobacteria|autotrophs?|producers?|vegetation"
)
_DEAD = re.compile(
    r"\w*detritus|necromass|carrion|litter|sediments?|debris|exudates?|[cf]?pom|carcass(es)?|f[a]?eces|humus"
)
_REMAINS = {
    "pool",
    "matter",
    "material",
    "wood",
    "leaves",
    "plants",
    "animals",
    "fish",
    "organisms",
}
_ANIMAL = re.compile(
    r"\w*(zoo\w+|fauna|vores?|pod[as]?|fish(es)?|worms?|chaet(a|es?)|vertebrates?|feeders?)"
    r"|insect[as]?|crustacea(ns?)?|mollus[ck][as]?|bivalv(es?|ia)|larvae?|eggs?|predators?|grazers?"
    r"|animals?|birds?|mammals?|snails?|mussels?|oysters?|clams?|crabs?|shrimps?|krill|squids?"
    r"|sponges?|porifera|rotifer[as]?|nematod(a|es?)|anchov(y|ies)|mackerel|herring|sardines?"
)
_DISSOLVED = re.compile(r"\b(dissolved|do[cm])\b")


def kind_by_name(name: str) -> str | None:
    """Return "detritus" or "producer" if a node's name says so, by its last word.

    >>> [kind_by_name(name) for name in ("Aged detritus", "Detritus feeders", "Red algae (1)")]
    ['detritus', None, 'producer']
    """
    said = [word for word in words(re.split(r"(?<=.)[(\[,]", name)[0]) if not word.isdigit()]
    if not said:
        return None
    dead_matter = "organic" in said and said[-1] in ("matter", "material", "carbon")
    dead_matter |= said[0] in ("dead", "detrital", "detritus") and said[-1] in _REMAINS
    if dead_matter or _DEAD.fullmatch(said[-1]) or NAMES.role(name) == "detritus":
        return "detritus"
    return "producer" if _PLANT.fullmatch(said[-1]) else None


def is_animal(name: str) -> bool:
    """Return whether a name is plainly that of an animal, as "Filter feeders" is."""
    return kind_by_name(name) is None and any(map(_ANIMAL.fullmatch, words(name)))


def is_dissolved(name: str) -> bool:
    """Return whether a pool of detritus is named as a dissolved one."""
    return bool(_DISSOLVED.search(" ".join(words(name))))
