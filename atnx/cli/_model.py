"""The arguments of every command that reads a model."""

from argparse import ArgumentParser, Namespace
from typing import Any

from atnx.io.diets import ORIENTATIONS
from atnx.io.models import load
from atnx.model import RULE_SETS, Model


def add_table_arguments(parser: ArgumentParser) -> None:
    """Add the options that settle what a table's file leaves in doubt."""
    group = parser.add_argument_group("reading tables (seldom needed)")
    group.add_argument("--encoding", help="such as cp1250")
    group.add_argument("--separator", help="one character, or 'tab'")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")


def add_model_arguments(parser: ArgumentParser) -> None:
    """Add MODEL and the options for reading it."""
    parser.add_argument("model", metavar="MODEL", help="demo, a folder, an .xlsx or a .mat file")
    parser.add_argument("--rules", choices=RULE_SETS, help="the rules that fill blank rates")
    parser.add_argument("--rows", choices=ORIENTATIONS, help="what a diet matrix's rows are")
    add_table_arguments(parser)


def model_options(arguments: Namespace) -> dict[str, Any]:
    """Return the options for reading the model that were given."""
    names = ("rules", "rows", "encoding", "separator", "decimal")
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def load_model(arguments: Namespace) -> Model:
    """Return the model that the arguments name."""
    return load(arguments.model, **model_options(arguments))
