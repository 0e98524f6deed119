"""Units as people write them in headings and cells: "µgC/m³", "t km-2 yr-1", "kg wet weight"."""

import re
import unicodedata
from typing import NamedTuple

_DIMENSIONS = ("mass", "length", "time")
# Each symbol's size in grams, metres or days, its dimension, and the power of that dimension.
_SYMBOLS = {
    symbol: (size, dimension, power)
    for symbols, size, dimension, power in [
        ("t mt ton tons tonne tonnes", 1e6, "mass", 1),
        ("kt", 1e9, "mass", 1),
        ("kg kilogram kilograms", 1e3, "mass", 1),
        ("lb lbs pound pounds", 453.59237, "mass", 1),
        ("g gram grams", 1.0, "mass", 1),
        ("mg milligram milligrams", 1e-3, "mass", 1),
        ("ug microgram micrograms", 1e-6, "mass", 1),
        ("ng", 1e-9, "mass", 1),
        ("pg", 1e-12, "mass", 1),
        ("km", 1e3, "length", 1),
        ("m metre metres meter meters", 1.0, "length", 1),
        ("cm", 1e-2, "length", 1),
        ("mm", 1e-3, "length", 1),
        ("um", 1e-6, "length", 1),
        ("ha hectare", 1e4, "length", 2),
        ("l litre liter", 1e-3, "length", 3),
        ("ml", 1e-6, "length", 3),
        ("y yr yrs year years", 365.0, "time", 1),
        ("d day days", 1.0, "time", 1),
        ("h hr hour hours", 1 / 24, "time", 1),
        ("n no ind indiv individual individuals cells", 1.0, "mass", 0),
    ]
    for symbol in symbols.split()
}
_BASES = {
    "carbon": r"c|carbon",
    "dry": r"dw|dm|afdw|afdm|dry(?: ?(?:weight|mass|wt))?",
    "wet": r"ww|wm|fw|(?:wet|fresh|live)(?: ?(?:weight|mass|wt))?",
}
_SPACE = {1: "length", 2: "area", 3: "volume"}
_TOKEN = re.compile(r"[\s._*·,]*(?:(/|per\b)|([a-z]+)\^?(-?[123])?(?!\d))")


class Unit(NamedTuple):
    """A unit that was understood.

    Attributes
    ----------
    text : str
        As it was written.
    quantity : str
        Such as "mass", "length", "mass/area", "mass/volume", "mass/area/time", "1/time",
        "1/volume", "count", "share" or "temperature".
    factor : float
        Multiply by this for grams, metres, days, and shares of 1.
    basis : {"carbon", "dry", "wet", None}
        What a mass is of, if the unit says.
    """

    text: str
    quantity: str
    factor: float
    basis: str | None = None


GRAM = Unit("g", "mass", 1.0)
MICROGRAM_CARBON = Unit("µgC", "mass", 1e-6, "carbon")


def parse_unit(text: str) -> Unit | None:
    """Return the unit that `text` spells, or None if it is none that is known.

    >>> parse_unit("mgC/m³")
    Unit(text='mgC/m³', quantity='mass/volume', factor=0.001, basis='carbon')
    >>> parse_unit("t km-2 yr-1").quantity, parse_unit("perch")
    ('mass/area/time', None)
    """
    text = text.strip()
    rest = unicodedata.normalize("NFKC", text[:80]).casefold().translate({0x3BC: "u", 0x2212: "-"})
    if rest in ("%", "percent", "per cent", "pct"):
        return Unit(text, "share", 0.01)
    if re.fullmatch(r"(°|o|deg(rees?)?)[ ._]?c|celsius", rest):
        return Unit(text, "temperature", 1.0)
    basis = None
    for name, spelling in _BASES.items():
        rest, found = re.subn(rf"(?:(?<![a-z])|(?<=[gt]))(?:{spelling})(?![a-z])", " ", rest)
        basis = name if found else basis
    rest = re.sub(r"^1(?=\s*/)", "", rest.replace("_", " ")).rstrip(" .,")
    powers, factor, sign, position = dict.fromkeys(_DIMENSIONS, 0), 1.0, 1, 0
    while token := _TOKEN.match(rest, position):
        position = token.end()
        if token[1]:
            sign = -1
            continue
        if token[2] not in _SYMBOLS:
            return None
        size, dimension, power = _SYMBOLS[token[2]]
        exponent = int(token[3] or 1)
        # After a mass, space and time divide it even where the stroke was lost, as in "g_m2".
        divides = sign < 0 or exponent < 0 or (powers["mass"] > 0 and dimension != "mass")
        exponent = -abs(exponent) if divides else exponent
        powers[dimension] += power * exponent
        factor *= size**exponent
    if position < len(rest) or not re.search("[a-z]", rest):
        return None
    quantity = _quantity(powers)
    return Unit(text, quantity, factor, basis) if quantity else None


def _quantity(powers: dict[str, int]) -> str | None:
    mass, space, time = (powers[dimension] for dimension in _DIMENSIONS)
    if abs(mass) > 1 or abs(space) > 3 or abs(time) > 1:
        return None
    parts = [("mass", mass), (_SPACE.get(abs(space), ""), space), ("time", time)]
    above = " ".join(name for name, power in parts if power > 0)
    below = [name for name, power in parts if power < 0]
    return "/".join([above or "1", *below]) if above or below else "count"
