"""The whole of a workbench as one file: a ZIP archive of its settings, uploads and results."""

import json
from collections.abc import Mapping
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import BadZipFile, ZipFile
from zlib import error as ZlibError

from atnx._common import limits
from atnx._common.errors import InputError
from atnx._common.version import __version__
from atnx.io.results import load_result, save_result
from atnx.widgets import export
from atnx.widgets.memory import Made

SUFFIX = ".atnx"
FORMAT = 1
STEPS = ("lake", "fit", "scenarios", "report")
_INDEX, _UPLOAD = "work.json", "$upload"


def pack(steps: Mapping[str, Any], results: Mapping[str, Made]) -> bytes:
    """Return the file of the steps' states, which are plain values and bytes, and of results."""
    members: dict[str, bytes] = {}

    def set_aside(value: Any) -> Any:
        if not isinstance(value, bytes):
            return value.item() if hasattr(value, "item") else str(value)
        members[name := f"uploads/{len(members) + 1}"] = value
        return {_UPLOAD: name}

    kept = {name: {"key": made.key, "warnings": made.warnings} for name, made in results.items()}
    index = {"format": FORMAT, "atnx_version": __version__, "steps": steps, "results": kept}
    members[_INDEX] = json.dumps(index, default=set_aside, indent=1).encode()
    for name, made in results.items():
        members[f"results/{name}.nc"] = export.written(
            "result.nc", partial(save_result, made.value)
        )
    return export.zipped(members)


def unpack(name: str, content: bytes) -> tuple[dict[str, Any], dict[str, Made]]:
    """Return what `pack` was given."""
    try:
        with ZipFile(BytesIO(content)) as archive, TemporaryDirectory() as folder:
            size = sum(member.file_size for member in archive.infolist())
            limits.FILE_BYTES.check(size, f"bytes in {name}")

            def fetched(entry: dict[str, Any]) -> Any:
                return archive.read(entry[_UPLOAD]) if entry.keys() == {_UPLOAD} else entry

            if json.loads(text := archive.read(_INDEX))["format"] > FORMAT:
                raise InputError(f"{name} was saved by a newer atnx. Upgrade atnx to open it.")
            index, results = json.loads(text, object_hook=fetched), {}
            for number, (what, kept) in enumerate(index["results"].items()):
                path = Path(folder, f"{number}.nc")
                path.write_bytes(archive.read(f"results/{what}.nc"))
                results[what] = Made(kept["key"], load_result(path), kept["warnings"])
            return {step: dict(index["steps"][step]) for step in STEPS}, results
    except InputError:
        raise
    except (BadZipFile, ZlibError, KeyError, TypeError, ValueError, EOFError) as error:
        raise InputError(f"{name} is damaged, or is no work that the app saved.") from error
