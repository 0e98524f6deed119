"""Where a widget's lake comes from, and the line of Python that gets it."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import atnx
from atnx._common.errors import InputError
from atnx._common.typing import PathLike
from atnx.model import Model
from atnx.widgets import controls
from atnx.widgets.export import DATA_FOLDER
from atnx.widgets.script import Script

#: Gives a lake as the variable `lake` of a script.
Origin = Callable[[Script], Model]
Lake = Model | PathLike | Mapping[str, bytes] | Origin

_FOLDER = f"{DATA_FOLDER}/my-lake"


def origin_of(lake: Lake) -> Origin:
    """Return the origin of a model, a path, or files by name."""
    if callable(lake):
        return lake
    if isinstance(lake, Model):
        return of_model(lake)
    if isinstance(lake, Mapping):
        return of_files(lake, {})
    if not isinstance(lake, str | os.PathLike):
        raise InputError(f"A lake is a Model, a name or a path, not {type(lake).__name__}.")
    # Read now, so that opening the same path again sees what has changed in the file.
    model = atnx.load(lake)
    path = os.path.abspath(lake) if lake != "demo" else "demo"
    return lambda script: script.define(
        "lake", f"lake = atnx.load({path!r})", lambda: model, identity=model.to_json()
    )


def of_model(model: Model) -> Origin:
    """Return an origin that keeps a model as text."""
    path = f"{DATA_FOLDER}/lake.json"
    line = f"lake = atnx.Model.from_json(pathlib.Path({path!r}).read_text())"

    def origin(script: Script) -> Model:
        script.imports.add("pathlib")
        return script.define("lake", line, lambda: model, {path: model.to_json().encode()})

    return origin


def placed(files: Mapping[str, bytes]) -> tuple[str, dict[str, bytes]]:
    """Return the path from which a script loads some files, and the files by their paths."""
    kept = {f"{_FOLDER}/{controls.file_name(name)}": content for name, content in files.items()}
    return next(iter(kept)) if len(kept) == 1 else _FOLDER, kept


def as_uploaded(kept: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return placed files as they are read. A lake is named after its folder, or its one file."""
    return {controls.file_name(path) if len(kept) == 1 else path: kept[path] for path in kept}


def of_files(files: Mapping[str, bytes], options: Mapping[str, Any]) -> Origin:
    """Return an origin that reads files by name, with options of `atnx.load`."""
    path, kept = placed(files)
    files = as_uploaded(kept)

    def origin(script: Script) -> Model:
        line = script.spell("lake", atnx.load, path, **options)
        return script.define("lake", line, lambda: atnx.load(files, **options), kept)

    return origin
