"""Amounts as surveys and yearbooks write them: with flags, limits, dashes and codes."""

import re
from collections import Counter
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing
from atnx._common.labels import as_name
from atnx.io.numbers import decimal_mark, readings
from atnx.io.reading import Reading
from atnx.io.series.names import match_name, quoted, several
from atnx.io.units import parse_unit
from atnx.io.vocabulary import is_missing

#: What a value such as "<2" can be taken as, in multiples of its limit.
BELOW_LIMIT = {"half": 0.5, "zero": 0.0, "limit": 1.0, "missing": np.nan}
_DASHES = frozenset({"-", "--", "---", "–", "—", "−"})
# Yearbooks that write these for "not available" keep the dash for "none".
_YEARBOOK_GAPS = ["..", "...", "…", ":"]
# No k, m, t or g: after a number they are units or multiples.
_FLAG = r"[*†‡#?]{1,3}|[a-fipqrxA-FIPQRX]|est\.?|prov\.?|prelim\.?|[(\[][a-zA-Z*.]{1,12}[)\]]"
_AMOUNT = re.compile(
    rf"(?P<before><=?|≤|~|≈|ca?\.|\*+)?\s*(?P<number>[-+−.,]?\d(?:[\d.,'’\s]*\d)?(?:[eE][-+]?\d+)?)"
    rf"\s*(?:(?P<flag>{_FLAG})|(?P<unit>\D.*))?"
)
_LONGEST_AMOUNT = 40
_HIGH_CODES = [999.0, 9999.0, 99999.0, 999999.0, 999.9, 9999.9, 999.99, 9999.99]


class _Cell(NamedTuple):
    #: number, flagged, unit, below, trace, dash, blank, missing or text
    kind: str
    values: tuple[tuple[str, float], ...] = ()
    mark: str = ""


@lru_cache(maxsize=1 << 16)
def _parse(text: str) -> _Cell:
    text = text.strip()
    if is_missing(text):
        return _Cell("missing" if text else "blank")
    if text in _DASHES:
        return _Cell("dash")
    if text == "0 0":  # FAO's "more than zero, but less than half the unit"
        return _Cell("trace", ((".", 0.0),))
    if values := readings(text):
        return _Cell("number", tuple(values.items()))
    parts = _AMOUNT.fullmatch(text) if len(text) <= _LONGEST_AMOUNT else None
    if not parts or not (values := readings(parts["number"])):
        return _Cell("text")
    found = tuple(values.items())
    if parts["unit"]:
        known = not parts["before"] and parse_unit(parts["unit"])
        return _Cell("unit", found, parts["unit"]) if known else _Cell("text")
    if (parts["before"] or "").startswith(("<", "≤")):
        return _Cell("below", found)
    return _Cell("flagged", found, parts["flag"] or parts["before"])


def _cell(value: Any) -> _Cell:
    if isinstance(value, str):
        return _parse(value)
    if isinstance(value, bool | np.bool_):
        return _Cell("text")
    try:
        return _Cell("number", ((".", float(value)),))
    except (TypeError, ValueError, OverflowError):
        return _Cell("text")


def is_amount(value: Any) -> bool:
    """Return whether a cell holds a number, with or without a flag."""
    return not pd.isna(value) and _cell(value).kind in ("number", "flagged", "below", "trace")


def is_text(value: Any) -> bool:
    """Return whether a cell holds something other than an amount or a sign for none."""
    return isinstance(value, str) and _parse(value).kind in ("text", "unit")


