"""List every problem of a model's files, and mend those with an obvious fix."""

from argparse import ArgumentParser, Namespace

from atnx._common.errors import InputError
from atnx.cli._model import add_model_arguments, model_options
from atnx.io.checking import check


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add_model_arguments(parser)
    parser.add_argument(
        "--fix", metavar="OUT", help="save a mended copy: a folder or an .xlsx file"
    )
    parser.add_argument("--overwrite", action="store_true", help="let --fix replace a model")


def run(arguments: Namespace) -> int:
    """Print the report. The status is 2 if the model cannot be loaded and was not mended."""
    report = check(arguments.model, **model_options(arguments))
    print(report)
    if arguments.fix:
        if report.fixed is None:
            raise InputError("Nothing was saved: some errors have no obvious fix.")
        report.fixed.save(arguments.fix, overwrite=arguments.overwrite)
        print(f"\nSaved {report.fixed!r} as {arguments.fix}")
        return 0
    if report.fixes and report.fixed is not None:
        print("\nAdd --fix OUT to save a copy with these fixes.")
    return 2 if report.errors else 0
