"""What headings and cells mean, however they are spelled. Every reader asks here."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from atnx._common.errors import InputError
from atnx.io.units import Unit, parse_unit

#: Words that can only mean that a value is missing, in lower case.
MISSING_WORDS = frozenset({"na", "n/a", "nan", "null", "#n/a", "<na>", "n.a.", "#na"})
#: What else stands for a missing value among numbers, though it could be a name elsewhere.
MISSING_MARKS = frozenset(
    {".", "..", "...", "…", "?", ":", "nd", "n.d.", "n/d", "ns", "missing", "no data", "nodata"}
)
#: Slots that several vocabularies share.
CONSUMER = "consumer|predator|con|pred|eater"
RESOURCE = "resource|prey|res|food"
TAXON = "species|taxon|taxa|taxonomy|spp|sp|guild|node|group|organism"
NAME = "name|label|id|code"
REMARK = "note|comment|remark|reference|source|citation"

_NINES = re.compile(r"-(9{2,}(\.9+)?|9\.9{2,}|8{3,}|7{3,})")
_BRACKETED = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
_LONGEST_HEADING = 120


def tidy_name(name: object) -> str:
    """Return a column's name without case, spacing or punctuation.

    >>> tidy_name(" Body.Mass "), tidy_name("bodyMass")
    ('bodymass', 'bodymass')
    """
    return re.sub(r"[\W_]+", "", str(name).casefold())


def words(heading: object) -> list[str]:
    """Return the words of a heading, in lower case.

    >>> words("surfTemp_2 (°C)")
    ['surf', 'temp', '2', 'c']
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(heading))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


class Heading(NamedTuple):
    """A heading without its unit, that unit as written, and the unit if it is a known one."""

    stem: str
    unit_text: str = ""
    unit: Unit | None = None


@lru_cache(maxsize=4096, typed=True)
def split_unit(heading: object) -> Heading:
    """Part a heading from what it has in brackets, or from a unit at its end.

    >>> split_unit("Body mass (mg)")[:2], split_unit("con.mass.mean.g.")[:2]
    (('Body mass', 'mg'), ('con.mass.mean', 'g'))
    """
    text = str(heading).strip()
    if len(text) > _LONGEST_HEADING:
        return Heading(text)
    if bracketed := _BRACKETED.fullmatch(text):
        return Heading(bracketed[1], bracketed[2].strip(), parse_unit(bracketed[2]))
    for gap in re.finditer(r"(?<=[^\W_])(?:[\s_.,]+in[\s_.]+|[\s_.,]+|(?=%))", text):
        if unit := parse_unit(text[gap.end() :].rstrip("._")):
            return Heading(text[: gap.start()], unit.text, unit)
    return Heading(text)


class Match(NamedTuple):
    """What a heading means. A lower `rank` is a surer spelling."""

    role: str
    heading: Any
    rank: int
    unit_text: str = ""
    unit: Unit | None = None


_Slots = tuple[tuple[tuple[str, ...], bool], ...]


def _plain(text: object) -> str:
    return tidy_name(unicodedata.normalize("NFKD", str(text)))


def _slots(phrase: str) -> _Slots:
    return tuple(
        (tuple(map(_plain, slot.split("|"))), slot.endswith("?")) for slot in phrase.split()
    )


def _spells(text: str, slots: _Slots) -> bool:
    """Return whether `text` is one word of each slot that is needed, in any order."""
    if not text:
        return all(optional for _, optional in slots)
    return any(
        _spells(text[len(form) :], slots[:place] + slots[place + 1 :])
        for place, (choices, _) in enumerate(slots)
        for word in choices
        for form in ((word, f"{word}s") if len(word) > 2 else (word,))
        if text.startswith(form)
    )


