"""The output of a command that writes a folder: its options, its claim, and what is said of it."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from atnx._common.errors import InputError
from atnx._common.writing import Output, output_folder

#: The arguments that name a table to read. Those of the gears are in `fishing`.
_TABLES = ("file", "groups", "free", "drivers", "forcing", "scenarios", "biomass", "catch")


def add_output_arguments(parser: ArgumentParser, folder: str) -> Callable[..., Any]:
    """Add the options that all such commands have, and return what adds more beside them."""
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help=f"folder (default: {folder}, then {folder}-2, ...)")
    add("--overwrite", action="store_true", help="replace the files of an earlier run")
    add("--quiet", action="store_true", help="show no progress bar and no summary")
    return add


def _inputs(arguments: Namespace) -> list[str]:
    given = [getattr(arguments, name, None) for name in _TABLES]
    for flag, value in getattr(arguments, "fishing", ()):
        given += [value] * (flag == "--catches" or flag.endswith("-table"))
    return [path for path in given if path]


def command_folder(
    arguments: Namespace, default: str, files: Collection[str]
) -> AbstractContextManager[Output]:
    """Return the command's `output_folder`, unless a result would replace one of its inputs."""
    if arguments.out or arguments.overwrite:
        results = {Path(arguments.out or default, name).resolve() for name in files}
        for path in _inputs(arguments):
            if Path(path).resolve() in results:
                raise InputError(
                    f"The results would replace {path}. Choose another folder (--out)."
                )
    return output_folder(arguments.out, default, files, arguments.overwrite)


def shows_progress(arguments: Namespace) -> bool:
    """Return whether a bar is wanted, and there is a terminal to draw it on."""
    return not arguments.quiet and sys.stderr.isatty()


def written(output: Output) -> str:
    """Return the line that says where the files are."""
    return f"Written to {output.folder}: {', '.join(output.names)}"
