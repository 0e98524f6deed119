"""Find the web among some files: a folder, an upload, or a single one."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from atnx._common import limits
from atnx._common.errors import InputError, listing
from atnx.io import native
from atnx.io.bundles import is_whole, not_a_web, note_unused, part_named, read_bundle
from atnx.io.grids import Grid, check_rows, is_workbook, read_grid, workbook_grids
from atnx.io.matlab import read_matlab
from atnx.io.matrices import check_cells
from atnx.io.pajek import is_pajek, read_pajek
from atnx.io.parts import Parts
from atnx.io.request import Request
from atnx.io.scor import is_scor, read_scor
from atnx.io.sources import File, open_file
from atnx.io.vocabulary import words
from atnx.io.workbooks import WORKBOOK_SUFFIXES

#: A file that is opened only when it is needed.
Entry = Path | File

_TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat")
_R = (".rdata", ".rda", ".rds")
_PAJEK = (".paj", ".net")
#: The ends of the names of all files that may be part of a model.
SUFFIXES = (*_TEXT, *WORKBOOK_SUFFIXES, ".toml", ".mat", *_R, *_PAJEK, ".scor")
_OF_GUILDS = {"mass", "masses", "bodymass", "biomass", "biomasses", "traits", "species", "taxa"}
_MOST_TRIED = 60  # files of a folder that are opened to see what they hold


def _path(entry: Entry) -> Path:
    return Path(entry.name) if isinstance(entry, File) else entry


def _suffix(entry: Entry) -> str:
    return _path(entry).suffix.lower()


def _title(entry: Entry) -> str:
    """Return a file's name without its ends, of which an editor may have added a second."""
    path = Path(_path(entry).stem)
    return path.stem if path.suffix.lower() in SUFFIXES else path.name


def entries_in(folder: Path) -> list[Entry]:
    """Return the files of a folder."""
    try:
        return [path for path in sorted(folder.iterdir()) if path.is_file()]
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror or error}.") from error


def _is_settings(entry: Entry) -> bool:
    endings = r"\.toml(\.txt)?$"
    return part_named(_title(entry)) == "model" and bool(re.search(endings, entry.name.lower()))


def _grid(file: File, request: Request) -> Grid:
    if part_named(_title(file)) in ("guilds", "nodes"):
        check_rows(file, limits.GUILDS, "guilds", "Merge or drop some.")
    check_rows(file, limits.LINKS, "links", "Merge or drop some.")
    check_cells(file)
    return read_grid(file, None, request.encoding, request.separator)


def _own_reader(file: File) -> Callable[[File, Request], Parts] | None:
    """Return the reader of a file that is no table."""
    if file.suffix == ".mat":
        return read_matlab
    if file.suffix in _R:
        from atnx.io.r_files import read_r  # rdata is slow to import

        return read_r
    if is_workbook(file):
        return None
    if file.suffix in _PAJEK or is_pajek(file):
        return read_pajek
    return read_scor if file.suffix == ".scor" or is_scor(file) else None


def _read_file(entry: Entry, request: Request) -> Parts:
    file = open_file(entry)
    request.source = request.reading.source = file.name
    if reader := _own_reader(file):
        return reader(file, request)
    if is_workbook(file) or file.suffix in WORKBOOK_SUFFIXES:
        tables = workbook_grids(file)
    else:
        tables = {_title(file): _grid(file, request)}
    if (parts := read_bundle(tables, request)) is None:
        raise not_a_web(tables, request)
    return parts


def _note_neighbours(entry: Entry, request: Request) -> None:
    """Say so if one file was given of a folder that has the rest of its model."""
    if isinstance(entry, Path) and part_named(_title(entry)) in ("links", "trophiclinks"):
        beside = [path for path in entries_in(entry.parent) if _suffix(path) in SUFFIXES]
        if rest := [
            path.name for path in beside if part_named(_title(path)) in ("guilds", "nodes")
        ]:
            request.doubt(
                "dropped", f"{rest[0]} beside it is not read. To use it, give the folder."
            )


