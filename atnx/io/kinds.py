"""What each node of a recorded web is: a producer, an animal or detritus."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

import pandas as pd

from atnx._common.errors import listing
from atnx.io.request import Request
from atnx.io.web_words import CATEGORIES, ENDS, is_animal, is_dissolved, kind_by_name
from atnx.model.schema import KINDS

BASAL = ("producer", "detritus")
# Where a node's categories disagree, as "invertebrate" and "Fish" may, the more telling one holds.
_TELLING = ("detritus", "producer", "endotherm", "fish", "consumer")
_MOST_NAMES = 12
WARM_BLOODED = (
    "{} birds or mammals get the rules of fish, which are too slow for them. Give their "
    "metabolic_rate and max_feeding if they matter."
)
_FOODLESS = (
    "These seem to be animals, but eat nothing in this web: {}. They grow as producers do, as if "
    "fed from outside. Add links to their food if it matters."
)


def stated_kind(word: Any) -> Any:
    """Return a cell of the column `kind` in the model's words, or as it is if it is none."""
    if pd.isna(word):
        return None
    if (lower := str(word).strip().lower()) in KINDS:
        return lower
    return {"endotherm": "fish"}.get(role := CATEGORIES.role(word) or "", role) or word


def _categories(nodes: pd.DataFrame) -> list[str | None]:
    columns = [nodes[column] for column in ("category", "group") if column in nodes]
    roles = {word: CATEGORIES.role(word) for cells in columns for word in cells.dropna().unique()}
    said = [{roles.get(word) for word in words} for words in zip(*columns, strict=True)]
    found = [next((kind for kind in _TELLING if kind in kinds), None) for kinds in said]
    return found or [None] * len(nodes)


def basal_names(guilds: pd.DataFrame) -> list[str]:
    """Return the guilds that a table calls producers or detritus, even with a slip of the pen."""
    if "guild" not in guilds:
        return []
    kinds = guilds["kind"].map(stated_kind) if "kind" in guilds else [None] * len(guilds)
    meant = {
        word: next(iter(get_close_matches(str(word).lower(), KINDS, 1, 0.7)), None)
        for word in pd.Series(kinds, dtype=object).dropna().unique()[:50]
    }
    categories = [None] * len(guilds) if "kind" in guilds else _categories(guilds)
    rows = zip(guilds.guild, kinds, categories, strict=True)
    return [name for name, kind, category in rows if meant.get(kind, category) in BASAL]


def turned_if_swapped(nodes: pd.DataFrame, links: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Return the links the other way round if, as written, the web stands on its head."""
    eating, eaten = set(links.consumer), set(links.resource)
    basal = {*basal_names(nodes), *(name for name in nodes.guild if kind_by_name(name))}
    on_top = sorted(basal & eating - eaten)
    if not on_top or basal & eaten - eating:
        return links
    # Flows of waste end in detritus too, so it takes a plant, or detritus that nothing eats.
    if basal & eaten and all(kind_by_name(name) == "detritus" for name in on_top):
        return links
    matches = links.attrs.get("matches", {})
    headings = [matches.get(end) or matches.get(f"{end}_id") for end in ENDS]
    if not all(headings):
        return links  # the way of a matrix has been settled already
    text = (
        f"{headings[0].heading!r} and {headings[1].heading!r} are swapped: as written, "
        f"{listing(on_top)} would eat and never be eaten. Every link was turned round. Exchange "
        "the two headings in the file to confirm that."
    )
    request.doubt("assumed", text, links.attrs.get("source", ""))
    return links.rename(columns=dict(zip(ENDS, reversed(ENDS), strict=True)))


def _guess(name: str, category: str | None, eats: bool) -> str:
    named = kind_by_name(name)
    if category == "detritus" or (named == "detritus" and not eats):
        return "detritus"
    if not eats:
        return "producer"
    return "fish" if category in ("fish", "endotherm") else "consumer"


def with_kinds(
    nodes: pd.DataFrame, links: pd.DataFrame, request: Request, animals: Collection[str] = ()
) -> pd.DataFrame:
    """Return the nodes with a kind for each that has none. `animals` are known to be such.

    An animal whose food was not recorded becomes a producer, so that its consumers keep theirs.
    """
    names, blank = nodes.guild, pd.Series(None, nodes.index, dtype=object)
    stated = nodes["kind"].astype(object).map(stated_kind) if "kind" in nodes else blank
    eats = names.isin(set(links.consumer))
    category = pd.Series(_categories(nodes), nodes.index, dtype=object)
    plain = category.isna() & names.map(lambda name: kind_by_name(str(name)) is None)
    animal = names.isin(set(animals)) | names.map(lambda name: is_animal(str(name)))
    if "group" in nodes:  # such as the eggs of copepods, among other copepods
        share = eats.groupby(nodes.group.to_numpy()).transform("mean")
        animal |= (share >= 0.5).to_numpy() | nodes.group.map(lambda name: is_animal(str(name)))
    animal = (animal & plain) | category.isin(["consumer", "fish", "endotherm"])
    animal &= names.map(lambda name: kind_by_name(str(name)) is None)
    guess = [_guess(*node) for node in zip(map(str, names), category, eats, strict=True)]
    kinds = stated.astype(object).where(stated.notna(), pd.Series(guess, nodes.index, dtype=object))

    guessed = stated.isna()
    grows = (kinds == "producer") & names.isin(set(links.resource))
    for chosen, text, doubtful in [
        (kinds == "detritus", "Took as detritus: {}.", False),
        (grows & ~animal & ~plain, "Took as producers: {}.", False),
        (grows & ~animal & plain, "Took as producers, since they eat nothing: {}.", False),
        (grows & animal, _FOODLESS, True),
        (eats & (category == "producer"), "Took as consumers, since they eat: {}.", False),
    ]:
        if (chosen := chosen & guessed).any():
            said = text.format(listing(names[chosen.to_numpy()], _MOST_NAMES))
            (request.doubt if doubtful else request.note)("assumed", said)
    if warm := int((guessed & eats & (category == "endotherm")).sum()):
        request.doubt("assumed", WARM_BLOODED.format(warm))
    nodes = nodes.assign(kind=kinds)
    if "pool" not in nodes and ((kinds == "detritus") & guessed).sum() > 1:
        pools = ["dissolved" if is_dissolved(str(name)) else "particulate" for name in names]
        nodes["pool"] = pd.Series(pools, nodes.index, dtype=object).where(kinds == "detritus")
    return nodes
