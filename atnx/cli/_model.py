"""The arguments of every command that reads a model."""

from argparse import ArgumentParser, Namespace

from atnx.io.models import load
from atnx.model import Model


def add_table_arguments(parser: ArgumentParser) -> None:
    """Add the options that settle what a table's file leaves in doubt."""
    group = parser.add_argument_group("reading tables (seldom needed)")
    group.add_argument("--encoding", help="such as cp1250")
    group.add_argument("--separator", help="one character, or 'tab'")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")


def add_model_arguments(parser: ArgumentParser) -> None:
    """Add MODEL and the options for reading it."""
    parser.add_argument("model", metavar="MODEL", help="demo, a folder, an .xlsx or a .mat file")
    add_table_arguments(parser)


def load_model(arguments: Namespace) -> Model:
    """Return the model that the arguments name."""
    options = {name: getattr(arguments, name) for name in ("encoding", "separator", "decimal")}
    return load(arguments.model, **options)
