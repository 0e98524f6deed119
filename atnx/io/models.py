"""Load a model from whatever form it has, and save it."""

import posixpath
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from atnx._common.errors import InputError, listing, suggest
from atnx._common.typing import PathLike
from atnx._common.warned import collected
from atnx.io import saving
from atnx.io.folders import SUFFIXES as SUFFIXES
from atnx.io.folders import Entry, entries_in, read_entries
from atnx.io.parts import Parts
from atnx.io.reading import Reading
from atnx.io.request import Request, SeveralWebs
from atnx.io.sources import File, Source
from atnx.model import Model, balancing
from atnx.model.builtin import BUILT_IN

ModelSource = Source | Mapping[str, bytes]


class Loaded(NamedTuple):
    """A model, and the account of how it was read.

    Attributes
    ----------
    model : Model
    reading : Reading
        Print it for sentences; ``reading.table()`` has a row for each decision.
    """

    model: Model
    reading: Reading

    def __repr__(self) -> str:
        return "\n".join([repr(self.model), *self.reading.lines()])


def _entries(source: ModelSource) -> tuple[list[Entry], str]:
    if isinstance(source, Mapping):
        files: list[Entry] = [File(name, bytes(content)) for name, content in source.items()]
        folders = {posixpath.dirname(name) for name in source}
        shared = folders.pop() if len(folders) == 1 else ""
        return files, files[0].name if len(files) == 1 else shared or "The upload"
    if isinstance(source, File):
        return [source], source.name
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"Give a name or a path to load, not {type(source).__name__}.")
    path = Path(source)
    if path.is_file():
        return [path], str(source)
    if path.is_dir():
        if not (entries := entries_in(path)) and (inner := sorted(path.glob("[!.]*"))):
            names = listing(folder.name for folder in inner)
            raise InputError(f"{source} is not a model. Give one of the folders in it: {names}.")
        return entries, str(source)
    hint = suggest(path.name, [*BUILT_IN, *(other.name for other in path.parent.glob("*"))])
    raise InputError(f"There is no model, file or folder {str(source)!r}. {hint}")


def read_parts(source: ModelSource, **options: Any) -> Parts:
    """Read what `load` reads, without building the model."""
    request = Request.of(options)
    if isinstance(source, str) and source in BUILT_IN:
        request.source = source
        request.note("layout", "A built-in model.")
        parts = Parts(BUILT_IN[source]().given() | request.settings, source, False, request.reading)
    else:
        entries, request.source = _entries(source)
        request.reading.source = request.source
        parts = read_entries(entries, request)
    request.check_used()
    return parts


def at_rest(model: Model) -> Model:
    """Return a model balanced, unless it is already."""
    return model if model.is_balanced else balancing.balance(model)


def load(
    source: ModelSource,
    *,
    web: str | int | None = None,
    balance: bool = False,
    rows: str | None = None,
    negative: str | None = None,
    mass_unit: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    **settings: Any,
) -> Model:
    """Return the model or the food web in a file or a folder, or a built-in model.

    It reads a model's own tables, lists of links, diet matrices, GATEWAy tables, cheddar
    communities, the tables of Ecopath and Rpath, R's data files, Pajek, SCOR and MATLAB lakes.

    Parameters
    ----------
    source : name, path, or mapping of file name to content
        The name "demo" is the built-in lake; write "./demo" for a folder of that name.
    web : str, optional
        Which web to take, if the source holds several. `list_webs` names them.
    balance : bool
        Whether to pass the web to `atnx.balance`. Biomasses then stay in the unit of their heading.
    rows : {"consumers", "resources"}, optional
        What the rows of a diet matrix are, or the first column of a list whose headings do not
        say. Not needed if the producers show it.
    negative : {"absent", "link"}, optional
        What a negative cell of a diet matrix means.
    mass_unit : str, optional
        The unit of body masses whose heading names none, such as "mg", "g dry" or "µgC".
    encoding, separator, decimal : str, optional
        For tables that leave them in doubt.
    **settings
        Replace the model's own.

    Warns
    -----
    AtnxWarning
        For each doubtful decision. `read` gives all decisions.
    """
    web_options = {"web": web, "rows": rows, "negative": negative, "mass_unit": mass_unit}
    text_options = {"encoding": encoding, "separator": separator, "decimal": decimal}
    model = read_parts(source, balance=balance, **web_options, **text_options, **settings).model()
    return at_rest(model) if balance else model


def read(source: ModelSource, **options: Any) -> Loaded:
    r"""Return what `load` does, with the account of how it was read in place of warnings.

    The account says which columns and units were used, what was taken for detritus, and what was
    dropped or derived. `source` and `options` are as in `load`.

    Examples
    --------
    >>> model, reading = read({"pond.csv": b"Predator,Prey\nSnails,Detritus\nSnails,Algae"})
    >>> print(reading)
    Columns: 'Predator' as consumer; 'Prey' as resource.
    Took as detritus: Detritus.
    ...
    """
    parts = read_parts(source, **options)
    with collected() as doubts:
        model = parts.model(warn=False)
        model = at_rest(model) if options.get("balance") else model
    for doubt in doubts:
        parts.reading.note("assumed", str(doubt), doubtful=True)
    return Loaded(model, parts.reading)


def list_webs(source: ModelSource, **options: Any) -> list[str]:
    """Return the names that `web` may take in `load`, or none if the source is a single web."""
    try:
        read_parts(source, **options | {"web": None})
    except SeveralWebs as several:
        return several.choices
    return []


def save(model: Model, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a model as a folder, or as a workbook if `path` ends in ``.xlsx``."""
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix != ".xlsx" and suffix in (*SUFFIXES, ".nc") and not target.is_dir():
        raise InputError(f"Cannot save a model as {target.suffix}. Give a folder or an .xlsx file.")
    write = saving.write_workbook if suffix == ".xlsx" else saving.write_folder
    write(model, target, overwrite)
