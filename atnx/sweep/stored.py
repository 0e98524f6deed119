"""The columns of a sweep's table, and reading it back."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from atnx._common.errors import InputError, listing, suggest
from atnx._common.labels import as_names
from atnx._common.provenance import provenance
from atnx._common.typing import PathLike
from atnx.ensemble.store import MEMBERS_FILE, SETTINGS_FILE, read_settings
from atnx.io.tables import read_table
from atnx.sweep.classify import COMPARISONS, RESPONSES
from atnx.sweep.experiment import COLUMNS, FAILED, STATUSES
from atnx.webs.recipe import PROCEDURES, RANDOM, TOPOLOGIES

TABLE_FILE = "webs.csv"
_SPANS = ("min_fishes", "max_fishes", "min_stages", "max_stages")
#: With `web` and `hill`, these columns say how to make a row's model.
ORIGIN = (
    "seed",
    "topology",
    "nodes",
    "connectance",
    "tolerance",
    "overlap",
    *_SPANS,
    "attempts",
    "procedure",
)
TABLE_COLUMNS = ("web", "hill", *COLUMNS, *ORIGIN)

_ELSEWHERE = f"Give a sweep's folder, or its {TABLE_FILE}"
_WORDS = {
    "status": STATUSES,
    "response_fo": RESPONSES,
    "response_fie": RESPONSES,
    "comparison": COMPARISONS,
    "topology": TOPOLOGIES,
    "procedure": PROCEDURES,
}
# A member whose worker died, or that raised an error, has a reason but no status. Tables of
# release 0.1 name no procedure, as there was only one.
_IF_BLANK = {"status": FAILED, "procedure": RANDOM}
_TEXT = (*_WORDS, "failure")
_WHOLE = ("web", "seed", "nodes", *_SPANS, "attempts")


def read(path: PathLike, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Return a sweep's table, or some columns of it, from its folder or its ``webs.csv``."""
    file = Path(path) / TABLE_FILE if Path(path).is_dir() else Path(path)
    if not file.exists():
        hint = "Run the same sweep again to finish it" if _renewable(file) else _ELSEWHERE
        raise InputError(f"{file} does not exist. {hint}.")
    names = list(TABLE_COLUMNS) if columns is None else list(dict.fromkeys(as_names(columns)))
    if unknown := [name for name in names if name not in TABLE_COLUMNS]:
        raise InputError(f"A sweep has no {unknown[0]!r}. {suggest(unknown[0], TABLE_COLUMNS)}")
    table = _checked_cells(file, names)
    table.attrs = provenance("sweep")
    if file.name == TABLE_FILE:
        with suppress(InputError):
            table.attrs = record(read_settings(file.parent))
    return table


def sweep_settings(folder: Path) -> Mapping[str, Any] | None:
    """Return the settings of the sweep that a folder holds, if it holds one."""
    if not (folder / SETTINGS_FILE).exists():
        return None
    settings = read_settings(folder).get("settings")
    return settings if isinstance(settings, dict) and "topology" in settings else None


def _renewable(file: Path) -> bool:
    """Return whether a sweep has saved results beside `file`, and would write them to it."""
    with suppress(InputError):
        saved = file.name == TABLE_FILE and file.with_name(MEMBERS_FILE).exists()
        return saved and sweep_settings(file.parent) is not None
    return False


def _remedy(file: Path, otherwise: str) -> str:
    if _renewable(file):
        return "Mend it, or move it away: the same sweep then writes it anew without simulating."
    return f"{otherwise}."


def record(made: Mapping[str, Any]) -> dict[Any, Any]:
    """Return a table's attributes, from an ensemble's record of how it was made."""
    kept = {name: made[name] for name in ("version", "seed", "settings") if name in made}
    return provenance("sweep", **kept) | {"atnx_version": made.get("version")}


def _checked_cells(file: Path, names: list[str]) -> pd.DataFrame:
    needed = [name for name in names if name != "procedure"]
    # pandas is far quicker on a table as we wrote it; our reader takes one that was saved again.
    with suppress(OSError, ValueError):
        header = pd.read_csv(file, nrows=0).columns
        if header.isin(TABLE_COLUMNS).all() and set(needed) <= set(header):
            table = pd.read_csv(file, usecols=names.__contains__, dtype=_types(names))
            return _checked(file, table.reindex(columns=names))
    table = read_table(file, expect=TABLE_COLUMNS, text=_TEXT)
    if missing := [name for name in needed if name not in table]:
        remedy = _remedy(file, _ELSEWHERE)
        raise InputError(f"{file} lacks the columns {listing(missing)}. {remedy}")
    return _checked(file, table.reindex(columns=names))


def typed(table: pd.DataFrame) -> pd.DataFrame:
    """Give a table the same types whether it comes from memory or from a file."""
    table = table.astype(
        _types(table.columns) | {name: "int64" for name in _WHOLE if name in table}
    )
    for name in table.columns.intersection(_TEXT):
        table[name] = table[name].where(table[name].notna(), _IF_BLANK.get(name))
    return table.reset_index(drop=True)


def _types(names: Sequence[str]) -> dict[str, type]:
    # A seed may have more digits than a float holds.
    return {name: object if name in _TEXT else float for name in names if name != "seed"}


def _checked(file: Path, table: pd.DataFrame) -> pd.DataFrame:
    """Return the typed table, or name its first bad cell by the index, which holds file rows."""
    if table.empty:
        raise InputError(f"{file} has no rows. {_remedy(file, _ELSEWHERE)}")
    for name in table.columns.drop("failure", errors="ignore"):
        cells = table[name]
        if name in _WORDS:
            known = {word.casefold(): word for word in _WORDS[name]}
            spelled = {cell: known.get(cell.casefold()) for cell in cells.dropna().unique()}
            values = cells.map(spelled)
        else:
            values = pd.to_numeric(cells, errors="coerce")
        bad = values.isna() & (cells.notna() | (name in ("hill", *_WHOLE)))
        if name in _WHOLE:
            bad |= values % 1 > 0
        if bad.any():
            row = bad.idxmax()
            shown = "an empty cell" if pd.isna(cells[row]) else repr(cells[row])
            wanted = "a whole number" if name in _WHOLE else "a number"
            wanted = f"one of: {listing(_WORDS[name])}" if name in _WORDS else wanted
            remedy = _remedy(file, f"Give {wanted}")
            raise InputError(f"{file}, row {row}, column {name}: {shown} cannot be there. {remedy}")
        table[name] = values
    return typed(table)
