"""Load a model from whatever form it has, and save it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from atnx._typing import PathLike
from atnx.errors import InputError, listing, suggest
from atnx.io import native
from atnx.io.grids import is_workbook, workbook_grids
from atnx.io.matlab import read_matlab
from atnx.io.sources import File, Source, open_file
from atnx.io.tables import tidy_name
from atnx.model import Model, ModelError
from atnx.model.builtin import BUILT_IN
from atnx.model.schema import TABLES

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def _role(name: str) -> str | None:
    """Return which part of a model a file of this name is."""
    stem, suffix = tidy_name(Path(name).stem), Path(name).suffix.lower()
    known = stem in TABLES and suffix in _TABLE_SUFFIXES
    return stem if known or (stem, suffix) == ("model", ".toml") else None


def _by_role(files: Iterable[File], where: str) -> dict[str, File]:
    found: dict[str, File] = {}
    for file in files:
        if (role := _role(file.name)) in found:
            raise InputError(f"Both {found[role].name} and {file.name} are there. Remove one.")
        if role:
            found[role] = file
    if "guilds" not in found:
        raise InputError(
            f"{where} has no guilds.csv. A model is guilds.csv, links.csv, model.toml."
        )
    return found


def _read_file(file: File, decimal: str | None) -> dict[str, Any]:
    if file.suffix == ".mat":
        return read_matlab(file)
    if not (is_workbook(file) or file.suffix == ".xlsx"):
        raise InputError(f"{file.name} is not a model. Give a folder, an .xlsx or a .mat file.")
    sheets = {tidy_name(title): grid for title, grid in workbook_grids(file).items()}
    if "guilds" not in sheets:
        raise InputError(f"{file.name} has no sheet named guilds. It has: {listing(sheets)}.")
    return native.read_workbook(sheets, decimal)


def _read(source: Source | Mapping[str, bytes], **options: Any) -> tuple[dict[str, Any], str]:
    """Return the arguments of `Model`, and the name of the file that has the settings."""
    if isinstance(source, Mapping):
        files, where = [File(name, bytes(data)) for name, data in source.items()], "The upload"
        if len(files) == 1:
            return _read(files[0], **options)
    elif isinstance(source, File) or Path(source).is_file():
        file = open_file(source)
        return _read_file(file, options["decimal"]), file.name
    elif Path(source).is_dir():
        paths = sorted(Path(source).iterdir())
        files, where = [open_file(path) for path in paths if _role(path.name)], str(source)
    else:
        beside = Path(source).parent.glob("*")
        hint = suggest(Path(source).name, [*BUILT_IN, *(path.name for path in beside)])
        raise InputError(f"There is no model, file or folder {str(source)!r}. {hint}")
    found = _by_role(files, where)
    settings = found["model"].name if "model" in found else native.SETTINGS_FILE
    return native.read_folder(found, **options), settings


def load(
    source: Source | Mapping[str, bytes],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    **settings: Any,
) -> Model:
    """Return the model in a folder, a workbook or a MATLAB lake file, or a built-in one.

    Parameters
    ----------
    source : name, path, or mapping of file name to content
        The name "demo" is the built-in lake; write "./demo" for a folder of that name.
    encoding, separator, decimal : str, optional
        For tables that leave them in doubt.
    **settings
        Replace the model's own.
    """
    if isinstance(source, str) and source in BUILT_IN:
        model = BUILT_IN[source]()
        return model.edit(**settings) if settings else model
    parts, settings_file = _read(source, encoding=encoding, separator=separator, decimal=decimal)
    try:
        return Model(**parts | settings)
    except ModelError as error:
        files = {
            name: parts[name].attrs.get("source", f"{settings_file}, {name}")
            for name in TABLES
            if name in parts
        }
        problems = [replace(p, table=files.get(p.table, settings_file)) for p in error.problems]
        raise ModelError(problems) from None


def save(model: Model, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a model as a folder, or as a workbook if `path` ends in ``.xlsx``."""
    target = Path(path)
    if target.suffix.lower() in (".mat", ".xls", ".csv", ".nc"):
        raise InputError(f"Cannot save a model as {target.suffix}. Give a folder or an .xlsx file.")
    write = native.write_workbook if target.suffix.lower() == ".xlsx" else native.write_folder
    write(model, target, overwrite)
