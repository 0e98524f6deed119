"""The ``atnx`` command.

Each public module here is a subcommand with ``add_arguments(parser)`` and ``run(arguments)``,
which returns the exit status. The first line of its docstring is its help.
"""

import argparse
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from pkgutil import iter_modules

from atnx._version import __version__
from atnx.errors import InputError


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all subcommands."""
    parser = argparse.ArgumentParser(
        prog="atnx", description="Fishing, predators and the stability of food webs."
    )
    parser.add_argument("--version", action="version", version=f"atnx {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name in sorted(found.name for found in iter_modules(__path__)):
        if not name.startswith("_"):
            module = import_module(f"{__name__}.{name}")
            summary = str(module.__doc__).splitlines()[0]
            command = commands.add_parser(name, help=summary, description=summary)
            module.add_arguments(command)
            command.set_defaults(handler=module.run)
    return parser


def guarded(action: Callable[[], int], program: str = "atnx") -> int:
    """Run `action`, printing warnings and bad input as short lines, and return its exit status."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(
            f"{program}: warning: {message}", file=sys.stderr
        )
        try:
            return action()
        except InputError as error:
            print(f"{program}: {error}", file=sys.stderr)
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
    arguments = build_parser().parse_args(argv)
    return guarded(lambda: arguments.handler(arguments))
