"""Load a model from whatever form it has, and save it."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from atnx._common.errors import InputError, listing, suggest
from atnx._common.typing import PathLike
from atnx.io import native, saving
from atnx.io.cheddar import read_cheddar
from atnx.io.grids import Grid, is_workbook, read_grid, workbook_grids
from atnx.io.matlab import read_matlab
from atnx.io.parts import Parts
from atnx.io.sources import File, Source, open_file
from atnx.io.tables import tidy_name
from atnx.model import Model
from atnx.model.builtin import BUILT_IN
from atnx.model.schema import TABLES

ModelSource = Source | Mapping[str, bytes]

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
#: The part of a model that a file or sheet is, by its tidied name.
_ROLES = {name: name for name in (*TABLES, "model", "nodes", "trophiclinks", "properties")} | {
    "diets": "links",
    "diet": "links",
    "dietmatrix": "links",
    "settings": "model",
}


def _role(path: str) -> str | None:
    role, suffix = _ROLES.get(tidy_name(Path(path).stem)), Path(path).suffix.lower()
    hidden = Path(path).name.startswith((".", "~"))  # lock files, and macOS's shadows
    return (
        role
        if suffix in ((".toml",) if role == "model" else _TABLE_SUFFIXES) and not hidden
        else None
    )


def _by_role(named: Iterable[tuple[str | None, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for role, entry in named:
        if role in found:
            raise InputError(f"Both {found[role].name} and {entry.name} are there. Remove one.")
        if role:
            found[role] = entry
    return found


def _files(source: ModelSource) -> tuple[list[File], str]:
    if isinstance(source, Mapping):
        return [File(name, bytes(content)) for name, content in source.items()], "The upload"
    if isinstance(source, File) or Path(source).is_file():
        return [file := open_file(source)], file.name
    if Path(source).is_dir():
        paths = sorted(Path(source).iterdir())
        return [open_file(path) for path in paths if _role(path.name)], str(source)
    beside = [path.name for path in Path(source).parent.glob("*")]
    hint = suggest(Path(source).name, [*BUILT_IN, *beside])
    raise InputError(f"There is no model, file or folder {str(source)!r}. {hint}")


def read_parts(
    source: ModelSource,
    *,
    rows: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    **settings: Any,
) -> Parts:
    """Read what `load` reads, without building the model."""
    if isinstance(source, str) and source in BUILT_IN:
        return Parts(BUILT_IN[source]().given() | settings, source)
    if not isinstance(source, str | Path | File | Mapping) and not hasattr(source, "__fspath__"):
        raise InputError(f"Give a name or a path to load, not {type(source).__name__}.")
    files, where = _files(source)
    grids: dict[str, Grid]
    if len(files) == 1 and files[0].suffix == ".mat":
        return Parts(read_matlab(files[0]) | settings, files[0].name)
    if len(files) == 1 and (is_workbook(files[0]) or files[0].suffix == ".xlsx"):
        sheets, where = workbook_grids(files[0]), files[0].name
        grids = _by_role((_ROLES.get(tidy_name(title)), grid) for title, grid in sheets.items())
        stored = native.sheet_settings(grids["model"], decimal) if "model" in grids else {}
        blamed, found = where, listing(sheets)
    else:
        roles = _by_role((_role(file.name), file) for file in files)
        toml = roles.pop("model", None)
        grids = {role: read_grid(file, None, encoding, separator) for role, file in roles.items()}
        stored = native.toml_settings(toml) if toml else {}
        blamed, found = (
            toml.name if toml else where,
            listing(Path(file.name).name for file in files),
        )
    if {"guilds", "links"} <= grids.keys():
        return Parts(native.read_tables(grids, rows, decimal) | stored | settings, blamed)
    if {"nodes", "trophiclinks"} <= grids.keys():
        chosen = stored | settings
        return read_cheddar(grids, where, chosen.get("rules"), decimal).changed(**chosen)
    raise InputError(
        f"{where} is not a model (found: {found or 'nothing'}). Give a folder or workbook with "
        "guilds and links, a cheddar community, or a MATLAB lake file."
    )


def load(
    source: ModelSource,
    *,
    rows: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    **settings: Any,
) -> Model:
    """Return the model in a folder, a workbook or a MATLAB lake file, or a built-in one.

    Parameters
    ----------
    source : name, path, or mapping of file name to content
        The name "demo" is the built-in lake; write "./demo" for a folder of that name. A folder
        may also be a community of the R package cheddar.
    rows : {"consumers", "resources"}, optional
        What the rows of a diet matrix are. Not needed if the producers show it.
    encoding, separator, decimal : str, optional
        For tables that leave them in doubt.
    **settings
        Replace the model's own.
    """
    options = {"rows": rows, "encoding": encoding, "separator": separator, "decimal": decimal}
    return read_parts(source, **options, **settings).model()


def save(model: Model, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a model as a folder, or as a workbook if `path` ends in ``.xlsx``."""
    target = Path(path)
    if target.suffix.lower() in (".mat", ".xls", ".csv", ".nc"):
        raise InputError(f"Cannot save a model as {target.suffix}. Give a folder or an .xlsx file.")
    write = saving.write_workbook if target.suffix.lower() == ".xlsx" else saving.write_folder
    write(model, target, overwrite)
