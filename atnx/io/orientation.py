"""Which way the links of a matrix, or of a list with neutral headings, run."""

import re
from collections.abc import Collection, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing
from atnx._common.typing import FloatArray
from atnx.io.request import Request
from atnx.io.web_words import ENDS, LINK_WORDS, kind_by_name


class Clues(NamedTuple):
    """What is known of a web's nodes before its links are read.

    Attributes
    ----------
    guilds, basal : names
        All that a table of guilds has, and those that it calls producers or detritus.
    guessing : bool
        Whether names such as "algae", and body masses, may count too.
    corner : str
        The first cell of a matrix.
    usual : bool or None
        Whether consumers come first by the custom of the format, if it has one.
    """

    guilds: Collection[str] = frozenset()
    basal: Collection[str] = frozenset()
    masses: Mapping[str, float] = MappingProxyType({})
    guessing: bool = False
    corner: str = ""
    usual: bool | None = None


def _by_corner(corner: str) -> bool | None:
    roles = [LINK_WORDS.role(part) for part in re.split(r"[\\/|]", corner)]
    # A lone word may head the rows or the columns, but "prey \ predator" has one reading.
    return roles[0] == "consumer" if sorted(map(str, roles)) == list(ENDS) else None


def _by_names(sides: Sequence[set[str]], guessing: bool) -> bool | None:
    wanted = ("detritus", "producer") if guessing else ("detritus",)
    first, second = (
        sum(kind_by_name(name) in wanted for name in own - other)
        for own, other in (sides, sides[::-1])
    )
    return second > first if max(first, second) > 2 * min(first, second) else None


def _by_shares(ends: Sequence[Any], weights: FloatArray) -> bool | None:
    if (weights == 1).all():
        return None
    sums = [pd.Series(weights).groupby(np.asarray(end)).sum() for end in ends]
    first, second = (
        any(np.allclose(total, whole, rtol=0.02) for whole in (1, 100)) for total in sums
    )
    return first if first != second else None


def _by_masses(ends: Sequence[Any], masses: Mapping[str, float]) -> bool | None:
    first, second = (pd.Series(np.asarray(end)).map(dict(masses)).astype(float) for end in ends)
    heavier, lighter = int((first > second).sum()), int((first < second).sum())
    return heavier > lighter if max(heavier, lighter) > max(3 * min(heavier, lighter), 2) else None


def consumers_first(
    ends: Sequence[Any],
    weights: FloatArray,
    clues: Clues,
    request: Request,
    source: str,
    *,
    matrix: bool,
) -> bool:
    """Return whether the first of `ends`, the rows or the first column, are the consumers."""
    first = "rows" if matrix else "first column"

    def decided(verdict: bool, why: str, doubtful: bool = False) -> bool:
        text = f"Took the {first} for the {'consumers' if verdict else 'resources'}, {why}."
        if doubtful:
            other = "resources" if verdict else "consumers"
            request.doubt("assumed", f"{text} If that is wrong, give --rows {other}.", source)
        else:
            request.note("layout", text, source)
        return verdict

    if request.rows is not None:
        return decided(request.rows == "consumers", "as asked")
    sides = [set(end) for end in ends]
    culprits = [side & set(clues.basal) for side in sides]
    if bool(culprits[0]) != bool(culprits[1]):
        return decided(not culprits[0], "since no producer or detritus eats that way")
    if not culprits[0] or clues.guessing:
        grazed = [len(side & set(clues.basal) - other) for side, other in (sides, sides[::-1])]
        for verdict, why in [
            (None if bool(grazed[0]) == bool(grazed[1]) else not grazed[0], "by its producers"),
            (_by_corner(clues.corner), f"as {clues.corner!r} says"),
            (_by_names(sides, clues.guessing), "by the nodes named as plants or detritus"),
            (_by_shares(ends, weights), "since each diet then sums to one whole"),
        ]:
            if verdict is not None:
                return decided(verdict, why)
        if clues.guessing and (verdict := _by_masses(ends, clues.masses)) is not None:
            return decided(verdict, "since most consumers are then heavier than their food", True)
        if clues.guessing and (role := LINK_WORDS.role(clues.corner)) in ENDS:
            return decided(role == "consumer", f"since they stand under {clues.corner!r}", True)
        if clues.usual is not None:
            return decided(clues.usual, "as is usual", True)
    if culprits[0]:
        shown = [listing(sorted(names), 3) for names in culprits]
        cause = f"a producer would eat either way ({shown[0]} by row, {shown[1]} by column)"
    else:
        cause = "no producer has a link" if clues.basal else "the producers are not named"
    what, held = ("diet matrix", "its rows are") if matrix else ("list", "its first column holds")
    raise InputError(
        f"{source}: it is not clear which way the {what} runs, since {cause}. Say whether "
        f"{held} consumers or resources (--rows, or rows=)."
    )