class Vocabulary:
    """The spellings of some roles, such as the columns of a list of links.

    Each role has phrases, the surest first; its own name comes before them all. A phrase is
    slots parted by spaces. A slot lists its words with ``|``, and ends in ``?`` if it may be left
    out. A heading spells a phrase in any order of the slots, any case, with or without accents,
    spaces, punctuation and plurals, and with or without a unit after it.

    Examples
    --------
    >>> links = Vocabulary(consumer=[f"{CONSUMER} {NAME}?"], body_mass=["body? mass|weight mean?"])
    >>> links.role("Predator_name"), links.role("Predator group")
    ('consumer', None)
    >>> links.match("meanBodyWeight (mg)").unit.factor
    0.001
    """

    def __init__(
        self, roles: Mapping[str, Iterable[str]] | None = None, /, **more: Iterable[str]
    ) -> None:
        self._phrases = {
            role: [_slots(_plain(role)), *map(_slots, [said] if isinstance(said, str) else said)]
            for role, said in {**(roles or {}), **more}.items()
        }
        self._lookup = lru_cache(maxsize=4096)(self._best)

    @property
    def roles(self) -> list[str]:
        """The names of the roles."""
        return list(self._phrases)

    def _best(self, text: str) -> tuple[int, str] | None:
        found = (
            (rank, role)
            for role, phrases in self._phrases.items()
            for rank, slots in enumerate(phrases)
            if text and _spells(text, slots)
        )
        return min(found, key=lambda entry: entry[0], default=None)

    def match(self, heading: Any) -> Match | None:
        """Return the role of a heading, or of a word in a cell, with any unit that it names."""
        if len(str(heading)) > _LONGEST_HEADING:
            return None
        stem, unit_text, unit = split_unit(heading)
        if best := self._lookup(_plain(heading)):
            said = (unit_text, unit) if unit and self._lookup(_plain(stem)) else ()
            return Match(best[1], heading, best[0], *said)
        best = self._lookup(_plain(stem))
        return Match(best[1], heading, best[0], unit_text, unit) if best else None

    def role(self, heading: Any) -> str | None:
        """Return the role of a heading, or None."""
        return found.role if (found := self.match(heading)) else None

    def candidates(self, headings: Iterable[Any]) -> dict[str, list[Match]]:
        """Return all the headings that spell each role, the surest first."""
        found: dict[str, list[Match]] = {}
        for match in sorted(filter(None, map(self.match, headings)), key=lambda match: match.rank):
            found.setdefault(match.role, []).append(match)
        return found

    def find(self, headings: Iterable[Any], source: str = "The table") -> dict[str, Match]:
        """Return the surest heading for each role that has one, and refuse a tie."""
        found = self.candidates(headings)
        for role, (first, *others) in found.items():
            if others and others[0].rank == first.rank:
                raise InputError(
                    f"{source}: both {first.heading!r} and {others[0].heading!r} could be the "
                    f"column {role}. Remove one, or rename it."
                )
        return {role: matches[0] for role, matches in found.items()}

    def near_miss(self, heading: Any) -> str | None:
        """Return the role that a heading does not spell, but looks meant for."""
        from difflib import get_close_matches

        if self.match(heading):
            return None
        roles = {_plain(role): role for role in self._phrases}
        stem = split_unit(heading).stem
        if close := get_close_matches(_plain(stem), roles, n=1, cutoff=0.8):
            return roles[close[0]]
        own = set(words(stem))
        return next((role for role in self._phrases if set(words(role)) <= own), None)


#: Names of rows and columns that sum others, and of other things that are no living group.
NAMES = Vocabulary(
    total=["grand|sub? total|sum|totaal|gesamt|summe|yhteensä", "all species|taxa|groups?"],
    imports=["import|input|imported food|diet?", "allochthonous|external|outside input|food?"],
    detritus=[
        "aged|fresh|suspended|sediment|benthic|pelagic|fine|coarse? detritus|necromass|carrion",
        "dead|particulate|dissolved organic matter|carbon|material",
        "pom|dom|poc|doc|fpom|cpom|som|phytodetritus|discard|offal",
        "leaf|plant? litter",
    ],
)
#: Columns of free text, which hold no data.
REMARKS = Vocabulary(remark=[REMARK])


def is_sum(label: str) -> bool:
    """Return whether a row or a column sums others, as Ecopath's "Sum" and "(1 - Sum)" do."""
    return NAMES.role(re.sub(r"^\W*1\W+", "", label)) == "total"


def is_missing(cell: object) -> bool:
    """Return whether a cell among numbers says that there is no value."""
    if not isinstance(cell, str):
        return bool(pd.isna(cell))
    word = cell.strip().casefold()
    return not word or word in MISSING_WORDS or word in MISSING_MARKS


def missing_codes(values: Any) -> list[float]:
    """Return the codes for "missing", such as -999, that stand apart from a column's numbers.

    >>> missing_codes([4, -999, 12.5]), missing_codes([-120, -99, -80])
    ([-999.0], [])
    """
    numbers = np.asarray(values, dtype=float)
    distinct = np.unique(numbers[np.isfinite(numbers)])
    codes = [float(low) for low in distinct[distinct < -9] if _NINES.fullmatch(f"{low:.10g}")]
    rest = distinct[~np.isin(distinct, codes)]
    if not len(rest) or rest[0] >= 0:
        return codes
    # Where real values are negative too, a code lies well beyond their whole range.
    return [code for code in codes if code < rest[0] - (rest[-1] - rest[0]) and code < 2 * rest[0]]