class Amounts:
    """Turns the columns of one table into numbers, and keeps count of what that took."""

    def __init__(
        self,
        table: pd.DataFrame,
        reading: Reading,
        *,
        decimal: str | None,
        missing: Any,
        blank: str,
        dash: str | None,
        below_limit: str | None,
    ) -> None:
        self._reading, self._decimal, self._blank = reading, decimal, blank
        self._below_limit = below_limit
        self._words = {match_name(code) for code in several(missing)}
        self._codes = [value for word in self._words for value in readings(word).values()]
        self._dash = dash or _meaning_of_dash(table)
        self._counts: dict[str, Counter[Any]] = {}
        self._flags: dict[str, None] = {}
        self._has_zeros = False

    def share(self, column: pd.Series) -> float:
        """Return the share of numbers among the cells that say anything; 1 if none does."""
        if column.dtype.kind in "mMb":
            return 0.0
        if column.dtype.kind in "iuf":
            return 1.0
        cells, counts = self._distinct(column)
        kinds: Counter[str] = Counter()
        for cell, count in zip(cells, counts, strict=True):
            # Without a plain number among them, "4B" and "1a" are names.
            kinds["lettered" if cell.kind == "flagged" and cell.mark.isalpha() else cell.kind] += (
                count
            )
        if not kinds["number"] and len({cell.mark for cell in cells if cell.mark.isalpha()}) > 1:
            kinds["text"] += kinds.pop("lettered", 0)
        said = kinds.total() - kinds["missing"] - kinds["blank"] - kinds["dash"]
        return 1 - kinds["text"] / said if said else 1.0

    def numbers(self, column: pd.Series, *, living: bool = True) -> pd.Series:
        """Return a column as floats. Only where it is `living` can a blank or a dash be zero."""
        name = column.name
        if column.dtype.kind in "iuf":
            values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
            blank = np.isnan(values)
        else:
            values, blank = self._from_text(column, living)
        for place in np.flatnonzero(np.isinf(values))[:1]:
            raise _among_numbers(column, place, "Correct it, or leave it blank if it is missing.")
        self._count("declared", name, (declared := np.isin(values, self._codes)).sum())
        values[declared] = np.nan
        if living and self._blank == "zero":
            self._count("blank", name, blank.sum())
            values[blank] = 0
        elif living:
            self._count("gap", name, blank.sum())
            self._has_zeros |= bool((values == 0).any())
        self._doubt_high_code(values, name)
        return self._reading.without_codes(pd.Series(values, column.index, name=name))

    def report(self) -> None:
        """Add to the reading what was made of the cells that were no plain numbers."""
        flags = listing(map(repr, self._flags))
        or_zero = "" if self._has_zeros else " If it means that none was found, give --blank zero."
        for what, kind, text in (
            ("flagged", "assumed", f"Kept the number and dropped its flag ({flags}) in {{}}."),
            ("trace", "assumed", "Took '0 0', less than half the unit, as zero in {}."),
            ("below", "assumed", f"Took values below a limit as: {self._below_limit}, in {{}}."),
            ("dash zero", "assumed", "Took a dash as zero in {}. Else give --dash missing."),
            ("dash missing", "missing", "Took a dash as missing in {}. Else give --dash zero."),
            ("blank", "assumed", "Took a blank as zero in {}."),
            ("gap", "missing", f"Took a blank as missing in {{}}.{or_zero}"),
            ("missing", "missing", "Took a mark such as NA or '...' as missing in {}."),
            ("declared", "missing", "Took the given codes as missing in {}."),
        ):
            if counts := self._counts.get(what):
                cells = "1 cell" if counts.total() == 1 else f"{counts.total()} cells"
                where = listing((repr(name) for name, _ in counts.most_common()), 4)
                self._reading.note(kind, text.replace("{}", f"{cells} of {where}"))

    def _count(self, what: str, name: Any, count: Any) -> None:
        if count:
            self._counts.setdefault(what, Counter())[name] += int(count)

    def _read(self, value: Any) -> _Cell:
        return (
            _Cell("declared") if self._words and match_name(value) in self._words else _cell(value)
        )

    def _distinct(self, column: pd.Series) -> tuple[list[_Cell], list[int]]:
        counts = column.value_counts(sort=False)
        cells = [self._read(value) for value in counts.index]
        return [_Cell("missing") if c.kind == "declared" else c for c in cells], list(counts)

    def _from_text(self, column: pd.Series, living: bool) -> tuple[Any, Any]:
        codes, distinct = pd.factorize(column)
        cells = [self._read(value) for value in distinct]
        written = (
            cell for cell, text in zip(cells, distinct, strict=True) if isinstance(text, str)
        )
        marks = decimal_mark(dict(cell.values) for cell in written if cell.kind != "trace")
        decimal = self._decimal or (marks.pop() if len(marks) == 1 else None)
        units = {cell.mark for cell in cells if cell.kind == "unit"}
        values = np.full(len(cells) + 1, np.nan)  # the last is for a blank, whose code is -1
        counts = np.bincount(codes + 1, minlength=len(cells) + 1)[1:]
        tally: Counter[str] = Counter()
        for code, cell in enumerate(cells):
            kind, found = cell.kind, dict(cell.values)
            if remedy := self._fault(cell, distinct[code], units, decimal, living):
                raise _among_numbers(column, int(np.argmax(codes == code)), remedy)
            if found:
                values[code] = found.get(decimal or ".", cell.values[0][1])
            if kind == "below":
                values[code] *= BELOW_LIMIT[str(self._below_limit)]
            elif kind == "dash":
                kind = f"dash {self._dash if living else 'missing'}"
                values[code] = 0 if kind == "dash zero" else np.nan
            elif kind == "flagged":
                self._flags[cell.mark] = None
            tally[kind] += counts[code]
        for kind in tally.keys() - {"blank"}:
            self._count(kind, column.name, tally[kind])
        if units:
            self._reading.note("unit", f"{column.name!r} is in {units.pop()}.", subject=column.name)
        blank = np.array([*(cell.kind == "blank" for cell in cells), True])
        return values[codes], blank[codes]

    def _fault(
        self, cell: _Cell, text: Any, units: set[str], decimal: str | None, living: bool
    ) -> str:
        """Return what to do about a cell that has no one value."""
        if cell.kind == "text" and re.match(r"[^#]*\d", str(text)):
            return "Write one number, or leave it blank."
        if cell.kind == "text":
            return f"Correct it or, if it means no value, give --missing={quoted(text)} (missing=)."
        if cell.kind == "unit" and len(units) > 1:
            return f"The column mixes the units {listing(sorted(units))}. Convert them to one."
        if cell.kind == "below" and not self._below_limit:
            return (
                "For values below a limit, take half of it (--below-limit half), or choose zero, "
                "limit or missing (below_limit=)."
            )
        if cell.kind == "dash" and living and not self._dash:
            return (
                "Say whether a dash means that none was found (--dash zero) or that nobody looked "
                "(--dash missing; in Python, dash=)."
            )
        if not decimal and "," in str(text) and len({value for _, value in cell.values}) > 1:
            return (
                "Its comma could be a decimal mark or not. Give the mark (--decimal, or decimal=)."
            )
        return ""

    def _doubt_high_code(self, values: Any, name: Any) -> None:
        """A count can be 9999, so that is never taken as missing unasked."""
        known = values[~np.isnan(values)]
        if len(known) < 8 or (top := known.max()) not in _HIGH_CODES:
            return
        rest = known[known < top]
        if (
            len(rest)
            and rest.max() > 0
            and top > (3 if len(known) - len(rest) > 1 else 20) * rest.max()
        ):
            code = as_name(top)
            text = (
                f"{name!r} has {code}, far above its other values. If that means no value, give "
                f"--missing {code} (or missing={code})."
            )
            self._reading.note("assumed", text, subject=name, doubtful=True)


def _meaning_of_dash(table: pd.DataFrame) -> str | None:
    """A table with its own sign for "none" or for "unknown" keeps the dash for the other."""
    texts = table.select_dtypes(exclude=["number", "datetime", "datetimetz", "timedelta", "bool"])
    dashed = texts.loc[:, texts.isin(_DASHES).any().to_numpy()]
    if dashed.empty:
        return None
    if texts.isin(_YEARBOOK_GAPS).any(axis=None):
        return "zero"
    return "missing" if dashed.isin([0, "0"]).any(axis=None) else None


def _among_numbers(column: pd.Series, place: int, remedy: str) -> InputError:
    return InputError(
        f"Row {column.index[place]}, column {column.name!r} has '{column.iloc[place]}' among "
        f"numbers. {remedy}"
    )
