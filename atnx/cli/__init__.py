"""The ``atnx`` command.

Each public module here is a subcommand with ``add_arguments(parser)`` and ``run(arguments)``,
which returns the exit status. Its help is the first line of its docstring, which is read without
importing it: only the command that is run pays for its imports.
"""

import argparse
import errno
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from atnx._common.errors import InputError
from atnx._common.version import __version__

_NO_ROOM = (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Commands(argparse._SubParsersAction):
    """Adds a command's options once it has been chosen."""

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: Any = None) -> None:
        command = self.choices[values[0]]
        if command.get_default("handler") is None:
            module = import_module(f"{__name__}.{values[0].replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(handler=module.run)
        super().__call__(parser, namespace, values, flag)


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all subcommands."""
    parser = argparse.ArgumentParser(
        prog="atnx", description="Fishing, predators and the stability of food webs."
    )
    parser.add_argument("--version", action="version", version=f"atnx {__version__}")
    commands = parser.add_subparsers(
        title="commands", required=True, metavar="COMMAND", action=_Commands
    )
    for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
        summary = path.read_text(encoding="utf-8").partition("\n")[0].strip('"')
        commands.add_parser(path.stem.replace("_", "-"), help=summary, description=summary)
    return parser


def guarded(action: Callable[[], int], program: str = "atnx") -> int:
    """Run `action`, printing warnings and bad input as short lines, and return its exit status."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(
            f"{program}: warning: {message}", file=sys.stderr
        )
        try:
            status = action()
            sys.stdout.flush()
            return status
        except InputError as error:
            print(f"{program}: {error}", file=sys.stderr)
            return 2
        except OSError as error:
            if error.errno not in _NO_ROOM or error.filename:
                raise
            # Python would try again at exit, and print a traceback.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            print(f"{program}: Cannot print the output: {error.strerror}.", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            print(f"{program}: interrupted", file=sys.stderr)
            return 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        # A console with a narrow code page must not fail on µ or on a guild's name.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")

    def command() -> int:
        try:
            arguments = build_parser().parse_args(argv)
        except SystemExit:
            sys.stdout.flush()  # the help may have gone into a closed pipe
            raise
        return arguments.handler(arguments)

    return guarded(command)
