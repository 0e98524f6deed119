"""The arguments of every command that reads a model."""

from argparse import ArgumentParser, Namespace
from typing import Any

from atnx.cli._settings import given
from atnx.io.models import load
from atnx.io.request import NEGATIVES, OPTIONS, ORIENTATIONS
from atnx.model import RULE_SETS, Model

#: The options of `add_table_arguments`.
TABLE_OPTIONS = ("encoding", "separator", "decimal")


def add_table_arguments(parser: ArgumentParser) -> None:
    """Add the options that settle what a table's file leaves in doubt."""
    group = parser.add_argument_group("reading tables (seldom needed)")
    group.add_argument("--encoding", help="such as cp1250")
    group.add_argument("--separator", help="one character, or 'tab'")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")


def add_model_arguments(parser: ArgumentParser) -> None:
    """Add MODEL and the options for reading it."""
    parser.add_argument(
        "model",
        metavar="MODEL",
        help="demo, or a folder or file: a model, a list of links, a diet matrix, Ecopath's "
        "tables, a workbook, or a file of R, Pajek, SCOR or MATLAB",
    )
    parser.add_argument("--web", metavar="NAME", help="which web, if MODEL holds several")
    parser.add_argument(
        "--balance", action="store_true", help="fit the rates so that it rests at its biomasses"
    )
    parser.add_argument("--rules", choices=RULE_SETS, help="the rules that fill blank rates")
    group = parser.add_argument_group("reading a web (seldom needed)")
    group.add_argument("--rows", choices=ORIENTATIONS, help="what a diet matrix's rows are")
    group.add_argument("--negative", choices=NEGATIVES, help="what its negative cells mean")
    group.add_argument(
        "--mass-unit", metavar="UNIT", help="of body masses that name none, such as mg or 'g dry'"
    )
    add_table_arguments(parser)


def model_options(arguments: Namespace) -> dict[str, Any]:
    """Return the options for reading the model that were given."""
    return given(arguments, ("rules", *OPTIONS))


def load_model(arguments: Namespace) -> Model:
    """Return the model that the arguments name, balanced if they ask for it."""
    return load(arguments.model, balance=arguments.balance, **model_options(arguments))
