"""Names of columns, species and times, as they are matched and as messages spell them."""

import re
import shlex
from collections.abc import Iterable
from typing import Any

import pandas as pd

from atnx._common.errors import InputError, suggest
from atnx._common.labels import as_name


def match_name(name: object) -> str:
    """Return a name without the differences of letter case and spacing."""
    return " ".join(as_name(name).casefold().split())


def describe_time(time: Any) -> str:
    """Write an entry of a time index as a person would."""
    if isinstance(time, tuple):
        return ", ".join(map(str, time))
    return str(time).removesuffix(" 00:00:00")


def several(given: Any) -> list[Any]:
    """Return nothing, one value or several as a list."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def find_column(headings: Iterable[Any], name: Any) -> Any:
    """Return the heading that `name` means, or None."""
    known, wanted = list(headings), match_name(name)
    if alike := [heading for heading in known if match_name(heading) == wanted]:
        return name if name in alike else alike[0]
    stems = [heading for heading in known if match_name(_without_brackets(heading)) == wanted]
    return stems[0] if len(stems) == 1 else None


def short_name(headings: Iterable[Any], heading: Any) -> str:
    """Return a heading without what it has in brackets, if that is enough to find it."""
    stem = _without_brackets(heading)
    return stem if stem and find_column(headings, stem) == heading else as_name(heading)


def _without_brackets(heading: Any) -> str:
    return re.split(r"[(\[]", as_name(heading))[0].strip()


def require_column(headings: Iterable[Any], name: Any) -> Any:
    """Return the heading that `name` means."""
    if (found := find_column(known := list(headings), name)) is None:
        raise InputError(f"There is no column {name!r}. {suggest(name, known)}")
    return found


def one_spelling(names: pd.Series) -> pd.Series:
    """Give names that differ only in letter case or spacing the first of their spellings."""
    first: dict[str, str] = {}
    distinct = names.dropna().unique()
    spelled = {name: first.setdefault(match_name(name), as_name(name)) for name in distinct}
    return names.map(spelled).astype(object)


def quoted(word: Any) -> str:
    """Return a word as it must be typed in a command.

    >>> print(quoted("lake=Upper"), quoted("Trade flow=Imports"))
    lake=Upper "Trade flow=Imports"
    """
    text = as_name(word)
    if re.fullmatch(r"[\w=./+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`!\\]', text) else f'"{text}"'