def _by_title(entries: Sequence[Entry]) -> dict[str, Entry]:
    titles = [_title(entry) for entry in entries]
    return {
        title if titles.count(title) == 1 else _path(entry).name: entry
        for title, entry in zip(titles, entries, strict=True)
    }


def _read_unnamed(entries: Sequence[Entry], request: Request) -> Parts | None:
    """Return the web among files whose names do not show it."""
    titled = _by_title(entries)
    if len(titled) > _MOST_TRIED:
        return _read_file(titled[request.choose(titled, request.source)], request)
    tables, whole, faults = {}, {}, []
    for title, entry in titled.items():
        try:
            file = open_file(entry)
            if _own_reader(file) or (is_workbook(file) and len(workbook_grids(file)) > 1):
                whole[title] = file
            else:
                tables[title] = _grid(file, request)
        except InputError as error:
            faults.append(error)
    for fault in faults:
        request.doubt("dropped", f"Left out a file that cannot be read. {fault}")
    try:
        parts = read_bundle(tables, request, others=whole)
    except InputError as error:
        if faults and type(error) is InputError:
            raise InputError(f"{error} One file could not be read: {faults[0]}") from error
        raise
    if parts is None and whole:
        chosen = request.web if request.chose_web else request.choose(whole, request.source)
        return _read_file(whole[chosen], request)
    if parts is None and faults:
        raise faults[0]
    return parts


def _read_folder(entries: Sequence[Entry], request: Request) -> Parts | None:
    readable = [entry for entry in entries if _suffix(entry) in {*SUFFIXES} - {".toml"}]
    tables = [entry for entry in readable if _suffix(entry) in (*_TEXT, *WORKBOOK_SUFFIXES)]
    named: dict[str, Entry] = {}
    for entry in tables:
        if (part := part_named(_title(entry))) and part != "model":
            if part in named:
                both = f"{_path(named[part])} and {_path(entry)}"
                raise InputError(f"Both {both} are there. Remove one.")
            named[part] = entry
    if is_whole(named):
        grids = {part: _grid(open_file(entry), request) for part, entry in named.items()}
        used = list(named.values())
        for entry in tables:  # what may say more of the guilds is looked at, to be named
            if entry not in used and _OF_GUILDS & {*words(_title(entry))}:
                with suppress(InputError):
                    grids[_path(entry).name] = _grid(open_file(entry), request)
                    used.append(entry)
        parts = read_bundle(grids, request)
    elif len(readable) == 1:
        parts, used = _read_file(readable[0], request), readable
    else:
        parts, used = _read_unnamed(readable, request), readable
    rest = {_path(entry).name: _title(entry) for entry in entries if entry not in used}
    note_unused(rest, [*named, *["model"] * bool(request.settings_file)], request)
    return parts


def read_entries(entries: Sequence[Entry], request: Request) -> Parts:
    """Return the model that some files hold together."""
    if len(entries) == 1 and str(_path(entries[0])) == str(Path(request.source)):
        if _suffix(entries[0]) == ".toml":
            raise InputError(f"{request.source} is not a model, only settings. Give its folder.")
        parts = _read_file(entries[0], request)
        _note_neighbours(entries[0], request)
        return parts
    # Hidden files are those of lock files, and macOS's shadows.
    shown = [entry for entry in entries if not _path(entry).name.startswith((".", "~"))]
    settings = sorted(filter(_is_settings, shown), key=lambda entry: _suffix(entry) != ".toml")
    if len(settings) > 1 and _suffix(settings[1]) == ".toml":
        both = f"{_path(settings[0])} and {_path(settings[1])}"
        raise InputError(f"Both {both} are there. Remove one.")
    for entry in settings[:1]:
        file = open_file(entry)
        request.take_settings(native.toml_settings(file), file.name)
    if (found := _read_folder([e for e in shown if e not in settings[:1]], request)) is None:
        names = listing(_path(entry).name for entry in shown)
        raise InputError(
            f"{request.source} is not a model (found: {names or 'nothing'}). A model needs its "
            "links: a list with columns such as consumer and resource, or a diet matrix."
        )
    return found
